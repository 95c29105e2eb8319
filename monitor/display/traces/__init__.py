"""The EEG traces."""
