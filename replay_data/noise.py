"""Endless Gaussian noise of a given spectrum, of which any block can be computed on its own.

Each block of white noise is seeded by its index, and the coloured noise is that white noise through one
fixed filter. It is therefore strictly stationary, with no seams between blocks.
"""

import math
import zlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from replay_data.simulation import Samples

Floats = NDArray[np.float64]
Spectrum = Callable[[Floats], Floats]
"""One-sided power density in µV²/Hz, by frequency in Hz."""

# A filter is one block long. This resolves the alpha peak and reaches down into the delta band.
_SHORTEST_BLOCK_S = 4.0


def block_size(rate_hz: float) -> int:
    """The samples in a block of simulated EEG: a power of two, for the FFT."""
    return 1 << math.ceil(math.log2(_SHORTEST_BLOCK_S * rate_hz))


def block_times(index: int, rate_hz: float) -> Floats:
    """The time of each sample of a block, in seconds."""
    block = block_size(rate_hz)
    return np.arange(index * block, (index + 1) * block) / rate_hz


def generator(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    """Random numbers that are independent of those for any other seed, purpose or index."""
    return np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()), index))
    )


def peak(centre_hz: float, width_hz: float, rms_uv: float) -> Spectrum:
    """A Gaussian peak whose standard deviation is `width_hz`."""
    height = rms_uv**2 / (width_hz * math.sqrt(2 * math.pi))
    return lambda hz: height * np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2)


class Noise:
    """`rows` independent signals with the same spectrum. Calling it with k gives block k."""

    def __init__(
        self, seed: int, purpose: str, rows: int, rate_hz: float, spectrum: Spectrum, *, block: int = 0
    ) -> None:
        self.block = block = block or block_size(rate_hz)
        gain = np.zeros(block // 2 + 1)
        frequencies_hz = np.asarray(np.fft.rfftfreq(block, 1 / rate_hz), dtype=np.float64)
        gain[1:] = np.sqrt(spectrum(frequencies_hz[1:]) * rate_hz / 2)
        taps = np.fft.fftshift(np.fft.irfft(gain))
        self._response = np.fft.rfft(taps, 2 * block).astype(np.complex64)
        self._white = lru_cache(maxsize=2)(
            lambda index: generator(seed, purpose, index).standard_normal((rows, block), dtype=np.float32)
        )

    def __call__(self, index: int) -> Samples:
        transform = np.fft.rfft(np.hstack([self._white(index), self._white(index + 1)]))
        transform *= self._response
        return np.ascontiguousarray(np.fft.irfft(transform)[:, self.block :], dtype=np.float32)
