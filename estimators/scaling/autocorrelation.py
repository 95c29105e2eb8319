"""How long a series remembers: autocorrelation and persistence (Yuan et al. 2005, section 3).

The paper applies both to the magnitude of the increments, `abs(numpy.diff(Y))`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.scaling.power_law import (
    EVERYWHERE,
    FitRange,
    Integers,
    PowerLaw,
    as_series,
    as_steps,
    fit_power_law,
)
from estimators.simd import LOOKAHEAD, not_above, trailing_zeros

# A correlation counts if it is this many standard errors above that of independent samples.
_STANDARD_ERRORS = 2.0
# Fewer points than this make no power law.
_FEWEST_POINTS = 4
# With fewer hops to a window, rolling saves nothing. With more, their sums would outweigh the samples.
_ROLLING_HOPS = range(4, 1024)
# Below this share of the squared mean, taking the mean out at the end would cost the variance its precision.
_LEAST_VARIANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """A(lag) / A(0), and its power law. Lags are in samples."""

    fit: PowerLaw

    @property
    def exponent(self) -> float:
        """The paper's β. NaN if the correlation is too short or too weak to have one."""
        return -self.fit.slope


def autocorrelation(x: ArrayLike, lags: ArrayLike, *, fit_range: FitRange = EVERYWHERE) -> Autocorrelation:
    """The autocorrelation, averaged from each of `lags` up to the next, and its decay `lag**-β`.

    The averaging takes out the ripple of a rhythm, and each point stands at the geometric mean of its lags.
    The fit ends where the correlation first sinks into noise. It costs two Fourier transforms.

    Parameters
    ----------
    x : array_like, shape (samples,)
        One series. The paper passes the magnitude of the EEG's increments.
    lags : array_like of int
        At least two lags in samples, from 1 to half the length of `x`.
    fit_range : tuple of float
        The shortest and the longest lag to fit, in samples.

    Returns
    -------
    Autocorrelation
        `exponent` is β, or NaN if the correlation is too short or too weak to have one. `fit` holds the
        curve (`x`, `y`), the `fit_range` that was used and `r_squared`.

    Raises
    ------
    ValueError
        If `x` is not one finite series, or the lags are out of range.

    References
    ----------
    Yuan, Zheng, Pan, Wu and Trimper 2005, eq. 2.
    """
    series = as_series(x, 4)
    count = len(series)
    edges = np.unique(as_steps(lags, "lags", 1, count // 2))
    if len(edges) < 2:
        raise ValueError("Give at least two lags: the correlation is averaged between them.")
    centred = series - series[0]
    centred -= centred.mean()
    size = _quick_length(count + int(edges[-1]))
    transform = np.fft.rfft(centred, size)
    products = np.fft.irfft(transform * transform.conj(), size)[: edges[-1]]
    bins = LagBins(count, edges, fit_range)
    return bins.fit(bins.covariances(products))


def _quick_length(least: int) -> int:
    """A length with only small factors, which a Fourier transform is quick for."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))


class LagBins:
    """The lags of a series of `count` samples, in bins from each of `edges` up to the next."""

    def __init__(self, count: int, edges: Integers, fit_range: FitRange) -> None:
        self.count, self.edges, self.fit_range = count, edges, fit_range
        every_lag, widths = np.arange(edges[-1]), np.diff(edges)
        self._centres = np.exp(np.add.reduceat(np.log(every_lag[1:]), edges[:-1] - 1) / widths)
        self._noise = _STANDARD_ERRORS / np.sqrt(count * widths)
        self._terms = count - every_lag
        self._starts, self._widths = np.append(0, edges[:-1]), np.append(edges[0], widths)

    def covariances(self, products: Floats) -> Floats:
        """From the sums of products at every lag, the mean product at lag 0 and then in each bin."""
        means = products / self._terms
        binned: Floats = np.add.reduceat(means, self._starts) / self._widths
        binned[0] = means[0]
        return binned

    def fit(self, covariances: Floats) -> Autocorrelation:
        values = covariances[1:] / (covariances[0] or np.nan)
        sunk = (self._centres >= self.fit_range[0]) & ~(values > self._noise)
        before = ~np.logical_or.accumulate(sunk)
        return Autocorrelation(
            fit_power_law(self._centres, values, self.fit_range, where=before, min_points=_FEWEST_POINTS)
        )


class RollingAutocorrelation:
    """`autocorrelation` of one channel's rolling window, from transforms of one hop and the longest lag.

    The products of the raw samples are kept by the hop of the earlier one, once all of its partners are in
    the window. They are summed afresh, and the window's mean is taken out at the end.
    """

    def __init__(self, hop: int, bins: LagBins) -> None:
        self._hop, self._bins, self._lags = hop, bins, int(bins.edges[-1])
        self._whole_hops = (bins.count - self._lags) // hop
        self._size = _quick_length(hop + 2 * self._lags)
        self._kept: list[Floats] = []

    def forget(self) -> None:
        """The next window is not one hop after the last."""
        self._kept = []

    def update(self, series: Floats) -> Autocorrelation:
        bins, hop, lags = self._bins, self._hop, self._lags
        if self._whole_hops not in _ROLLING_HOPS:
            return autocorrelation(series, bins.edges, fit_range=bins.fit_range)
        del self._kept[:1]
        starts = range(len(self._kept) * hop, self._whole_hops * hop, hop)
        # The transforms go in one call, because two side by side take little longer than one.
        pieces = np.zeros((2 * len(starts) + 1, self._size))
        for row, start in enumerate(starts):
            pieces[row, :hop] = series[start : start + hop]
            pieces[len(starts) + row, : hop + lags] = series[start : start + hop + lags]
        pieces[-1, : len(series) - starts.stop] = series[starts.stop :]
        transforms = np.fft.rfft(pieces)
        transforms[-1] *= transforms[-1].conj()
        transforms[len(starts) : -1] *= transforms[: len(starts)].conj()
        *whole, products = np.fft.irfft(transforms[len(starts) :], self._size)[:, :lags]
        self._kept += map(bins.covariances, whole)
        mean = series.sum() / len(series)
        # At each lag, the first and the last that many samples appear in one product only.
        products += mean * (np.append(0.0, series[: lags - 1] + series[:-lags:-1]) - mean).cumsum()
        covariances = sum(self._kept, bins.covariances(products - (len(series) - 1) * mean**2))
        if covariances[0] < _LEAST_VARIANCE * mean**2:
            return autocorrelation(series, bins.edges, fit_range=bins.fit_range)
        return bins.fit(covariances)


@dataclass(frozen=True, eq=False)
class Persistence:
    """P+(t) and P-(t), with their power laws. Times are in samples."""

    above: PowerLaw
    below: PowerLaw

    @property
    def exponent_above(self) -> float:
        return -self.above.slope

    @property
    def exponent_below(self) -> float:
        """The θp that the paper reports. Independent samples give 1."""
        return -self.below.slope


def persistence(x: ArrayLike, times: ArrayLike, *, fit_range: FitRange = EVERYWHERE) -> Persistence:
    """The chance that the `t - 1` samples after a sample all stay strictly above it, or below it.

    Every t uses the same starting samples, namely those that have room for the longest. The cost is in
    proportion to the number of samples.

    Parameters
    ----------
    x : array_like, shape (samples,)
        One series. The paper passes the magnitude of the EEG's increments.
    times : array_like of int
        The times t in samples, from 1 to half the length of `x`.
    fit_range : tuple of float
        The shortest and the longest time to fit, in samples.

    Returns
    -------
    Persistence
        `exponent_above` and `exponent_below` (the paper's θp) are 1 for independent samples. `above` and
        `below` hold the curves P+ and P- (`x`, `y`), the `fit_range` that was used and `r_squared`.

    Raises
    ------
    ValueError
        If `x` is not one finite series, or the times are out of range.

    References
    ----------
    Yuan, Zheng, Pan, Wu and Trimper 2005, eq. 4.
    """
    series = as_series(x, 4)
    steps = as_steps(times, "times", 1, len(series) // 2)
    return _fit_persistence(_both_counts(series, steps), len(series) - steps.max() + 1, steps, fit_range)


class RollingPersistence:
    """`persistence` of one channel's rolling window, at O(hop + the longest time) a hop.

    The counts are whole numbers, so those of the starts that enter can be added, and those of the starts
    that leave subtracted, for ever.
    """

    def __init__(self, hop: int, times: Integers, fit_range: FitRange) -> None:
        self._times, self._fit_range = times, fit_range
        self._piece = hop + int(times[-1]) - 1
        self._staying: Integers | None = None

    def forget(self) -> None:
        """The next window is not one hop after the last."""
        self._staying = None

    def update(self, series: Floats) -> Persistence:
        if self._staying is None:
            counts = _both_counts(series, self._times)
        else:
            counts = self._staying + _both_counts(series[-self._piece :], self._times)
        if 2 * self._piece < len(series):
            self._staying = counts - _both_counts(series[: self._piece], self._times)
        return _fit_persistence(counts, len(series) - int(self._times[-1]) + 1, self._times, self._fit_range)


def _fit_persistence(counts: Integers, starts: int, times: Integers, fit_range: FitRange) -> Persistence:
    above, below = counts / starts
    return Persistence(fit_power_law(times, above, fit_range), fit_power_law(times, below, fit_range))


@kernel
def _both_counts(series: Floats, times: Integers) -> Integers:
    """By direction and t: how many starts are not reached again within t - 1 samples.

    Most samples are reached by one of the next sixteen, which one comparison finds. The others leap from
    there along the samples that reached each other, which are known because the series is walked backwards.
    """
    longest, count = 1, len(series)
    for time in times:
        longest = max(longest, time)
    x, reached = np.full(count + LOOKAHEAD, -np.inf), np.empty(count, dtype=np.int64)
    found, ending = np.empty((2, len(times)), dtype=np.int64), np.empty(longest + 1, dtype=np.int64)
    for direction in range(2):
        for i in range(count):
            x[i] = -series[i] if direction else series[i]
        for t in range(longest + 1):
            ending[t] = 0
        for i in range(count - 1, -1, -1):
            value = x[np.uint64(i)]
            near = not_above(x, i + 1, value)
            j = i + 1 + trailing_zeros(near | 1 << LOOKAHEAD)
            while not near and x[np.uint64(j)] > value:
                j = reached[np.uint64(j)]
            reached[np.uint64(i)] = j
            ending[np.uint64(min(j - i, longest))] += i <= count - longest
        for t in range(longest - 1, -1, -1):
            ending[t] += ending[t + 1]
        for k in range(len(times)):
            found[direction, k] = ending[times[k]]
    return found
