"""Turns findings, second by second, into one alert per episode."""

from collections import Counter
from dataclasses import replace

from monitor.alerts.rule import Finding
from monitor.core.records import Alert, AlertKind

FAULT_MERGE_S = 60.0
"""A failure that comes and goes within this time is one alert."""


class AlertTracker:
    """Follows any number of conditions, each under a key of its own."""

    def __init__(self) -> None:
        self._latest: dict[str, Alert] = {}
        self._episodes = Counter[str]()

    def report(
        self, key: str, kind: AlertKind, time_s: float, finding: Finding | None, *, merge_s: float = 0.0
    ) -> list[Alert]:
        """Give the condition's state. Returns its alert if that began, changed, came back or ended."""
        if finding is None:
            return self.end(key, time_s)
        last = self._latest.get(key)
        if last is None or (last.ended_s is not None and time_s - last.ended_s >= merge_s):
            self._episodes[key] += 1
            identity, onset_s, raised_s = f"{key}-{self._episodes[key]}", float(finding.onset_s), time_s
        else:
            identity, onset_s, raised_s = last.id, last.onset_s, last.raised_s
        onset_s = max(min(onset_s, raised_s), 0.0)
        found = finding.channels, finding.reason, finding.evidence, finding.stage
        alert = Alert(identity, kind, onset_s, raised_s, None, *found)
        self._latest[key] = alert
        return [] if alert == last else [alert]

    def fault(self, key: str, time_s: float, reason: str, *, merge_s: float = 0.0) -> list[Alert]:
        """Report a technical condition. An empty reason means that all is well."""
        finding = Finding(time_s, (), reason) if reason else None
        return self.report(key, "technical", time_s, finding, merge_s=merge_s)

    def end(self, key: str, time_s: float) -> list[Alert]:
        if not self.is_on(key):
            return []
        self._latest[key] = replace(self._latest[key], ended_s=time_s)
        return [self._latest[key]]

    def is_on(self, key: str) -> bool:
        return key in self._latest and self._latest[key].ended_s is None
