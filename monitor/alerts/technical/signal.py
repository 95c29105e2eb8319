"""The technical alert for a signal that cannot be watched: too few good channels, or too much of it lost."""

from collections import deque
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field

from monitor.alerts.rule import Finding, Moment, Rule, RuleSettings, Verdict
from monitor.core.records import Evidence, Layout
from streaming.preprocessing.flags import UNUSABLE, Flag

# Blinks and muscle come from the patient. These come from the electrodes, and somebody can mend them.
_CONTACT = Flag.MAINS | Flag.POP | Flag.MOVEMENT
_MISSING = Flag.MISSING.value
# Loss is judged over this long, so that a bad link shows within seconds and one outage does not linger.
_LOSS_WINDOW_S = 20.0
# Seconds in which the channels are identical are counted up and the others down. This many raise the alert.
_IDENTICAL_S = 5
_HEADBOX = "All channels carry the same signal, which is not EEG. Check that the headbox is plugged in."


@dataclass(frozen=True)
class SignalFault(Finding):
    cause: Literal["electrodes", "headbox", "link"] = "electrodes"
    """What somebody must mend. A fault reopens an alert that has just ended only if this is the same."""


class SignalSettings(RuleSettings, frozen=True):
    min_good_share: float = Field(
        default=0.5, gt=0, le=1, description="Alert when less than this share of the channels is good."
    )
    dead_s: int = Field(
        default=3, ge=1, le=600, description="A channel is bad when missing, flat or railed this long."
    )
    noisy_s: int = Field(
        default=120,
        ge=1,
        le=3600,
        description="Or after this long of mains, pops or movement: longer than most seizures.",
    )
    max_lost_share: float = Field(
        default=0.2,
        gt=0,
        le=1,
        description="Alert when repeated losses take this share of the signal. Seizures are found below it.",
    )


class SignalRule(Rule[SignalSettings]):
    """Counts each channel's bad seconds up and its good ones down, so brief recoveries do not flap."""

    kind = "technical"
    name = "signal_rule"
    settings_type = SignalSettings
    urgent = True
    reads = ()

    def __init__(self, settings: SignalSettings, layout: Layout) -> None:
        super().__init__(settings, layout)
        self._limits_s = np.array([[settings.dead_s], [settings.noisy_s]])
        self._faults = np.array([[UNUSABLE], [_CONTACT]], dtype=np.uint16)
        self._counts_s = np.zeros((2, len(layout.channels)), dtype=np.int64)
        self._bad = np.zeros_like(self._counts_s, dtype=np.bool_)
        self._losses = deque[tuple[float, float]]()
        self._lossy = False
        self._identical_s, self._unplugged = 0, False
        self._identical_at_s = self._missing_at_s = -np.inf

    def take_over(self, previous: Self, same_inputs: bool) -> None:
        self._losses, self._lossy = previous._losses, previous._lossy
        self._identical_s, self._unplugged = previous._identical_s, previous._unplugged
        self._identical_at_s, self._missing_at_s = previous._identical_at_s, previous._missing_at_s
        if previous.layout.channels == self.layout.channels:
            self._counts_s, self._bad = previous._counts_s, previous._bad

    def step(self, moment: Moment) -> Verdict:
        if reception := moment.results.get("reception"):
            self._losses.append((moment.time_s, float(reception.values["lost_s"])))
            self._identical_at_s = moment.time_s if reception.values["identical"] else self._identical_at_s
            if reception.values["lost_s"] and (moment.results["quality"].values["flags"] & _MISSING).all():
                self._missing_at_s = moment.time_s
        loss, channels = self._too_much_loss(moment.time_s), self._too_few_channels(moment)
        headbox = self._same_signal(moment.time_s)
        return Verdict("armed", loss or headbox or channels)

    def _same_signal(self, time_s: float) -> Finding | None:
        change = 1 if self._identical_at_s == time_s else -1
        self._identical_s = min(max(self._identical_s + change, 0), _IDENTICAL_S)
        self._unplugged = self._identical_s >= (1 if self._unplugged else _IDENTICAL_S)
        if not self._unplugged:
            return None
        return SignalFault(time_s - _IDENTICAL_S, (), _HEADBOX, cause="headbox")

    def _too_much_loss(self, time_s: float) -> Finding | None:
        while self._losses and self._losses[0][0] <= time_s - _LOSS_WINDOW_S:
            self._losses.popleft()
        # One outage, however long, is a gap and not a bad link, so the worst second does not count.
        repeated_s = sum(sorted(lost_s for _, lost_s in self._losses)[:-1])
        limit_s = self.settings.max_lost_share * _LOSS_WINDOW_S
        self._lossy = repeated_s >= (0.75 * limit_s if self._lossy else limit_s)
        return self._bad_link(self._losses[0][0] - 1) if self._lossy else None

    def _bad_link(self, onset_s: float) -> SignalFault:
        reason = (
            f"Over {self.settings.max_lost_share:.0%} of the signal is being lost, so a seizure can be "
            "missed. Check the amplifier's link."
        )
        return SignalFault(onset_s, (), reason, cause="link")

    def _too_few_channels(self, moment: Moment) -> Finding | None:
        flags = moment.results["quality"].values["flags"]
        if not (np.count_nonzero(flags) or np.count_nonzero(self._counts_s)):
            return None
        # Noise clears four times as fast as it builds up, so that a mended electrode soon counts again.
        change = np.where(flags & self._faults, 1, [[-1], [-4]])
        self._counts_s = np.minimum(np.maximum(self._counts_s + change, 0), self._limits_s)
        self._bad = (self._counts_s == self._limits_s) | (self._bad & (self._counts_s > 0))
        watched = (flags & Flag.EXCLUDED.value) == 0
        bad = self._bad.any(axis=0) & watched
        total = int(watched.sum())
        good = total - int(bad.sum())
        if total and good >= self.settings.min_good_share * total:
            return None
        # Heavy loss leaves every channel missing before it counts as repeated, and no electrode is to blame.
        if total and moment.time_s - self._missing_at_s < self.settings.dead_s:
            return self._bad_link(moment.time_s - self.settings.dead_s)
        names = tuple(self.layout.channels[index] for index in np.flatnonzero(bad))
        dead = bool(self._bad[0, watched].any())
        cause = "missing, flat or railed" if dead else "covered by mains, pops or movement"
        reason = (
            f"Only {good} of {total} channels are good; the others are {cause}. Check the electrodes."
            if total
            else "Every channel is excluded, so nothing is watched."
        )
        if identical := moment.time_s - self._identical_at_s <= self.settings.dead_s:
            reason = _HEADBOX
        onset_s = moment.time_s - (self.settings.dead_s if dead or not total else self.settings.noisy_s)
        evidence = (Evidence("good channels", names, total, good),)
        return SignalFault(
            max(onset_s, 0.0), names, reason, evidence, cause="headbox" if identical else "electrodes"
        )
