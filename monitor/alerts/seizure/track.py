"""Adds up the signs of a seizure along the best path through frequency and time, in each hemisphere."""

from dataclasses import dataclass

import numpy as np

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.spectral.rhythm import STEP_HZ
from monitor.alerts.seizure.shapes import HIGHEST, LOWEST, SLOWEST
from monitor.alerts.seizure.signs import ANY_RHYTHM, BURST, RHYTHM, SPIKE_WAVE

_PER_DB = 2.0
"""The evidence that a second adds for each dB of its margin, or takes away."""
_MAX_GAIN = 4.0
"""One second adds this much at most, so that no brief event can raise an alert."""
_MAX_LOSS = 2.5
"""One second takes this much at most, so that a rhythm survives a burst of muscle."""
_KEPT_PER_S = 0.96
"""Old evidence fades, so that a weak rhythm never adds up."""
_MOVE_COST, _FAST = 0.5, round(7.5 / STEP_HZ)
"""For the fastest change of frequency: 1 Hz a second, or 2 Hz above this column."""
_CROWD_PER_S, _CROWD_DB, _CROWD_SHARE = 0.25, (-9.0, -6.0, 0.0), 0.7
"""A seizure draws one line through time and frequency, and diffuse slowing fills a band with chance peaks.
So margins are averaged over about 4 s, between the outer two levels, and a sign loses this share of what
those 1.5 to 2.5 Hz away exceed the middle level by."""

_SCORE, _ONSET_S, _SIGNS = range(3)


@dataclass(frozen=True)
class Path:
    """The best path, as far as this second."""

    score: float
    onset_s: float
    signs: int
    """In how many seconds it showed a sign."""
    column: int
    sign: int | None
    """The sign that this second showed on the path, if any."""

    @property
    def hz(self) -> float:
        return self.column * STEP_HZ


class Crowd:
    """Remembers at which frequencies the last seconds had peaks."""

    def __init__(self) -> None:
        self._margins = np.full((2, HIGHEST + 6), _CROWD_DB[0])

    def discount(self, margins: Floats) -> None:
        """Lower one second's `Signs.margins` where the frequencies around them have peaks as well."""
        _discount_crowds(self._margins, margins)


class Track:
    """A cumulative sum per frequency (Page's test) that continues the best of its neighbours."""

    def __init__(self) -> None:
        self._state = np.zeros((2, 3, HIGHEST + 1))

    def fade(self, seconds: float) -> None:
        """Let time pass without signal."""
        self._state[:, _SCORE] = np.maximum(self._state[:, _SCORE] - _MAX_LOSS * seconds, 0)

    def advance(self, margins: Floats, time_s: float, ceiling: float) -> Path:
        """Take one second's `Signs.margins`. No score passes `ceiling`, so an alert ends soon after."""
        half, column = _advance(self._state, margins, time_s, ceiling)
        score, onset_s, count = self._state[half, :, column].tolist()
        shown = margins[:ANY_RHYTHM, half, column].tolist()
        # Spike-and-wave is a rhythm and a discharge as well, and is the name that says most.
        sign = SPIKE_WAVE if shown[SPIKE_WAVE] > 0 else shown.index(max(shown))
        return Path(score, onset_s, int(count), column, sign if shown[sign] > 0 else None)


@kernel
def _discount_crowds(crowds: Floats, margins: Floats) -> None:
    floor, tolerated, ceiling = _CROWD_DB
    for half in range(2):
        crowd = crowds[half]
        for column in range(LOWEST, HIGHEST + 1):
            margin = min(max(margins[ANY_RHYTHM, half, column], floor), ceiling)
            crowd[column] += _CROWD_PER_S * (margin - crowd[column])
        for column in range(LOWEST, HIGHEST + 1):
            below, above = crowd[column - 5 : column - 2].mean(), crowd[column + 3 : column + 6].mean()
            excess = _CROWD_SHARE * max(max(below, above) - tolerated, 0.0)
            margins[RHYTHM, half, column] -= excess
            margins[BURST, half, column] -= excess


@kernel
def _advance(states: Floats, margins: Floats, time_s: float, ceiling: float) -> tuple[int, int]:
    leader, highest = (0, LOWEST), -np.inf
    for half in range(2):
        state, before = states[half], states[half].copy()
        for column in range(SLOWEST, HIGHEST + 1):
            reach, margin = 4 if column > _FAST else 2, -np.inf
            for sign in range(ANY_RHYTHM):
                margin = np.maximum(margin, margins[sign, half, column])
            carried, onset_s, signs = 0.0, time_s, 0.0
            for source in range(column - reach, min(column + reach, HIGHEST) + 1):
                score = before[_SCORE, source] - _MOVE_COST * abs(source - column) / reach
                if score > carried:
                    carried, onset_s, signs = score, before[_ONSET_S, source], before[_SIGNS, source]
            score = carried * _KEPT_PER_S + min(max(_PER_DB * margin, -_MAX_LOSS), _MAX_GAIN)
            state[_SCORE, column] = min(max(score, 0.0), ceiling)
            state[_ONSET_S, column], state[_SIGNS, column] = onset_s, signs + (margin > 0)
            # Among paths that have all reached the ceiling, the strongest sign leads.
            rank = score + 0.01 * margin
            if rank > highest:
                leader, highest = (half, column), rank
    return leader
