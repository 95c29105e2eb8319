"""The measures of Galka et al., as the alert reads them from the estimators' results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from monitor.alerts.change.detector import Situation
from monitor.alerts.change.history import UPPER, Reference
from monitor.core.records import Layout

_UNUSUAL_ARTEFACTS = 0.2
"""A channel is disturbed if artefacts fill this much more of its window than they usually do."""


@dataclass(frozen=True)
class Measure:
    """One measure of a channel's dynamics."""

    origin: str
    output: str
    label: str
    unit: str
    wander: float
    """Its spread in calm, real EEG. It is added to the learned spread, which a short baseline underrates."""
    weight: float = 1.0


SCALARS = (
    Measure("dimension", "d2", "correlation dimension", "", 0.4),
    Measure("entropy", "fourier", "Fourier entropy", "nat", 0.18),
    Measure("entropy", "wavelet", "wavelet entropy", "nat", 0.12),
)
DISTANCE = Measure("ar", "distance", "AR distance", "", 0.74, 2.0)
"""The paper finds that it wanders least on stationary data, so it counts double. Its wander is in dB."""


class ModelSpectrum:
    """Turns the stored AR models into their spectra at fixed frequencies."""

    def __init__(self, layout: Layout, hz: Floats) -> None:
        lags = next(output.ticks for output in layout.outputs["ar"] if output.name == "coefficients")
        self._phasors = np.exp(-2j * np.pi * np.outer(np.arange(1, len(lags) + 1), hz) / layout.rate_hz)

    def of(self, values: Mapping[str, NDArray[Any]]) -> Floats:
        """The power in decibels, as `(channel, frequency)`."""
        return _model_db(
            np.array(values["coefficients"], np.float64),
            np.array(values["residual_sd"], np.float64),
            self._phasors,
        )


@kernel
def _model_db(coefficients: Floats, residual_sd: Floats, phasors: NDArray[np.complex128]) -> Floats:
    spectra = np.empty((len(coefficients), phasors.shape[1]))
    for channel in range(len(coefficients)):
        for k in range(phasors.shape[1]):
            response = 1 + 0j
            for lag in range(min(len(phasors), coefficients.shape[1])):
                response -= coefficients[channel, lag] * phasors[lag, k]
            power = residual_sd[channel] ** 2 / (response.real**2 + response.imag**2)
            spectra[channel, k] = 10 * np.log10(power)
    return spectra


def with_artefact(artefact: NDArray[Any], measures: NDArray[Any]) -> Floats:
    """One value of a history: for each channel, its share of artefacts and then its measures."""
    value = np.empty((len(measures), 1 + measures.shape[1]))
    value[:, 0], value[:, 1:] = artefact, measures
    _blank_unmeasured(value)
    return value


@kernel
def _blank_unmeasured(value: Floats) -> None:
    for row in value:
        measured = False
        for column in range(1, len(row)):
            measured |= not np.isnan(row[column])
        if not measured:
            row[0] = np.nan


def disturbed(recent: Floats, reference: Reference, situation: Situation) -> NDArray[np.bool_]:
    """The channels that hold more artefacts than usual, and so may start no alert."""
    most = np.inf if situation.alerting or situation.seizure else _UNUSUAL_ARTEFACTS
    return np.asarray(recent[UPPER, :, 0] - reference.quartiles[UPPER, :, 0] > most)


def shape_words(shifts: Floats, hz: Floats) -> str:
    """Say where a spectrum's shape has changed most."""
    most = int(np.nanargmax(np.abs(shifts)))
    return f"a {'larger' if shifts[most] > 0 else 'smaller'} share of activity lies near {hz[most]:g} Hz"
