"""Every built-in estimator, in the order in which they run."""

from estimators import (
    autoregression,
    collectivity,
    dimension,
    entropy,
    rhythm,
    scaling,
    spectrum,
    synchrony,
    trials,
)
from estimators.protocol import AnyEstimator

ESTIMATORS: tuple[type[AnyEstimator], ...] = (
    rhythm.RhythmEstimator,
    spectrum.SpectrumEstimator,
    entropy.EntropyEstimator,
    autoregression.ArEstimator,
    dimension.DimensionEstimator,
    synchrony.SynchronyEstimator,
    collectivity.CollectivityEstimator,
    scaling.ScalingEstimator,
    trials.TrialsEstimator,
)
