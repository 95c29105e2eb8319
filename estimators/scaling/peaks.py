"""Lowering the α and β peaks to the power-law background (Yuan et al. 2005, section 2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import kernel, summing_kernel
from estimators.protocol import Floats
from estimators.scaling.power_law import PowerLaw, as_series, fit_power_law

# Where each summit is looked for, and how far its flanks may reach.
_ALPHA_HZ, _BETA_HZ, _FLANK_HZ = (7.0, 14.0), (14.0, 30.0), 3.0
# Above drift and blinks; below mains, muscle and most amplifiers' low-pass.
_BACKGROUND_HZ = (2.0, 35.0)
_CELL_HZ = 0.25
# Cells widen in a short signal: the log of fewer bins is too noisy, and too low, to fit.
_FEWEST_BINS = 8
_HIGHEST_HZ = 64.0
# Cells this many deviations of their scatter above a first fit belong to a peak, and stay out of the second.
_PEAK_DEVIATIONS = 2.0
# In a short signal a summit must also exceed that scatter by this many deviations.
_CHANCE_DEVIATIONS = 6.0


@dataclass(frozen=True, eq=False)
class Peaks:
    """A power spectrum, in the signal's unit squared per Hz, and the peaks that were found in it."""

    background: PowerLaw
    """Its `x` is frequency in Hz and its `y` the spectrum before the removal."""
    power_after: Floats
    alpha_hz: float
    """NaN if there is no such peak."""
    beta_hz: float


@dataclass(frozen=True, eq=False)
class PeakRemoval:
    """The paper's Yc, and what was removed to get it."""

    signal: Floats
    peaks: Peaks


def remove_peaks(x: ArrayLike, rate_hz: float, *, min_ratio: float = 2.0) -> PeakRemoval:
    """Find the α peak, and β if there is one, and lower them to the background, keeping the phases.

    The periodogram is averaged in cells of about 0.25 Hz, and a power law is fitted from 2 to 35 Hz,
    peaks left out. A peak reaches to where the spectrum meets the law, and each of its cells is scaled to
    the law's power. It costs two Fourier transforms.

    Parameters
    ----------
    x : array_like, shape (samples,)
        One channel of at least 16 samples, in any unit.
    rate_hz : float
        The sampling rate.
    min_ratio : float
        A summit is a peak if its power is at least this many times the law's.

    Returns
    -------
    PeakRemoval
        `signal` is the paper's Yc, with the shape and unit of `x`. `peaks` holds `alpha_hz` and `beta_hz`
        (NaN if there is no such peak), the fitted `background` and the spectrum `power_after`.

    Raises
    ------
    ValueError
        If `x` is not one finite series, or the rate is not positive.

    References
    ----------
    Yuan, Zheng, Pan, Wu and Trimper 2005, section 2.
    """
    series = as_series(x, 16)
    if not (math.isfinite(rate_hz) and rate_hz > 0):
        raise ValueError(f"rate_hz is {rate_hz:g}. Give the sampling rate, above 0.")
    return remove_peaks_of_all([series], rate_hz, min_ratio)[0]


def remove_peaks_of_all(signals: Sequence[Floats], rate_hz: float, min_ratio: float) -> list[PeakRemoval]:
    """`remove_peaks` of sound signals of one length. Two transforms take little longer than one."""
    count = len(signals[0])
    # Without the step between the two ends, a drift does not leak over the whole spectrum.
    rows = np.array(signals)
    for row in rows:
        _add_line(row, -row[0], -row[-1])
    transforms = np.fft.rfft(rows)
    found = [_lower_peaks(transform, count, rate_hz, min_ratio) for transform in transforms]
    if any(lowered for _, lowered in found):
        np.fft.irfft(transforms, count, out=rows)
    for row, signal, (_, lowered) in zip(rows, signals, found, strict=True):
        if lowered:
            _add_line(row, signal[0], signal[-1])
        else:
            row[:] = signal
    return [PeakRemoval(row, peaks) for row, (peaks, _) in zip(rows, found, strict=True)]


@kernel
def _add_line(x: Floats, first: float, last: float) -> None:
    step = (last - first) / (len(x) - 1)
    for i in range(len(x)):
        x[i] += i * step + first


@summing_kernel
def _cell_sums(parts: Floats, width: int, cells: int) -> Floats:
    """The sums of squares of `width` values at a time."""
    sums = np.empty(cells)
    for cell in range(cells):
        own, total = parts[cell * width :], 0.0
        for i in range(width):
            total += own[i] * own[i]
        sums[cell] = total
    return sums


def _lower_peaks(
    transform: NDArray[np.complex128], count: int, rate_hz: float, min_ratio: float
) -> tuple[Peaks, bool]:
    """Lower the peaks in the transform of `count` samples, and say whether there was any."""
    width = min(max(round(_CELL_HZ * count / rate_hz), _FEWEST_BINS), count // 8)
    cell_count = max(int(min(_HIGHEST_HZ / rate_hz, 0.5) * count) // width, 3)
    cells = transform[1 : 1 + cell_count * width].reshape(cell_count, width)
    hz = (np.arange(cell_count) * width + (width + 1) / 2) * rate_hz / count
    power = _cell_sums(transform[1:].view(np.float64), 2 * width, cell_count) * (
        2 / (width * count * rate_hz)
    )

    background = _background(hz, power, rate_hz, 1 + _PEAK_DEVIATIONS / math.sqrt(width))
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = power / background.line(hz)
    smooth = np.convolve(excess, (0.25, 0.5, 0.25), "same")
    threshold = max(float(min_ratio), 1 + _CHANCE_DEVIATIONS / math.sqrt(width))
    kept, summits = np.ones(cell_count), []
    for band in (_ALPHA_HZ, _BETA_HZ):
        summit_hz, first, end = _find_peak(hz, smooth, *band, threshold)
        if first < end:
            kept[first:end] = 1 / np.maximum(excess[first:end], 1)
        summits.append(summit_hz)
    lowered = (kept != 1).nonzero()[0]
    cells[lowered] *= np.sqrt(kept[lowered])[:, None]
    return Peaks(background, power * kept, summits[0], summits[1]), bool(len(lowered))


def _background(hz: Floats, power: Floats, rate_hz: float, most_ratio: float) -> PowerLaw:
    fit_range = (_BACKGROUND_HZ[0], min(_BACKGROUND_HZ[1], 0.4 * rate_hz))
    outside_alpha = (hz < _ALPHA_HZ[0]) | (hz > _ALPHA_HZ[1])
    first = fit_power_law(hz, power, fit_range, where=outside_alpha, min_points=8)
    below = outside_alpha & (power < most_ratio * first.line(hz))
    return fit_power_law(hz, power, fit_range, where=below, min_points=4)


@kernel
def _find_peak(
    hz: Floats, excess: Floats, low_hz: float, high_hz: float, threshold: float
) -> tuple[float, int, int]:
    """The frequency of a band's highest summit, and the first cell of its peak and the one after the last.

    Without a summit, they are NaN and no cells.
    """
    summit, highest, last = 0, 0.0, len(hz) - 1
    for cell in range(len(hz)):
        own = excess[cell]
        is_summit = own >= excess[max(cell - 1, 0)] and own >= excess[min(cell + 1, last)]
        if is_summit and low_hz <= hz[cell] < high_hz and own >= threshold and own > highest:
            summit, highest = cell, own
    if not highest:
        return math.nan, 0, 0
    first, end = summit, summit + 1
    while first > 0 and not (excess[first - 1] <= 1 or hz[first - 1] < low_hz - _FLANK_HZ):
        first -= 1
    while end <= last and not (excess[end] <= 1 or hz[end] > high_hz + _FLANK_HZ):
        end += 1
    return hz[summit], first, end
