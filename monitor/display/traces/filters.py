"""The display's montage and filters. They are causal, so a sweep and a page of the same signal agree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.display.traces.rows import Row

_NOTCH_QUALITY = 15.0
# Beyond any amplifier's counts. One wild sample must not cost the running sum its precision.
_LARGEST_VALUE = 1e10


@dataclass(frozen=True)
class Band:
    """0 turns a filter off, and so does a frequency that the sampling rate cannot hold."""

    high_pass_hz: float
    low_pass_hz: float
    notch_hz: float

    def sections(self, rate_hz: float) -> NDArray[np.float64]:
        """A first-order high-pass, as on paper machines, a second-order low-pass, and a notch."""
        from scipy import signal

        parts = [np.array([[1.0, 0, 0, 1, 0, 0]])]
        if 0 < self.high_pass_hz < rate_hz / 2:
            parts.append(signal.butter(1, self.high_pass_hz, "highpass", fs=rate_hz, output="sos"))
        if 0 < self.low_pass_hz < rate_hz / 2:
            parts.append(signal.butter(2, self.low_pass_hz, fs=rate_hz, output="sos"))
        if 0 < self.notch_hz < rate_hz / 2:
            parts.append(np.concatenate(signal.iirnotch(self.notch_hz, _NOTCH_QUALITY, fs=rate_hz))[None])
        return np.concatenate(parts[1:] or parts)

    @property
    def settling_s(self) -> float:
        """Four time constants of the high-pass."""
        return min(max(4 / (2 * np.pi * self.high_pass_hz), 0.5), 7.0) if self.high_pass_hz else 0.5


class DisplayFilter:
    """Turns consecutive blocks of received samples into traces, NaN where a sample is missing.

    It works on the steps between samples and sums them again. An electrode's offset, a gap, and a channel
    that joins or leaves the average then cause no jump for the high-pass to ring on.
    """

    def __init__(self, rows: Sequence[Row], band: Band, rate_hz: float) -> None:
        self._plus = np.array([row.plus for row in rows], dtype=np.intp)
        self._minus = np.array([row.channels[-1] for row in rows], dtype=np.intp)
        self._paired = np.array([row.minus is not None for row in rows], dtype=np.bool_)
        self._averaged = np.array([row.average for row in rows], dtype=np.bool_)
        self._sections = band.sections(rate_hz)
        self._state = np.zeros((len(self._sections), len(rows), 2))
        self._level = np.zeros((len(rows), 1))
        self._previous: NDArray[np.float32] | None = None
        self._centre = not band.high_pass_hz

    def process(self, samples: NDArray[np.float32], reference: Sequence[int]) -> NDArray[np.float64]:
        """`reference` lists the channels that make the average."""
        from scipy.signal import sosfilt

        joined = np.hstack([samples[:, :1] if self._previous is None else self._previous, samples])
        self._previous = samples[:, -1:].copy()
        steps, missing = _steps(joined[self._plus])
        if self._paired.any():
            other, absent = _steps(joined[self._minus[self._paired]])
            steps[self._paired] -= other
            missing[self._paired] |= absent
        if self._averaged.any() and len(reference):
            other, absent = _steps(joined[list(reference)])
            steps[self._averaged] -= other.sum(axis=0) / np.maximum((~absent).sum(axis=0), 1)
        levels = self._level + steps.cumsum(axis=1)
        if self._centre:
            levels -= levels.mean(axis=1, keepdims=True)
            self._centre = False
        self._level = levels[:, -1:].copy()
        traces: NDArray[np.float64]
        traces, self._state = sosfilt(self._sections, levels, zi=self._state)
        traces[missing] = np.nan
        return traces


def _steps(samples: NDArray[np.float32]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The step into each sample but the first, 0 where unknown, and which of those samples are missing."""
    values = np.where(np.abs(samples) < _LARGEST_VALUE, samples, np.nan).astype(np.float64)
    steps = values[:, 1:] - values[:, :-1]
    steps[np.isnan(steps)] = 0.0
    return steps, np.isnan(values[:, 1:])
