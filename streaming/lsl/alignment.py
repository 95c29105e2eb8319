"""Turns a marker's timestamp into session time. All times are passed in."""

from collections import deque
from dataclasses import dataclass

from streaming.events import Marker

# At 50 chunks a second, markers may come this many chunks, or five minutes, late.
_ANCHORS = 15_000
# A marker further than this from every sample is stamped by another clock.
_OTHER_CLOCK_S = 60.0


@dataclass(frozen=True)
class Anchor:
    """Ties the corrected timestamps from `from_s` on to session time."""

    from_s: float
    stamp_s: float
    time_s: float
    scale: float
    """Session seconds per second of timestamps: not 1 if the true rate is not the declared one."""

    def time_of(self, stamp_s: float) -> float:
        return self.time_s + (stamp_s - self.stamp_s) * self.scale


@dataclass(frozen=True)
class _Waiting:
    label: str
    stamp_s: float
    arrival_s: float
    signal_s: float


class Alignment:
    """Holds each marker until the samples around it have their place. Markers are never dejittered."""

    def __init__(self) -> None:
        self.in_doubt = False
        """Whether a marker had to be placed by its arrival."""
        self._anchors: deque[Anchor] = deque(maxlen=_ANCHORS)
        self._waiting: list[_Waiting] = []
        self._newest_stamp_s = 0.0
        self._signal_s = 0.0
        self._placed_s = 0.0

    def samples(self, anchor: Anchor, newest_stamp_s: float, end_s: float, now_s: float) -> None:
        self._anchors.append(anchor)
        self._newest_stamp_s, self._signal_s, self._placed_s = newest_stamp_s, end_s, now_s

    def marker(self, label: str, stamp_s: float, now_s: float) -> None:
        self._waiting.append(_Waiting(label, stamp_s, now_s, self._signal_s))

    def due(self, now_s: float, patience_s: float) -> list[Marker]:
        """The markers that the samples have reached, or that have waited for `patience_s`."""
        if not self._anchors or not self._waiting:
            return []
        ready, waiting = [], []
        for marker in self._waiting:
            if marker.stamp_s <= self._newest_stamp_s or now_s - marker.arrival_s >= patience_s:
                ready.append(Marker(round(self._time_of(marker), 9), marker.label))
            else:
                waiting.append(marker)
        self._waiting = waiting
        return [marker for marker in ready if marker.time_s >= 0]

    def _time_of(self, marker: _Waiting) -> float:
        stamp_s = marker.stamp_s
        # Markers go on while the EEG is lost.
        expected_s = self._newest_stamp_s + max(marker.arrival_s - self._placed_s, 0.0)
        if self._anchors[0].from_s - _OTHER_CLOCK_S < stamp_s < expected_s + _OTHER_CLOCK_S:
            earlier = (anchor for anchor in reversed(self._anchors) if anchor.from_s <= stamp_s)
            return next(earlier, self._anchors[0]).time_of(stamp_s)
        self.in_doubt = True
        return marker.signal_s
