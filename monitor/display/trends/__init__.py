"""The trends."""
