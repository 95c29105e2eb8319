"""Measurements of speed and of alert quality. Run `python -m benchmarks`."""
