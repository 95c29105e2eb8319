"""A measure's recent values, and the baseline of older values that they are compared with."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import kernel
from estimators.protocol import Floats

Values = NDArray[np.float32]

LOWER, MEDIAN, UPPER = range(3)
"""The first axis of an array of quartiles."""
SHORTEST_BASELINE_S = 26.0
"""With the time that the first windows take, this arms a rule in about 45 s."""
DOUBT_S = 40.0
"""A baseline of this length has missed as much of a person's variety as it has seen."""
ACCEPTED_S = 90.0
"""This much of a new state is kept aside, so that accepting it leaves no blind time."""
_CAPACITY = 128
"""Values in a baseline. A longer memory keeps them further apart."""
_FEWEST_VALUES = 3
_REFRESH_SHARE = 12
"""The baseline's summary is recomputed when one in this many of its values is new."""
_QUARTERS = np.array([0.25, 0.5, 0.75])
_IQR_PER_SD = 1.349
_HALF_SHARE = 0.25
"""The whole baseline stands in for a half of which less than this share exists."""
_PRESENT_SHARE = 0.75
"""A span is judged if this share of its values exists."""


def quartiles(values: Values, least_share: float = 0.0) -> Floats:
    """The three quartiles along the first axis, without its NaNs.

    They are NaN where nothing else is, or where less than `least_share` of the values exist.
    """
    ordered = values.reshape(len(values), -1).T.copy()
    ordered.sort()
    return _interpolate(ordered, least_share).reshape(3, *values.shape[1:])


@kernel
def _interpolate(ordered: Values, least_share: float) -> Floats:
    """The quartiles of each row, which is sorted and so has its NaNs last."""
    found = np.full((len(_QUARTERS), len(ordered)), np.nan)
    for row in range(len(ordered)):
        count = ordered.shape[1]
        while count and np.isnan(ordered[row, count - 1]):
            count -= 1
        if count and count >= least_share * ordered.shape[1]:
            for k in range(len(_QUARTERS)):
                place = _QUARTERS[k] * (count - 1)
                below, above = np.float64(ordered[row, int(place)]), ordered[row, math.ceil(place)]
                found[k, row] = below + (above - below) * (place - int(place))
    return found


def least_shift(shifts: Floats) -> Floats:
    """Of the shifts along the first axis, the one nearest to zero. It is zero where their signs differ."""
    return np.asarray(np.maximum(shifts.min(axis=0), 0) + np.minimum(shifts.max(axis=0), 0))


@dataclass(frozen=True, eq=False)
class Reference:
    """A summary of a baseline. Every array ends in the shape of one value."""

    values: Values
    """The baseline itself, oldest first."""
    quartiles: Floats
    halves: Floats
    """The quartiles of its older half and of its newer half.

    A change must differ from both. An electrode that settled early in the baseline, or a state that the
    person has been in before, then resembles one of them and is no change.
    """
    margin: Floats
    """How much wider the limits are because the baseline is short. It is NaN where it is too short."""

    @classmethod
    def of(cls, values: Values, *, window_s: float, step_s: float) -> Self:
        """Summarise values that each describe `window_s` of signal, and that lie `step_s` apart."""
        whole, middle = quartiles(values), len(values) // 2
        halves = np.array(
            [quartiles(half, _HALF_SHARE) for half in (values[: max(middle, 1)], values[middle:])]
        )
        halves = np.where(np.isnan(halves), whole, halves)
        counts = np.isfinite(values).sum(axis=0)
        learned_s = window_s + np.maximum(counts - 1, 0) * step_s
        ready = (counts >= _FEWEST_VALUES) & (learned_s >= SHORTEST_BASELINE_S)
        # Windows that overlap add no more variety than the time between them holds.
        margin = np.sqrt(1 + DOUBT_S / (np.maximum(counts, 1) * step_s))
        return cls(values, whole, halves, np.where(ready, margin, np.nan))

    @property
    def ready(self) -> bool:
        """Whether any element has learned enough to be judged."""
        return bool(np.isfinite(self.margin).any())

    @cached_property
    def spread(self) -> Floats:
        """The interquartile range, scaled to the standard deviation of a normal distribution."""
        return np.asarray((self.quartiles[UPPER] - self.quartiles[LOWER]) / _IQR_PER_SD)


class _Entry(NamedTuple):
    time_s: float
    values: Values
    learnable: Values
    any_learnable: bool


class _Kept(NamedTuple):
    time_s: float
    values: Values
    hops: int = 1
    """The hops that it stands for."""


class History:
    """Holds the newest `span_s` of values apart from the baseline, which a value joins only afterwards.

    Spans are counted in hops, so a gap or an overload makes them reach further back and never empties them.
    """

    def __init__(self, *, window_s: float, hop_s: float, span_s: float, memory_s: float) -> None:
        self.memory_s = memory_s
        self.window_s, self.hop_s = window_s, hop_s
        self._span = max(round(span_s / hop_s), 1)
        self._lag = max(self._span, int(window_s / hop_s))
        self._entries = deque[_Entry](maxlen=self._lag + max(round(ACCEPTED_S / hop_s), _FEWEST_VALUES))
        self._kept = deque[_Kept](maxlen=_CAPACITY)
        self._reference: Reference | None = None
        self._withheld = self._waited = self._unseen = 0

    def add(self, time_s: float, values: ArrayLike, learnable: ArrayLike = True) -> None:
        """Take one hop. Elements that are False in `learnable` are judged, and never join the baseline."""
        row = np.array(values, dtype=np.float32)
        finite = np.isfinite(row)
        if (count := np.count_nonzero(finite)) < row.size:
            row[~finite] = np.nan
        kept = row
        if learnable is not True:
            kept = np.where(learnable, row, np.float32(np.nan))
            count = np.count_nonzero(np.isfinite(kept))
        self._entries.append(_Entry(time_s, row, kept, bool(count)))

    def learn(self, *, frozen: bool, pinned: bool) -> None:
        """Call after each `add`. No value that was recent while `frozen` ever joins the baseline."""
        self._withheld = self._lag + 1 if frozen else max(self._withheld - 1, 0)
        if self._withheld or len(self._entries) <= self._lag:
            return
        entry = self._entries[-1 - self._lag]
        if (pinned and self.reference is not None) or not entry.any_learnable:
            return
        full = len(self._kept) == _CAPACITY
        self._waited += 1
        if full and self._waited < round(self.memory_s / self.hop_s / _CAPACITY):
            return
        self._kept.append(_Kept(entry.time_s, entry.learnable, self._waited))
        self._waited, self._unseen = 0, self._unseen + 1
        while (len(self._kept) - 1) * self.hop_s > max(self.memory_s, _FEWEST_VALUES * self.hop_s):
            self._kept.popleft()
        if self._reference is None or self._unseen * _REFRESH_SHARE > len(self._kept):
            self._refresh()

    def forget(self, since_s: float) -> None:
        """Take out what was learned of a change before it was noticed, but leave a usable baseline."""
        fewest = max(_FEWEST_VALUES, 1 + math.ceil((SHORTEST_BASELINE_S - self.window_s) / self.hop_s))
        before = self._kept.copy()
        while len(self._kept) > fewest and self._kept[-1].time_s > since_s:
            self._kept.pop()
        if self._summarise(self._kept) is None:
            self._kept = before
        self._refresh()

    @property
    def reference(self) -> Reference | None:
        """The baseline, or None while it is too short."""
        return self._reference

    def recent(self) -> Floats | None:
        """The quartiles of the span, NaN where too little of it exists. None until a span has passed."""
        if len(self._entries) < self._span:
            return None
        if self._span == 1:
            return self._entries[-1].values[None].repeat(len(_QUARTERS), axis=0).astype(np.float64)
        values = [entry.values for entry in islice(reversed(self._entries), self._span)]
        return quartiles(np.array(values), _PRESENT_SHARE)

    def candidate(self, since_s: float) -> Reference | None:
        """What the baseline would be after `accept(since_s)`, without the values that are still recent."""
        return self._summarise(self._rows(since_s, self._lag))

    def accept(self, since_s: float) -> None:
        """Make the values from `since_s` on, as far as they are still held, the whole baseline."""
        self._kept = deque(self._rows(since_s, 0), maxlen=_CAPACITY)
        self._withheld, self._waited = self._lag + 1, 0
        self._refresh()

    def onset_s(self, usual: Floats, change: Floats) -> float:
        """When the values began to lie more than halfway from `usual` to `usual + change`."""
        direction = np.nan_to_num(change).ravel()
        shifts = np.nan_to_num([(entry.values - usual).ravel() for entry in self._entries])
        gains = shifts @ direction - direction @ direction / 2
        first = self._entries[-1 - int(np.argmax(np.cumsum(gains[::-1])))]
        return first.time_s - self.window_s / 2

    def _rows(self, since_s: float, skipped: int) -> list[_Kept]:
        entries = islice(self._entries, max(len(self._entries) - skipped, 0))
        return [
            _Kept(each.time_s, each.learnable) for each in entries if each.time_s - self.window_s >= since_s
        ]

    def _refresh(self) -> None:
        self._reference, self._unseen = self._summarise(self._kept), 0

    def _summarise(self, rows: Sequence[_Kept]) -> Reference | None:
        if len(rows) < _FEWEST_VALUES:
            return None
        _, values, hops = zip(*rows, strict=True)
        step_s = self.hop_s * sum(hops) / len(rows)
        reference = Reference.of(np.array(values), window_s=self.window_s, step_s=step_s)
        return reference if reference.ready else None
