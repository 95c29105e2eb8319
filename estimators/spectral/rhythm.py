"""Short spectra in which a sustained rhythm stands out and a transient does not."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.jit import kernel, summing_kernel
from estimators.protocol import (
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    NotReady,
    Output,
    Signal,
    Window,
)
from estimators.spectral.derivations import Derivations

STEP_HZ = 0.5
FREQUENCIES_HZ = np.arange(47) * STEP_HZ
"""0 to 23 Hz. A spectrum has one more column, for the mean of `MUSCLE_HZ`."""
MUSCLE_HZ = (30.0, 45.0)

_ENVELOPE_S = 1 / 3
"""One cycle of the slowest common ictal rhythm, so that limiting leaves its waveform alone."""
_LIMIT = 0.8
"""The envelope is held to this share of its median."""
_TAPER_SHARE = 0.25
_LOSS_RAMP_S = 0.04
"""The taper closes this fast at a loss: a softer edge would widen the hole."""
_LEAST_RECEIVED = 0.5
"""A window with less than this share of its samples gives no spectrum."""
_SYNCHRONY_BINS = slice(round(2.5 / STEP_HZ), round(20 / STEP_HZ) + 1)
_STORED_DB = 0.5
_MEDIAN_STRIDE = 8
"""The envelope is smooth, so its median is taken from one sample in this many."""


class RhythmSettings(EstimatorSettings, frozen=True):
    """The seizure rule's thresholds hold for one window and hop, so these are fixed."""

    window_s: float = Field(default=2.0, ge=2, le=2, description="Window length; fixed.")
    hop_s: float = Field(default=1.0, ge=1, le=1, description="Time between results; fixed.")
    window_samples: int = Field(default=0, ge=0, le=0, description="Not used.")
    hop_samples: int = Field(default=0, ge=0, le=0, description="Not used.")


def sustained_spectrum(samples: Floats, received: NDArray[np.bool_] | None = None) -> Floats:
    """Return the power of each row in dB, at `FREQUENCIES_HZ` and in the muscle band.

    Each row is first turned down wherever its running amplitude exceeds its median. That takes most of a
    blink or pop away, and leaves a continuous rhythm as it is. The periodogram, under a Tukey taper, is then
    smoothed over three frequencies.

    Parameters
    ----------
    samples
        `(rows, 2 s)`.
    received
        False for the samples that were lost. The taper closes over them, so their values do not matter.
    """
    return _in_db(_transform(samples, received), samples.shape[1])


def synchrony(transform: NDArray[np.complex128]) -> Floats:
    """Return each row's greatest coherence with another row, pooled over the frequencies given.

    A source in the brain reaches several electrodes, so its rows come close to 1 whatever their phase. The
    noise of one electrode's own contact does not.
    """
    unit = transform / np.maximum(np.linalg.norm(transform, axis=1, keepdims=True), 1e-150)
    unit = unit.astype(np.complex64)
    coherence = np.abs(unit @ unit.conj().T)
    np.fill_diagonal(coherence, 0)
    return np.asarray(coherence.max(axis=1, initial=0), dtype=np.float64)


def _transform(samples: Floats, received: NDArray[np.bool_] | None) -> NDArray[np.complex128]:
    """The Fourier transform of the limited and tapered rows, scaled so that its square is a density."""
    count = samples.shape[1]
    taper, taken = _shapes(count)[0], np.arange(0, count, _MEDIAN_STRIDE)
    limited = np.array(samples, dtype=np.float64, order="C")
    if received is not None:
        from scipy.ndimage import distance_transform_edt

        ramp = np.minimum(distance_transform_edt(received) / (count * _LOSS_RAMP_S / 2), 1)
        closed = taper * np.sin(np.pi / 2 * ramp) ** 2
        taper = closed * np.sqrt(np.sum(taper**2) / max(np.sum(closed**2), 1e-300))
        limited *= received
        taken = np.flatnonzero(received)[::_MEDIAN_STRIDE].copy()
    _limit_and_taper(limited, round(count * _ENVELOPE_S / 2), taken, taper)
    return np.fft.rfft(limited)


@kernel
def _limit_and_taper(rows: Floats, length: int, taken: NDArray[np.intp], taper: Floats) -> None:
    """In place. The envelope is the mean square of `length` samples, with the row mirrored at its ends."""
    count = rows.shape[1]
    envelope, coarse = np.empty(count), np.empty(len(taken))
    for x in rows:
        total = 0.0
        for i in range(-(length // 2), length - length // 2):
            total += x[max(i, -1 - i)] ** 2
        for i in range(count):
            envelope[i] = total
            leaving, entering = i - length // 2, i - length // 2 + length
            entering, leaving = min(entering, 2 * count - 1 - entering), max(leaving, -1 - leaving)
            total += x[np.uint64(entering)] ** 2 - x[np.uint64(leaving)] ** 2
        for k in range(len(taken)):
            coarse[k] = envelope[taken[k]]
        median, above = -np.inf, np.inf
        for value in coarse:
            if median < value < above:  # Few values pass this, since each that does narrows the range.
                lower = 0
                for k in range(len(coarse)):
                    lower += coarse[k] < value
                median, above = (value, above) if lower <= len(coarse) // 2 else (median, value)
        limit = max(_LIMIT**2 * median, 1e-300)
        for i in range(count):
            x[i] *= np.sqrt(limit / max(envelope[i], limit)) * taper[i]


def _in_db(transform: NDArray[np.complex128], count: int) -> Floats:
    return np.asarray(10 * np.log10(_in_columns(transform, _shapes(count)[1])))


@summing_kernel
def _in_columns(transform: NDArray[np.complex128], columns: Floats) -> Floats:
    power = np.full((len(transform), columns.shape[1]), 1e-300)
    for row in range(len(transform)):
        for k in range(min(len(columns), transform.shape[1])):
            own = transform[row, k].real ** 2 + transform[row, k].imag ** 2
            for column in range(columns.shape[1]):
                power[row, column] += own * columns[k, column]
    return power


@kernel
def _as_bytes(spectra: Floats, usable: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.uint8]]:
    """Each row's peak, or NaN if it is unusable, and the steps by which each column lies below that."""
    peaks, below = np.empty(len(spectra)), np.empty(spectra.shape, dtype=np.uint8)
    for row in range(len(spectra)):
        peak = -np.inf
        for level in spectra[row]:
            peak = max(peak, level)
        for column in range(spectra.shape[1]):
            below[row, column] = min(np.rint((peak - spectra[row, column]) / _STORED_DB), 255.0)
        peaks[row] = peak if usable[row] else np.nan
    return peaks, below


@cache
def _shapes(count: int) -> tuple[Floats, Floats]:
    """The taper, scaled to give a density, and the matrix from the periodogram to the columns."""
    edge = np.minimum(np.arange(count), np.arange(count, 0, -1)) / (count * _TAPER_SHARE / 2)
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    hz = np.arange(round(MUSCLE_HZ[1] / STEP_HZ) + 1) * STEP_HZ
    near = np.maximum(2 - np.abs(hz[:, None] - FREQUENCIES_HZ) / STEP_HZ, 0)
    bands = np.column_stack([near, hz >= MUSCLE_HZ[0]])
    return taper * np.sqrt(4 / count / np.sum(taper**2)), bands / bands.sum(axis=0)


def stored_spectrum(values: Mapping[str, NDArray[Any]]) -> Floats:
    """The spectra in dB, from the estimator's outputs. An unusable row is NaN."""
    return np.asarray(values["peak_db"][:, None] - _STORED_DB * values["below_peak"], dtype=np.float64)


class RhythmEstimator(Estimator[RhythmSettings]):
    """The `sustained_spectrum` of each of the signal's `Derivations`, for the seizure rule.

    A spectrum is stored as its peak and one byte a frequency. A hop costs one short Fourier transform a row,
    and one small matrix product for the `synchrony` of the channels.
    """

    name = "rhythm"
    settings_type = RhythmSettings
    urgent = True
    handles_loss = True
    outputs = (
        Output("peak_db", "dB", "The highest power density of each derivation.", axes=("derivation",)),
        Output(
            "below_peak",
            "0.5 dB",
            "How far each frequency lies below that peak.",
            axes=("derivation", "frequency"),
            ticks=(*(f"{hz:g} Hz" for hz in FREQUENCIES_HZ), "{:g}-{:g} Hz".format(*MUSCLE_HZ)),
        ),
        Output(
            "synchrony",
            "%",
            "Each channel's greatest coherence with another at 2.5-20 Hz; 100 for the chains and the median.",
            axes=("derivation",),
        ),
    )

    def __init__(self, settings: RhythmSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        if signal.rate_hz < 2 * MUSCLE_HZ[1]:
            raise ValueError(f"it needs a rate of {2 * MUSCLE_HZ[1]:g} Hz or more, to recognise muscle")
        self._derivations = Derivations(signal.channels, signal.electrodes, every_channel=True)

    def update(self, window: Window) -> Estimate | NotReady:
        if window.received is not None and window.received.mean() < _LEAST_RECEIVED:
            return NotReady("over half of its window was lost")
        derivations = self._derivations
        rows, usable = derivations.apply(window.samples, window.usable & window.distinct)
        transform = _transform(rows, window.received)
        peak, below = _as_bytes(_in_db(transform, rows.shape[1]), usable)
        channels = derivations.pairs + usable[derivations.pairs : len(derivations.rows)].nonzero()[0]
        percent = np.full(len(rows), 100, dtype=np.uint8)
        coherence = synchrony(transform[channels, _SYNCHRONY_BINS]) if len(channels) > 1 else 0
        percent[channels] = np.rint(100 * coherence)
        return Estimate({"peak_db": peak, "below_peak": below, "synchrony": percent})
