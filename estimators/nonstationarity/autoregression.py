"""Autoregressive models, and the distance between segments (Galka et al., section 4)."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from estimators.nonstationarity.autoregression_kernel import fit_moments, refit
from estimators.protocol import (
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    NotReady,
    Output,
    Signal,
    Window,
)

MAX_ORDER = 64
_SAMPLES_PER_COEFFICIENT = 4
"""Below this a fit mostly describes its own noise."""
_LEAST_WHOLE_SHARE = 0.5
"""After a loss of samples, a fit needs this share of the window to be whole."""
_REFERENCE_SEARCH_S = 60.0
"""For this long, a window with fewer artefacts replaces a channel's reference."""


@dataclass(frozen=True, eq=False)
class ArFit:
    """`x_i = constant + Σ coefficients[j - 1] x_{i-j} + ε_i` for each row. NaN for a constant row."""

    coefficients: Floats
    constant: Floats
    residual_variance: Floats


@dataclass(frozen=True, eq=False)
class _Fits:
    """Per row, a model and the moments of `(x_i, ..., x_{i-p})`, which stand in for the samples."""

    weights: Floats
    """`(1, -a_1, ..., -a_p)`."""
    means: Floats
    covariance: Floats
    variance: Floats

    def distance_from(self, weights: Floats, means: Floats) -> Floats:
        """D of each row, predicted by the models with these weights, fitted about these means."""
        spread = np.vecdot(np.vecdot(self.covariance, weights[..., None, :]), weights)
        bias = np.vecdot(weights, self.means - means)
        return np.asarray(np.log(np.maximum((spread + bias**2) / self.variance, 1.0)))

    def matrix(self) -> Floats:
        return self.distance_from(self.weights[:, None], self.means[:, None])


class _RollingFit:
    def __init__(self, rows: int, window: int, hop: int, order: int) -> None:
        if not 1 <= order <= MAX_ORDER:
            raise ValueError(f"The AR order must be from 1 to {MAX_ORDER}, not {order}.")
        needed = _SAMPLES_PER_COEFFICIENT * (order + 1)
        if window < needed:
            raise ValueError(f"An AR model of order {order} needs {needed} samples, not {window}.")
        self._hop = hop
        self._blocks = np.zeros((rows, (window - order) // hop + 1, 3, order + 1))
        self._scratch = np.empty(max(window, (order + 1) ** 2))
        self._hops = 0

    def fit(self, samples: Floats, *, continues: bool) -> _Fits:
        rows, blocks, _, size = self._blocks.shape
        stale = 1 if continues and self._hops else blocks
        self._hops += 1
        weights, means = np.empty((2, rows, size))
        covariance, variance = np.empty((rows, size, size)), np.empty(rows)
        for row in range(rows):
            variance[row] = refit(
                samples[row], self._hop, self._hops, stale, self._blocks[row], self._scratch,
                means[row], covariance[row], weights[row],
            )  # fmt: skip
        weights[np.isnan(variance)] = np.nan
        return _Fits(weights, means, covariance, variance)


def _fit_whole(samples: Floats, whole: NDArray[np.bool_], order: int) -> _Fits:
    """Fit to those runs of `order + 1` samples that `whole` marks, by summing them directly."""
    rows, size = len(samples), order + 1
    weights, means = np.empty((2, rows, size))
    covariance, variance = np.empty((rows, size, size)), np.empty(rows)
    for row, x in enumerate(samples):
        runs = sliding_window_view(x, size)[whole, ::-1]
        means[row] = runs.mean(axis=0)
        runs = runs - means[row]
        covariance[row] = runs.T @ runs / len(runs)
        variance[row] = fit_moments(covariance[row], weights[row])
    weights[np.isnan(variance)] = np.nan
    return _Fits(weights, means, covariance, variance)


def _fit_rows(segments: ArrayLike, order: int) -> _Fits:
    rows = np.array(segments, dtype=np.float64, order="C", ndmin=2)
    if rows.ndim != 2 or not np.isfinite(rows).all():
        raise ValueError("An AR fit needs finite samples, shaped (samples,) or (rows, samples).")
    return _RollingFit(len(rows), rows.shape[1], rows.shape[1], order).fit(rows, continues=False)


def fit_ar(x: ArrayLike, order: int) -> ArFit:
    """The least-squares autoregressive model, with a constant.

    Parameters
    ----------
    x : array_like, shape (samples,) or (rows, samples)
        One series, or one in each row. It needs 4 × (order + 1) samples.
    order : int
        The number of past samples that predict the next, from 1 to 64.

    Returns
    -------
    ArFit
        `coefficients` by lag, `constant` in the unit of `x`, and `residual_variance` in its square. Each has
        a first axis of rows if `x` has. A constant row gives NaN.

    Raises
    ------
    ValueError
        If the order is out of range, or `x` is too short or not finite.

    References
    ----------
    Galka, Hansen, Ozaki and Pfister, section 4.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> x = lfilter([1], [1, -0.9, 0.5], np.random.default_rng(0).normal(size=10_000))
    >>> fit_ar(x, 2).coefficients.round(1)
    array([ 0.9, -0.5])
    """
    fits = _fit_rows(x, order)
    pick = 0 if np.ndim(x) == 1 else slice(None)
    return ArFit(-fits.weights[pick, 1:], np.vecdot(fits.weights, fits.means)[pick], fits.variance[pick])


def ar_distances(segments: ArrayLike, order: int) -> Floats:
    """How badly the autoregressive model of each segment predicts each other segment.

    `D[k, l] = log(ν_kl / ν_ll)`, where ν_kl is the mean squared error of model k on segment l.

    Parameters
    ----------
    segments : array_like, shape (segments, samples)
        Stretches of one channel, each of at least 4 × (order + 1) samples.
    order : int
        The order of the models, from 1 to 64.

    Returns
    -------
    ndarray, shape (segments, segments)
        D, which is not negative and not symmetric.

    Raises
    ------
    ValueError
        If the order is out of range, or the segments are too short or not finite.

    References
    ----------
    Galka, Hansen, Ozaki and Pfister, section 4.
    """
    return _fit_rows(segments, order).matrix()


@dataclass(frozen=True, eq=False)
class ArDetail:
    """The recent segments, oldest first, each overlapping the last by about half."""

    times_s: tuple[float, ...]
    """Where each segment ends."""
    _segments: tuple[_Fits, ...]

    def matrix(self, channel: int) -> Floats:
        """One channel's `D[model, segment]`, NaN where it was unusable. Any thread may call this."""
        return _Fits(
            np.array([fits.weights[channel] for fits in self._segments]),
            np.array([fits.means[channel] for fits in self._segments]),
            np.array([fits.covariance[channel] for fits in self._segments]),
            np.array([fits.variance[channel] for fits in self._segments]),
        ).matrix()


class ArSettings(EstimatorSettings, frozen=True):
    order: int = Field(default=16, ge=1, le=MAX_ORDER, description="AR order; the paper uses 16 for EEG.")
    segments: int = Field(default=40, ge=2, le=128, description="Segments in the rolling distance matrix.")


class ArEstimator(Estimator[ArSettings]):
    """Refits `fit_ar` to every window, and gives its `ar_distances` from a reference window.

    A channel's reference is its cleanest window in the first minute after a start or reset. A hop costs
    2 (p + 1) dot products of one hop's length and one Cholesky solve per channel. After a loss of samples,
    the window is fitted afresh, without the predictions that touch a lost sample.
    """

    name = "ar"
    settings_type = ArSettings
    handles_loss = True

    def __init__(self, settings: ArSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        self._rolling = _RollingFit(len(signal.channels), self.window, self.hop, settings.order)
        self._hops_per_segment = max(self.window // (2 * self.hop), 1)
        self._search_hops = _REFERENCE_SEARCH_S * signal.rate_hz / self.hop
        lags = tuple(str(lag) for lag in range(1, settings.order + 1))
        self.outputs = (
            Output("distance", "", "AR distance from the reference window", trend=True),
            Output("coefficients", "", "AR coefficient at each lag", ("channel", "lag"), lags),
            Output("residual_sd", "uV", "Root mean square error of the AR model"),
        )
        self._in_step = False
        self.reset()

    def reset(self) -> None:
        channels = len(self.signal.channels)
        self._reference = np.full((2, channels, self.settings.order + 1), np.nan)
        self._reference_artefact = np.full(channels, np.inf)
        self._fitted_hops = np.zeros(channels, dtype=np.int64)
        self._segments: deque[tuple[float, _Fits]] = deque(maxlen=self.settings.segments)
        self._hops = 0

    def update(self, window: Window) -> Estimate | NotReady:
        continues, self._in_step = window.continues and self._in_step, window.received is None
        if window.received is None:
            fits = self._rolling.fit(window.samples, continues=continues)
        else:
            order = self.settings.order
            whole = np.asarray(sliding_window_view(window.received, order + 1).all(axis=1))
            if whole.sum() < max(_LEAST_WHOLE_SHARE * len(whole), _SAMPLES_PER_COEFFICIENT * order):
                return NotReady("too many of the window's samples were lost")
            fits = _fit_whole(window.samples, whole, order)
        fits.weights[~window.usable] = fits.variance[~window.usable] = np.nan
        fitted = np.isfinite(fits.variance)
        self._fitted_hops += fitted
        better = fitted & (window.artefact < self._reference_artefact)
        if better.any():
            better &= self._fitted_hops <= max(self._search_hops, 1)
            self._reference[:, better] = fits.weights[better], fits.means[better]
            self._reference_artefact[better] = window.artefact[better]
        if self._hops % self._hops_per_segment == 0:
            self._segments.append((window.end_s, fits))
            self._detail = ArDetail(*zip(*self._segments, strict=True))
        self._hops += 1
        values = {
            "distance": fits.distance_from(*self._reference),
            "coefficients": -fits.weights[:, 1:],
            "residual_sd": np.sqrt(fits.variance),
        }
        return Estimate(values, self._detail)
