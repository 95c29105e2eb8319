"""What every reader returns: a stored signal with settled units, whose trigger channels give markers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.channels import settle_units
from streaming.errors import InputError
from streaming.events import Chunk, Event, Marker, Segment
from streaming.limits import check_signal
from streaming.readers.triggers import Trigger, find_triggers
from streaming.recording import Run, StoredSignal

Read = Callable[[int, int], NDArray[Any]]

MAX_LOADED_BYTES = 2**32
"""The most that is unpacked into memory from an XDF, MATLAB or `.npz` file."""

# Units and triggers are judged on this much signal, from the start and the middle of a recording.
_PROBE_S = 5.0
_PROBE_VALUES = 2**19


@dataclass(frozen=True)
class Contents:
    """What a reader found. `read(first, count)` gives raw `(channels, count)` samples."""

    format: str
    segment: Segment
    runs: Sequence[Run]
    read: Read
    markers: Sequence[Marker] = ()
    notices: Sequence[str] = ()
    calibrated: bool = False
    """The format states each channel's physical range."""
    trigger_mask: int | None = None
    """The bits of a trigger channel that hold its code."""


def from_memory(samples: NDArray[Any]) -> Read:
    return lambda first, count: samples[:, first : first + count]


class FileSignal(StoredSignal):
    """A recording from a file or an array."""

    format: str
    """The name of its format, for people."""

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents.segment, contents.runs, markers=contents.markers, notices=contents.notices)
        self.format = contents.format
        self._read = contents.read

    def read(self, first: int, count: int) -> NDArray[Any]:
        return self._read(first, count)


class _TriggeredSignal(FileSignal):
    """Finds triggers in the samples as they pass, so that a long file need not be searched to open it."""

    def __init__(self, contents: Contents, triggers: Sequence[Trigger]) -> None:
        super().__init__(contents)
        del self.markers  # Uncovers the property below.
        self._annotated = FileSignal(contents)
        self._triggers = triggers

    @cached_property
    def markers(self) -> Sequence[Marker]:  # type: ignore[override]
        found = (event for event in self.events() if isinstance(event, Marker))
        return tuple(sorted(found, key=lambda marker: marker.time_s))

    def events(self, start_s: float = 0.0, stop_s: float = math.inf) -> Iterator[Event]:
        before = None
        for event in self._annotated.events(start_s, stop_s):
            if isinstance(event, Chunk):
                if before is None:
                    before = self._sample_before(event.position)
                for trigger in self._triggers:
                    for index, label in trigger.onsets(event.samples, before):
                        yield Marker((event.position + index) / self.segment.rate_hz, label)
                before = event.samples[:, -1:]
            yield event

    def _sample_before(self, position: int) -> NDArray[Any]:
        stored = sum(min(max(position - run.position, 0), run.count) for run in self.runs)
        return self.read(stored - 1, 1) if stored else np.empty((len(self.segment.channels), 0))


def assemble(contents: Contents) -> FileSignal:
    """Check what a reader found against a probe of its samples, and make a recording of it."""
    segment = contents.segment
    check_signal(segment.source, len(segment.channels), segment.rate_hz)
    total = sum(run.count for run in contents.runs)
    if total == 0:
        raise InputError(f"{segment.source} holds no samples. Check that it was saved or copied completely.")
    count = min(round(_PROBE_S * segment.rate_hz), _PROBE_VALUES // len(segment.channels), total)
    starts = (0, total // 2) if total >= 2 * count else (0,)
    probes = [contents.read(first, count) for first in starts]
    # The start is often flat, empty or still settling, so the middle speaks for the units if it can.
    lively = next((probe for probe in reversed(probes) if _varies(probe)), probes[0])
    channels, unit_notices = settle_units(segment.channels, lively, calibrated=contents.calibrated)
    triggers, trigger_notices = find_triggers(channels, np.hstack(probes), contents.trigger_mask)
    contents = replace(
        contents,
        segment=replace(segment, channels=channels),
        notices=[*contents.notices, *unit_notices, *trigger_notices],
    )
    return _TriggeredSignal(contents, triggers) if triggers else FileSignal(contents)


def _varies(probe: NDArray[Any]) -> bool:
    changes = (probe[:, 1:] > probe[:, :-1]) | (probe[:, 1:] < probe[:, :-1])
    return bool(np.count_nonzero(changes) > changes.size / 4)
