"""Baselines, rules and the life of an alarm."""
