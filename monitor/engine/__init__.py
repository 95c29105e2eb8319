"""Samples to estimators to alert rules: one deterministic path for live, replay and batch."""

from monitor.engine.core import Engine, Record
from monitor.engine.rerun import rerun

__all__ = ["Engine", "Record", "rerun"]
