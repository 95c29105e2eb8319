"""One way of finding a change: a measure, its history, and the channels that must agree."""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from monitor.alerts.change.history import MEDIAN, History, Reference
from monitor.alerts.rule import Moment

FEWEST_CHANNELS = 3
"""One electrode, or a pair such as the two beside the eyes, can change without the brain doing so."""
_CHANNEL_SHARE = 0.25
"""A change of state shows on at least this share of the channels."""
UNCONFIRMED_FACTOR = 2.0
"""With fewer than `FEWEST_CHANNELS` to confirm it, a change must be this much larger."""


@dataclass(frozen=True)
class Situation:
    """What the rule knows besides a detector's own values."""

    alerting: bool = False
    """Its alert is on. Artefacts may keep an alert from starting, but they must not end it."""
    seizure: bool = False
    """The seizure rule is alerting, so whatever looks like an artefact is probably none."""


class Detector(ABC):
    """Scores how far the recent values lie from the baseline.

    A score of 1 is about the limit at the default tolerated rate, before the recording has shown its own.
    """

    def __init__(self, origin: str, history: History, *, extra_hold_s: float = 0.0) -> None:
        self.origin, self.history = origin, history
        self.judged = False
        """Whether the newest hop had both a baseline and an estimate on some channel."""
        self.levels: Floats | None = None
        """The newest result of `compare`."""
        self._standing: Floats | None = None
        self._extra_hold_s = extra_hold_s
        self._scores = deque[float]()
        self._heard_s = -math.inf
        self._compared: tuple[Floats, Reference] | None = None

    @abstractmethod
    def take(self, moment: Moment) -> None:
        """Add the values of a moment that holds a result of `origin` to the history."""

    @abstractmethod
    def compare(self, recent: Floats, reference: Reference, situation: Situation) -> Floats:
        """Each channel's score for each way of changing, as `(channel, way)`. NaN is "cannot be judged"."""

    def agreed(self, levels: Floats) -> Floats:
        """For each way of changing, the score that enough of the judged channels reach."""
        ordered, judged = _by_way(levels)
        ordered.sort()
        if judged < FEWEST_CHANNELS:
            return np.asarray(ordered[:, -max(judged, 1)] / UNCONFIRMED_FACTOR)
        return np.asarray(ordered[:, -max(FEWEST_CHANNELS, math.ceil(_CHANNEL_SHARE * judged))])

    def is_current(self, time_s: float) -> bool:
        """Whether its estimator is still giving results."""
        return time_s - self._heard_s <= self.history.window_s + 2 * self.history.hop_s

    def judge(self, moment: Moment, situation: Situation, hold_s: float) -> None:
        """Score a new result. During an alert, a channel that has lost its signal keeps its last score."""
        self.take(moment)
        self._heard_s = moment.time_s
        recent, reference = self.history.recent(), self.history.reference
        levels = None
        if recent is not None and reference is not None:
            levels, self._compared = self.compare(recent, reference, situation), (recent, reference)
        self.judged = levels is not None and bool(np.count_nonzero(np.isfinite(levels)))
        self.levels, last = levels, self._standing
        if situation.alerting and last is not None:
            levels = last if levels is None else np.where(np.isnan(levels), last, levels)
        self._standing = levels
        self._scores.append(0.0 if levels is None else max(self.agreed(levels).tolist()))
        while len(self._scores) > self._hops(hold_s + self._extra_hold_s):
            self._scores.popleft()

    @property
    def score(self) -> float:
        """The newest score."""
        return self._scores[-1] if self._scores else 0.0

    @property
    def visible_score(self) -> float:
        """The newest score of the channels that still have a signal."""
        return 0.0 if self.levels is None else float(self.agreed(self.levels).max())

    def lowest(self, hold_s: float) -> float:
        """The score that has lasted for `hold_s`, and for as much longer as this detector needs."""
        hops = self._hops(hold_s + self._extra_hold_s)
        return min(islice(reversed(self._scores), hops)) if len(self._scores) >= hops else 0.0

    def highest(self, hold_s: float) -> float:
        """The highest score of the last `hold_s`."""
        return max(islice(reversed(self._scores), self._hops(hold_s)), default=0.0)

    def score_against(self, reference: Reference) -> float | None:
        """The score that the recent values would have with another baseline. None if there is none."""
        recent = self.history.recent()
        if recent is None:
            return None
        levels = self.compare(recent, reference, Situation(alerting=True))
        return float(self.agreed(levels).max()) if np.isfinite(levels).any() else None

    def accept(self, since_s: float) -> None:
        """Take the EEG from `since_s` on as the baseline."""
        self.history.accept(since_s)
        self._scores.clear()
        self.levels = self._standing = None

    def take_over(self, previous: "Detector") -> None:
        """Go on with the history and the scores of a detector that had other settings."""
        previous.history.memory_s = self.history.memory_s
        self.history, self._scores, self._compared = previous.history, previous._scores, previous._compared
        self.judged, self.levels, self._heard_s = previous.judged, previous.levels, previous._heard_s
        self._standing = previous._standing

    @property
    def compared(self) -> tuple[Floats, Reference] | None:
        """The recent quartiles and the baseline of the last comparison."""
        return self._compared

    def onset_s(self, moved: NDArray[np.bool_]) -> float:
        """When the elements that are True in `moved` began to change."""
        assert self._compared is not None
        recent, reference = self._compared
        usual = reference.quartiles[MEDIAN]
        return self.history.onset_s(usual, np.where(moved, recent[MEDIAN] - usual, 0.0))

    def _hops(self, hold_s: float) -> int:
        """However long the hop, one value alone does not show that something lasts."""
        return 1 + math.ceil(hold_s / self.history.hop_s)


@kernel
def _by_way(levels: Floats) -> tuple[Floats, int]:
    """The scores as `(way, channel)` with zero for "cannot be judged", and how many channels can be."""
    known, judged = np.zeros((levels.shape[1], len(levels))), 0
    for channel in range(len(levels)):
        any_known = False
        for way in range(levels.shape[1]):
            if np.isfinite(levels[channel, way]):
                known[way, channel], any_known = levels[channel, way], True
        judged += any_known
    return known, judged
