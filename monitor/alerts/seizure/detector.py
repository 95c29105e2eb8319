"""From each second's spectra to the margins of the signs, with a baseline or without one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.protocol import Floats
from estimators.spectral.derivations import MIN_FOR_MEDIAN
from estimators.spectral.rhythm import STEP_HZ
from monitor.alerts.baseline import finite_median
from monitor.alerts.seizure.evolution import Ridge
from monitor.alerts.seizure.shapes import ABSENT, BROAD, HIGHEST
from monitor.alerts.seizure.signs import ANY_RHYTHM, RHYTHM, SPIKE_WAVE, Limits, Signs, find_signs
from monitor.alerts.seizure.sites import CHANNELS, ELSEWHERE, MIDDLE, Sites
from monitor.alerts.seizure.track import Crowd
from monitor.alerts.seizure.usual import UsualSpectra

_GAIN_BANDS = [round(hz / STEP_HZ) for hz in (1, 4, 8, 14, 23.5)]
"""Where the bands start in which a step in gain is sought. The last is the muscle column."""
_GAIN_ROWS, _GAIN_EVENNESS, _GAIN_LEAST_DB = 4, 7.0, 2.0
"""It takes this many rows, and a common rise of this many times the median deviation from it."""
_LEAK_DB, _REFERENCE_NEW_DB = 15.0, 6.0
"""Amplifiers pass a few percent of the reference's signal unequally. So where the shared row is this new, a
row that lies this far below it shows nothing of its own."""
_FAULT_DB, _FAULT_SYNCHRONY = 7.0, 70
"""A channel that has risen this far at 3-15 Hz, with less than this percentage of coherence with any other,
shows the noise of its own electrode, as while the contact settles."""
_FAULTY_SHARE = 1 / 3
"""While they are fewer than this share, such channels count as having their usual level."""
_CLEAR_DB = 3.0
"""Without a baseline, and on the shared row, a rhythm must be this much clearer, and evolve."""
_NEW_STEPS_HZ, _CLEAR_STEPS_HZ, _SHARED_STEPS_HZ = (1.0, 1.0), (0.5, 1.5), (1.0, 1.5)
"""The steps by which a rhythm evolves, below alpha and in it. A clear one's frequency is surer, but without a
baseline it may be the patient's own alpha, which wanders."""
_ONGOING_DB, _NEAR_COLUMNS = 2.0, round(1.5 / STEP_HZ)
"""While an alert is on, every sign needs this much less. Without a baseline, a rhythm this near is enough."""
_BELOW_ALPHA = round(6.5 / STEP_HZ)
"""From here up that rhythm must be one-sided, or the alpha that follows a seizure would keep its alert on."""
_LONE_DB = 6.0
"""On fewer than six rows it must be this much clearer, since a single spectrum is full of chance peaks."""
_SHARED_PLACE = np.array([(CHANNELS, MIDDLE, ELSEWHERE)], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Reading:
    """What one second shows."""

    margins: Floats
    """`(sign, hemisphere, column)`."""
    rise: Floats
    """`(row, column)`: the excess over the usual spectrum. It is NaN where there is none, or no signal."""
    peaks: Floats
    """`(row, column)`: how far a peak stands out."""
    since_s: float
    """When an evolving rhythm began, which is long before it is known to evolve. Infinite without one."""


@dataclass(frozen=True)
class Ongoing:
    """The pattern that is being alerted on. It needs less to keep its alert than it did to raise it."""

    column: int
    shared: bool
    """It shows on the shared row alone."""


class Detector:
    """Reads the signs against the baseline, and those that are clear enough to need none."""

    def __init__(self, sites: Sites) -> None:
        self._sites, self._rows = sites, len(sites.places)
        self._crowd = Crowd()
        self._new, self._shared = Ridge(_NEW_STEPS_HZ), [Ridge(_SHARED_STEPS_HZ)]
        # Without a baseline the patient's alpha is as clear as any rhythm, so a second ridge keeps below it.
        self._clear = [Ridge(_CLEAR_STEPS_HZ), Ridge(_CLEAR_STEPS_HZ, below_alpha=True)]

    def read(
        self,
        time_s: float,
        level: Floats,
        synchrony: NDArray[np.uint8] | None,
        usual: UsualSpectra | None,
        limits: Limits,
        *,
        unproven: bool,
        ongoing: Ongoing | None,
    ) -> Reading:
        """Judge one second.

        Parameters
        ----------
        level, synchrony
            The rhythm estimator's results. Sessions of format 1 have no synchrony.
        usual
            The baseline, unless too few rows have one.
        unproven
            The baseline is absent or so short that it may be a seizure, so clear patterns count without it.
        ongoing
            What is being alerted on, if anything.
        """
        peaks, since_s = np.empty((len(level), HIGHEST + 1)), np.inf
        peaks.fill(ABSENT)
        if usual:
            rise = level - usual.median
            newness = level - usual.high
            if self._rows >= _GAIN_ROWS and (gain_db := _gain_step_db(rise[: self._rows])):
                rise, newness = rise - gain_db, newness - gain_db
            signs = self._find(level, rise, newness, synchrony, limits)
            margins, peaks[: self._rows] = signs.margins, signs.peaks
            self._crowd.discount(margins)
            since_s = _admit_evolving(self._new, margins, margins, time_s, 0.0, ongoing)
            if ongoing:
                margins[:ANY_RHYTHM] += _ONGOING_DB
        else:
            margins = np.full((ANY_RHYTHM + 1, 2, HIGHEST + 1), ABSENT)
            rise, newness = np.full_like(level, np.nan), np.full_like(level, np.inf)
        alone = ongoing if usual is None else None
        if unproven or alone:
            # The other channels stand in for a baseline, to tell a faulty electrode.
            others = level - finite_median(level[self._sites.chains : self._rows].T)
            signs = self._find(level, others, np.full_like(level, np.inf), synchrony, limits)
            since_s = min(
                since_s,
                _admit_clear(self._clear, signs.margins, margins, time_s, alone, self._rows < MIN_FOR_MEDIAN),
            )
            peaks[: self._rows] = np.where(np.isnan(rise[: self._rows, :1]), signs.peaks, peaks[: self._rows])
        if len(level) > self._rows and (usual or unproven or ongoing):
            signs = find_signs(level[-1:], 0 * level[-1:], newness[-1:], _SHARED_PLACE, limits)
            held = ongoing if ongoing and ongoing.shared else None
            since_s = min(since_s, _admit_clear(self._shared, signs.margins, margins, time_s, held, True))
            peaks[-1] = signs.peaks[0]
        return Reading(margins, rise, peaks, since_s)

    def _find(
        self,
        level: Floats,
        rise: Floats,
        newness: Floats,
        synchrony: NDArray[np.uint8] | None,
        limits: Limits,
    ) -> Signs:
        """The signs on all rows but the shared one, less what the reference or a faulty electrode adds."""
        sites, rows = self._sites, self._rows
        if len(level) == rows < MIN_FOR_MEDIAN:
            return find_signs(level, rise, newness, sites.places, limits)
        foreign = np.zeros((rows, level.shape[1]), dtype=np.bool_)
        if len(level) > rows:
            foreign |= (newness[-1] > _REFERENCE_NEW_DB) & (level[:rows] < level[-1] - _LEAK_DB)
        level, rise, newness = level[:rows], rise[:rows], newness[:rows]
        if synchrony is not None and np.isfinite(level[sites.chains :, 0]).sum() >= MIN_FOR_MEDIAN:
            risen_db = rise[sites.chains :, slice(*BROAD)].mean(axis=1)
            faulty = (risen_db > _FAULT_DB) & (synchrony[sites.chains : rows] < _FAULT_SYNCHRONY)
            if faulty.any():
                spoiled = faulty[sites.ends].any(axis=1)[:, None]
                foreign |= spoiled
                # If many channels are turned down, those that remain would look one-sided.
                if faulty.mean() < _FAULTY_SHARE:
                    level = np.where(spoiled, level - rise, level)
        if foreign.any():
            rise, newness = np.where(foreign, np.minimum(rise, 0), rise), np.where(foreign, ABSENT, newness)
        return find_signs(level, rise, newness, sites.places, limits)


def _admit_evolving(
    ridge: Ridge, found: Floats, margins: Floats, time_s: float, clear_db: float, ongoing: Ongoing | None
) -> float:
    """Count a rhythm in `margins` wherever it lies if it evolves, and return since when it has been there."""
    if ridge.evolves(np.maximum(*found[ANY_RHYTHM]) - clear_db, time_s, ongoing=ongoing is not None):
        _admit(found[ANY_RHYTHM], ridge.column, margins)
    return ridge.onset_s(time_s)


def _admit_clear(
    ridges: Sequence[Ridge],
    found: Floats,
    margins: Floats,
    time_s: float,
    ongoing: Ongoing | None,
    lone: bool,
) -> float:
    """Count spike-and-wave, a clear rhythm that evolves, and any rhythm that goes on from `ongoing`."""
    margins[SPIKE_WAVE] = np.maximum(margins[SPIKE_WAVE], found[SPIKE_WAVE])
    if ongoing:
        below_alpha = np.arange(HIGHEST + 1) < _BELOW_ALPHA
        _admit(
            np.where(below_alpha, found[ANY_RHYTHM], found[RHYTHM]) - _LONE_DB * lone, ongoing.column, margins
        )
    return min(_admit_evolving(ridge, found, margins, time_s, _CLEAR_DB, ongoing) for ridge in ridges)


def _admit(rhythms: Floats, column: int, margins: Floats) -> None:
    near = slice(max(column - _NEAR_COLUMNS, 0), column + _NEAR_COLUMNS + 1)
    margins[RHYTHM, :, near] = np.maximum(margins[RHYTHM, :, near], rhythms[:, near])


def _gain_step_db(rise: Floats) -> float:
    """What every row has gained alike in every band. An amplifier does that, and a brain does not."""
    known = rise[~np.isnan(rise[:, 0])]
    if len(known) < _GAIN_ROWS or known.mean() < _GAIN_LEAST_DB:
        return 0.0
    bands = np.add.reduceat(known, _GAIN_BANDS, axis=1) / np.diff(_GAIN_BANDS, append=known.shape[1])
    common = float(np.median(bands))
    return common if common > _GAIN_EVENNESS * np.median(np.abs(bands - common)) else 0.0
