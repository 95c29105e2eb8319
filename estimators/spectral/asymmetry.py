"""The power spectrum of each hemisphere, and the difference between the two."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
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
from estimators.spectral.hemispheres import (
    NO_SIDES,
    SIDES,
    TOO_MUCH_LOST,
    Hemispheres,
    Mask,
    mean_of,
    require_rate,
)
from estimators.spectral.periodogram import hann, mean_periodogram

_SEGMENT_S = 2.0
"""Resolves 0.5 Hz, the step in which clinicians quote a rhythm."""
_BAND_HZ = (1.0, 18.0)
"""Sweat lies below this band, and muscle mostly above it."""
_TINY = 1e-30


def power_density(
    samples: ArrayLike, rate_hz: float, max_hz: float = 30.0, *, received: Mask | None = None
) -> tuple[Floats, Floats]:
    """Welch's power spectrum, from 2 s Hann segments that overlap by half.

    Parameters
    ----------
    samples : array_like, shape (channels, samples)
        The EEG in µV, at least 2 s long.
    rate_hz : float
        The sampling rate.
    max_hz : float
        The highest frequency to return. Only those below half the rate are returned.
    received : ndarray of bool, shape (samples,), optional
        False where lost samples were filled in. A segment that holds one is left out.

    Returns
    -------
    frequencies_hz : ndarray, shape (frequencies,)
        From 0.5 Hz upwards, in steps of 0.5 Hz.
    density : ndarray, shape (channels, frequencies)
        The power in µV²/Hz, or NaN if no segment is left.

    Raises
    ------
    ValueError
        If the signal is too short or not finite.
    """
    rows = np.atleast_2d(np.asarray(samples, dtype=np.float64))
    step = round(_SEGMENT_S * rate_hz / 2)
    if not 0 < 2 * step <= rows.shape[1] or not np.isfinite(rows).all():
        raise ValueError(f"A spectrum needs at least {_SEGMENT_S:g} s of finite samples.")
    frequencies_hz = _frequencies_hz(rate_hz, max_hz)
    starts = np.arange(0, rows.shape[1] - 2 * step + 1, step)
    if received is not None:
        starts = starts[sliding_window_view(received, 2 * step)[::step].all(axis=1)]
        if not starts.size:
            return frequencies_hz, np.full((len(rows), len(frequencies_hz)), np.nan)
    density = mean_periodogram(rows, hann(2 * step, rate_hz), starts, len(frequencies_hz) + 1)
    return frequencies_hz, density[:, 1:]


def _frequencies_hz(rate_hz: float, max_hz: float) -> Floats:
    frequencies_hz = np.fft.rfftfreq(2 * round(_SEGMENT_S * rate_hz / 2), 1 / rate_hz)[1:-1]
    return np.asarray(frequencies_hz[frequencies_hz <= max_hz + 1e-9])


def asymmetry_index(
    left: ArrayLike,
    right: ArrayLike,
    rate_hz: float,
    band_hz: tuple[float, float] = _BAND_HZ,
    *,
    received: Mask | None = None,
) -> tuple[float, float]:
    """How much the power of the two hemispheres differs.

    With L and R the power spectra averaged over each side's channels, the contrast at each frequency is
    (R - L) / (R + L). The relative index is its mean over the band. The absolute index is the mean of its
    magnitude, which is the revised brain symmetry index.

    Parameters
    ----------
    left, right : array_like, shape (pairs, samples)
        Channels at mirrored places, in the same unit, at least 2 s long.
    rate_hz : float
        The sampling rate.
    band_hz : tuple of float
        The lowest and the highest frequency that count.
    received : ndarray of bool, shape (samples,), optional
        False where lost samples were filled in. A segment that holds one is left out.

    Returns
    -------
    relative : float
        From -100% to 100%. It is positive when the right side has more power.
    absolute : float
        From 0% to 100%. Chance keeps it above zero, the more so the shorter the signal.

    Raises
    ------
    ValueError
        If the sides differ in shape, the signal is too short or not finite, or the band holds no frequency.

    References
    ----------
    M. J. A. M. van Putten, "The revised brain symmetry index", Clinical Neurophysiology 118 (2007), in the
    form that J. M. O'Toole's `qEEG_feature_set` gives it.

    Examples
    --------
    Twice the amplitude is four times the power, and (4 - 1) / (4 + 1) is 60%.

    >>> import numpy as np
    >>> left = np.random.default_rng(0).normal(size=(4, 2560))
    >>> [round(index) for index in asymmetry_index(left, 2 * left, 256)]
    [60, 60]
    """
    if np.shape(left) != np.shape(right):
        raise ValueError(f"The sides must have one shape, not {np.shape(left)} and {np.shape(right)}.")
    frequencies_hz, on_left = power_density(left, rate_hz, band_hz[1], received=received)
    on_right = power_density(right, rate_hz, band_hz[1], received=received)[1]
    band = frequencies_hz >= band_hz[0] - 1e-9
    if not band.any():
        raise ValueError("The band {:g}-{:g} Hz holds no frequency of the spectrum.".format(*band_hz))
    on_left, on_right = on_left.mean(axis=0)[band], on_right.mean(axis=0)[band]
    contrast = 100 * (on_right - on_left) / np.maximum(on_right + on_left, 1e-300)
    return float(contrast.mean()), float(np.abs(contrast).mean())


class SpectrogramSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=4.0, ge=3, le=60, description="The stretch that one spectrum averages.")
    hop_s: float = Field(default=2.0, ge=1, le=60, description="Time between results.")
    max_hz: float = Field(default=30.0, ge=5, le=500, description="The highest frequency that is kept.")


class SpectrogramEstimator(Estimator[SpectrogramSettings]):
    """The `power_density` of each derivation, averaged over each hemisphere, in decibels.

    Power is averaged before the logarithm, so that a seizure in a few derivations shows. A hop costs three
    short Fourier transforms for each derivation.
    """

    name = "spectrogram"
    settings_type = SpectrogramSettings
    handles_loss = True

    def __init__(self, settings: SpectrogramSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        self._head = Hemispheres(signal)
        if not self._head.sided:
            raise ValueError(NO_SIDES)
        _require_a_segment(self.window, signal)
        ticks = tuple(f"{hz:.4g}" for hz in _frequencies_hz(signal.rate_hz, settings.max_hz))
        description = "Power over the {} hemisphere by frequency in Hz, against 1 µV²/Hz."
        self.outputs = tuple(
            Output(f"{side}_db", "dB", description.format(side), ("frequency",), ticks, trend=True)
            for side in SIDES
        )

    def update(self, window: Window) -> Estimate | NotReady:
        head = self._head
        samples = head.samples(window)
        good = head.undisturbed(window, samples)
        if not good.any():
            return NotReady("no channel is usable")
        density = power_density(samples, self.signal.rate_hz, self.settings.max_hz, received=window.received)[
            1
        ]
        if np.isnan(density).all():
            return NotReady(TOO_MUCH_LOST)
        sides = {"left_db": head.left, "right_db": head.right}
        return Estimate(
            {name: 10 * np.log10(mean_of(density, rows, good) + _TINY) for name, rows in sides.items()}
        )


class AsymmetrySettings(EstimatorSettings, frozen=True):
    window_s: float = Field(default=10.0, ge=4, le=120, description="The stretch that the spectra average.")
    hop_s: float = Field(default=5.0, ge=1, le=120, description="Time between results.")
    low_hz: float = Field(default=_BAND_HZ[0], ge=0.5, le=100, description="The lowest frequency compared.")
    high_hz: float = Field(default=_BAND_HZ[1], ge=1, le=100, description="The highest frequency compared.")


class AsymmetryEstimator(Estimator[AsymmetrySettings]):
    """The `asymmetry_index` of the derivations whose mirror image is usable too.

    A lost electrode takes its mirror image out with it, so that like is still compared with like.
    """

    name = "asymmetry"
    settings_type = AsymmetrySettings
    handles_loss = True
    outputs = (
        Output("relative", "%", "Positive if the right hemisphere has more power.", (), trend=True),
        Output("absolute", "%", "How much the hemispheres' spectra differ, either way.", (), trend=True),
    )

    def __init__(self, settings: AsymmetrySettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        self._head = Hemispheres(signal)
        if not self._head.sided:
            raise ValueError(NO_SIDES)
        if not self._head.pairs.size:
            raise ValueError("it needs channels at mirrored places, such as C3 and C4, and there are none")
        if settings.high_hz < settings.low_hz + 1 / _SEGMENT_S:
            raise ValueError(f"high_hz must be at least {1 / _SEGMENT_S:g} Hz above low_hz")
        require_rate(signal, settings.high_hz)
        _require_a_segment(self.window, signal)

    def update(self, window: Window) -> Estimate | NotReady:
        head = self._head
        samples = head.samples(window)
        pairs = head.pairs[head.undisturbed(window, samples)[head.pairs].all(axis=1)]
        if not pairs.size:
            return NotReady("no channel is usable together with its mirror image")
        left, right = samples[pairs.T]
        band_hz = (self.settings.low_hz, self.settings.high_hz)
        relative, absolute = asymmetry_index(
            left, right, self.signal.rate_hz, band_hz, received=window.received
        )
        if np.isnan(relative):
            return NotReady(TOO_MUCH_LOST)
        return Estimate({"relative": relative, "absolute": absolute})


def _require_a_segment(window: int, signal: Signal) -> None:
    if window < 2 * round(_SEGMENT_S * signal.rate_hz / 2):
        raise ValueError(f"it needs a window of at least {_SEGMENT_S:g} s")
