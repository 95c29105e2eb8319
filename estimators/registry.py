"""Every built-in estimator, in the order in which they run."""

import importlib
import importlib.util

from estimators.protocol import AnyEstimator

ESTIMATORS: tuple[type[AnyEstimator], ...] = tuple(
    getattr(importlib.import_module(f"estimators.{module}"), name)
    for module, name in (
        ("rhythm", "RhythmEstimator"),
        ("spectrum", "SpectrumEstimator"),
        ("entropy", "EntropyEstimator"),
        ("autoregression", "ArEstimator"),
        ("dimension", "DimensionEstimator"),
        ("synchrony", "SynchronyEstimator"),
        ("collectivity", "CollectivityEstimator"),
        ("scaling", "ScalingEstimator"),
        ("trials", "TrialsEstimator"),
    )
    if importlib.util.find_spec(f"estimators.{module}")
)
