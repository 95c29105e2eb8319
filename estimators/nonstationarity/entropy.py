"""Shannon entropies of the Fourier and wavelet spectra (Galka et al., section 5)."""

import numpy as np
import pywt
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from estimators.jit import summing_kernel
from estimators.nonstationarity.wavelet_kernel import level_energies
from estimators.protocol import (
    MAX_WINDOW_S,
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    Output,
    Signal,
    Window,
)

_CHANNELS_PER_BATCH = 16
"""A batch of default windows, with its transforms, stays in the processor's cache."""
_TINY = np.finfo(np.float64).tiny


def _prepare(x: ArrayLike, keep_mean: bool) -> Floats:
    samples = np.asarray(x, dtype=np.float64)
    if samples.ndim == 0 or samples.shape[-1] < 2 or not np.isfinite(samples).all():
        raise ValueError("An entropy needs at least two samples, all finite.")
    return (
        samples
        if keep_mean
        else _centred(samples.reshape(-1, samples.shape[-1]).copy()).reshape(samples.shape)
    )


@summing_kernel
def _centred(rows: Floats) -> Floats:
    """Take each row's mean out, in place. The first sample goes first, so that a constant becomes zero."""
    for x in rows:
        first, total = x[0], 0.0
        for i in range(len(x)):
            x[i] -= first
        for i in range(len(x)):
            total += x[i]
        for i in range(len(x)):
            x[i] -= total / len(x)
    return rows


@summing_kernel
def _to_shares(energies: Floats) -> Floats:
    """Divide each row by its sum, in place. No share is quite zero, and those of a silent row are NaN."""
    for row in energies:
        total = 0.0
        for i in range(len(row)):
            total += row[i]
        scale = 1 / total if total > 0 else np.nan
        for i in range(len(row)):
            share = row[i] * scale
            row[i] = _TINY if share < _TINY else share
    return energies


def _shannon(energies: Floats) -> Floats:
    shares = _to_shares(energies.reshape(-1, energies.shape[-1]))
    return np.asarray(-np.vecdot(shares, np.log(shares))).reshape(energies.shape[:-1])


def _levels(samples: int, wavelet: pywt.Wavelet) -> int:
    levels = int(pywt.dwt_max_level(samples, wavelet))
    if levels < 1:
        raise ValueError(f"{samples} samples are too few for {wavelet.name}. Use a longer window.")
    return levels


def _fourier(samples: Floats) -> Floats:
    spectrum = np.fft.rfft(samples)
    return _shannon(np.ascontiguousarray(spectrum.real**2 + spectrum.imag**2))


def _wavelet(samples: Floats, wavelet: pywt.Wavelet) -> Floats:
    levels = pywt.wavedec(samples, wavelet, mode="periodization", level=_levels(samples.shape[-1], wavelet))
    energies = np.stack([np.vecdot(level, level) / level.shape[-1] for level in levels], axis=-1)
    return _shannon(np.ascontiguousarray(energies))


def fourier_entropy(x: ArrayLike, *, keep_mean: bool = False) -> Floats:
    """The Shannon entropy `-Σ p log p` of the normalised one-sided power spectrum.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        One or more series, in any unit.
    keep_mean : bool
        Keep the zero-frequency term, as the paper does. An electrode offset would swamp it.

    Returns
    -------
    ndarray, shape (...)
        The entropy in nats, or NaN for a series without power.

    Raises
    ------
    ValueError
        If there are fewer than two samples, or one is not finite.

    References
    ----------
    Galka, Hansen, Ozaki and Pfister, section 5.

    Examples
    --------
    Two sines of equal power give log 2.

    >>> import numpy as np
    >>> phase = 2 * np.pi * np.arange(256) / 256
    >>> round(float(fourier_entropy(np.sin(5 * phase) + np.sin(10 * phase))), 3)
    0.693
    """
    return _fourier(_prepare(x, keep_mean))


def wavelet_entropy(x: ArrayLike, *, wavelet: str = "db6", keep_mean: bool = False) -> Floats:
    """The Shannon entropy `-Σ p log p` of the mean energy in each wavelet level.

    The transform is periodic, and as deep as the wavelet's length allows. The approximation counts as a
    level.

    Parameters
    ----------
    x : array_like, shape (..., samples)
        One or more series, in any unit.
    wavelet : str
        A wavelet's name in PyWavelets. The paper's "Daubechies 6" is read as `db6`, which has 12 taps.
        Pass `db3` for the one with 6.
    keep_mean : bool
        Keep the series' mean, as the paper does. An electrode offset would swamp the rest.

    Returns
    -------
    ndarray, shape (...)
        The entropy in nats, or NaN for a series without power.

    Raises
    ------
    ValueError
        If the wavelet is unknown, or the series is too short for it or not finite.

    References
    ----------
    Galka, Hansen, Ozaki and Pfister, section 5.
    """
    return _wavelet(_prepare(x, keep_mean), pywt.Wavelet(wavelet))


class EntropySettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=8.0, ge=1, le=MAX_WINDOW_S, description="Window length.")
    wavelet: str = Field(default="db6", description="A Daubechies wavelet, db1 to db20.")
    keep_mean: bool = Field(
        default=False, description="Keep the zero-frequency term. An electrode offset would swamp it."
    )

    @field_validator("wavelet")
    @classmethod
    def _is_daubechies(cls, name: str) -> str:
        if name not in {f"db{moments}" for moments in range(1, 21)}:
            raise ValueError(f"{name!r} is not one of db1 to db20")
        return name


class EntropyEstimator(Estimator[EntropySettings]):
    """`fourier_entropy` and `wavelet_entropy` of every window.

    Both are recomputed, at one FFT and one wavelet transform per channel and hop. Sliding a spectrum by a
    hop takes a transform of the same length, and the periodic wavelet levels all change at their ends.
    """

    name = "entropy"
    settings_type = EntropySettings
    outputs = (
        Output("fourier", "nat", "Fourier entropy", trend=True),
        Output("wavelet", "nat", "Wavelet entropy", trend=True),
    )

    def __init__(self, settings: EntropySettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        wavelet = pywt.Wavelet(settings.wavelet)
        self._transform = np.array(wavelet.dec_lo), np.array(wavelet.dec_hi), _levels(self.window, wavelet)

    def update(self, window: Window) -> Estimate:
        fourier, wavelet = np.empty((2, len(window.samples)))

        def work(batch: int) -> None:
            rows = slice(batch * _CHANNELS_PER_BATCH, (batch + 1) * _CHANNELS_PER_BATCH)
            samples = np.array(window.samples[rows], dtype=np.float64, order="C")
            samples = samples if self.settings.keep_mean else _centred(samples)
            fourier[rows] = _fourier(samples)
            wavelet[rows] = _shannon(level_energies(samples, *self._transform))

        self.signal.spread(work, -(-len(fourier) // _CHANNELS_PER_BATCH))
        return Estimate({"fourier": fourier, "wavelet": wavelet})
