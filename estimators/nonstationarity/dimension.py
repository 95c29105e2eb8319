"""The correlation dimension on a rolling window."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from estimators.nonstationarity.correlation import MAX_EMBEDDING_SPAN, Embedding, RollingCounts
from estimators.nonstationarity.slopes import MIN_PAIRS, choose_delay, plateau, radius_at, slopes_between
from estimators.protocol import (
    BeyondLimitError,
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    Output,
    Signal,
    Window,
)

# The radii move when the one at the upper level, for the largest m, leaves this range around their centre.
_STAY = (0.6, 1.7)
_MAX_MOVES = 4
# Pairs grow with the square of the window: one hop at this length takes about a second a channel.
_MAX_WINDOW = 2**16


class DimensionSettings(EstimatorSettings, frozen=True):
    max_dimension: int = Field(default=20, ge=2, le=64, description="d2(m) is found for m = 1 up to this.")
    delay_s: float = Field(
        default=0.02, ge=0, le=1, description="Embedding delay; 0 chooses it per channel from the baseline."
    )
    delay: int = Field(default=0, ge=0, le=512, description="Exact delay in samples; 0 uses delay_s.")
    theiler: int = Field(default=20, ge=0, le=4096, description="Pairs this close in time are not counted.")
    radii: int = Field(default=24, ge=12, le=128, description="How many radii the sums are counted at.")
    low_level: float = Field(default=1e-4, gt=0, lt=1, description="The slope is taken from this level of C.")
    high_level: float = Field(default=1e-2, gt=0, le=0.5, description="And up to this level.")
    plateau_rise: float = Field(
        default=0.1, gt=0, le=1, description="d2 has a plateau if it rises by less than this per dimension."
    )

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        if self.low_level >= self.high_level:
            raise ValueError(f"low_level must be below high_level ({self.high_level:g})")
        return self


@dataclass(frozen=True, eq=False)
class DimensionDetail:
    """NaN for a channel without an estimate."""

    radii: Floats
    """`(channels, radii)`, in the signal's unit."""
    sums: NDArray[np.float32]
    """C(r, m) as `(channels, dimensions, radii)`."""
    delays: NDArray[np.int64]
    levels: tuple[float, float]


class DimensionEstimator(Estimator[DimensionSettings]):
    """d2(m) of every channel: `correlation_dimension` of the window's `correlation_sums`.

    A hop counts only the pairs with a new vector, about `hop * window * radii` bit operations a dimension.
    Each channel's radii stay fixed until its amplitude leaves their range; then they move, and it recounts.
    """

    name = "dimension"
    settings_type = DimensionSettings

    def __init__(self, settings: DimensionSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        dimensions = settings.max_dimension
        self._delay = settings.delay or (
            settings.delay_s and max(round(settings.delay_s * signal.rate_hz), 1)
        )
        self._max_delay = max(min(self.window // 4, MAX_EMBEDDING_SPAN) // (dimensions - 1), 1)
        widest = Embedding(dimensions, int(self._delay) or self._max_delay, settings.theiler)
        if self.window > _MAX_WINDOW:
            raise BeyondLimitError(
                f"its window of {self.window:,} samples is over the limit of {_MAX_WINDOW:,}"
            )
        if widest.pairs(self.window) * settings.low_level < MIN_PAIRS:
            raise ValueError(f"its window of {self.window} samples holds too few pairs; lengthen it")
        # Dense near the top, where C is steep for large m, and reaching down far enough for m = 1.
        steps = np.linspace(1, 0, settings.radii)
        depth = 3.5 - 1.5 * math.log10(settings.low_level)
        self._grid = 2 * np.exp(-3.9 * steps - max(depth - 2.3, 1) * steps**5)
        self.outputs = (
            Output(
                "d2", "", "Correlation dimension: the mean of d2(m) over the upper half of m.", trend=True
            ),
            Output(
                "d2_by_m",
                "",
                "Correlation dimension at each embedding dimension.",
                ("channel", "dimension"),
                tuple(str(m + 1) for m in range(dimensions)),
            ),
            Output("plateau", "", "1 if d2(m) has stopped growing with m, else 0."),
        )
        self.reset()

    def reset(self) -> None:
        self._counts: list[RollingCounts | None] = [None] * len(self.signal.channels)
        self._current = np.zeros(len(self._counts), dtype=np.bool_)

    def update(self, window: Window) -> Estimate:
        settings, channels = self.settings, len(self._counts)
        detail = DimensionDetail(
            np.full((channels, settings.radii), np.nan),
            np.full((channels, settings.max_dimension, settings.radii), np.nan, dtype=np.float32),
            np.zeros(channels, dtype=np.int64),
            (settings.low_level, settings.high_level),
        )
        by_m = np.full((channels, settings.max_dimension), np.nan)
        self._current &= window.usable & window.continues

        def work(channel: int) -> None:
            x = window.samples[channel]
            if not window.usable[channel] or (found := self._sums(channel, x)) is None:
                return
            counts, sums = found
            # Ties at the smallest radius mean that the samples lie on a converter's lattice.
            resolution = np.diff(np.unique(x)).min(initial=np.inf) if sums[0, 0] > settings.low_level else 0.0
            by_m[channel] = slopes_between(sums, counts.radii, *detail.levels, float(resolution))
            detail.radii[channel], detail.sums[channel] = counts.radii, sums
            detail.delays[channel] = counts.embedding.delay

        self.signal.spread(work, channels)
        d2, level = plateau(by_m, max_rise=settings.plateau_rise)
        return Estimate({"d2": d2, "d2_by_m": by_m, "plateau": level}, detail)

    def _sums(self, channel: int, x: Floats) -> tuple[RollingCounts, Floats] | None:
        counts = self._counts[channel]
        if counts is None:
            if not (spread := float(x.std())):
                return None
            delay = int(self._delay) or choose_delay(x, max_delay=self._max_delay)
            embedding = Embedding(self.settings.max_dimension, delay, self.settings.theiler)
            counts = RollingCounts(self.window, self.hop, embedding, 1.5 * spread * self._grid)
            self._counts[channel] = counts
        found = counts.advance(x) if self._current[channel] else counts.recount(x)
        self._current[channel] = True
        pairs = counts.embedding.pairs(self.window)
        sums = np.divide(found.T, pairs, order="C")
        for _ in range(_MAX_MOVES):
            if (centre := self._better_centre(x, sums[-1], counts.radii)) is None:
                break
            counts.radii = centre * self._grid
            sums = np.divide(counts.recount(x).T, pairs, order="C")
        return counts, sums

    def _better_centre(self, x: Floats, sums: Floats, radii: Floats) -> float | None:
        centre, level = float(radii[-1] / self._grid[-1]), self.settings.high_level
        wanted = radius_at(sums, radii, level)
        if sums[-1] <= level:
            wanted = max(3 * centre, float(x.std()))
        elif math.isnan(wanted) and sums[0] <= level:
            wanted = float(radii[np.argmax(sums > level)])
        elif math.isnan(wanted):
            # Every radius is too large. The signal has shrunk, or it repeats exactly and no radius will do.
            wanted = min(centre, 1.5 * float(x.std())) or centre
        return None if _STAY[0] <= wanted / centre <= _STAY[1] else wanted
