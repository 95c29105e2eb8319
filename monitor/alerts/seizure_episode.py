"""Puts a seizure alert into words: what was seen, where, and how it evolved."""

from collections import Counter, deque
from collections.abc import Iterable
from statistics import median

import numpy as np

from estimators.derivations import Derivations
from monitor.alerts.rule import Finding
from monitor.alerts.seizure_signs import BURST, DISCHARGE, RHYTHM, Signs
from monitor.alerts.seizure_track import Path
from monitor.records import Evidence

_PATTERNS = {RHYTHM: "Rhythmic activity", BURST: "One-sided burst", DISCHARGE: "High-amplitude discharge"}
_INVOLVED_DB = 6.0
"""A derivation is named if it rose by this much, and to within twice this of the strongest."""
_EVOLVED_HZ = 1.5
_ONE_SIDED_SHARE = 0.75
_REWORD_S = 5.0
"""Every new wording is announced and recorded, so it changes no faster than it can be read."""


class Episode:
    """The seconds of one path that showed a sign."""

    def __init__(self, derivations: Derivations, channels: tuple[str, ...], onset_s: float) -> None:
        self.onset_s = onset_s
        self._derivations, self._channels = derivations, channels
        self._signs = Counter[int]()
        self._first_hz: list[float] = []
        self._last_hz = deque[float](maxlen=3)
        self._rise_db = np.zeros(derivations.count)
        self._peak_db = np.zeros(derivations.count)
        self._last_s = onset_s
        self._worded_s = -np.inf
        self._finding: Finding | None = None

    def add(self, time_s: float, path: Path, signs: Signs) -> None:
        if path.sign is None:
            return
        self._signs[path.sign] += 1
        self._first_hz = [*self._first_hz, path.hz][:3]
        self._last_hz.append(path.hz)
        self._rise_db += np.nan_to_num(signs.rise[:, path.column])
        self._peak_db += np.maximum(signs.rhythm[:, path.column], 0)
        self._last_s = time_s

    def finding(self, time_s: float) -> Finding:
        if self._finding is None or time_s - self._worded_s >= _REWORD_S:
            self._finding, self._worded_s = self._describe(), time_s
        return self._finding

    def _describe(self) -> Finding:
        sign, seconds = self._signs.most_common(1)[0][0], self._signs.total()
        rise_db, peak_db = self._rise_db / seconds, self._peak_db / seconds
        # A loose electrode rises most of all, so a rhythm is placed by its peak.
        strength = peak_db * 2 if sign == RHYTHM else rise_db
        order = [int(row) for row in np.argsort(-strength, kind="stable")]
        floor = strength[order[0]] / 2
        rows = [
            order[0],
            *(row for row in order[1:] if strength[row] >= floor and rise_db[row] >= _INVOLVED_DB),
        ]
        local = [row for row in rows if row < len(self._derivations.rows)]
        rows = local or rows
        channels = self._named(rows)
        where = "on all channels alike"
        if local:
            names = ", ".join(self._derivations.rows[row].name for row in rows[:3])
            where = f"{self._side(rows)}greatest at {names}"
        first_hz, last_hz = median(self._first_hz), median(self._last_hz)
        ratio = round(float(10 ** (rise_db[rows[0]] / 20)), 1)
        reason = (
            f"{_PATTERNS[sign]}{_course(first_hz, last_hz) if sign != DISCHARGE else ''} for "
            f"{self._last_s - self.onset_s:.0f} s, {where}, at {ratio:g} times the usual amplitude."
        )
        evidence = [Evidence("amplitude", self._named(rows[:1]), 1.0, ratio, "× baseline")]
        if sign == RHYTHM:
            peak = round(float(peak_db[rows[0]]), 1)
            evidence.append(Evidence("rhythmic peak", self._named(rows[:1]), 0.0, peak, "dB"))
        if sign != DISCHARGE:
            evidence.append(Evidence("frequency, from onset", channels, first_hz, last_hz, "Hz"))
        return Finding(self.onset_s, channels, reason, tuple(evidence))

    def _named(self, rows: list[int]) -> tuple[str, ...]:
        indices = (index for row in rows for index in self._derivations.channels_of(row))
        return tuple(self._channels[index] for index in dict.fromkeys(indices))

    def _side(self, rows: list[int]) -> str:
        def sides(chosen: Iterable[int]) -> list[int]:
            names = (name for row in chosen for name in self._derivations.rows[row].electrodes)
            return [int(name[-1]) % 2 for name in names if name[-1].isdigit()]

        left = sides(rows)
        if not left or len(set(sides(range(len(self._derivations.rows))))) < 2:
            return ""
        share = sum(left) / len(left)
        if max(share, 1 - share) < _ONE_SIDED_SHARE:
            return "on both sides, "
        return f"mainly {'left' if share > 0.5 else 'right'}, "


def _course(first_hz: float, last_hz: float) -> str:
    if abs(last_hz - first_hz) < _EVOLVED_HZ:
        return f" at {last_hz:g} Hz"
    return f" {'slowing' if last_hz < first_hz else 'quickening'} from {first_hz:g} to {last_hz:g} Hz"
