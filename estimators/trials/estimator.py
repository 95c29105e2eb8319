"""Trial-by-trial correlation matrices of an evoked response, updated at each marker."""

import math
from collections import Counter, deque
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from estimators.protocol import (
    MAX_WINDOW_S,
    BeyondLimitError,
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    NotReady,
    Output,
    Signal,
    Window,
)
from estimators.trials.epochs import channel_weights, default_sources
from estimators.trials.lagged import LaggedSpectrum
from estimators.trials.matrices import EpochPlan, SourceTrials, TrialMatrices

MATRICES = ("first evoked", "first background", "second evoked", "second background")
# Epochs are kept for this many labels, so that any of them can become the most frequent.
_MOST_LABELS = 32
_FEWEST_SAMPLES = 4
# 128 MB of lagged matrices and their rows.
_MOST_VALUES = 2**24


class TrialsSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(
        default=10.0, ge=1, le=MAX_WINDOW_S, description="How long a late marker can still be cut."
    )
    hop_s: float = Field(default=1.0, ge=1, le=MAX_WINDOW_S, description="Time between results.")
    marker: str = Field(default="", description="The stimulus marker's label; empty takes the most frequent.")
    first_channels: tuple[str, ...] = Field(
        default=(), description="The channels of the first source; empty takes the left frontocentral ones."
    )
    first_weights: tuple[float, ...] = Field(default=(), description="Their weights; empty takes the mean.")
    second_channels: tuple[str, ...] = Field(
        default=(), description="The channels of the second source; empty takes the right frontocentral ones."
    )
    second_weights: tuple[float, ...] = Field(default=(), description="Their weights; empty takes the mean.")
    evoked_s: tuple[float, float] = Field(
        default=(0.0, 0.5), description="The evoked interval, from the marker. This one holds N100 to P300."
    )
    background_s: tuple[float, float] = Field(
        default=(-0.5, 0.0), description="The background interval. Negative times precede the marker."
    )
    trials: int = Field(default=120, ge=2, le=1000, description="How many of the latest trials are kept.")
    min_trials: int = Field(default=5, ge=2, description="The trials needed for a first result.")
    max_lag_s: float = Field(default=0.05, ge=0, le=1, description="The longest lag between the sources.")
    increment_step: int = Field(
        default=0, ge=0, le=16, description="0 correlates the signal; n, every nth of its increments."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("evoked_s", "background_s"):
            start, stop = getattr(self, name)
            if not -MAX_WINDOW_S <= start < stop <= MAX_WINDOW_S:
                raise ValueError(
                    f"{name} is [{start:g}, {stop:g}]; give two rising times within ±{MAX_WINDOW_S:g} s"
                )
        for source in ("first", "second"):
            channels, weights = getattr(self, f"{source}_channels"), getattr(self, f"{source}_weights")
            if weights and (len(weights) != len(channels) or not any(weights)):
                raise ValueError(
                    f"{source}_weights needs one weight for each of {source}_channels, not all 0"
                )
        return self


@dataclass(frozen=True, eq=False)
class TrialsDetail:
    """What the trials view draws."""

    marker: str
    labels: tuple[tuple[str, int], ...]
    """The marker labels seen, with their counts, the most frequent first."""
    trials: int
    rejected: int
    """Epochs of any label that were left out, because they lost samples or a source was flat or unusable."""
    rate_hz: float
    times_s: Floats
    """Of each sample of an epoch, from the marker."""
    evoked_s: tuple[float, float]
    background_s: tuple[float, float]
    source_channels: tuple[tuple[str, ...], ...]
    sources: tuple[SourceTrials, ...]
    """Two, or one if the signal has a single channel."""
    lagged: LaggedSpectrum | None


class TrialsEstimator(Estimator[TrialsSettings]):
    """The spectra of the correlations between trials, within each of two sources and lagged between them.

    Source: Kwapień, Drożdż and Ioannides 2000. A trial costs one new row of each matrix. A hop that brought
    trials costs five decompositions, O(trials³), and O(lags × trials²) for λmax(τ); any other, nothing.
    Trials outlive gaps in the signal.
    """

    name = "trials"
    settings_type = TrialsSettings
    handles_loss = True
    outputs = (
        Output("trials", "", "Trials in the matrices", ()),
        Output("largest", "", "Largest eigenvalue", ("matrix",), MATRICES),
        Output("edge", "", "Marchenko-Pastur edge at the effective Q", ("matrix",), MATRICES),
        Output("collective", "", "Collective eigenvalues", ("matrix",), MATRICES),
        Output("mean_entry", "", "Mean correlation between trials", ("matrix",), MATRICES),
        Output("brody", "", "Brody parameter of the spacings", ("matrix",), MATRICES),
        Output("lag_s", "s", "How much later the second source is", ()),
        Output("lagged_largest", "", "Real part of the largest eigenvalue at that lag", ()),
    )

    def __init__(self, settings: TrialsSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        self.plan = _plan(settings, signal.rate_hz)
        # A marker must still be in the window at the first hop that holds its whole epoch.
        self.span = max(
            self.window, max(self.plan.start + self.plan.length, 1) - min(self.plan.start, 0) + self.hop
        )
        left, right = default_sources(signal.channels, signal.electrodes)
        sources = (
            (settings.first_channels or left, settings.first_weights),
            (settings.second_channels or right, settings.second_weights),
        )
        self._source_channels = tuple(names for names, _ in sources if names)
        self._weights = np.array([self._weigh(names, weights) for names, weights in sources if names])
        self._taken: set[tuple[int, str]] = set()
        self.reset()

    def _weigh(self, names: tuple[str, ...], weights: tuple[float, ...]) -> Floats:
        by_name = dict(zip(names, weights or [1 / len(names)] * len(names), strict=True))
        return channel_weights(self.signal.channels, by_name)

    def reset(self) -> None:
        self._counts = Counter[str]()
        self._epochs: dict[str, deque[Floats]] = {}
        self._rejected = 0
        self._label = self.settings.marker
        self._matrices: TrialMatrices | None = None
        self._result: Estimate | NotReady = NotReady("no stimulus marker has arrived")

    def update(self, window: Window) -> Estimate | NotReady:
        if not window.markers:
            return self._result
        origin = round(window.end_s * self.signal.rate_hz) - self.span
        self._taken = {key for key in self._taken if key[0] >= origin - 1}
        news = False
        for index, label in window.markers:
            first = index + self.plan.start
            # Rounding can move a marker by a sample from one hop to the next.
            known = any((origin + index + slip, label) in self._taken for slip in (-1, 0, 1))
            if not known and 0 <= first <= self.span - self.plan.length:
                self._taken.add((origin + index, label))
                self._take(label, window, first)
                news = True
        if news:
            self._result = self._estimate()
        return self._result

    def _take(self, label: str, window: Window, first: int) -> None:
        if label not in self._counts and len(self._counts) >= _MOST_LABELS:
            rarest = min((one for one in self._counts if one != self._label), key=self._counts.__getitem__)
            del self._counts[rarest]
            self._epochs.pop(rarest, None)
        self._counts[label] += 1
        if self.settings.marker not in ("", label):
            return
        epoch = (self._weights * window.usable) @ window.samples[:, first : first + self.plan.length]
        lost = window.received is not None and not window.received[first : first + self.plan.length].all()
        if lost or not all(rows.any(axis=1).all() for rows in self.plan.rows(epoch)):
            self._rejected += 1
            return
        self._epochs.setdefault(label, deque(maxlen=self.settings.trials)).append(epoch)
        if label == self._label and self._matrices is not None:
            self._matrices.add(epoch)

    def _estimate(self) -> Estimate | NotReady:
        labels = tuple(self._counts.most_common())
        if not self.settings.marker and (
            self._label not in self._counts or labels[0][1] > self._counts[self._label]
        ):
            self._label, self._matrices = labels[0][0], None
        epochs = self._epochs.get(self._label, deque())
        if len(epochs) < min(self.settings.min_trials, self.settings.trials):
            return NotReady(self._waiting(len(epochs)))
        if self._matrices is None:
            self._matrices = TrialMatrices(self.plan, len(self._weights), self.settings.trials)
            for epoch in epochs:
                self._matrices.add(epoch)
        rate_hz = self.signal.rate_hz
        times_s = (self.plan.start + np.arange(self.plan.length)) / rate_hz
        detail = TrialsDetail(
            self._label, labels, len(epochs), self._rejected, rate_hz, times_s,
            self.settings.evoked_s, self.settings.background_s, self._source_channels,
            self._matrices.sources, self._matrices.lagged,
        )  # fmt: skip
        return Estimate(_values(detail), detail)

    def _waiting(self, trials: int) -> str:
        if self._label not in self._counts:
            return f"no marker {self._label!r} has arrived, only {', '.join(map(repr, self._counts))}"
        needed = min(self.settings.min_trials, self.settings.trials)
        rejected = (
            f"; {self._rejected} had a flat or unusable source, or lost samples" if self._rejected else ""
        )
        return f"{trials} of the first {needed} trials of {self._label!r} have arrived{rejected}"


def _plan(settings: TrialsSettings, rate_hz: float) -> EpochPlan:
    max_lag = round(settings.max_lag_s * rate_hz)
    (evoked, evoked_count), (background, background_count) = (
        (round(start_s * rate_hz), round((stop_s - start_s) * rate_hz))
        for start_s, stop_s in (settings.evoked_s, settings.background_s)
    )
    if min(evoked_count, background_count) < _FEWEST_SAMPLES * max(settings.increment_step, 1):
        raise ValueError(
            f"an interval holds fewer than {_FEWEST_SAMPLES} values at {rate_hz:g} Hz; "
            "lengthen evoked_s and background_s"
        )
    start = min(evoked - max_lag, background)
    length = max(evoked + evoked_count + max_lag, background + background_count) - start
    if settings.trials * ((2 * max_lag + 1) * (settings.trials + evoked_count) + 2 * length) > _MOST_VALUES:
        raise BeyondLimitError(
            "the matrices would need over 128 MB; lower trials, max_lag_s or the intervals"
        )
    return EpochPlan(
        start,
        length,
        slice(evoked - start, evoked - start + evoked_count),
        slice(background - start, background - start + background_count),
        max_lag,
        settings.increment_step,
    )


def _values(detail: TrialsDetail) -> dict[str, Floats | float]:
    spectra = [spectrum for source in detail.sources for spectrum in (source.evoked, source.background)]
    table = np.full((5, len(MATRICES)), np.nan)
    for column, one in enumerate(spectra):
        table[:, column] = one.eigenvalues[0], one.effective.upper, one.collective, one.mean_entry, one.brody
    lagged = detail.lagged
    return {
        "trials": detail.trials,
        **dict(zip(("largest", "edge", "collective", "mean_entry", "brody"), table, strict=True)),
        "lag_s": lagged.best_lag / detail.rate_hz if lagged else math.nan,
        "lagged_largest": float(lagged.largest.real.max()) if lagged else math.nan,
    }
