"""The signs of a seizure in one second's spectra. Each is a margin in dB, positive when the sign is there.

A sign counts for a hemisphere when several of its rows show it. Each montage is judged apart, and the
clearer one counts. A signal whose sides are unknown is one hemisphere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.spectral.derivations import MIN_FOR_MEDIAN
from estimators.spectral.rhythm import STEP_HZ
from monitor.alerts.seizure import shapes
from monitor.alerts.seizure.shapes import ABSENT, BROAD, HIGHEST, LOWEST, ONE_HZ
from monitor.alerts.seizure.sites import (
    CENTRAL,
    CHAINS,
    CHANNELS,
    ELSEWHERE,
    FRONTAL,
    LEFT,
    MIDDLE,
    POSTERIOR,
    RIGHT,
    TEMPORAL,
)

RHYTHM, BURST, DISCHARGE, SPIKE_WAVE, ANY_RHYTHM = range(5)
"""The first axis of `Signs.margins`. ANY_RHYTHM is a rhythm before the normal ones are ruled out."""

_SPREAD = 3
"""A sign must show in this many rows of a full montage. A fault reaches one electrode, or two."""
_WEAKEST_DB = 3.0
"""Their mean counts, but for no more than this over the weakest of them."""
_CHANCE_DB, _BURST_CHANCE_DB = 2.25, 0.5
"""What a peak and a burst lose for being the best of many rows and frequencies."""
_CHAINS_DB = 1.5
"""The chains ask this much more, since one electrode shows in two of their rows."""
_DENSE_ROWS, _DENSE_DB = 20, 1.5
"""Each doubling of the rows beyond this number asks this much more, since it doubles the chance peaks."""
_LONE_NEW_DB = 3.0
"""With fewer than six rows no spread can be seen, so a rhythm must be this much newer."""
_BURST_NEW_DB = 3.0
"""A burst is measured from this far below the baseline's high quantile, which is about its median."""

_THETA, _THETA_DB, _DELTA_DB = round(4.5 / STEP_HZ), 1.5, 10.0
"""What a rhythm loses if it is as strong on the other side, as drowsy theta and frontal delta are."""
_ONE_SIDED_DB = 12.0
"""With four times the amplitude of the other side, it loses nothing."""
_ALPHA, _ALPHA_SIDED_DB = (6.5 / STEP_HZ, 8 / STEP_HZ), 8.0
"""Alpha, mu, spindles and beta are normal at any size, and one side may have twice the other's amplitude.
So a rhythm counts only by what it exceeds the other side by, beyond this. Slow alpha reaches down to 7 Hz,
and the demand sets in between these columns."""
_TEMPORAL_SHIFT = 0.75 / STEP_HZ
"""It sets in this much later for a rhythm that is larger at the temples than behind them, as alpha is not."""
_FRONTAL_FROM, _POSTERIOR_FROM, _ZONE_DB = round(4 / STEP_HZ), round(5.5 / STEP_HZ), (4.0, 7.0)
"""The same holds from these columns for a rhythm that is largest in that zone, as frontal midline theta and
slow alpha are. The demand sets in between these two differences from the temporal zone."""

_SLOPE_DB = 0.5
"""A column this far below the next is the slope of that peak, and is as normal as the peak is."""

_PEAK, _RISE, _LEVEL, _BURST = range(4)


class Limits(NamedTuple):
    peak_db: float
    burst_db: float
    discharge_db: float


class Signs(NamedTuple):
    margins: Floats
    """`(sign, hemisphere, column)`."""
    peaks: Floats
    """`(row, column)`: how far a new peak stands out."""


def find_signs(
    level: Floats,
    rise: Floats,
    newness: Floats,
    places: NDArray[np.int64],
    limits: Limits,
) -> Signs:
    """Judge the rows of one second.

    Parameters
    ----------
    level
        `(row, column)` spectra in dB.
    rise
        Their excess over the baseline's median. A row that is NaN here takes no part.
    newness
        The most that a peak may count for, such as the excess over the baseline's high quantile.
    places
        Each row's montage, side and zone, as in `Sites.places`.
    limits
        The thresholds of the settings.
    """
    return Signs(*_judge_montages(level, rise, newness, places, *limits))


@kernel
def _judge_montages(
    level: Floats,
    rise: Floats,
    newness: Floats,
    places: NDArray[np.int64],
    peak_db: float,
    burst_db: float,
    discharge_db: float,
) -> tuple[Floats, Floats]:
    margins, peaks = (
        np.full((ANY_RHYTHM + 1, 2, HIGHEST + 1), ABSENT),
        np.full((len(level), HIGHEST + 1), ABSENT),
    )
    zones = np.full((TEMPORAL + 1, HIGHEST + 1), -np.inf)
    limits = (peak_db, burst_db, discharge_db)
    for montage in (CHANNELS, CHAINS):
        rows = np.flatnonzero(~np.isnan(rise[:, 0]) & (places[:, 0] == montage))
        # A pair is smallest where a field is largest, so the channels say in which zone a rhythm lies.
        for row in rows[: len(rows) * (montage == CHANNELS)]:
            for column in range(LOWEST, HIGHEST + 1):
                zones[places[row, 2], column] = max(zones[places[row, 2], column], level[row, column])
        if len(rows):
            _judge(level, rise, newness, places, rows, zones, limits, margins, peaks)
    return margins, peaks


@kernel
def _judge(
    level: Floats,
    rise: Floats,
    newness: Floats,
    places: NDArray[np.int64],
    rows: NDArray[np.int64],
    zones: Floats,
    limits: tuple[float, float, float],
    margins: Floats,
    peaks: Floats,
) -> None:
    """Raise `margins` to what these rows, all of one montage, show."""
    peak_db, burst_db, discharge_db = limits
    lone, chains = len(rows) < MIN_FOR_MEDIAN, places[rows[0], 0] == CHAINS
    spread = _SPREAD if chains or len(rows) >= 10 else 2 if len(rows) >= 4 else 1
    sides = places[rows, 1]
    two = min((sides == LEFT).sum(), (sides == RIGHT).sum()) >= _SPREAD
    stricter_db = _CHAINS_DB * chains + _DENSE_DB * max(np.log2(len(rows) / _DENSE_ROWS), 0.0)
    peak_db += stricter_db + _CHANCE_DB
    burst_db += stricter_db + _BURST_CHANCE_DB
    best = np.full((2, 4, HIGHEST + 1, _SPREAD), -np.inf)
    whole = np.full((2, _SPREAD), -np.inf)
    comb_db, comb_column = ABSENT, LOWEST
    for row in rows:
        side = places[row, 1]
        shapes.find_peaks(level[row], rise[row], newness[row] - _LONE_NEW_DB * lone, lone, peaks[row])
        artefact = max(rise[row, -1], shapes.slow(rise[row]), 2.0)
        for column in range(LOWEST, HIGHEST + 1):
            for half in range(1 + two):
                if not two or side in (half, MIDDLE):
                    _rank(best[half, _PEAK, column], peaks[row, column])
            if two and side != MIDDLE:
                _rank(best[side, _RISE, column], rise[row, column])
                _rank(best[side, _LEVEL, column], level[row, column])
                _rank(best[side, _BURST, column], newness[row, column] + _BURST_NEW_DB - artefact)
        if not chains:
            _rank(whole[0], shapes.discharge(level[row], rise[row], discharge_db))
            margin, column = shapes.spike_and_wave(level[row])
            _rank(whole[1], min(margin, newness[row, column] - peak_db))
            if margin > comb_db:
                comb_db, comb_column = margin, column
    for half in range(1 + two):
        for column in range(LOWEST, HIGHEST + 1):
            here, there = best[half, :, column], best[1 - half, :, column]
            peak = min(here[_PEAK, :spread].mean(), here[_PEAK, spread - 1] + _WEAKEST_DB) - peak_db
            found = margins[:, half, column]
            sided = 0.0
            if two:
                # The largest row of each side is left out, since it may be a loose electrode.
                sided = min(_excess(here[_RISE], there[_RISE]), _excess(here[_LEVEL], there[_LEVEL]))
                burst = (here[_BURST, -1] + here[_BURST].mean()) / 2
                found[BURST] = max(found[BURST], min(sided, burst) - burst_db)
            found[ANY_RHYTHM] = max(found[ANY_RHYTHM], peak - _THETA_DB)
            top = column
            while top < HIGHEST and best[half, _PEAK, top + 1, 0] > best[half, _PEAK, top, 0] + _SLOPE_DB:
                top += 1
            found[RHYTHM] = max(found[RHYTHM], _abnormal(peak, column, top, max(sided, 0.0), zones[:, top]))
            if BROAD[0] <= column < BROAD[1]:
                found[DISCHARGE] = max(found[DISCHARGE], whole[0, spread - 1])
        if not chains:
            margins[SPIKE_WAVE, half, comb_column] = whole[1, spread - 1]


@kernel
def _abnormal(margin: float, column: int, top: int, sided_db: float, zones: Floats) -> float:
    """What is left of a rhythm's margin once the rhythms of healthy people are allowed for."""
    bilateral_db = _THETA_DB + _ramp(_THETA - column, 0, ONE_HZ) * (_DELTA_DB - _THETA_DB)
    margin -= bilateral_db * (1 - _ramp(sided_db, 0, _ONE_SIDED_DB))
    temporal = zones[TEMPORAL] > max(zones[POSTERIOR], zones[ELSEWHERE])
    normal = _ramp(top - _TEMPORAL_SHIFT * temporal, _ALPHA[0], _ALPHA[1])
    for zone, first in ((FRONTAL, _FRONTAL_FROM), (POSTERIOR, _POSTERIOR_FROM)):
        if top >= first and zones[zone] > max(zones[CENTRAL], -1e9):
            normal = max(normal, _ramp(zones[zone] - zones[TEMPORAL], _ZONE_DB[0], _ZONE_DB[1]))
    return min(margin, sided_db - normal * _ALPHA_SIDED_DB) if normal else margin


@kernel
def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


@kernel
def _excess(here: Floats, there: Floats) -> float:
    return float(here[1] + here[2] - there[1] - there[2]) / 2


@kernel
def _rank(best: Floats, value: float) -> None:
    """Keep the highest values seen, in falling order."""
    for index in range(len(best)):
        if value > best[index]:
            best[index], value = value, best[index]
