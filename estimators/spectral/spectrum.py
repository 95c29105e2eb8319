"""The power spectrum behind the spectrogram."""

import numpy as np
from pydantic import Field

from estimators.protocol import Estimate, Estimator, EstimatorSettings, NotReady, Output, Signal, Window
from estimators.spectral.periodogram import hann, mean_periodogram

_ONE_SEGMENT = np.zeros(1, dtype=np.intp)


class SpectrumSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=2.0, ge=1, le=16, description="Window length; 2 s resolves 0.5 Hz.")
    hop_s: float = Field(default=1.0, ge=1, le=16, description="Time between results.")
    max_hz: float = Field(default=40.0, ge=5, le=500, description="The highest frequency that is kept.")


class SpectrumEstimator(Estimator[SpectrumSettings]):
    """The Hann periodogram in decibels, averaged over the usable channels.

    Averaging decibels keeps one noisy electrode from colouring the picture. Each hop recomputes one short
    FFT a channel, which is cheaper than updating it.
    """

    name = "spectrum"
    settings_type = SpectrumSettings

    def __init__(self, settings: SpectrumSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        if self.window < signal.rate_hz / 2:
            raise ValueError("it needs a window of at least half a second")
        self._taper = hann(self.window, signal.rate_hz)
        frequencies_hz = np.fft.rfftfreq(self.window, 1 / signal.rate_hz)
        self._kept = slice(1, int(np.searchsorted(frequencies_hz[:-1], settings.max_hz, side="right")))
        ticks = tuple(f"{hz:.4g}" for hz in frequencies_hz[self._kept])
        description = "Power by frequency in Hz, against 1 µV²/Hz, averaged over the channels."
        self.outputs = (Output("power_db", "dB", description, ("frequency",), ticks, trend=True),)

    def update(self, window: Window) -> Estimate | NotReady:
        if not (usable := np.count_nonzero(window.usable)):
            return NotReady("no channel is usable")
        samples = window.samples if usable == len(window.usable) else window.samples[window.usable]
        power = mean_periodogram(samples, self._taper, _ONE_SEGMENT, self._kept.stop)[:, self._kept]
        return Estimate({"power_db": np.add.reduce(np.log10(power + 1e-30)) * (10 / usable)})
