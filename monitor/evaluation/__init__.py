"""Scores seizure alerts against labels."""
