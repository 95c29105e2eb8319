"""Each channel's Fourier power in narrow bands, over so short a time that an artefact spoils few values."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.protocol import (
    MAX_WINDOW_S,
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    NotReady,
    Output,
    Signal,
    Window,
)
from estimators.spectral.periodogram import hann, mean_periodogram

BAND_EDGES_HZ = (1.0, 2.5, 4.0, 5.5, 7.0, 8.5, 10.0, 11.5, 13.0, 15.0, 18.0, 21.0, 25.0, 30.0)
"""The bands are about as wide as an EEG rhythm. Above 30 Hz, scalp EEG is mostly muscle and mains."""
_SEGMENT_S = 2
"""A segment of this length puts at least three Fourier frequencies into every band."""
_SHORTEST_SEGMENT_S = 1.25
"""A shorter stretch between two losses would smear a rhythm over several bands."""
_USABLE_SHARE = 0.45
"""Above this share of the sampling rate, the anti-aliasing filter shapes the spectrum."""


def bands_below(rate_hz: float) -> tuple[tuple[float, float], ...]:
    """The lower and upper edge, in Hz, of each band that a signal of this sampling rate can show."""
    return tuple(band for band in pairwise(BAND_EDGES_HZ) if band[1] <= _USABLE_SHARE * rate_hz)


class BandPowerSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=2.0, ge=1, le=MAX_WINDOW_S, description="Window length.")


class BandPowerEstimator(Estimator[BandPowerSettings]):
    """Welch's power spectral density, averaged within each band of `BAND_EDGES_HZ`, in decibels.

    A Hann segment of 2 s ends at each second of the window, so the first reaches one second further back.
    This is the spectrum whose form the Fourier entropy and the AR distance summarise. A default hop costs
    two short FFTs per channel. After a loss of samples, the longest whole stretch is used alone.
    """

    name = "band_power"
    settings_type = BandPowerSettings
    handles_loss = True

    def __init__(self, settings: BandPowerSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        bands = bands_below(signal.rate_hz)
        if not bands:
            raise ValueError(f"at {signal.rate_hz:g} Hz there is no band above {BAND_EDGES_HZ[0]:g} Hz")
        self._second = round(signal.rate_hz)
        length = _SEGMENT_S * self._second
        self.span = (max(self.window // self._second, 1) - 1) * self._second + length
        self._taper = hann(length, signal.rate_hz)
        hz = np.arange(_SEGMENT_S * bands[-1][1]) / _SEGMENT_S
        inside = np.array([(low <= hz) & (hz < high) for low, high in bands]).T
        self._weights: Floats = inside / inside.sum(axis=0)
        ticks = tuple(f"{low:g}-{high:g} Hz" for low, high in bands)
        description = "Power in each narrow band, against 1 µV²/Hz"
        self.outputs = (Output("band_power_db", "dB", description, ("channel", "band"), ticks),)

    def update(self, window: Window) -> Estimate | NotReady:
        samples, taper = window.samples, self._taper
        if window.received is not None:
            samples = samples[:, _longest_run(window.received)]
            if samples.shape[1] < _SHORTEST_SEGMENT_S * self._second:
                return NotReady(f"samples were lost, and it needs {_SHORTEST_SEGMENT_S:g} s without a loss")
            taper = hann(min(samples.shape[1], len(taper)), self.signal.rate_hz)
        starts = np.arange(0, samples.shape[1] - len(taper) + 1, self._second)
        power = mean_periodogram(samples, taper, starts, len(self._weights), len(self._taper)) @ self._weights
        return Estimate({"band_power_db": 10 * np.log10(np.where(power > 0, power, np.nan))})


def _longest_run(received: NDArray[np.bool_]) -> slice:
    edges = np.concatenate([[-1], np.flatnonzero(~received), [len(received)]])
    longest = int(np.argmax(np.diff(edges)))
    return slice(edges[longest] + 1, edges[longest + 1])
