"""Samples to estimators to alert rules: one deterministic path for live, replay and batch."""

import lazy_loader

# The names are those in __init__.pyi. The second process of an analysis starts sooner without them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
