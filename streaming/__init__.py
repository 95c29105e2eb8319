"""Samples in and out: LSL, files, timing, buffers, filters, montages and signal quality."""
