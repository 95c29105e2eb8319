"""Predicts each change of a channel from its own last changes, and from those of the channels before it.

Neighbouring electrodes see much the same, and an oversampled signal is smooth, so what is left needs one to
five bits less than the changes themselves. A filter that all channels share first flattens their spectrum,
because a neighbour can only stand in for a channel where both have been filtered alike. The weights are
fitted to each block by least squares and stored with it. Predicting is integer arithmetic, so it is undone
exactly on any machine.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from estimators.jit import inlined, kernel

SHARED_LAGS = 24
OWN_LAGS = 12
MOST_NEIGHBOURS = 16
LARGEST_CHANGE = 2**31
"""With `_LARGEST_WEIGHT`, no sum can overflow 64 bits."""

_FRACTION_BITS = 12
_LARGEST_WEIGHT = 2**20
_FITTED_SAMPLES = 2048
_SHARED_FITTED_SAMPLES = 8192
_RIDGE = 1e-9


def fit_shared(changes: NDArray[np.int64]) -> NDArray[np.int64]:
    """`(1, SHARED_LAGS)`: the weights that predict all channels best, each taken at the same size."""
    stride = -(-changes.size // _SHARED_FITTED_SAMPLES) | 1
    runs = sliding_window_view(changes, SHARED_LAGS + 1, axis=1)[:, ::stride, ::-1].astype(np.float64)
    runs /= np.maximum(np.abs(runs[..., 0]).mean(axis=1), 1)[:, None, None] / 16
    terms = runs.reshape(-1, SHARED_LAGS + 1)
    return _least_squares((terms.T @ terms)[None])


def fit(changes: NDArray[np.int64], neighbours: int) -> NDArray[np.int64]:
    """`(channels, weights)`: for the own lags, then for each earlier channel now and one sample ago."""
    stride = -(-changes.shape[1] // _FITTED_SAMPLES) | 1
    count, channels = changes.shape[1], len(changes)
    padded = np.vstack([np.zeros((neighbours, count)), changes])
    lagged = [padded[:, OWN_LAGS - lag : count - lag : stride] for lag in range(OWN_LAGS + 1)]
    pairs = np.stack(lagged[:2], axis=1)
    size = OWN_LAGS + 2 * neighbours
    products = np.empty((channels, size + 1, size + 1))
    for channel in range(channels):
        row = channel + neighbours
        others = pairs[channel:row][::-1].reshape(2 * neighbours, pairs.shape[2])
        terms = np.vstack([*(each[row] for each in lagged), others])
        products[channel] = terms @ terms.T
    return _least_squares(products)


def _least_squares(products: NDArray[np.float64]) -> NDArray[np.int64]:
    """From each matrix of sums of products, the weights with which the other terms predict the first."""
    normal = products[:, 1:, 1:]
    normal = normal + np.eye(normal.shape[1]) * (1 + _RIDGE * normal.trace(axis1=1, axis2=2))[:, None, None]
    weights = np.linalg.solve(normal, products[:, 1:, :1])[..., 0] * 2**_FRACTION_BITS
    return np.asarray(np.rint(np.clip(weights, -_LARGEST_WEIGHT, _LARGEST_WEIGHT)), dtype=np.int64)


@inlined
def _from_the_past(own: NDArray[np.int64], weight: NDArray[np.int64], lags: int, time: int) -> int:
    """The newest sample comes last, so that the sum need not wait for it."""
    total = 0
    for k in range(lags):
        total += weight[np.uint64(lags - 1 - k)] * own[np.uint64(time - lags + k)]
    return total


@kernel
def predict(
    changes: NDArray[np.int64], rest: NDArray[np.int64], weights: NDArray[np.int64], lags: int, undo: bool
) -> None:
    """Fill `rest` with what the weights leave of `changes`, or with `undo` fill `changes` from `rest`.

    The first `lags` weights are for a channel's own past. A single row of weights serves every channel.
    """
    channels, count = changes.shape
    shared = np.empty(count, dtype=np.int64)
    for channel in range(channels):
        own, weight = changes[channel], weights[min(channel, len(weights) - 1)]
        for time in range(count):
            shared[time] = 1 << (_FRACTION_BITS - 1)
        for back in range(min((len(weight) - lags) // 2, channel)):
            other = changes[channel - 1 - back]
            now, before = weight[lags + 2 * back], weight[lags + 2 * back + 1]
            shared[0] += now * other[0]
            for time in range(count - 1):
                shared[time + 1] += now * other[time + 1] + before * other[time]
        if undo:
            left = rest[channel]
            for time in range(count):
                known = min(lags, time)
                if known == OWN_LAGS:  # With a constant, the compiler unrolls the loop.
                    total = _from_the_past(own, weight, OWN_LAGS, time)
                elif known == SHARED_LAGS:
                    total = _from_the_past(own, weight, SHARED_LAGS, time)
                else:
                    total = _from_the_past(own, weight, known, time)
                own[time] = left[time] + ((shared[time] + total) >> _FRACTION_BITS)
        else:
            for lag in range(lags):
                later, factor = shared[lag + 1 :], weight[lag]
                for time in range(len(later)):
                    later[time] += factor * own[time]
            for time in range(count):
                rest[channel, time] = own[time] - (shared[time] >> _FRACTION_BITS)
