"""All the scaling methods of Yuan et al. 2005, on every channel."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from estimators.protocol import (
    MAX_WINDOW_S,
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    Output,
    Signal,
    Window,
)
from estimators.scaling.autocorrelation import (
    Autocorrelation,
    LagBins,
    Persistence,
    RollingAutocorrelation,
    RollingPersistence,
)
from estimators.scaling.collapse import Collapse, fast_collapse
from estimators.scaling.fluctuation import SERIES, Dfa, RollingDfa
from estimators.scaling.peaks import PeakRemoval, Peaks, remove_peaks_of_all
from estimators.scaling.power_law import FitRange, Integers, PowerLaw, log_steps

MEASURES = (
    *(f"DFA {name}" for name in SERIES),
    "collapse",
    "collapse with peaks",
    "autocorrelation",
    "persistence +",
    "persistence -",
)
_RANGES = ("dfa_fit_s", "collapse_lags_s", "autocorrelation_fit_s", "persistence_fit_s")
# No scale or lag exceeds this share of the window, so that each is seen ten times.
_LONGEST_SHARE = 0.1
# The DFA curve starts well below the period of alpha, so that its bump shows.
_DFA_CURVE_FROM_S = 0.03
_SHORTEST_WINDOW = 160


class ScalingSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=130.0, ge=1, le=MAX_WINDOW_S, description="Window length.")
    hop_s: float = Field(default=10.0, ge=1, le=MAX_WINDOW_S, description="Time between results.")
    dfa_fit_s: tuple[float, float] = Field(
        default=(0.4, 13.0), description="Box sizes of the DFA fits. Alpha bends the curves below 0.4 s."
    )
    collapse_lags_s: tuple[float, float] = Field(
        default=(0.048, 6.144), description="The shortest and longest lag of the increments; they double."
    )
    autocorrelation_fit_s: tuple[float, float] = Field(
        default=(0.1, 4.0), description="Lags of the fit to the autocorrelation of |dY|, past one alpha wave."
    )
    persistence_fit_s: tuple[float, float] = Field(
        default=(0.04, 2.0), description="Times of the persistence fits. Longer runs are too rare to count."
    )
    min_peak_ratio: float = Field(
        default=2.0, gt=1, description="A spectral peak is removed if it is this many times the background."
    )

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name in _RANGES:
            first, last = getattr(self, name)
            if not 0 < first < last <= MAX_WINDOW_S:
                raise ValueError(
                    f"{name} is [{first:g}, {last:g}]; give two rising times, above 0 and up to "
                    f"{MAX_WINDOW_S:g}"
                )
        return self


@dataclass(frozen=True, eq=False)
class ChannelScaling:
    """Every curve and fit of one channel. Scales, lags and times are in samples."""

    peaks: Peaks
    dfa: dict[str, Dfa]
    """Of `Y`, `dY`, `|dY|` and `sign(dY)`."""
    collapse: Collapse
    """After peak removal."""
    collapse_with_peaks: Collapse
    autocorrelation: Autocorrelation
    persistence: Persistence

    @property
    def fits(self) -> tuple[PowerLaw, ...]:
        """In the order of `MEASURES`."""
        collapses = (self.collapse.fit, self.collapse_with_peaks.fit)
        decaying = (self.autocorrelation.fit, self.persistence.above, self.persistence.below)
        return (*(result.fit for result in self.dfa.values()), *collapses, *decaying)

    @property
    def exponents(self) -> tuple[float, ...]:
        """In the order of `MEASURES`. That of a decay is positive."""
        slopes = [fit.slope for fit in self.fits]
        return (*slopes[:-3], *(-slope for slope in slopes[-3:]))


@dataclass(frozen=True, eq=False)
class ScalingDetail:
    """What the scaling view draws."""

    rate_hz: float
    channels: tuple[ChannelScaling | None, ...]
    """None for an unusable channel."""


class ScalingEstimator(Estimator[ScalingSettings]):
    """Peak removal, increment collapse, autocorrelation and persistence of |dY|, and four DFAs.

    Source: Yuan, Zheng, Pan, Wu and Trimper 2005. DFA, the autocorrelation and persistence are incremental.
    Peak removal changes every sample of the window at each hop, so it and the collapses are recomputed. They
    cost two Fourier transforms of the window, and a few passes over it for each lag.
    """

    name = "scaling"
    settings_type = ScalingSettings
    feed = "wideband"
    outputs = (
        Output("exponent", "", "Scaling exponent", ("channel", "measure"), MEASURES),
        Output("r_squared", "", "Quality of the log-log fit", ("channel", "measure"), MEASURES),
        Output("fit_from_s", "s", "Start of the fitted range", ("channel", "measure"), MEASURES),
        Output("fit_to_s", "s", "End of the fitted range", ("channel", "measure"), MEASURES),
        Output("collapse_error", "", "Mismatch of the collapse", ("channel", "measure"), MEASURES[4:6]),
        Output("peak_hz", "Hz", "Frequency of the removed peak", ("channel", "band"), ("alpha", "beta")),
    )

    def __init__(self, settings: ScalingSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        if self.window < _SHORTEST_WINDOW:
            raise ValueError(f"scaling needs a window of {_SHORTEST_WINDOW} samples, and has {self.window}")
        self.dfa_range = self._in_samples(settings.dfa_fit_s, lowest=4)
        self.scales = _curve(max(_DFA_CURVE_FROM_S * signal.rate_hz, 4), self.dfa_range)
        self.lags = log_steps(*self._in_samples(settings.collapse_lags_s), per_octave=1)
        self.autocorrelation_range = self._in_samples(settings.autocorrelation_fit_s)
        self.autocorrelation_lags = _curve(1, self.autocorrelation_range)
        self.persistence_range = self._in_samples(settings.persistence_fit_s)
        self.persistence_times = _curve(1, self.persistence_range)
        self._dfa = [RollingDfa(self.window, self.hop, self.scales, self.dfa_range) for _ in signal.channels]
        bins = LagBins(self.window - 1, self.autocorrelation_lags, self.autocorrelation_range)
        self._autocorrelation = [RollingAutocorrelation(self.hop, bins) for _ in signal.channels]
        self._persistence = [
            RollingPersistence(self.hop, self.persistence_times, self.persistence_range)
            for _ in signal.channels
        ]
        self._position = 0

    def _in_samples(self, range_s: tuple[float, float], lowest: int = 1) -> FitRange:
        """A range that fits the window. Where its end is cut, its start yields to keep two octaves."""
        first, last = (round(time_s * self.signal.rate_hz) for time_s in range_s)
        longest = int(_LONGEST_SHARE * self.window)
        if last > longest:
            first, last = min(first, longest // 4), longest
        first = max(first, lowest)
        return first, max(last, first + 1)

    def update(self, window: Window) -> Estimate:
        if window.continues:
            self._position += self.hop
        else:
            self._position = max(round(window.end_s * self.signal.rate_hz) - self.window, 0)
        channels: list[ChannelScaling | None] = [None] * len(window.samples)

        def work(pair: int) -> None:
            dfa = {}
            for row in range(2 * pair, min(2 * pair + 2, len(channels))):
                found = self._dfa[row].update(window.samples[row], self._position, continues=window.continues)
                if not (window.continues and window.usable[row]):
                    self._autocorrelation[row].forget()
                    self._persistence[row].forget()
                if window.usable[row]:
                    dfa[row] = found
            if dfa:
                signals = [window.samples[row] for row in dfa]
                removals = remove_peaks_of_all(signals, self.signal.rate_hz, self.settings.min_peak_ratio)
                for row, y, removal in zip(dfa, signals, removals, strict=True):
                    channels[row] = self._measure(row, y, removal, dfa[row])

        self.signal.spread(work, -(-len(channels) // 2))
        return Estimate(self._values(channels), ScalingDetail(self.signal.rate_hz, tuple(channels)))

    def _measure(self, row: int, y: Floats, removal: PeakRemoval, dfa: dict[str, Dfa]) -> ChannelScaling:
        with_peaks = fast_collapse(y, self.lags)
        has_peaks = not (math.isnan(removal.peaks.alpha_hz) and math.isnan(removal.peaks.beta_hz))
        magnitude = np.abs(y[1:] - y[:-1])
        return ChannelScaling(
            removal.peaks,
            dfa,
            fast_collapse(removal.signal, self.lags) if has_peaks else with_peaks,
            with_peaks,
            self._autocorrelation[row].update(magnitude),
            self._persistence[row].update(magnitude),
        )

    def _values(self, channels: list[ChannelScaling | None]) -> dict[str, Floats]:
        values = {output.name: np.full((len(channels), len(output.ticks)), np.nan) for output in self.outputs}
        for row, channel in enumerate(channels):
            if channel is not None:
                fits = channel.fits
                ranges_s = np.array([fit.fit_range for fit in fits]).T / self.signal.rate_hz
                values["exponent"][row] = channel.exponents
                values["r_squared"][row] = [fit.r_squared for fit in fits]
                values["fit_from_s"][row], values["fit_to_s"][row] = ranges_s
                values["collapse_error"][row] = channel.collapse.error, channel.collapse_with_peaks.error
                values["peak_hz"][row] = channel.peaks.alpha_hz, channel.peaks.beta_hz
        return values


def _curve(start: float, fit_range: FitRange) -> Integers:
    """Steps from `start` to the end of a fit, with one exactly where the fit begins."""
    return np.union1d(log_steps(min(start, fit_range[0]), fit_range[0]), log_steps(*fit_range))
