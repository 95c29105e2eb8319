"""A recording that is computed block by block, with its ground truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streaming.events import Channel, Marker, Segment
from streaming.recording import Run, StoredSignal

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Truth:
    """Something that was planted in a simulation."""

    kind: str
    """The kind of alert that it deserves, or `postictal`."""
    onset_s: float
    duration_s: float
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """What a scenario is asked for, with its defaults filled in."""

    scenario: str
    seed: int
    duration_s: float
    channels: int
    rate_hz: float

    @property
    def samples(self) -> int:
        return max(round(self.duration_s * self.rate_hz), 1)


class Simulation(StoredSignal):
    """A simulated recording. `truth` lists what was planted in it, by onset.

    `render(k)` gives block k, `(channels, block)`, and depends on nothing but k. So the samples are the
    same however they are read, and memory does not grow with the duration.
    """

    def __init__(
        self,
        request: Request,
        names: Sequence[str],
        render: Callable[[int], Samples],
        block: int,
        *,
        truth: Sequence[Truth] = (),
        markers: Sequence[Marker] = (),
    ) -> None:
        segment = Segment(
            f"simulated {request.scenario} (seed {request.seed})",
            tuple(map(Channel, names)),
            request.rate_hz,
            simulated=True,
        )
        super().__init__(segment, [Run(0, request.samples)], markers=markers)
        self.truth = tuple(
            replace(event, duration_s=min(event.duration_s, self.duration_s - event.onset_s))
            for event in truth
            if event.onset_s < self.duration_s
        )
        self._render = lru_cache(maxsize=2)(render)
        self._block = block

    def read(self, first: int, count: int) -> Samples:
        count = max(min(count, self.runs[0].count - first), 0)
        samples = np.empty((len(self.segment.channels), count), dtype=np.float32)
        done = 0
        while done < count:
            index, offset = divmod(first + done, self._block)
            piece = self._render(index)[:, offset : offset + count - done]
            samples[:, done : done + piece.shape[1]] = piece
            done += piece.shape[1]
        return samples
