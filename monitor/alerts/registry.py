"""Every built-in rule."""

import importlib
import importlib.util

from monitor.alerts.rule import AnyRule

RULES: tuple[type[AnyRule], ...] = tuple(
    getattr(importlib.import_module(f"monitor.alerts.{module}"), name)
    for module, name in (
        ("signal", "SignalRule"),
        ("seizure", "SeizureRule"),
        ("nonstationarity", "NonstationarityRule"),
        ("cluster", "ClusterRule"),
        ("forecast", "ForecastRule"),
        ("precursor", "PrecursorRule"),
    )
    if importlib.util.find_spec(f"monitor.alerts.{module}")
)
