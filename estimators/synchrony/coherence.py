"""Mean phase coherence, R_jk = |mean exp(i (φ_j - φ_k))|: on one window, and rolling.

The rolling form takes its phases from a complex FIR filter, which passes one band of positive frequencies and
so gives a causal analytic signal. Its memory is finite, so a block's phasors never change once they are
computed, and it is evaluated only as often as the width of the band requires.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import kernel, summing_kernel, summing_part
from estimators.protocol import Floats

Phasors = NDArray[np.complex64]
Counts = NDArray[np.float32]
Bools = NDArray[np.bool_]

# The paper tapers, and then drops, this share of the window at each end.
EDGE_SHARE = 0.1
# A Hann-windowed filter of one second has edges 2 Hz wide: enough to part the classical bands.
FILTER_S = 1.0
# Phasors per second and per hertz of passband. Dividing by the amplitude widens a signal's spectrum.
OVERSAMPLING = 1.5


def phase_coherence(data: ArrayLike) -> Floats:
    """The mean phase coherence `R_jk = |mean exp(i (φ_j - φ_k))|` of every pair of channels.

    The mean is removed, and 10% at each end is tapered with a half cosine. The phase is that of the analytic
    signal, of which 10% at each end is dropped. The function does not filter.

    Parameters
    ----------
    data : array_like, shape (channels, samples)
        At least 10 samples, in any unit.

    Returns
    -------
    ndarray, shape (channels, channels)
        R from 0 to 1, with ones on the diagonal. A constant channel has no phase, and a coherence of 0 with
        every other.

    Raises
    ------
    ValueError
        If the data have another shape, or are not finite.

    References
    ----------
    Bialonski and Lehnertz, Phys. Rev. E 74, 051909 (2006).

    Examples
    --------
    A constant lag is perfect coherence, and another frequency is none.

    >>> import numpy as np
    >>> phase = 2 * np.pi * np.arange(2560) / 256
    >>> phase_coherence([np.sin(10 * phase), np.cos(10 * phase), np.sin(7 * phase)])[0].round(2)
    array([1., 1., 0.])
    """
    phasors = window_phasors(data)
    return normalised(phasors @ phasors.conj().T, phasors.shape[1])


def window_phasors(data: ArrayLike) -> NDArray[np.complex128]:
    """exp(i φ) over the middle 80% of a window, by the procedure of `phase_coherence`."""
    from scipy import fft

    samples = np.asarray(data, dtype=np.float64)
    if samples.ndim != 2 or len(samples) < 1 or samples.shape[1] < 10:
        raise ValueError(f"data must be (channels, samples) with at least 10 samples, not {samples.shape}")
    if not np.isfinite(samples).all():
        raise ValueError("data holds NaN or infinity; leave those channels or samples out")
    count = samples.shape[1]
    edge = round(EDGE_SHARE * count)
    taper = np.ones(count)
    taper[:edge] = 0.5 - 0.5 * np.cos(np.pi * np.arange(edge) / edge)
    taper[-edge:] = taper[edge - 1 :: -1]
    phasors = np.zeros((len(samples), count - 2 * edge), dtype=np.complex128)
    for row, out in zip(samples, phasors, strict=True):
        if row.min() < row.max():
            spectrum = fft.rfft((row - row.mean()) * taper)
            spectrum[1 : (count + 1) // 2] *= 2
            analytic = fft.ifft(spectrum, count)[edge:-edge]
            np.divide(analytic, np.abs(analytic), out=out, where=analytic != 0)
    return phasors


def normalised(sums: NDArray[np.complexfloating], counts: ArrayLike) -> Floats:
    """R from the sums of phasor products: symmetric, within [0, 1], and with a unit diagonal."""
    size = np.abs(sums)
    coherence: Floats = np.add(size, size.T, dtype=np.float64)
    coherence /= 2 * np.maximum(counts, 1)
    np.minimum(coherence, 1.0, out=coherence)
    np.fill_diagonal(coherence, 1.0)
    return coherence


def checked_coherence(matrix: ArrayLike) -> Floats:
    """The matrix as floats, or a ValueError that says why it cannot hold mean phase coherences."""
    if np.iscomplexobj(matrix):
        raise ValueError("R must be real; pass the absolute values")
    coherence = np.ascontiguousarray(matrix, dtype=np.float64)
    if coherence.ndim != 2 or coherence.shape[0] != coherence.shape[1] or not coherence.size:
        raise ValueError(f"R must be a square matrix, not of shape {coherence.shape}")
    if not np.isfinite(coherence).all():
        raise ValueError("R holds NaN or infinity; leave those channels out")
    if not np.allclose(coherence, coherence.T, atol=1e-6):
        raise ValueError("R must be symmetric")
    if not np.allclose(np.diag(coherence), 1.0, atol=1e-3):
        raise ValueError("R must have ones on its diagonal")
    return coherence


def analytic_filter(low_hz: float, high_hz: float, rate_hz: float) -> NDArray[np.complex128]:
    """Taps, oldest sample first, whose output is the analytic signal of one band, half a filter late."""
    half = max(round(FILTER_S * rate_hz / 2), 1)
    age_s = np.arange(half, -half - 1, -1) / rate_hz
    hann = np.hanning(2 * half + 3)[1:-1]
    taps: NDArray[np.complex128] = (
        hann * np.sinc((high_hz - low_hz) * age_s) * np.exp(1j * np.pi * (low_hz + high_hz) * age_s)
    )
    taps -= hann * taps.sum() / hann.sum()  # An offset must not pass: it would lock every phase.
    return taps


@summing_part
def _phasor(x: float, y: float) -> complex:
    size = math.sqrt(x * x + y * y)
    return complex(x / size, y / size) if size > 0 else 0j


@summing_kernel
def _filter_to_phasors(samples: Floats, real: Floats, imag: Floats, stride: int, phasors: Phasors) -> None:
    """Four phasors at a time, which share the loads of the taps."""
    last = phasors.shape[1] - 1
    for channel in range(len(samples)):
        row, own = samples[channel, stride - 1 :], phasors[channel]
        for first in range(0, last + 1, 4):
            second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
            a, b, c, d = (
                row[first * stride :],
                row[second * stride :],
                row[third * stride :],
                row[fourth * stride :],
            )
            ax = ay = bx = by = cx = cy = dx = dy = 0.0
            for tap in range(len(real)):
                x, y = real[tap], imag[tap]
                ax, ay, bx, by = ax + a[tap] * x, ay + a[tap] * y, bx + b[tap] * x, by + b[tap] * y
                cx, cy, dx, dy = cx + c[tap] * x, cy + c[tap] * y, dx + d[tap] * x, dy + d[tap] * y
            own[first], own[second] = _phasor(ax, ay), _phasor(bx, by)
            own[third], own[fourth] = _phasor(cx, cy), _phasor(dx, dy)


@kernel
def _rolling_coherence(sums: Phasors, oldest: int, counts: Counts) -> Floats:
    """`normalised` for the blocks' sums, added from the oldest on. It reads only their upper triangles."""
    size = len(counts)
    coherence, total = np.empty((size, size)), np.empty(size, dtype=np.complex64)
    for j in range(size):
        total.fill(0)
        for age in range(len(sums)):
            row = sums[(oldest + age) % len(sums), j]
            for k in range(j + 1, size):
                total[np.uint64(k)] += row[np.uint64(k)]
        for k in range(j + 1, size):
            length = math.sqrt(np.float64(total[k].real) ** 2 + np.float64(total[k].imag) ** 2)
            coherence[j, k] = coherence[k, j] = min(length / max(counts[j, k], 1.0), 1.0)
        coherence[j, j] = 1.0
    return coherence


class RollingCoherence:
    """R in one band over a rolling window, from every `stride`-th phasor of the causal analytic signal.

    A hop filters the new block and takes its one product Z Zᴴ. The window's blocks are summed afresh, so
    rounding does not build up. A window that is not a whole number of hops is one block, and is recomputed.
    """

    def __init__(
        self, channels: int, band_hz: tuple[float, float], rate_hz: float, window: int, hop: int
    ) -> None:
        self.band_hz = band_hz
        taps = analytic_filter(*band_hz, rate_hz)
        self._real, self._imag = taps.real.copy(), taps.imag.copy()
        self.lead = len(taps) - 1
        """Samples that the filter needs before the window."""
        self._block = window if window % hop else hop
        longest = max(int(rate_hz / (OVERSAMPLING * (band_hz[1] - band_hz[0] + 2 / FILTER_S))), 1)
        self.stride = max(step for step in range(1, longest + 1) if self._block % step == 0)
        blocks = window // self._block
        self._sums = np.zeros((blocks, channels, channels), dtype=np.complex64)
        self.phasors: Phasors = np.zeros((channels, window // self.stride), dtype=np.complex64)
        """Those of the current window, oldest first; 0 where a sample is left out."""
        self.counts: Counts = np.zeros((channels, channels), dtype=np.float32)
        """Per pair, the phasors that both channels have in the current window."""
        self._whole = np.full_like(self.counts, self.phasors.shape[1])
        self._oldest, self._spoiled_blocks = 0, blocks

    def update(self, samples: Floats, *, continues: bool, spoiled: Bools | None = None) -> Floats:
        """R for `(channels, lead + window)` samples, without the phases of those that are `spoiled`."""
        blocks, per_block = len(self._sums), self._block // self.stride
        for block in range(blocks - 1 if continues else 0, blocks):
            start = block * self._block
            new = np.empty((len(samples), per_block), dtype=np.complex64)
            piece = samples[:, start : start + self.lead + self._block].copy()
            _filter_to_phasors(piece, self._real, self._imag, self.stride, new)
            if spoiled is not None:
                middle = start + self.stride - 1 + self.lead // 2
                new[spoiled[:, middle :: self.stride][:, :per_block]] = 0
            # The window is whole again once the newest block that lacks a phase has left it.
            self._spoiled_blocks = blocks if _lacks_a_phase(new) else self._spoiled_blocks - 1
            np.matmul(new, new.conj().T, out=self._sums[self._oldest])
            self._oldest = (self._oldest + 1) % blocks
            self.phasors = np.concatenate((self.phasors[:, per_block:], new), axis=1)
        self.counts = _shared_counts(self.phasors) if self._spoiled_blocks > 0 else self._whole
        return _rolling_coherence(self._sums, self._oldest, self.counts)


@kernel
def _lacks_a_phase(phasors: Phasors) -> bool:
    lacking = 0
    for row in range(len(phasors)):
        for index in range(phasors.shape[1]):
            lacking += phasors[row, index] == 0
    return lacking > 0


def _shared_counts(phasors: Phasors) -> Counts:
    """Per pair of channels, the number of moments at which both have a phase."""
    present = phasors.astype(np.bool_)
    partly = present[:, ~present.all(axis=0)].astype(np.float32)
    counts: Counts = partly @ partly.T + np.float32(present.shape[1] - partly.shape[1])
    return counts
