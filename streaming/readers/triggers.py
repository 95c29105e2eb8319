"""Turns the steps of a trigger channel into markers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.events import Channel

# A line that changes on more of its samples than this carries a waveform or noise, not codes.
_MOST_CHANGES = 0.3
# A code that is held for this share of the time is the line's resting level, as with pulled-up inputs.
_RESTING_SHARE = 0.8


@dataclass(frozen=True)
class Trigger:
    """A channel of codes. A marker is a step to any code but zero and the resting level."""

    row: int
    channel: Channel
    mask: int | None
    rest: float = 0.0

    def codes(self, samples: NDArray[Any]) -> NDArray[np.float64]:
        raw = samples[self.row]
        if self.mask is not None:
            return np.asarray(raw.astype(np.int64) & self.mask, dtype=np.float64)
        with np.errstate(all="ignore"):
            values = raw.astype(np.float64) * self.channel.gain + self.channel.offset
            # A file's scaling leaves a whole number off by up to one step of its converter.
            step = abs(self.channel.gain) if raw.dtype.kind in "iu" else 0.0
            codes = np.where(np.abs(values - np.rint(values)) <= step, np.rint(values), values)
        return np.where(np.isfinite(codes), codes, 0.0)

    def onsets(self, samples: NDArray[Any], before: NDArray[Any]) -> Iterator[tuple[int, str]]:
        """Each marker's index and label. `before` holds the previous sample, if there is one."""
        codes = self.codes(samples)
        previous = np.concatenate([self.codes(before) if before.size else [0.0], codes[:-1]])
        for index in np.flatnonzero((codes != previous) & (codes != 0) & (codes != self.rest)):
            yield int(index), f"{codes[index]:.10g}"


def find_triggers(
    channels: Sequence[Channel], probe: NDArray[Any], mask: int | None
) -> tuple[list[Trigger], list[str]]:
    """The trigger channels that hold codes, judged on some of their samples; and notices."""
    triggers, notices = [], []
    for row, channel in enumerate(channels):
        if channel.kind != "trigger":
            continue
        trigger = Trigger(row, channel, mask)
        codes = trigger.codes(probe)
        if np.count_nonzero(codes[1:] != codes[:-1]) > max(_MOST_CHANGES * codes.size, 10):
            notices.append(f"{channel.name} changes too often to be a trigger, and gives no markers.")
            continue
        levels, counts = np.unique(codes, return_counts=True)
        if 0 not in levels and counts.max() >= _RESTING_SHARE * codes.size:
            trigger = replace(trigger, rest=float(levels[counts.argmax()]))
        triggers.append(trigger)
    return triggers, notices
