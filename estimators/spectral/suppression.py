"""The suppression ratio: the share of the time in which the EEG is nearly flat."""

import statistics
from functools import cache

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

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
from estimators.spectral.hemispheres import Hemispheres, require_microvolts, require_rate

_THRESHOLD_UV = 10.0
_SHORTEST_S = 0.5
_BAND_HZ = (0.5, 30.0)
"""Drift below this band, and muscle and amplifier noise above it, would hide a suppression."""
_LEAD_S = 2.0
"""Time for the estimator's filter to settle."""
_BLOCKS = 16
"""The shortest suppression is cut into about this many blocks, and the edges are found to one block."""


def suppression_ratio(
    samples: ArrayLike,
    rate_hz: float,
    *,
    threshold_uv: float = _THRESHOLD_UV,
    shortest_s: float = _SHORTEST_S,
    received: NDArray[np.bool_] | None = None,
) -> Floats:
    """The share of the time in which each channel is suppressed.

    A moment is suppressed if it lies in a stretch of `shortest_s` in which the signal spans less than
    `threshold_uv` from peak to trough. The function does not filter.

    Parameters
    ----------
    samples : array_like, shape (channels, samples)
        The EEG in µV.
    rate_hz : float
        The sampling rate.
    threshold_uv : float
        The peak-to-trough amplitude below which the EEG is suppressed.
    shortest_s : float
        The shortest suppression that counts.
    received : ndarray of bool, shape (samples,), optional
        False where lost samples were filled in. These count neither way, since a filled gap is flat.

    Returns
    -------
    ndarray, shape (channels,)
        From 0% to 100%, or NaN if nothing was received.

    Raises
    ------
    ValueError
        If the signal is shorter than `shortest_s`, or not finite.

    References
    ----------
    The American Clinical Neurophysiology Society's critical care terminology (2012) calls EEG below 10 µV
    suppressed. Anaesthesia monitors count stretches of over 0.5 s within ±5 µV, over about a minute.

    Examples
    --------
    >>> import numpy as np
    >>> bursts = 50 * np.sin(2 * np.pi * 8 * np.arange(8 * 256) / 256)
    >>> bursts[2 * 256 :] /= 25
    >>> suppression_ratio([bursts], 256)
    array([75.])
    """
    rows = np.atleast_2d(np.asarray(samples, dtype=np.float64))
    shortest = round(shortest_s * rate_hz)
    if not 2 <= shortest <= rows.shape[1] or not np.isfinite(rows).all():
        raise ValueError(f"The suppression ratio needs at least {shortest_s:g} s of finite samples.")
    block = max(size for size in range(1, max(shortest // _BLOCKS, 1) + 1) if shortest % size * 50 < shortest)
    length, count = shortest // block, rows.shape[1] // block * block
    top, bottom = rows[:, :count:block].copy(), rows[:, :count:block].copy()
    for offset in range(1, block):
        np.maximum(top, rows[:, offset:count:block], out=top)
        np.minimum(bottom, rows[:, offset:count:block], out=bottom)
    real = np.ones(count, dtype=np.bool_) if received is None else received[:count]
    real = np.asarray(real.reshape(-1, block).all(axis=1))
    if not real.any():
        return np.full(len(rows), np.nan)
    # A stretch that reaches into a filled gap, or past either end, spans infinity and is not quiet.
    top[:, ~real] = np.inf
    highest = scipy.ndimage.maximum_filter1d(top, length, mode="constant", cval=np.inf)
    quiet = highest - scipy.ndimage.minimum_filter1d(bottom, length) < threshold_uv
    suppressed = scipy.ndimage.maximum_filter1d(quiet, length, mode="constant", origin=length % 2 - 1)
    return np.asarray(100 * suppressed.sum(axis=1) / real.sum())


@cache
def _band_pass(rate_hz: float) -> Floats:
    """A first-order high-pass, which does not ring after a burst, and a fourth-order low-pass."""
    high_pass = scipy.signal.butter(1, _BAND_HZ[0], "highpass", fs=rate_hz, output="sos")
    return np.vstack([high_pass, scipy.signal.butter(4, _BAND_HZ[1], fs=rate_hz, output="sos")])


class SuppressionSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=60.0, ge=5, le=600, description="The stretch that the ratio covers.")
    hop_s: float = Field(default=10.0, ge=1, le=600, description="Time between results.")
    threshold_uv: float = Field(
        default=_THRESHOLD_UV, gt=0, description="EEG that spans less than this is suppressed."
    )
    shortest_s: float = Field(
        default=_SHORTEST_S, ge=0.1, le=5, description="The shortest suppression that counts."
    )


class SuppressionEstimator(Estimator[SuppressionSettings]):
    """The `suppression_ratio` of each derivation at 0.5-30 Hz, as the median over the head and each side.

    The median withstands a few noisy or bridged electrodes. No second is left out for an artefact, because
    a burst after a long suppression looks like one. A hop filters the whole window once.
    """

    name = "suppression"
    settings_type = SuppressionSettings
    feed = "wideband"
    handles_loss = True
    outputs = (
        Output(
            "ratio",
            "%",
            "The share of the window in which the EEG is suppressed.",
            axes=("side",),
            ticks=("all", "left", "right"),
            trend=True,
        ),
    )

    def __init__(self, settings: SuppressionSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        require_microvolts(signal)
        require_rate(signal, _BAND_HZ[1])
        if self.window < settings.shortest_s * signal.rate_hz:
            raise ValueError("its window is shorter than shortest_s")
        self.span = self.window + round(_LEAD_S * signal.rate_hz)
        self._head = Hemispheres(signal)

    def update(self, window: Window) -> Estimate | NotReady:
        head, rate_hz = self._head, self.signal.rate_hz
        good = head.usable(window)
        if not good.any():
            return NotReady("no channel was usable throughout the window")
        rows = head.samples(window)
        rows -= rows[:, : round(rate_hz)].mean(axis=1, keepdims=True)
        ratios = suppression_ratio(
            scipy.signal.sosfilt(_band_pass(rate_hz), rows)[:, -self.window :],
            rate_hz,
            threshold_uv=self.settings.threshold_uv,
            shortest_s=self.settings.shortest_s,
            received=None if window.received is None else window.received[-self.window :],
        )
        groups = (ratios[group[good[group]]].tolist() for group in (head.all, head.left, head.right))
        return Estimate({"ratio": [statistics.median(group) if group else np.nan for group in groups]})
