"""Keeps the recent signal and its quality, and cuts the estimators' windows from it."""

import math
from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import AnyEstimator, Floats, Window
from monitor.engine.tick import Tick
from streaming.events import Marker
from streaming.preprocessing.flags import ARTEFACT, UNUSABLE, Flag
from streaming.ring import RingBuffer

_MAX_MARKERS = 10_000
_COPY = np.uint16(1 << 15)
_UNUSABLE, _ARTEFACT = UNUSABLE.value, ARTEFACT.value
_SPOILS_SLOW = (Flag.POP | Flag.MOVEMENT | Flag.BLINK).value
_SPOILS_FAST = (Flag.POP | Flag.MOVEMENT | Flag.MUSCLE).value


class Quality(NamedTuple):
    """What is known about each channel over a window. Several estimators share it."""

    usable: NDArray[np.bool_]
    artefact: Floats
    distinct: NDArray[np.bool_]
    unusable: NDArray[np.bool_] | None
    """None if every channel is usable."""
    stored_artefact: NDArray[np.float32]

    @classmethod
    def of(cls, state: NDArray[np.uint16]) -> "Quality":
        usable, artefact, distinct, stored, all_usable = _over_seconds(state.copy())
        stored.setflags(write=False)
        return cls(usable, artefact, distinct, None if all_usable else ~usable, stored)


class RecentSignal:
    def __init__(self) -> None:
        self.position = 0
        """The samples since the last start."""
        self._rings: dict[str, RingBuffer] = {}
        self._feeds: list[tuple[str, RingBuffer]] = []
        self._markers = deque[Marker](maxlen=_MAX_MARKERS)
        self._longest_span, self._length, self._end_s = 0, 1, 0.0
        self._whole = self._calm = 0
        """How many of the newest samples are known to hold no loss, and of the seconds no flag or copy."""
        self._qualities: dict[int, Quality] = {}

    def resize(self, spans: Mapping[str, int], channels: int, rate_hz: float) -> None:
        """Make room for these spans of each feed. What is held so far is kept, as far as it fits."""
        length, self._longest_span = round(rate_hz), max(spans.values(), default=0)
        old, self._rings = self._rings, {name: RingBuffer(channels, n + length) for name, n in spans.items()}
        self._feeds = list(self._rings.items())
        if spans:
            self._rings["state"] = RingBuffer(channels, math.ceil(self._longest_span / length) + 1, np.uint16)
            self._rings["lost"] = RingBuffer(1, self._longest_span + length, np.bool_)
            self._no_loss = np.zeros((1, length), np.bool_)
            self._clean = Quality.of(np.zeros((channels, 1), np.uint16))
        for name in self._rings.keys() & old.keys():
            recent = old[name].latest(old[name].filled)
            if len(recent) == len(self._rings[name].latest(0)):
                self._rings[name].write(recent)

    def clear(self) -> None:
        self.position = 0
        for ring in self._rings.values():
            ring.clear()

    def mark(self, marker: Marker) -> None:
        self._markers.append(marker)

    def add(self, tick: Tick) -> None:
        self._length, self._end_s = tick.filtered.shape[1], tick.end_s
        for name, ring in self._feeds:
            ring.write(getattr(tick, name))
        state = tick.flags | (tick.copies * _COPY) if np.count_nonzero(tick.copies) else tick.flags
        self._rings["state"].write(state[:, None])
        lost = self._rings["lost"]
        if tick.received is not None or min(self._whole, lost.filled) < lost.capacity:
            lost.write(self._no_loss if tick.received is None else ~tick.received[None])
        self.position += self._length
        self._whole = self._whole + self._length if tick.received is None else 0
        self._calm = 0 if np.count_nonzero(state) else self._calm + 1
        self._qualities.clear()
        while self._markers and self._markers[0].time_s < tick.end_s - self._longest_span / self._length - 4:
            self._markers.popleft()

    def held(self, feed: str) -> int:
        """The samples of this feed that a window can be cut from."""
        return min(self._rings[feed].filled, self._rings["state"].filled * self._length)

    def lost(self, span: int, ago: int) -> NDArray[np.bool_] | None:
        """The lost samples among `span` that end `ago` before the newest, or None if there are none."""
        if span + ago <= self._whole:
            return None
        lost = self._rings["lost"].latest(span, ago=ago)[0]
        return lost.copy() if lost.any() else None

    def window(
        self, estimator: AnyEstimator, ago: int, *, continues: bool, own: bool
    ) -> tuple[Window, Quality]:
        """The estimator's window that ends `ago` samples before the newest. With `own`, nothing is shared."""
        span, rate_hz = estimator.span, estimator.signal.rate_hz
        seconds = -(-(span + ago) // self._length)
        quality = self._clean if seconds <= self._calm else self._qualities.get(seconds)
        if quality is None:
            quality = self._qualities[seconds] = Quality.of(self._rings["state"].latest(seconds))
        end_s, lost = self._end_s - ago / rate_hz, self.lost(span, ago)
        markers: tuple[tuple[int, str], ...] = ()
        if self._markers:
            start_s = end_s - span / rate_hz
            placed = ((round((marker.time_s - start_s) * rate_hz), marker.label) for marker in self._markers)
            markers = tuple(sorted(marker for marker in placed if 0 <= marker[0] < span))
        samples = self._rings[estimator.feed].latest(span, ago=ago)
        usable, artefact, distinct = quality[:3]
        if own:
            samples, usable, artefact, distinct = (
                samples.copy(),
                usable.copy(),
                artefact.copy(),
                distinct.copy(),
            )
        spoiled, received = partial(self._spoiled, seconds, span, ago, lost), None if lost is None else ~lost
        return Window(
            samples, continues, usable, artefact, distinct, end_s, markers, spoiled, received
        ), quality

    def _spoiled(
        self, seconds: int, span: int, ago: int, lost: NDArray[np.bool_] | None, fast: bool
    ) -> NDArray[np.bool_]:
        bad = (self._rings["state"].latest(seconds) & (_SPOILS_FAST if fast else _SPOILS_SLOW)) != 0
        bad = bad.repeat(self._length, axis=1)[:, seconds * self._length - ago - span :][:, :span]
        return np.asarray(bad if lost is None else bad | lost)


@kernel
def _over_seconds(
    state: NDArray[np.uint16],
) -> tuple[NDArray[np.bool_], Floats, NDArray[np.bool_], NDArray[np.float32], bool]:
    """A channel is usable if it was so in every second, and distinct if it was a copy in at most half."""
    channels, seconds = state.shape
    usable, distinct = np.empty(channels, np.bool_), np.empty(channels, np.bool_)
    artefact, stored, all_usable = np.empty(channels), np.empty(channels, np.float32), True
    for row in range(channels):
        unusable = artefacts = copies = 0
        for flags in state[row]:
            unusable += flags & _UNUSABLE != 0
            artefacts += flags & _ARTEFACT != 0
            copies += flags & _COPY != 0
        usable[row], distinct[row] = not unusable, 2 * copies <= seconds
        artefact[row] = stored[row] = artefacts / seconds
        all_usable &= not unusable
    return usable, artefact, distinct, stored, all_usable
