"""The seizure rule's baseline: each row's usual spectrum, from which a seizure can be taken out again."""

from collections import deque
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.spectral.rhythm import FREQUENCIES_HZ

STEP_S = 2.0
"""One spectrum is learned for each window length, so that none overlap."""
LEARNING_S = 30.0
_PROVEN_S = 60.0
_MEMORY_S = 300.0
"""Short enough to follow the patient into sleep, and long against a seizure's build-up."""
_DELAY_S = 20.0
"""A spectrum counts once it is this old, so that a seizure is not compared with its own beginning."""
_HIGH_QUANTILE = 0.8
"""Alpha and theta come and go. What the patient shows a fifth of the time is not new."""
_REFRESH_S = 10.0
_ARMING, _CAPACITY = round(LEARNING_S / STEP_S), round(_MEMORY_S / STEP_S)


class UsualSpectra:
    """The median and a high quantile of the spectra that each row has learned. Both are NaN at first."""

    def __init__(self, rows: int) -> None:
        self.median = np.full((rows, len(FREQUENCIES_HZ) + 1), np.nan)
        self.high = self.median.copy()
        self.armed = np.zeros(rows, dtype=np.bool_)
        self.proven = self.armed.copy()
        """The rows that have learned for so long that a seizure at the start would have shown itself."""
        self._kept = np.zeros((*self.median.shape, _CAPACITY), dtype=np.float32)
        self._kept_s = np.full((rows, _CAPACITY), -np.inf)
        self._recent = deque[tuple[float, Floats]](maxlen=2 * _ARMING)
        self._refreshed_s = -np.inf

    def offer(self, time_s: float, level: Floats, learn: NDArray[np.bool_]) -> None:
        """Take a second's spectra, and learn those rows that are usable and True in `learn`."""
        if self._recent and time_s - self._recent[-1][0] < STEP_S - 0.5:
            return
        self._recent.append((time_s, level))
        if level.shape != self.median.shape:
            raise ValueError(f"the spectra have the shape {level.shape}, not {self.median.shape}")
        learned, arming = _keep(self._kept, self._kept_s, self.armed, time_s, level, learn)
        if arming or (learned and time_s - self._refreshed_s >= _REFRESH_S):
            self._refresh(time_s)

    def forget(self, since_s: float, time_s: float) -> None:
        """Take out what was learned after `since_s`. A row that is left with too little learns again."""
        self._kept_s[self._kept_s > since_s] = -np.inf
        self._refresh(time_s)

    def accept(self, since_s: float, time_s: float) -> None:
        """Make the spectra offered after `since_s`, up to the last minute of them, all that is known."""
        self._kept_s[:] = -np.inf
        for offered_s, level in self._recent:
            learn = np.full(len(level), offered_s > since_s)
            _keep(self._kept, self._kept_s, self.armed, offered_s, level, learn)
        self._refresh(time_s)

    def copy_rows(self, other: Self, rows: Sequence[int], other_rows: Sequence[int]) -> None:
        """Take over what another baseline knows of the same derivations."""
        self.median[rows], self.high[rows] = other.median[other_rows], other.high[other_rows]
        self.armed[rows], self.proven[rows] = other.armed[other_rows], other.proven[other_rows]
        self._kept[rows], self._kept_s[rows] = other._kept[other_rows], other._kept_s[other_rows]

    def _refresh(self, time_s: float) -> None:
        times_s = np.where(np.isfinite(self._kept_s), self._kept_s, np.inf)
        armed_s = np.partition(times_s, _ARMING - 1, axis=1)[:, _ARMING - 1]
        counted = np.isfinite(times_s) & (times_s <= np.maximum(armed_s, time_s - _DELAY_S)[:, None])
        ordered = np.sort(np.where(counted[:, None], self._kept, np.float32(np.inf)))
        rows, counts, known = np.arange(len(ordered)), counted.sum(axis=1), np.isfinite(armed_s)[:, None]
        self.median, self.high = (
            np.where(known, ordered[rows, :, (share * counts).astype(int)], np.nan).astype(np.float64)
            for share in (0.5, _HIGH_QUANTILE)
        )
        self.armed, self.proven = known[:, 0], STEP_S * np.isfinite(times_s).sum(axis=1) >= _PROVEN_S
        self._refreshed_s = time_s


@kernel
def _keep(
    kept: NDArray[np.float32], kept_s: Floats, armed: NDArray[np.bool_], time_s: float, level: Floats,
    learn: NDArray[np.bool_],
) -> tuple[bool, bool]:  # fmt: skip
    """Put each row that may learn in its oldest place. Says whether any did, and any can now be armed."""
    learned = arming = False
    for row in range(len(kept)):
        if learn[row] and not np.isnan(level[row, 0]):
            oldest = known = 0
            for place in range(_CAPACITY):
                oldest = place if kept_s[row, place] < kept_s[row, oldest] else oldest
            kept_s[row, oldest] = time_s
            for column in range(kept.shape[1]):
                kept[row, column, oldest] = level[row, column]
            for place in range(_CAPACITY):
                known += np.isfinite(kept_s[row, place])
            learned, arming = True, arming or (known >= _ARMING and not armed[row])
    return learned, arming
