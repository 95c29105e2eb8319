"""Amplitude-integrated EEG (aEEG): the range of the EEG's amplitude, compressed in time."""

from functools import cache

import numpy as np
import scipy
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
    TOO_MUCH_LOST,
    Hemispheres,
    Mask,
    mean_of,
    require_microvolts,
    require_rate,
)

_RESPONSE = ((0.0, 0.5, 2.0, 15.0, 21.0), (0.0, 0.0, 0.3, 1.2, 0.0))
"""Frequencies in Hz and the filter's gain at each. The rise offsets the EEG's fall with frequency."""
_FILTER_S = 2.0
_SMOOTHING_S = 3.0
_LEAD_S = _FILTER_S + _SMOOTHING_S
_MARGINS = (0.1, 0.9)
_STEPS_PER_S = 8
"""The smoothed envelope changes slowly, so its quantiles are taken from this many points a second."""
_LINEAR_UP_TO_UV = 10.0


def aeeg_margins(samples: ArrayLike, rate_hz: float, *, received: Mask | None = None) -> Floats:
    """The lower and upper margin of the amplitude-integrated EEG.

    The signal passes a filter whose gain rises from 0.3 at 2 Hz to 1.2 at 15 Hz, and is zero from 21 Hz.
    It is then rectified, doubled and averaged over 3 s. The margins are the 10th and 90th percentile of
    that envelope. A sine of amplitude A reads 4A/π times the gain at its frequency.

    Parameters
    ----------
    samples : array_like, shape (channels, samples)
        The EEG in µV, more than 5 s long. The filter and the average use up the first 5 s.
    rate_hz : float
        The sampling rate, above 42 Hz.
    received : ndarray of bool, shape (samples,), optional
        False where lost samples were filled in. The average leaves these out.

    Returns
    -------
    ndarray, shape (channels, 2)
        The lower and the upper margin in µV. They are NaN if every 3 s lost over half of its samples.

    Raises
    ------
    ValueError
        If the signal is too short, too slow or not finite.

    References
    ----------
    The constants are those of N. Stevenson's `my_aeeg` (University of Helsinki, 2017), which approximates
    the Olympic cerebral function monitor.

    Examples
    --------
    >>> import numpy as np
    >>> sine = 50 * np.sin(2 * np.pi * 10 * np.arange(20 * 256) / 256)
    >>> aeeg_margins([sine], 256).round()
    array([[54., 54.]])
    """
    rows = np.atleast_2d(np.asarray(samples, dtype=np.float64))
    if not rate_hz > 2 * _RESPONSE[0][-1]:
        raise ValueError(f"The aEEG needs a rate above {2 * _RESPONSE[0][-1]:g} Hz, not {rate_hz:g} Hz.")
    taps, smoothing = round(_FILTER_S * rate_hz / 2) * 2 + 1, round(_SMOOTHING_S * rate_hz)
    count = rows.shape[1]
    if count < taps + smoothing or not np.isfinite(rows).all():
        raise ValueError(f"The aEEG needs more than {_LEAD_S:g} s of finite samples.")
    length = scipy.fft.next_fast_len(count, real=True)
    # Single precision halves the cost, and is ample once the electrode's offset is gone.
    spectrum = scipy.fft.rfft((rows - rows[:, :1]).astype(np.float32), length)
    spectrum *= _transfer(rate_hz, taps, length)
    rectified = np.abs(scipy.fft.irfft(spectrum, length)[:, taps - 1 : count])
    # The filter's output is half its length late.
    real = (np.ones(count, dtype=np.bool_) if received is None else received)[taps // 2 : -(taps // 2)]
    rectified[:, ~real] = 0
    step = max(round(rate_hz / _STEPS_PER_S), 1)
    sums, counts = (_moving_sums(each, smoothing, step) for each in (rectified, real))
    enough = 2 * counts >= smoothing
    if not enough.any():
        return np.full((len(rows), 2), np.nan)
    envelope = np.sort(2 * sums[:, enough] / counts[enough])
    return envelope[:, [round(share * (envelope.shape[1] - 1)) for share in _MARGINS]]


def _moving_sums(values: ArrayLike, length: int, step: int) -> Floats:
    sums = np.cumsum(values, axis=-1, dtype=np.float64)
    return np.asarray(sums[..., length::step] - sums[..., :-length:step])


@cache
def _transfer(rate_hz: float, taps: int, length: int) -> Floats:
    """The transform of a linear-phase filter with `_RESPONSE`, designed by the window method."""
    grid = 16 * taps
    impulse = scipy.fft.irfft(np.interp(scipy.fft.rfftfreq(grid, 1 / rate_hz), *_RESPONSE), grid)
    taper = np.hamming(taps)
    kernel = np.roll(impulse, taps // 2)[:taps] * taper
    return np.asarray(scipy.fft.rfft(kernel - taper * kernel.sum() / taper.sum(), length), dtype=np.complex64)


def aeeg_scale(amplitude_uv: ArrayLike) -> Floats:
    """The height on the usual aEEG axis: linear from 0 to 10 µV (0 to 1), then logarithmic (2 at 100 µV)."""
    relative = np.asarray(amplitude_uv, dtype=np.float64) / _LINEAR_UP_TO_UV
    return np.asarray(np.minimum(relative, 1) + np.log10(np.maximum(relative, 1)))


class AeegSettings(EstimatorSettings, frozen=True):
    window_s: float = Field(
        default=15.0, ge=5, le=120, description="The stretch whose lower and upper margin are taken."
    )
    hop_s: float = Field(default=5.0, ge=1, le=120, description="Time between results.")


class AeegEstimator(Estimator[AeegSettings]):
    """The `aeeg_margins` of each derivation, averaged over each hemisphere.

    If no channel has a side, the one output `overall` covers the whole head. A hop costs two Fourier
    transforms for each derivation.
    """

    name = "aeeg"
    settings_type = AeegSettings
    feed = "wideband"
    handles_loss = True

    def __init__(self, settings: AeegSettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        require_microvolts(signal)
        require_rate(signal, _RESPONSE[0][-1])
        self.span = self.window + round(_LEAD_S * signal.rate_hz) + 2
        self._head = head = Hemispheres(signal)
        self._groups = {"left": head.left, "right": head.right} if head.sided else {"overall": head.all}
        self.outputs = tuple(
            Output(name, "uV", f"The {name} aEEG's margins.", ("margin",), ("lower", "upper"), trend=True)
            for name in self._groups
        )

    def update(self, window: Window) -> Estimate | NotReady:
        samples = self._head.samples(window)
        good = self._head.undisturbed(window, samples)
        if not good.any():
            return NotReady("no channel is usable")
        margins = aeeg_margins(samples, self.signal.rate_hz, received=window.received)
        if np.isnan(margins).all():
            return NotReady(TOO_MUCH_LOST)
        return Estimate({name: mean_of(margins, rows, good) for name, rows in self._groups.items()})
