"""The distributions of increments, and their collapse onto one curve (Yuan et al. 2005, eq. 1)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import inlined, kernel
from estimators.protocol import Floats
from estimators.scaling.power_law import Integers, PowerLaw, as_series, as_steps, fit_power_law

PAPER_LAGS = (12, 24, 48, 96, 192, 384, 768, 1536)
# A distribution is described by the widths of the central intervals that hold these shares of it.
# They stop short of the tails, which a few artefacts would set.
_SHARES = np.array([0.2, 0.4, 0.6, 0.8, 0.9])
# Densities are given out to this many times the widest of those intervals: 4 SD of a Gaussian.
_BINS = np.linspace(-1.2, 1.2, 42)
# `fast_collapse` sorts the increments only into this many cells, which reach out to this many times their
# mean size. It finds that mean from every so many of them. All three set its speed, and not its result.
_CELLS, _REACH, _PILOT_STRIDE = 2048, 4.0, 61

Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Collapse:
    """The distributions of `Y(t + lag) - Y(t)`. Lags are in samples."""

    fit: PowerLaw
    """The distributions' width against the lag."""
    error: float
    """The root mean square of log(width) about the collapsed curve: 0.01 is a mismatch of 1%."""
    increments: Floats
    """`(lags, bins)`: the bin centres of each distribution."""
    densities: Floats

    @property
    def lags(self) -> Floats:
        return self.fit.x

    @property
    def exponent(self) -> float:
        """The paper's 1/α. For fractional Brownian motion it is H."""
        return self.fit.slope

    def rescaled(self) -> tuple[Floats, Floats]:
        """`increments` and `densities`, all rescaled to the first lag. They coincide if they collapse."""
        stretch = ((self.lags / self.lags[0]) ** self.exponent)[:, None]
        return self.increments / stretch, self.densities * stretch


def increment_collapse(x: ArrayLike, lags: ArrayLike = PAPER_LAGS) -> Collapse:
    """Find the exponent 1/α with which `ΔY / lag**(1/α)` has most nearly the same distribution at all lags.

    Distributions collapse when all their quantiles grow as the same power of the lag. The exponent is the
    least-squares fit of that power to the widths of the central 20, 40, 60, 80 and 90%. It costs one sort
    for each lag.

    Parameters
    ----------
    x : array_like, shape (samples,)
        The signal Y, in any unit.
    lags : array_like of int
        The lags in samples, from 1 to half the length of `x`. The default is the paper's, for 250 Hz.

    Returns
    -------
    Collapse
        `exponent` is 1/α, which is H for fractional Brownian motion. `error` is the relative mismatch that
        remains, from both a bend in the growth and a change of shape. `rescaled()` gives the increments and
        their densities, each `(lags, bins)`.

    Raises
    ------
    ValueError
        If `x` is not one finite series, or the lags are out of range.

    References
    ----------
    Yuan, Zheng, Pan, Wu and Trimper 2005, eq. 1.
    """
    series = as_series(x, 4)
    return _collapse(series, np.unique(as_steps(lags, "lags", 1, len(series) // 2)), _describe_by_sorting)


def fast_collapse(series: Floats, lags: Integers) -> Collapse:
    """Exactly `increment_collapse`, without its sorts, for a sound signal and rising lags."""
    return _collapse(series, lags, _describe_by_cells)


def _collapse(
    series: Floats, lags: Integers, describe: Callable[[Singles, Integers, Floats, Floats], None]
) -> Collapse:
    # Single precision is twice as fast. Scaled like this, no signal leaves its range.
    unit = float(series.max() - series.min()) or 1.0
    widths, below = np.empty((len(lags), len(_SHARES))), np.empty((len(lags), len(_BINS)))
    describe(_scaled(series, unit), lags, widths, below)
    sizes, increments, densities = _curves(widths, below, unit)
    fit = fit_power_law(lags, sizes, min_points=max(len(lags), 2))
    error = _mismatch(widths, fit.x, fit.slope) if math.isfinite(fit.slope) else math.nan
    return Collapse(fit, error, increments, densities)


@kernel
def _curves(widths: Floats, below: Floats, unit: float) -> tuple[Floats, Floats, Floats]:
    """For each lag, the geometric mean of its widths, and its bins' centres and densities, all in `unit`."""
    shape = (len(widths), len(_BINS) - 1)
    sizes, centres, densities = np.empty(len(widths)), np.empty(shape), np.empty(shape)
    for row in range(len(widths)):
        logs, widest = 0.0, widths[row, -1] * unit
        for width in widths[row]:
            logs += np.log(width * unit)
        sizes[row] = np.exp(logs / len(_SHARES))
        for k in range(shape[1]):
            centres[row, k] = (_BINS[k + 1] + _BINS[k]) / 2 * widest
            densities[row, k] = (below[row, k + 1] - below[row, k]) / ((_BINS[k + 1] - _BINS[k]) * widest)
    return sizes, centres, densities


@kernel
def _mismatch(widths: Floats, lags: Floats, slope: float) -> float:
    """The root mean square of log(width) about the law, with an amplitude of its own for each share."""
    squares, left = 0.0, np.empty(len(lags))
    for k in range(len(_SHARES)):
        mean = 0.0
        for row in range(len(lags)):
            left[row] = np.log(widths[row, k]) - slope * np.log(lags[row])
            mean += left[row] / len(lags)
        for value in left:
            squares += (value - mean) ** 2
    return math.sqrt(squares / widths.size)


@kernel
def _scaled(series: Floats, unit: float) -> Singles:
    scaled, first = np.empty(len(series), dtype=np.float32), series[0]
    for i in range(len(series)):
        scaled[i] = (series[i] - first) / unit
    return scaled


def _describe_by_sorting(y: Singles, lags: Integers, widths: Floats, below: Floats) -> None:
    """For each lag, fill in the widths of the central intervals, and the share below each bin's edge."""
    for row, lag in enumerate(lags):
        increments = np.sort(y[lag:] - y[:-lag])
        outer = (len(increments) * (1 - _SHARES) / 2).astype(np.int64)
        widths[row] = increments[-1 - outer] - increments[outer]
        below[row] = increments.searchsorted((_BINS * widths[row, -1]).astype(np.float32)) / len(increments)


@inlined
def _cell(increment: np.float32, scale: np.float32) -> np.uint32:
    """It never falls as the increment rises, so the cells are in sorted order."""
    place = max(increment * scale + np.float32(_CELLS // 2), np.float32(0))
    return np.uint32(np.int32(min(place, np.float32(_CELLS - 1))))


@inlined
def _cell_of_rank(ends: NDArray[np.uint32], rank: int) -> int:
    """Cell c holds the ranks from `ends[c]` up to `ends[c + 1]`."""
    cell, step = 0, _CELLS // 2
    while step:
        cell, step = cell + step * (ends[cell + step] <= rank), step // 2
    return cell


@inlined
def _mark_needed(ends: NDArray[np.uint32], count: int, needed: NDArray[np.uint16]) -> None:
    """Mark the cells that hold the end of a central interval, or may hold the edge of a bin."""
    for cell in range(_CELLS):
        needed[cell] = 0
    low = high = 0
    for share in _SHARES:
        outer = int(count * (1 - share) / 2)
        low, high = _cell_of_rank(ends, outer), _cell_of_rank(ends, count - 1 - outer)
        needed[low] = needed[high] = 1
    # The widest interval is known to a cell and a little rounding, unless it ends in an outermost cell.
    doubt = 1.01 if low > 0 and high < _CELLS - 1 else _CELLS * len(_BINS)
    for edge in _BINS:
        place, margin = _CELLS // 2 + edge * (high - low), abs(edge) * doubt + 0.01
        first, last = min(max(place - margin, 0), _CELLS - 1), min(max(place + margin, 0), _CELLS - 1)
        for cell in range(int(first), int(last) + 1):
            needed[cell] = 1


@kernel
def _select(values: Singles, ends: NDArray[np.uint32], rank: int) -> np.float32:
    """The value of that rank, by Hoare's selection within its cell."""
    cell = _cell_of_rank(ends, rank)
    left, right = np.int64(ends[cell]), np.int64(ends[cell + 1]) - 1
    while left < right:
        pivot, i, j = values[rank], left, right
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        left, right = i if j < rank else left, j if rank < i else right
    value: np.float32 = values[rank]
    return value


@kernel
def _describe_by_cells(y: Singles, lags: Integers, widths: Floats, below: Floats) -> None:
    """The same by a counting sort into cells, of which only the few that are needed are filled."""
    cells, values = np.empty(len(y), dtype=np.uint16), np.empty(len(y), dtype=np.float32)
    ends, free = np.empty(_CELLS + 1, dtype=np.uint32), np.empty(_CELLS, dtype=np.uint32)
    needed, picked = np.empty(_CELLS, dtype=np.uint16), np.empty(len(y), dtype=np.uint32)
    ends[0] = 0
    for row in range(len(lags)):
        later = y[lags[row] :]
        count, size = len(later), 1e-20
        for i in range(0, count, _PILOT_STRIDE):
            size += abs(later[i] - y[i])
        scale = np.float32(_CELLS / 2 / _REACH * (count // _PILOT_STRIDE + 1) / size)
        for i in range(count):
            cells[i] = _cell(later[i] - y[i], scale)
        for cell in range(_CELLS):
            free[cell] = 0
        for i in range(count):
            free[cells[i]] += 1
        total = 0
        for cell in range(_CELLS):
            total += free[cell]
            ends[cell + 1] = free[cell] = total
        _mark_needed(ends, count, needed)
        found = 0
        for i in range(count):
            picked[np.uint64(found)] = i
            found += needed[cells[i]]
        for i in picked[:found]:
            own = cells[i]
            free[own] -= 1
            values[free[own]] = later[i] - y[i]
        for k in range(len(_SHARES)):
            outer = int(count * (1 - _SHARES[k]) / 2)
            widths[row, k] = _select(values, ends, count - 1 - outer) - _select(values, ends, outer)
        for k in range(len(_BINS)):
            edge = np.float32(_BINS[k] * widths[row, -1])
            own = _cell(edge, scale)
            smaller = np.int64(ends[own])
            for place in range(ends[own], ends[own + 1]):
                smaller += values[np.uint64(place)] < edge
            below[row, k] = smaller / count
