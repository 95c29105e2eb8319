"""Which LSL streams are on the network."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from streaming.lsl.network import library

_FORMATS = {1: "float32", 2: "double64", 3: "string", 4: "int32", 5: "int16", 6: "int8", 7: "int64"}
_EEG_TYPE = re.compile(r"eeg|ecog|lfp|exg", re.IGNORECASE)
_VAGUE_TYPES = ("", "signal", "signals", "data", "raw", "unknown")
# liblsl asks again every 1.75 s when it has known peers, so this outlasts one missed answer.
_FORGET_AFTER_S = 4.0


@dataclass(frozen=True)
class StreamDescription:
    """What a stream says about itself before anyone connects."""

    name: str
    type: str
    host: str
    source_id: str
    channels: int
    rate_hz: float
    """0 for an irregular stream."""
    format: str
    uid: str
    """New for every outlet, even of the same device."""
    handle: Any = field(default=None, compare=False, repr=False)
    """The `pylsl.StreamInfo` to connect with."""

    @property
    def usable(self) -> bool:
        """Whether it can be monitored as EEG: it carries numbers, at a regular rate."""
        return self.format not in ("string", "undefined") and self.rate_hz > 0 and self.channels > 0

    @property
    def eeg_like(self) -> bool:
        """Whether it may be taken without being named: it is usable, and does not claim another type."""
        return self.usable and (self.typed_eeg or self.type.strip().lower() in _VAGUE_TYPES)

    @property
    def typed_eeg(self) -> bool:
        return _EEG_TYPE.search(self.type) is not None

    def __str__(self) -> str:
        return f"{self.name!r} (host {self.host!r}, source id {self.source_id!r})"


def find_streams(timeout_s: float = 2.0) -> tuple[StreamDescription, ...]:
    """Every stream that answers within `timeout_s`, by name."""
    return _by_name(map(_describe, library().resolve_streams(timeout_s)))


class StreamFinder:
    """Keeps looking for streams in the background. Asking it never blocks."""

    def __init__(self) -> None:
        self._resolver = library().ContinuousResolver(forget_after=_FORGET_AFTER_S)
        self._known: dict[str, StreamDescription] = {}

    def streams(self) -> tuple[StreamDescription, ...]:
        """The streams that answered in the last few seconds, by name."""
        infos = {info.uid(): info for info in self._resolver.results()} if self._resolver else {}
        # Every call into liblsl gives up the GIL, and a busy thread is slow to hand it back.
        self._known = {uid: self._known.get(uid) or _describe(info) for uid, info in infos.items()}
        return _by_name(self._known.values())

    def close(self) -> None:
        self._resolver = None


def _describe(info: Any) -> StreamDescription:
    rate_hz = info.nominal_srate()
    return StreamDescription(
        name=info.name(),
        type=info.type(),
        host=info.hostname(),
        source_id=info.source_id(),
        channels=info.channel_count(),
        rate_hz=rate_hz if math.isfinite(rate_hz) else 0.0,
        format=_FORMATS.get(info.channel_format(), "undefined"),
        uid=info.uid(),
        handle=info,
    )


def _by_name(streams: Iterable[StreamDescription]) -> tuple[StreamDescription, ...]:
    return tuple(sorted(streams, key=lambda stream: (stream.name, stream.host, stream.source_id, stream.uid)))
