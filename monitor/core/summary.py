"""What a run received and raised: the content of the `--json` line."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from monitor.core.records import Alert, AlertKind, Result, RuleStatus
from streaming.events import Chunk, Gap, Marker, Notice, Segment


@dataclass(frozen=True)
class Summary:
    """What a run received and raised.

    Parameters
    ----------
    source : str
        The file as given, or the stream's name.
    channels : tuple of str
        The names of the first segment's channels, as received.
    rate_hz : float
        The first segment's sampling rate, as received.
    samples, markers : int
        How many there were. Samples are counted on one channel.
    gaps : tuple
        The ``start_s`` and ``duration_s`` of each stretch without samples.
    warnings : tuple of str
        What was found, and what was done about it.
    alerts : tuple of Alert
        Each alert in its last state, in the order in which they were raised.
    duration_s : float
        The signal's length, gaps included.
    simulated : bool
        Whether the signal came from a simulator.
    watched_s : mapping of str to float
        By kind of alert, the seconds of signal during which its rule was armed.
    """

    source: str
    channels: tuple[str, ...]
    rate_hz: float
    samples: int
    markers: int
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]
    alerts: tuple[Alert, ...]
    duration_s: float
    simulated: bool
    watched_s: Mapping[AlertKind, float] = field(default_factory=dict, hash=False)

    def fields(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "channels": list(self.channels),
            "rate_hz": self.rate_hz,
            "samples": self.samples,
            "markers": self.markers,
            "simulated": self.simulated,
            "gaps": [{"start_s": gap.start_s, "duration_s": gap.duration_s} for gap in self.gaps],
            "watched_s": dict(self.watched_s),
            "warnings": list(self.warnings),
            "alerts": [
                {
                    "kind": alert.kind,
                    "onset_s": alert.onset_s,
                    "raised_s": alert.raised_s,
                    "ended_s": alert.ended_s,
                    "channels": list(alert.channels),
                    "reason": alert.reason,
                }
                for alert in self.alerts
            ],
        }

    def to_json(self) -> str:
        """Write the line that ``--json`` prints.

        Returns
        -------
        str
            One JSON object.
        """
        return json.dumps(self.fields(), allow_nan=False)


def watched_seconds(
    statuses: Iterable[RuleStatus], gaps: Sequence[Gap], end_s: float
) -> dict[AlertKind, float]:
    """For each kind of rule, the seconds of signal during which it was armed. Gaps do not count."""
    by_kind: dict[AlertKind, list[tuple[float, bool]]] = {}
    for status in sorted(statuses, key=lambda each: each.time_s):
        by_kind.setdefault(status.kind, []).append((status.time_s, status.state in ("armed", "pinned")))
    # The signal received up to any moment rises between the gaps and is level within them.
    edges = np.ravel([(gap.start_s, gap.start_s + gap.duration_s) for gap in gaps] or [(0.0, 0.0)])
    lost = np.repeat(np.cumsum([0.0, *([gap.duration_s for gap in gaps] or [0.0])]), 2)[1:-1]
    watched = {}
    for kind, changes in by_kind.items():
        times_s = np.minimum([time_s for time_s, _ in changes] + [end_s], end_s)
        received_s = np.diff(times_s - np.interp(times_s, edges, lost))
        watched[kind] = round(float(received_s[[armed for _, armed in changes]].sum()), 3)
    return watched


@dataclass
class SummaryBuilder:
    """Builds a summary from a run's events and records."""

    first: Segment | None = None
    segment: Segment | None = None
    samples: int = 0
    markers: int = 0
    time_s: float = 0.0
    gaps: list[Gap] = field(default_factory=list)
    warnings: dict[str, None] = field(default_factory=dict)
    alerts: dict[str, Alert] = field(default_factory=dict)
    statuses: list[RuleStatus] = field(default_factory=list)

    def add(self, item: object) -> None:
        match item:
            case Result():  # Nearly all are, and the other cases take time to rule out.
                pass
            case Chunk() if self.segment:
                self.samples += item.count
                self.time_s = self.segment.start_s + (item.position + item.count) / self.segment.rate_hz
            case Segment():
                self.first, self.segment = self.first or item, item
            case Marker():
                self.markers += 1
            case Gap():
                self.gaps.append(item)
            case Notice(text):
                self.warnings[text] = None
            case Alert():
                self.alerts[item.id] = item
            case RuleStatus():
                self.statuses.append(item)

    def raised(self) -> tuple[Alert, ...]:
        """Each alert in its last state, in the order raised."""
        return tuple(sorted(self.alerts.values(), key=lambda alert: (alert.raised_s, alert.id)))

    def summary(self) -> Summary:
        first = self.first or Segment("", (), 0.0)
        return Summary(
            first.source,
            first.names,
            float(first.rate_hz),
            self.samples,
            self.markers,
            tuple(self.gaps),
            tuple(self.warnings),
            self.raised(),
            self.time_s,
            first.simulated,
            watched_seconds(self.statuses, self.gaps, self.time_s),
        )
