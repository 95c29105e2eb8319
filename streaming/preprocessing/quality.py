"""Signal quality: what is wrong with each channel, second by second.

Nearly every test is a ratio, against the channel's usual level or its other frequencies, so none needs
calibrated units. Only `FLAT` and `RAILED` take a channel out of the analysis. The other flags are advice.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from streaming.events import Channel
from streaming.preprocessing.electrodes import scalp_positions
from streaming.preprocessing.flags import Flag
from streaming.preprocessing.jit import kernel

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]
_Mask = NDArray[np.bool_]

# Each band is a list of inclusive ranges in Hz. Muscle avoids both mains frequencies.
_BANDS_HZ = (
    [(1, 2)],  # slow
    [(1, 5)],  # ocular
    [(1, 45)],  # eeg
    [(30, 45), (65, 95)],  # muscle
    [(49, 51), (59, 61)],  # mains
)
_SLOW, _OCULAR, _EEG, _MUSCLE, _MAINS, _STEP, _SPAN = range(7)
"""A channel's levels, all as powers: that of each band, its largest step and its span."""
_NEAR_THE_EYES = ("Fp", "AF", "F7", "F8")
_LEARNING_S = 5
"""Seconds of signal before a channel has a usual level."""
_DRIFT_PER_S = 0.02
"""A usual power moves by this share a second at most: tenfold takes two minutes."""
_COLLAPSE = 0.01
"""Suppressed EEG keeps about a tenth of its amplitude, so a hundredth is no longer EEG."""
_STEADY_MAINS = 30.0
"""Above this multiple of the EEG's power, even a steady hum means poor contact."""
_MUSCLE_SHARE = 0.1
"""The sharp edges of a spike-wave discharge stay below this share of the EEG's power."""
_SLOW_SHARE = 0.7
"""Blinks and movement put this share of their power in their band. Seizures have harmonics."""
_POP_SHARE = 0.3
"""One step holds this share of a second's squared steps. No spike is so abrupt."""
_TINY = 1e-30

_SHAPE = np.dtype(
    [
        ("span", "f8"),
        ("step", "f8"),  # The square of the largest one, with the span as the unit.
        ("abrupt", "?"),  # That step stands alone.
        ("stalls", "?"),  # One value for two quarters in a row, as where a recorder pads a dropout.
        ("at_rails", "i8"),  # The samples at the declared limits.
        ("at_extremes", "i8"),  # Those at these limits or, where none is reached, at its own extremes.
    ]
)
"""What one second of a channel looks like in time."""


class QualitySettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """The `quality` section of the settings file."""

    flat_uv: float = Field(
        default=1.0,
        ge=0,
        description="A channel that spans less than this is flat, if it or its neighbours span far more.",
    )
    railed_share: float = Field(
        default=0.5,
        gt=0,
        le=1,
        description="Share of a second at the amplifier's limits. A seizure that clips stays below it.",
    )
    mains_ratio: float = Field(
        default=1.0, gt=0, description="Power of a new 50 or 60 Hz hum, as a multiple of the EEG's."
    )
    muscle_ratio: float = Field(
        default=3.0, gt=1, description="Amplitude above 30 Hz, as a multiple of the channel's usual."
    )
    blink_ratio: float = Field(
        default=3.5, gt=1, description="Amplitude at 1-5 Hz near the eyes, as a multiple of the usual."
    )
    movement_ratio: float = Field(
        default=6.0, gt=1, description="Amplitude at 1-2 Hz, as a multiple of the channel's usual."
    )
    pop_ratio: float = Field(
        default=4.0, gt=1, description="One step between samples, as a multiple of the usual largest."
    )


class QualityMonitor:
    """Flags one second at a time. It costs one Fourier transform per channel."""

    def __init__(self, settings: QualitySettings, channels: tuple[Channel, ...], rate_hz: float) -> None:
        self.settings = settings
        self._rate_hz = rate_hz
        self._calibrated = np.array([channel.unit == "uV" for channel in channels], dtype=np.bool_)
        positions = scalp_positions([channel.name for channel in channels])
        near = [any(name.startswith(_NEAR_THE_EYES) for name in electrodes) for electrodes in positions]
        self._frontal = np.array(near, dtype=np.bool_)
        rails = np.sort([channel.rails or (-np.inf, np.inf) for channel in channels]).reshape(-1, 2)
        margin = np.nan_to_num(np.diff(rails), posinf=0.0) * 1e-6
        self._rails = rails + margin * [1, -1]
        self.restart()

    def restart(self) -> None:
        """Forget the usual levels. After a long gap the electrodes may have been moved."""
        self._usual = np.zeros((len(self._frontal), _SPAN + 1))
        self._seconds = np.zeros(len(self._frontal))
        self._last = np.full(len(self._frontal), np.nan)

    def assess(self, samples: _Floats) -> NDArray[np.uint16]:
        """The `Flag` bits of each channel, for one second of finite, unfiltered physical values."""
        flags = np.zeros(len(self._frontal), dtype=np.uint16)
        if len(samples) != len(flags):
            raise ValueError(f"The monitor has {len(flags)} channels, and was given {len(samples)}.")
        if samples.shape[1] < 4:
            return flags
        taper, bands = _taper_and_bands(samples.shape[1], self._rate_hz)
        shapes, tapered = np.empty(len(flags), _SHAPE), np.empty(samples.shape, np.float32)
        samples = np.ascontiguousarray(samples, dtype=np.float64)
        smallest = _describe(samples, self._rails, self._last, taper, shapes, tapered)
        settings = self.settings
        others = float(np.median(shapes["span"])) if smallest < settings.flat_uv else 0.0
        _judge(
            shapes, np.fft.rfft(tapered), bands, self._calibrated, self._frontal, others,
            settings.flat_uv, settings.railed_share * samples.shape[1], settings.mains_ratio,
            settings.muscle_ratio, settings.blink_ratio, settings.movement_ratio, settings.pop_ratio,
            self._usual, self._seconds, flags,
        )  # fmt: skip
        return flags


@cache
def _taper_and_bands(count: int, rate_hz: float) -> tuple[_Floats, _Floats]:
    """A Hann taper, and the `(frequencies, bands)` matrix that sums a spectrum into bands."""
    hz = np.round(np.fft.rfftfreq(count, 1 / rate_hz))
    hz = hz[hz <= 100]
    bands = [sum((hz >= low) & (hz <= high) for low, high in band) for band in _BANDS_HZ]
    return np.hanning(count + 1)[:-1] / count, np.array(bands, dtype=np.float64).T.copy()


@kernel
def _describe(
    samples: _Floats,
    rails: _Floats,
    last: _Floats,
    taper: _Floats,
    shapes: NDArray[np.void],
    tapered: _Singles,
) -> float:
    """Fill in each channel's shape and its tapered samples, and return the smallest span.

    The span is the unit of the tapered samples, so that single precision holds any signal.
    """
    count, smallest = samples.shape[1], math.inf
    for row in range(len(samples)):
        x, shape = samples[row], shapes[row]
        top = bottom = x[0]
        for i in range(count):
            top, bottom = max(top, x[i]), min(bottom, x[i])
        shape["span"] = span = min(top / 2 - bottom / 2, 1e100) * 2
        smallest = min(smallest, span)

        high, low, above, below = min(top, rails[row, 1]), max(bottom, rails[row, 0]), 0, 0
        for i in range(count):
            above, below = above + (x[i] >= high), below + (x[i] <= low)
        shape["at_rails"] = above * (top >= rails[row, 1]) + below * (bottom <= rails[row, 0])
        shape["at_extremes"] = above + below

        quarter, shape["stalls"] = count // 4, False
        for first in range(0, 3 * quarter, quarter):
            held = 1
            while held < 2 * quarter and x[first + held] == x[first]:
                held += 1
            shape["stalls"] |= held == 2 * quarter

        scale = 1 / max(span, _TINY)
        entry = 0.0 if math.isnan(last[row]) else min(abs(x[0] - last[row]) * scale, 1e6)
        step = steps = entry * entry
        before = total = 0.0
        for i in range(count):
            tapered[row, i] = unit = min(max((x[i] - x[0]) * scale, -1.0), 1.0)
            change = (unit - before) * (unit - before)
            step, steps, total, before = max(step, change), steps + change, total + unit, unit
        shape["step"], shape["abrupt"], last[row] = step, step > _POP_SHARE * steps, x[count - 1]
        for i in range(count):
            tapered[row, i] = (tapered[row, i] - total / count) * taper[i]
    return smallest


@kernel
def _judge(
    shapes: NDArray[np.void], spectra: NDArray[np.complexfloating], bands: _Floats, calibrated: _Mask,
    frontal: _Mask, others_span: float, flat_uv: float, railed_count: float, mains_ratio: float,
    muscle_ratio: float, blink_ratio: float, movement_ratio: float, pop_ratio: float,
    usual: _Floats, seconds: _Floats, flags: NDArray[np.uint16],
) -> None:  # fmt: skip
    """Set each channel's flags. One that carries a signal also learns its `usual` levels."""
    level, rise = np.empty(_SPAN + 1), np.empty(_SPAN + 1)
    for row in range(len(shapes)):
        shape, span = shapes[row], shapes[row]["span"]
        usual_span, learned = math.sqrt(usual[row, _SPAN]), seconds[row] >= _LEARNING_S
        # A weak signal in coarse steps also sits at its extremes, so clipping must come with a large swing.
        swings = learned and span / 2 > movement_ratio * usual_span
        railed = shape["at_rails"] >= railed_count
        railed |= swings and shape["at_extremes"] >= railed_count
        collapsed = calibrated[row] and span < flat_uv and span < _COLLAPSE * max(usual_span, others_span)
        flat = span == 0 or collapsed or (shape["stalls"] and not railed)
        if flat or railed:
            flags[row] = Flag.FLAT.value * flat | Flag.RAILED.value * railed
            continue

        for band in range(_STEP):
            level[band] = 0.0
            for k in range(len(bands)):
                level[band] += bands[k, band] * (spectra[row, k].real ** 2 + spectra[row, k].imag ** 2)
        level[_STEP], level[_SPAN] = shape["step"], 1.0
        for k in range(len(level)):
            level[k] = level[k] * max(span, _TINY) ** 2 + _TINY
            rise[k] = math.sqrt(level[k] / max(usual[row, k], _TINY)) if learned else 0.0

        eeg = level[_EEG]
        new_hum = level[_MAINS] > mains_ratio * eeg and rise[_MAINS] > muscle_ratio
        found = Flag.MAINS.value if new_hum or level[_MAINS] > _STEADY_MAINS * mains_ratio * eeg else 0
        if shape["abrupt"] and rise[_STEP] > pop_ratio:
            found |= Flag.POP.value
        else:
            if rise[_MUSCLE] > muscle_ratio and level[_MUSCLE] > _MUSCLE_SHARE * eeg:
                found |= Flag.MUSCLE.value
            if frontal[row] and rise[_OCULAR] > blink_ratio and level[_OCULAR] > _SLOW_SHARE * eeg:
                found |= Flag.BLINK.value
            elif rise[_SLOW] > movement_ratio and level[_SLOW] > _SLOW_SHARE * eeg:
                found |= Flag.MOVEMENT.value
        flags[row] = found

        # A running median by bounded steps, which are large while little has been seen.
        seconds[row] += 1
        limit = max(8 / seconds[row], _DRIFT_PER_S)
        for k in range(len(level)):
            old = usual[row, k] if seconds[row] > 1 else level[k]
            move = math.log(level[k] / old) / min(seconds[row], 10.0)
            usual[row, k] = old * math.exp(min(max(move, -limit), limit))
