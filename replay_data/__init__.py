"""The built-in recordings, as seeded simulators."""
