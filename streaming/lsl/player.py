"""Publishes a recording as real LSL streams."""

import math
import uuid
from collections.abc import Callable
from threading import Event as Stop
from typing import Any

import numpy as np

from streaming.errors import InputError
from streaming.events import Chunk, Marker, Segment
from streaming.lsl.choice import MARKER_SUFFIX
from streaming.lsl.connection import buffer_length
from streaming.lsl.metadata import write_origin, write_replay
from streaming.lsl.network import library
from streaming.pacing import PacedSource
from streaming.recording import Recording

# A client may find the marker stream one round of discovery after the EEG.
_MARKER_CONSUMER_S = 2.0
# When an outlet closes, liblsl discards what its clients have not yet taken.
_LINGER_S = 1.5


class Player:
    """Sends physical values as `name`, and the markers as `name-markers`.

    Timestamps follow the recording's own sample clock at any `speed`, so gaps stay gaps. The first
    `head_start_s` are sent at once, as a backlog. `duration_s` ends the run after that much signal.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        name: str,
        speed: float = 1.0,
        loop: bool = False,
        head_start_s: float = 0.0,
        wait_for_consumer: bool = False,
        duration_s: float | None = None,
    ) -> None:
        if not name.strip() or not name.isprintable():
            raise InputError(f"{name!r} cannot name a stream. Pass --name with visible characters only.")
        if not recording.duration_s > 0:
            raise InputError(f"{recording.segment.source} holds no samples, so there is nothing to play.")
        self.name = name
        self.source_id = f"eegwatch-{uuid.uuid4().hex[:12]}"
        """An `Inlet` that is given this connects sooner than one that is given the name."""
        self.duration_s = min(duration_s or math.inf, math.inf if loop else recording.duration_s)
        self._recording = recording
        self._speed = speed
        self._head_start_s = head_start_s
        self._waits = wait_for_consumer
        self._eeg: Any = None
        self._markers: Any = None
        self._layout: object = None

    def run(self, stop: Stop, on_progress: Callable[[float], None] = lambda sent_s: None) -> None:
        """Publish until the end, or until `stop` is set. `on_progress` gets the seconds sent so far."""
        lsl = library()
        info = lsl.StreamInfo(
            self.name + MARKER_SUFFIX, "Markers", 1, 0.0, "string", self.source_id + MARKER_SUFFIX
        )
        write_origin(info, simulated=self._recording.segment.simulated)
        try:
            self._markers = lsl.StreamOutlet(info)
            self._publish(self._recording.segment, stop)
            origin_s, laps = lsl.local_clock() - self._head_start_s, 0
            while (done_s := laps * self._recording.duration_s) < self.duration_s and not stop.is_set():
                self._lap(origin_s, done_s, stop, on_progress)
                laps += 1
            self._linger(stop)
        finally:
            self._eeg = self._markers = self._layout = None

    def _lap(self, origin_s: float, done_s: float, stop: Stop, on_progress: Callable[[float], None]) -> None:
        segment, markers = self._recording.segment, list[Marker]()
        head_start_s = max(self._head_start_s - done_s, 0.0)
        left_s = self.duration_s - done_s
        source = PacedSource(self._recording, speed=self._speed, stop_s=left_s, head_start_s=head_start_s)
        for event in source.stream(stop):
            if isinstance(event, Segment):
                segment = event
                self._publish(segment, stop)
            elif isinstance(event, Marker):
                markers.append(event)
            elif isinstance(event, Chunk):
                times_s = segment.start_s + (event.position + np.arange(event.count + 1)) / segment.rate_hz
                markers = self._send_markers(markers, times_s[-1], origin_s + done_s)
                stamps = origin_s + done_s + times_s[:-1]
                self._eeg.push_chunk(segment.physical(event.samples).T, stamps.tolist())
                on_progress(done_s + float(times_s[-1]))
        if not stop.is_set():
            self._send_markers(markers, math.inf, origin_s + done_s)

    def _send_markers(self, markers: list[Marker], before_s: float, origin_s: float) -> list[Marker]:
        """Send those that are due, and return the others."""
        for marker in markers:
            if marker.time_s < before_s:
                self._markers.push_sample([marker.label.encode("utf-8", "replace")], origin_s + marker.time_s)
        return [marker for marker in markers if marker.time_s >= before_s]

    def _publish(self, segment: Segment, stop: Stop) -> None:
        """Have an outlet for this segment. LSL cannot change a stream's layout, so a new one replaces it."""
        layout = (segment.channels, segment.rate_hz)
        if layout == self._layout:
            return
        lsl, count = library(), len(segment.channels)
        self._linger(stop)
        # Doubles, because a gain times an integer does not survive float32, and alerts must not change.
        info = lsl.StreamInfo(self.name, "EEG", count, segment.rate_hz, "double64", self.source_id)
        write_replay(info, segment, self._speed)
        self._eeg = None
        self._eeg, self._layout = lsl.StreamOutlet(info, 0, buffer_length(count, segment.rate_hz)), layout
        if not self._waits:
            return
        while not (stop.is_set() or self._eeg.wait_for_consumers(0.1)):
            pass
        deadline_s = lsl.local_clock() + (_MARKER_CONSUMER_S if self._recording.markers else 0.0)
        while lsl.local_clock() < deadline_s and not (stop.is_set() or self._markers.wait_for_consumers(0.1)):
            pass

    def _linger(self, stop: Stop) -> None:
        if self._eeg is not None and self._eeg.have_consumers():
            stop.wait(_LINGER_S)
