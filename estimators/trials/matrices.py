"""The correlation matrices of the last N trials, kept up one row at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.protocol import Floats
from estimators.trials.epochs import sparse_increments
from estimators.trials.lagged import LaggedSpectrum, lagged_spectrum, shifted
from estimators.trials.matrix_spectrum import MatrixSpectrum, decompose, standardised
from estimators.trials.random_matrix import effective_samples_of_power, row_power


@dataclass(frozen=True)
class EpochPlan:
    """Where the intervals lie in an epoch, in samples."""

    start: int
    """The epoch's first sample, counted from the marker."""
    length: int
    evoked: slice
    background: slice
    max_lag: int
    increment_step: int

    def rows(self, epochs: Floats) -> tuple[Floats, Floats]:
        """What is correlated of `(..., length)`: the evoked and the background interval, standardised."""
        evoked, background = epochs[..., self.evoked], epochs[..., self.background]
        if step := self.increment_step:
            evoked, background = sparse_increments(evoked, step), sparse_increments(background, step)
        return standardised(evoked), standardised(background)


@dataclass(frozen=True, eq=False)
class SourceTrials:
    """The trials of one source, oldest first."""

    evoked: MatrixSpectrum
    background: MatrixSpectrum
    average: Floats
    """The plain average, over the whole epoch."""
    evoked_superposed: Floats
    """`(3, epoch)`: the trials weighted by the evoked interval's three largest eigenvectors."""
    background_superposed: Floats


class TrialMatrices:
    """A new trial takes the place of the oldest, and costs one row and column of each matrix."""

    def __init__(self, plan: EpochPlan, sources: int, capacity: int) -> None:
        self._plan, self._capacity = plan, capacity
        self._added = 0
        self._epochs = np.zeros((sources, capacity, plan.length))
        self._rows = plan.rows(self._epochs)
        self._matrices = np.zeros((2, sources, capacity, capacity))
        lags = 2 * plan.max_lag + 1 if sources == 2 else 0
        self._leading = np.zeros((capacity, plan.evoked.stop - plan.evoked.start))
        self._trailing = np.zeros((lags, *self._leading.shape))
        self._lagged = np.zeros((lags, capacity, capacity))

    @property
    def count(self) -> int:
        return min(self._added, self._capacity)

    def add(self, epoch: Floats) -> None:
        """Take one trial, `(sources, length)`."""
        plan, slot = self._plan, self._added % self._capacity
        self._added += 1
        for decomposition in ("sources", "lagged"):
            self.__dict__.pop(decomposition, None)
        self._epochs[:, slot] = epoch
        for rows, matrix, new in zip(self._rows, self._matrices, plan.rows(epoch), strict=True):
            rows[:, slot] = new
            matrix[:, slot] = matrix[:, :, slot] = (rows @ new[..., None])[..., 0]
        if len(self._lagged):
            self._leading[slot] = standardised(epoch[0, plan.evoked])
            self._trailing[:, slot] = shifted(epoch[1], plan.evoked, plan.max_lag)
            self._lagged[:, slot] = self._trailing @ self._leading[slot]
            self._lagged[:, :, slot] = self._trailing[:, slot] @ self._leading.T

    @cached_property
    def sources(self) -> tuple[SourceTrials, ...]:
        """Both intervals of each source, decomposed. Chance is the same for both: that of the background."""
        return tuple(map(self._source, range(len(self._epochs))))

    def _source(self, index: int) -> SourceTrials:
        order = np.arange(self._added - self.count, self._added) % self._capacity
        quiet = self._rows[1][index, order]
        worth = effective_samples_of_power(row_power(quiet), quiet.shape[1]) / quiet.shape[1]
        evoked, background = (
            decompose(matrix[index][np.ix_(order, order)], rows.shape[2], worth * rows.shape[2])
            for rows, matrix in zip(self._rows, self._matrices, strict=True)
        )
        epochs = self._epochs[index, order]
        epochs -= epochs.mean(axis=1, keepdims=True)
        superposed = evoked.superposed(epochs), background.superposed(epochs)
        return SourceTrials(evoked, background, epochs.mean(axis=0), *superposed)

    @cached_property
    def lagged(self) -> LaggedSpectrum | None:
        """The evoked interval's lagged spectrum, if there are two sources. Order does not change it."""
        return lagged_spectrum(self._lagged[:, : self.count, : self.count]) if len(self._lagged) else None
