"""The true rate of a stream with uneven timestamps, and the small losses that hide in them.

A timestamp is late by chance, but hardly ever early. So the least late sample of each half second
shows where the sample clock really is. The median slope between these points is the sampling period,
and a step that they never come back from is a loss.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import NDArray

_ROUND_S = 0.5
_MEMORY_ROUNDS = 120
_ROUNDS_FOR_RATE = 3
_ROUNDS_FOR_LOSS = 8
# A step must hold for this many rounds, against as many before it.
_CONFIRM_ROUNDS = 3
# Below this, a step is as likely to be the sender's scheduler as a loss.
_SMALLEST_LOSS_S = 0.005


@dataclass(frozen=True)
class Point:
    """A sample's index in the count, and its timestamp."""

    index: int
    stamp_s: float

    def lateness_s(self, period_s: float) -> float:
        return self.stamp_s - self.index * period_s


@dataclass
class _Step:
    samples: int
    elapsed_s: float
    explained_s: float
    """The part of `elapsed_s` that is already on record as a gap."""


def least_late(first: int, stamps: NDArray[np.float64], period_s: float) -> Point:
    # Ties go to the last sample, which is the one that liblsl stamps: it deduces the others.
    best = int(np.argmin(stamps - np.arange(len(stamps)) * (period_s * (1 + 1e-6))))
    return Point(first + best, float(stamps[best]))


class Drift:
    """Follows the least late samples of one connection."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        """Declared at first, then measured."""
        self._declared_s = period_s
        self._points: deque[Point] = deque(maxlen=2)
        self._steps: deque[_Step] = deque(maxlen=_MEMORY_ROUNDS)
        self._best: Point | None = None
        self._opened_s = -math.inf
        self._explained_s = 0.0

    @property
    def settled(self) -> bool:
        return len(self._steps) >= _ROUNDS_FOR_LOSS

    def period_quartiles_s(self) -> list[float]:
        """The period over stretches of many rounds, where jitter weighs less than in `period_s`."""
        samples = np.cumsum([0, *(step.samples for step in self._steps)])
        elapsed_s = np.cumsum([0, *(step.elapsed_s - step.explained_s for step in self._steps)])
        lag = len(self._steps) // 4
        slopes_s = (elapsed_s[lag:] - elapsed_s[:-lag]) / (samples[lag:] - samples[:-lag])
        return [float(slope_s) for slope_s in np.quantile(slopes_s, [0.25, 0.5, 0.75])]

    def floor_s(self, period_s: float) -> float:
        """The lateness of a punctual sample: the highest of late, so one early stamp is harmless."""
        return max(point.lateness_s(period_s) for point in (*self._points, self._best) if point)

    def explain(self, gap_s: float) -> None:
        """A gap of this length, before the next samples, is on record."""
        self._close_round()
        self._explained_s += gap_s

    def add(self, point: Point, arrival_s: float) -> float:
        """Take the least late sample of a delivery. Returns the length of a loss that is now certain."""
        lost_s = 0.0
        if arrival_s - self._opened_s >= _ROUND_S and self._close_round():
            lost_s = self._confirm_loss()
        if self._best is None:
            self._best, self._opened_s = point, arrival_s
        elif point.lateness_s(self.period_s) < self._best.lateness_s(self.period_s):
            self._best = point
        return lost_s

    def _close_round(self) -> bool:
        if self._best is None:
            return False
        if self._points:
            last = self._points[-1]
            elapsed_s = self._best.stamp_s - last.stamp_s
            self._steps.append(_Step(self._best.index - last.index, elapsed_s, self._explained_s))
        self._points.append(self._best)
        self._best, self._explained_s = None, 0.0
        if len(self._steps) >= _ROUNDS_FOR_RATE:
            slope_s = median(step.elapsed_s / step.samples for step in self._steps)
            self.period_s = slope_s if slope_s > self._declared_s * 1e-6 else self._declared_s
        return True

    def _confirm_loss(self) -> float:
        # Far above its declared rate, a sender is probably replaying, and its pauses lose nothing.
        if not self.settled or self.period_s < 0.8 * self._declared_s:
            return 0.0
        excess = np.array([step.elapsed_s - step.samples * self.period_s for step in self._steps])
        # Steps downwards cannot be losses, so they show how large chance steps get.
        chance_s = max(8 * float(np.median(np.abs(excess))), -2 * float(np.quantile(excess, 0.05)))
        recent = list(self._steps)[-2 * _CONFIRM_ROUNDS :]
        levels = np.cumsum(excess[-len(recent) :] - [step.explained_s for step in recent])
        before, after = levels[:_CONFIRM_ROUNDS], levels[_CONFIRM_ROUNDS:]
        if after.min() - before.max() <= max(chance_s, 1.5 * self.period_s, _SMALLEST_LOSS_S):
            return 0.0
        lost_s = float(after.min() - np.median(before))
        recent[_CONFIRM_ROUNDS].explained_s += lost_s
        return lost_s
