"""Causal filters that carry their state, so the output does not depend on how the input was cut.

They equal scipy's, and the tests check that. Importing `scipy.signal` takes as long as analysing a quarter of
an hour of one channel, and its `sosfilt` spends most of a one-second call on checking its arguments.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streaming.preprocessing.jit import kernel

Floats = NDArray[np.float64]

# A corner this close to the Nyquist frequency cannot be built, and has nothing to remove.
_HIGHEST_CORNER = 0.475
_NOTCH_QUALITY = 30.0


def design(
    rate_hz: float, *, highpass_hz: float = 0.0, lowpass_hz: float = 0.0, notch_hz: Sequence[float] = ()
) -> Floats:
    """Second-order sections. A corner of 0, or one too high for the rate, is left out."""

    def fits(corner_hz: float) -> bool:
        return 0 < corner_hz < _HIGHEST_CORNER * rate_hz

    sections = []
    if fits(highpass_hz):
        sections += _butterworth(2, highpass_hz / rate_hz, highpass=True)
    if fits(lowpass_hz):
        sections += _butterworth(4, lowpass_hz / rate_hz, highpass=False)
    sections += [_notch(hz / rate_hz) for hz in notch_hz if fits(hz)]
    return np.array(sections, dtype=np.float64).reshape(-1, 6)


def _butterworth(order: int, corner: float, *, highpass: bool) -> list[list[float]]:
    """A section for each pair of poles, by the bilinear transform. The corner is in cycles a sample."""
    warped, sections = math.tan(math.pi * corner), []
    top = [1.0, -2.0, 1.0] if highpass else [warped**2, 2 * warped**2, warped**2]
    for pair in range(order // 2):
        damping = 2 * math.cos(math.pi * (2 * pair + 1) / (2 * order)) * warped
        bottom = [1 + damping + warped**2, 2 * (warped**2 - 1), 1 - damping + warped**2]
        sections.append([each / bottom[0] for each in (*top, *bottom)])
    return sections


def _notch(centre: float) -> list[float]:
    """Orfanidis's second-order notch. The centre is in cycles a sample."""
    gain = 1 / (1 + math.tan(math.pi * centre / _NOTCH_QUALITY))
    middle = -2 * gain * math.cos(2 * math.pi * centre)
    return [gain, middle, gain, 1.0, middle, 2 * gain - 1]


class CausalFilter:
    """Filters `(channels, samples)`. Each channel starts as if it had always held its first value."""

    def __init__(self, sections: Floats, channels: int) -> None:
        self._sections = sections
        self._state = np.zeros((channels, len(sections), 2))
        self._starting = np.ones(channels, dtype=np.bool_)

    def restart(self, channels: NDArray[np.bool_] | None = None) -> None:
        """Start these channels, or all, afresh at their next sample."""
        self._starting |= True if channels is None else channels

    def __call__(self, samples: Floats) -> Floats:
        filtered = np.array(samples, dtype=np.float64, order="C")
        if len(filtered) != len(self._state):
            raise ValueError(f"The filter has {len(self._state)} channels, and was given {len(filtered)}.")
        if len(self._sections) and filtered.shape[1]:
            _filter(self._sections, self._state, self._starting, filtered)
        return filtered


@kernel
def _filter(sections: Floats, state: Floats, starting: NDArray[np.bool_], samples: Floats) -> None:
    """Filter in place, in the transposed direct form II."""
    for row in range(len(samples)):
        if starting[row]:
            x, starting[row] = samples[row, 0], False
            for k in range(len(sections)):
                b0, b1, b2, _, a1, a2 = sections[k]
                y = x * (b0 + b1 + b2) / (1 + a1 + a2)
                state[row, k, 0], state[row, k, 1], x = y - b0 * x, b2 * x - a2 * y, y
        for i in range(samples.shape[1]):
            x = samples[row, i]
            for k in range(len(sections)):
                y = sections[k, 0] * x + state[row, k, 0]
                state[row, k, 0] = sections[k, 1] * x - sections[k, 4] * y + state[row, k, 1]
                state[row, k, 1] = sections[k, 2] * x - sections[k, 5] * y
                x = y
            samples[row, i] = x


class Decimator(CausalFilter):
    """Keeps the last of every `factor` samples: flat to 0.4 of the new rate, with aliases 80 dB down."""

    def __init__(self, factor: int, channels: int) -> None:
        sections = np.empty((0, 6))
        if factor > 1:
            from scipy.signal import ellip

            sections = ellip(8, 0.02, 80, 0.8 / factor, output="sos")
        super().__init__(sections, channels)
        self._factor = factor
        self._skip = factor - 1

    def __call__(self, samples: Floats) -> Floats:
        kept = super().__call__(samples)[:, self._skip :: self._factor]
        self._skip = (self._skip - samples.shape[1]) % self._factor
        return np.ascontiguousarray(kept)


def decimation_factor(rate_hz: float, target_hz: float) -> int:
    """The whole factor that comes closest to `target_hz` without exceeding it by more than a quarter."""
    factor = max(round(rate_hz / target_hz), 1)
    return factor + 1 if rate_hz / factor > 1.25 * target_hz else factor
