"""Samples in and out: LSL, files, timing, buffers, filters, montages and signal quality."""

import lazy_loader

# The public names are those in __init__.pyi. Each is imported when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
