"""The seizure rule: a new, sustained rhythm or discharge, on more than one electrode."""

from collections import deque
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.protocol import Floats, Output
from estimators.spectral.rhythm import RhythmEstimator, stored_spectrum
from monitor.alerts.rule import Moment, Rule, RuleSettings, Verdict
from monitor.alerts.seizure import burden
from monitor.alerts.seizure.detector import Detector, Reading
from monitor.alerts.seizure.episode import Episode, Sighting
from monitor.alerts.seizure.shapes import BROAD
from monitor.alerts.seizure.signs import Limits
from monitor.alerts.seizure.sites import Sites
from monitor.alerts.seizure.track import Path, Track
from monitor.alerts.seizure.usual import LEARNING_S, UsualSpectra
from monitor.core.records import Layout
from streaming.preprocessing.flags import Flag

_WINDOW_S = 2.0
_SUSPECT_SHARE = 0.5
"""From this share of the threshold on, the baseline stops learning."""
_RELEASE_SHARE, _CEILING_SHARE = 0.25, 4.0
"""An alert ends when its score has fallen from at most the ceiling to the release: in about 12 s."""
_RECOVERY_S = 60.0
"""The baseline stays frozen this long after an alert, which may only be a lull in the seizure."""
_UNBROKEN_S = 15.0
"""Within an alert, the time between two signs counts as seizure unless it is longer than this."""
_IDENTICAL_DB = 35.0
"""Channels whose differences lie this far below what they share are not on a head."""

_NO_CHANNEL = "no channel is usable: all are flat, identical, railed, missing or excluded"
_IDENTICAL = "the channels are nearly identical, as when the headbox is unplugged"
_NO_CHAINS = "the 10-20 electrodes are flat or unusable, so that only the others are watched"
_LOST_FOCUS = "the electrodes that showed the seizure are flat or unusable"


class SeizureSettings(RuleSettings, frozen=True):
    merge_s: float = Field(
        default=90.0,
        ge=0,
        le=3600,
        description="A seizure that returns this soon reopens the same alert, and sounds again.",
    )
    threshold: float = Field(
        default=9.0,
        ge=5,
        le=70,
        description="Evidence for an alert; a second adds 4 at most. Higher is later and surer.",
    )
    min_s: int = Field(
        default=4,
        ge=1,
        le=60,
        description="Seconds that must show a sign. Blink flutter and a shake are briefer.",
    )
    peak_db: float = Field(
        default=5.5, gt=0, le=40, description="How far a rhythm must stand out, beyond what chance gives."
    )
    burst_db: float = Field(
        default=6.0, gt=0, le=40, description="How far a burst must exceed the other side, and any artefact."
    )
    discharge_db: float = Field(
        default=14.0, gt=0, le=60, description="Rise of all 3-15 Hz power in a discharge without a rhythm."
    )
    prolonged_s: float = Field(
        default=300.0,
        ge=60,
        le=3600,
        description="A seizure this long is prolonged and sounds again. Few stop unaided after 5 minutes.",
    )
    accept_after_s: float = Field(
        default=900.0,
        ge=60,
        le=86400,
        description="Has no effect: only the operator can accept a pattern as the baseline.",
    )


class SeizureRule(Rule[SeizureSettings]):
    """Finds each second's signs of a seizure, and adds them up along one frequency path."""

    kind = "seizure"
    name = "seizure_rule"
    settings_type = SeizureSettings
    urgent = True
    reads = (RhythmEstimator.name,)
    outputs = (
        Output("score", "", "Evidence of a seizure. An alert is raised at 1.", axes=(), trend=True),
        *burden.OUTPUTS,
    )

    def __init__(self, settings: SeizureSettings, layout: Layout) -> None:
        super().__init__(settings, layout)
        if RhythmEstimator.name not in layout.outputs:
            raise ValueError("it needs the rhythm estimator, which is off or cannot work at this rate")
        self._limits = Limits(settings.peak_db, settings.burst_db, settings.discharge_db)
        self._sites = Sites(layout)
        self._detector = Detector(self._sites)
        self._usual = UsualSpectra(self._sites.derivations.count)
        self._track, self._burden = Track(), burden.Burden()
        self._sightings = deque[Sighting](maxlen=60)
        self._episode: Episode | None = None
        self._accepted = False
        self._seen_s = self._sign_s = self._ended_s = self._series_s = -np.inf

    def take_over(self, previous: Self, same_inputs: bool) -> None:
        """Keep the alert, the evidence and the burden, and the baseline of every row that is still there."""
        self._track, self._burden, self._episode = previous._track, previous._burden, previous._episode
        self._seen_s, self._sign_s = previous._seen_s, previous._sign_s
        self._ended_s, self._series_s = previous._ended_s, previous._series_s
        # Filters and montages leave the same derivation's spectrum much as it was. Another rate may be
        # another amplifier, whose baseline is better learned anew, unless that would be during a seizure.
        if self._episode or self.layout.rate_hz == previous.layout.rate_hz:
            before = {key: row for row, key in enumerate(previous._sites.keys)}
            rows = [row for row, key in enumerate(self._sites.keys) if key in before]
            self._usual.copy_rows(previous._usual, rows, [before[self._sites.keys[row]] for row in rows])
            self._accepted = previous._accepted
        if self._sites.keys == previous._sites.keys:
            self._detector, self._sightings = previous._detector, previous._sightings
        elif self._episode:
            self._episode.move_to(self._sites)

    def accept(self) -> None:
        """Make the EEG since the alert's onset the baseline. Without an alert there is nothing to accept."""
        if self._episode:
            self._usual.accept(self._episode.onset_s + _WINDOW_S, self._seen_s)
            self._track, self._detector, self._episode = Track(), Detector(self._sites), None
            self._accepted, self._ended_s = True, -np.inf

    def step(self, moment: Moment) -> Verdict | None:
        if (result := moment.results.get(RhythmEstimator.name)) is None:
            return None
        time_s, level = moment.time_s, stored_spectrum(result.values)
        usable = ~np.isnan(level[: len(self._sites.places), 0])
        count, excluded = np.count_nonzero(usable), ~usable
        if count < len(usable):
            flags = moment.results["quality"].values["flags"]
            excluded = (flags[self._sites.ends] & Flag.EXCLUDED.value).any(axis=1)
        if blind := self._blindness(level, usable, excluded):
            return Verdict("blind", self._episode.finding if self._episode else None, blind)
        # An alert waits for the signal to return. Evidence that has not raised one yet fades.
        if self._episode is None and (unseen_s := time_s - self._seen_s - 1) > 0.5:
            self._track.fade(unseen_s)
        self._seen_s = time_s

        armed = np.count_nonzero(self._usual.armed[: len(usable)] & usable) > count / 2
        proven = np.count_nonzero(self._usual.proven[: len(usable)] & usable) > count / 2
        reading = self._detector.read(
            time_s,
            level,
            result.values.get("synchrony"),
            self._usual if armed else None,
            self._limits,
            unproven=not (proven or self._accepted),
            ongoing=self._episode.ongoing if self._episode else None,
        )
        path = self._track.advance(
            reading.margins, time_s - _WINDOW_S, _CEILING_SHARE * self.settings.threshold
        )
        score = path.score / self.settings.threshold
        self._follow(time_s, path, reading, score)
        self._learn(time_s, level, score)

        finding = self._episode.finding if self._episode else None
        values = {"score": score, **self._burden.shares(time_s)}
        # Only an armed verdict ends an alert, so the second in which the EEG ends one must give that.
        if self._ended_s != time_s:
            if count < len(usable) and self._chains_are_lost(usable, excluded):
                return Verdict("blind", finding, _NO_CHAINS, values)
            if not armed and finding is None:
                return Verdict("learning", None, f"it needs {LEARNING_S:g} s of usable signal", values)
        return Verdict("armed", finding, values=values)

    def _blindness(self, level: Floats, usable: NDArray[np.bool_], excluded: NDArray[np.bool_]) -> str:
        """Why this second cannot be judged, if it cannot."""
        if not np.count_nonzero(usable):
            return _NO_CHANNEL
        if len(level) > len(usable):
            broad = level[:, slice(*BROAD)].mean(axis=1)
            if broad[:-1][usable].max() < broad[-1] - _IDENTICAL_DB:
                return _IDENTICAL
        if self._episode:
            rows = [row for row in self._episode.clearest if row < len(usable) and not excluded[row]]
            if rows and usable[rows].mean() < 0.5:
                return _LOST_FOCUS
        return ""

    def _chains_are_lost(self, usable: NDArray[np.bool_], excluded: NDArray[np.bool_]) -> bool:
        """A dense cap can lose the electrodes that EEG is read from while most of its channels are good."""
        chains = slice(self._sites.chains)
        return not usable[chains].any() and not excluded[chains].all()

    def _follow(self, time_s: float, path: Path, reading: Reading, score: float) -> None:
        if self._episode and score < _RELEASE_SHARE:
            self._episode, self._ended_s = None, time_s
        if path.sign is None:
            return
        self._sightings.append(Sighting.of(time_s, path, reading))
        if self._episode is None and score >= 1 and path.signs >= self.settings.min_s:
            onset_s = max(min(path.onset_s, reading.since_s - _WINDOW_S), self._ended_s, 0.0)
            if time_s - self._ended_s >= self.settings.merge_s:
                self._series_s = onset_s
            self._episode = Episode(self._sites, onset_s, self._series_s, list(self._sightings))
            self._usual.forget(onset_s, time_s)
            self._burden.add(onset_s, time_s)
        if self._episode:
            self._episode.add(self._sightings[-1], self.settings.prolonged_s)
        # A chance sign while the evidence is running out does not make the seizure longer.
        if self._episode and score >= 1:
            self._burden.add(self._sign_s if time_s - self._sign_s <= _UNBROKEN_S else time_s - 1, time_s)
            self._sign_s = time_s

    def _learn(self, time_s: float, level: Floats, score: float) -> None:
        """Rows without a baseline need one, so only a seizure itself keeps them from learning."""
        suspect = self._episode is not None or score >= _SUSPECT_SHARE
        held = self.pinned or time_s - self._ended_s < _RECOVERY_S
        self._usual.offer(time_s, level, ~(suspect | (held & self._usual.armed)))
