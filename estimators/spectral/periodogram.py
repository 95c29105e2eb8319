"""The steps of Welch's method that the spectral estimators share."""

import numpy as np
from numpy.typing import NDArray

from estimators.jit import summing_kernel
from estimators.protocol import Floats


def hann(length: int, rate_hz: float) -> Floats:
    """A Hann window, scaled so that the squared transform is a one-sided density."""
    taper = np.hanning(length + 1)[:-1]
    return np.asarray(taper * np.sqrt(2 / (rate_hz * taper @ taper)))


def mean_periodogram(
    samples: Floats, taper: Floats, starts: NDArray[np.intp], frequencies: int, length: int | None = None
) -> Floats:
    """Each row's power at the lowest `frequencies`, averaged over the segments that begin at `starts`.

    A segment loses its mean and is tapered, and then it is padded with zeros to `length`.
    """
    segments = _tapered_segments(np.array(samples, dtype=np.float64, order="C"), taper, starts)
    return _mean_power(np.fft.rfft(segments, length), frequencies)


@summing_kernel
def _tapered_segments(samples: Floats, taper: Floats, starts: NDArray[np.intp]) -> Floats:
    segments = np.empty((len(samples), len(starts), len(taper)))
    for row in range(len(samples)):
        for k in range(len(starts)):
            x, total = samples[row, starts[k] :], 0.0
            for i in range(len(taper)):
                total += x[i]
            mean = total / len(taper)
            for i in range(len(taper)):
                segments[row, k, i] = (x[i] - mean) * taper[i]
    return segments


@summing_kernel
def _mean_power(spectra: NDArray[np.complex128], frequencies: int) -> Floats:
    rows, segments, known = spectra.shape
    power = np.zeros((rows, min(frequencies, known)))
    for row in range(rows):
        for k in range(segments):
            for i in range(power.shape[1]):
                power[row, i] += (spectra[row, k, i].real ** 2 + spectra[row, k, i].imag ** 2) / segments
    return power
