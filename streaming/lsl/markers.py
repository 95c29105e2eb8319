"""Receives the marker stream that goes with the EEG, and finds it again when it is lost."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.channels import printable
from streaming.events import Notice
from streaming.limits import MAX_CHANNELS
from streaming.lsl.alignment import Alignment
from streaming.lsl.choice import listing, marker_candidates, stray_markers
from streaming.lsl.connection import Block, Connection
from streaming.lsl.discovery import StreamDescription

MAX_LABEL_LENGTH = 1000
# Time for discovery to find the stream, or to forget a dead one, before the user is told.
_GRACE_S = 5.0
_RETRY_S = 0.5
# The clock offset takes about 0.7 s to measure, and never comes if a firewall blocks UDP.
_OFFSET_WAIT_S = 2.0
# From this declared rate on, numbers in consecutive samples are the levels of a trigger line.
_TRIGGER_LINE_HZ = 10.0


class MarkerInlet:
    """Hands markers, with corrected timestamps, to an `Alignment`."""

    def __init__(self, wanted: str | None, alignment: Alignment) -> None:
        self._wanted = wanted
        self._alignment = alignment
        self._connection: Connection | None = None
        self._blocks: list[Block] = []
        self._since_s: float | None = None
        self._lost_at_s: dict[str, float] = {}
        self._told = False
        self._previous = ("", -math.inf)

    def look(
        self, streams: Sequence[StreamDescription], eeg: StreamDescription, now_s: float
    ) -> Iterator[Notice]:
        """Connect, if there is no connection and exactly one stream to connect to."""
        if self._connection is not None:
            return
        self._since_s = now_s if self._since_s is None else self._since_s
        found = [
            stream
            for stream in marker_candidates(streams, self._wanted, eeg)
            if now_s - self._lost_at_s.get(stream.uid, -math.inf) > _RETRY_S
            and 0 < stream.channels <= MAX_CHANNELS
        ]
        found = [stream for stream in found if stream.uid not in self._lost_at_s] or found
        if len(found) == 1:
            self._connection, self._since_s = Connection(found[0]), now_s
            self.pull(now_s)
        elif now_s - self._since_s > _GRACE_S and not self._told:
            if found:
                text = f"No markers are taken, because several streams match: {listing(found)}."
            elif self._wanted:
                text = f"The marker stream {self._wanted!r} is absent. It is taken when it appears."
            elif stray := stray_markers(streams, eeg):
                text = f"The markers of {listing(stray)} are not recorded. To take them, pass --markers NAME."
            else:
                return
            self._told = True
            yield Notice(text)

    def pull(self, now_s: float) -> None:
        connection = self._connection
        if connection is None or self._since_s is None:
            return
        if block := connection.pull():
            self._blocks.append(block)
        waited = now_s - self._since_s > _OFFSET_WAIT_S
        if connection.offset_s is not None or connection.local or connection.lost or waited:
            for values, stamps in self._blocks:
                for row, stamp_s in zip(values, stamps, strict=True):
                    if label := self._label(connection.stream, row, float(stamp_s)):
                        self._alignment.marker(label, float(stamp_s) + (connection.offset_s or 0.0), now_s)
            self._blocks.clear()
        if connection.lost:
            self._lost_at_s[connection.stream.uid] = self._since_s = now_s
            self.close()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None

    def _label(self, stream: StreamDescription, row: NDArray[Any], stamp_s: float) -> str:
        label = printable(" ".join(map(_text, row)))[:MAX_LABEL_LENGTH]
        if not stream.usable or stream.rate_hz < _TRIGGER_LINE_HZ:
            return label
        (before, before_s), self._previous = self._previous, (label, stamp_s)
        held = label == before and stamp_s - before_s < 1.5 / stream.rate_hz
        return "" if held or not np.nan_to_num(row).any() else label


def _text(value: Any) -> str:
    if not isinstance(value, bytes):
        return str(value).removesuffix(".0")
    try:
        return value[: 4 * MAX_LABEL_LENGTH].decode("utf-8")
    except UnicodeDecodeError:
        return value[:MAX_LABEL_LENGTH].decode("latin-1")
