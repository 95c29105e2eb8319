"""Channels that repeat an earlier one, and so would look perfectly synchronised with it."""

import numpy as np
from numpy.typing import NDArray

from streaming.preprocessing.jit import kernel

_TOLERANCE = 1e-6


def find_copies(samples: NDArray[np.float64]) -> NDArray[np.bool_]:
    """True for each row that equals an earlier one, apart from its sign and offset. Flat rows are not."""
    copies = np.zeros(len(samples), dtype=np.bool_)
    if len(samples) < 2:
        return copies
    sizes, any_alike = _sizes(np.ascontiguousarray(samples, dtype=np.float64))
    if not any_alike:
        return copies
    steps, order = np.diff(samples, axis=1), np.argsort(sizes, kind="stable")
    alike = np.diff(sizes[order]) < _TOLERANCE * sizes[order[1:]]
    for group in np.split(order, np.flatnonzero(~alike) + 1):
        first, *others = sorted(group)
        for row in others:
            apart = min(np.abs(steps[row] - sign * steps[first]).sum() for sign in (1, -1))
            copies[row] = apart <= _TOLERANCE * np.abs(steps[first]).sum()
    return copies


@kernel
def _sizes(samples: NDArray[np.float64]) -> tuple[NDArray[np.float64], bool]:
    """A weighted sum of each row's steps, in which copies agree, and whether any two rows do."""
    sizes, any_alike = np.zeros(len(samples)), False
    for row in range(len(samples)):
        for i in range(1, samples.shape[1]):
            sizes[row] += abs(samples[row, i] - samples[row, i - 1]) * np.sqrt(i)
        for other in range(row):
            any_alike |= abs(sizes[row] - sizes[other]) < _TOLERANCE * max(sizes[row], sizes[other])
    return sizes, any_alike
