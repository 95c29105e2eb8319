"""Sessions: recording, reading, export and report."""
