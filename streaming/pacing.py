"""A recording, released at the pace of a clock."""

import math
import threading
import time
from collections.abc import Callable, Iterator

from streaming.events import Chunk, Event, Segment
from streaming.recording import Recording

# Wall time between pieces: short enough for smooth traces, long enough to cost little.
_PIECE_S = 0.025
# A consumer that holds the source up for longer than this is not made to catch up afterwards.
_MAX_DEBT_S = 2.0


class PacedSource:
    """A `Source` that plays `[start_s, stop_s)`. The first `head_start_s` of it come at once.

    `speed` and `paused` may be set from any thread. Gaps take their time, like everything else.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        speed: float = 1.0,
        start_s: float = 0.0,
        stop_s: float = math.inf,
        head_start_s: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.speed = speed
        self.paused = False
        self._events = recording.events(start_s, stop_s)
        self._segment = recording.segment
        self._free_until_s = self._due_s = start_s + head_start_s
        self._clock = clock
        self._read_at: float | None = None

    def stream(self, stop: threading.Event) -> Iterator[Event]:
        for event in self._events:
            if isinstance(event, Segment):
                self._segment = event
            if isinstance(event, Chunk):
                yield from self._pieces(event, stop)
            else:
                yield event
            if stop.is_set():
                return

    def _pieces(self, chunk: Chunk, stop: threading.Event) -> Iterator[Chunk]:
        rate_hz = self._segment.rate_hz
        start_s = self._segment.start_s + chunk.position / rate_hz
        first = 0
        while first < chunk.count:
            piece_s = max(_PIECE_S * self.speed, self._free_until_s - start_s - first / rate_hz)
            last = min(first + max(round(min(piece_s, 1.0) * rate_hz), 1), chunk.count)
            if not self._wait_for(start_s + last / rate_hz, stop):
                return
            stamps = None if chunk.timestamps is None else chunk.timestamps[first:last]
            yield Chunk(chunk.samples[:, first:last], chunk.position + first, stamps)
            first = last

    def _wait_for(self, time_s: float, stop: threading.Event) -> bool:
        """Wait until the sample at `time_s` is due. False if stopped first."""
        while time_s > self._free_until_s and not stop.is_set():
            now = self._clock()
            if self._read_at is not None and not self.paused:
                self._due_s += (now - self._read_at) * self.speed
                self._due_s = min(self._due_s, time_s + _MAX_DEBT_S * self.speed)
            self._read_at = now
            if self._due_s >= time_s and not self.paused:
                break
            stop.wait(0.05 if self.paused else min((time_s - self._due_s) / self.speed, 0.05))
        return not stop.is_set()
