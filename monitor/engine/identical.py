"""Recognises an unplugged headbox, whose channels all carry one and the same signal."""

import numpy as np

from estimators.jit import summing_kernel
from estimators.protocol import Floats

# Two equal channels are a repeated one, which files often hold.
_FEWEST_CHANNELS = 3
# A few inputs may be wired apart from the rest, so they need not all agree.
_SHARE = 0.9
# The differences must also be small beside the signal, or any weak signal would count.
_RELATIVE = 0.1
_ROUNDING = 1e-6
# The RMS noise of an amplifier's input stays under this, and the EEG between two electrodes seldom does.
_AMPLIFIER_NOISE_UV = 2.5
# What the inputs share must be this many times their own noise, or a suppressed EEG would count.
_COMMON_TIMES = 4.0
# The gains of an amplifier's inputs agree this closely.
_GAIN_TOLERANCE = 0.05


def all_identical(second: Floats, flat_uv: float) -> bool:
    """Whether nearly all rows are equal, apart from an offset and from noise that spans under `flat_uv`."""
    if len(second) < _FEWEST_CHANNELS:
        return False
    span, apart = _probe(second)[0]
    limit = max(min(flat_uv, _RELATIVE * span), _ROUNDING * span)
    if apart > 2 * limit:
        return False
    centred = second - second.mean(axis=1, keepdims=True)
    return bool(np.mean(np.ptp(centred - np.median(centred, axis=0), axis=1) <= limit) >= _SHARE)


def nearly_identical(second_uv: Floats) -> bool:
    """Whether nearly all rows are one signal, apart from an amplifier's own offsets, gains and noise."""
    if len(second_uv) < _FEWEST_CHANNELS:
        return False
    deviation, apart = _probe(second_uv)[1]
    if apart > 2 * (_AMPLIFIER_NOISE_UV + _GAIN_TOLERANCE * deviation):
        return False
    centred = second_uv - second_uv.mean(axis=1, keepdims=True)
    common = np.median(centred, axis=0)
    if not (power := common @ common):
        return False
    gains = np.clip(centred @ common / power, 1 - _GAIN_TOLERANCE, 1 + _GAIN_TOLERANCE)
    own = (centred - gains[:, None] * common).std(axis=1)
    return bool(np.mean(own <= min(_AMPLIFIER_NOISE_UV, common.std() / _COMMON_TIMES)) >= _SHARE)


@summing_kernel
def _probe(second: Floats) -> tuple[tuple[float, float], tuple[float, float]]:
    """The size of the largest of three rows, and of their least difference: as spans, and as deviations.

    If nearly all rows agree, so do two of any few, and real EEG is told apart at the cost of three.
    """
    rows, count = (0, len(second) // 2, len(second) - 1), second.shape[1]
    spans, deviations = np.empty((2, 3)), np.empty((2, 3))
    for k in range(3):
        x, y = second[rows[k]], second[rows[(k + 1) % 3]]
        for difference in range(2):
            first = x[0] - difference * y[0]
            top = bottom = total = squares = 0.0
            for i in range(count):
                value = x[i] - difference * y[i] - first
                top, bottom = max(top, value), min(bottom, value)
                total, squares = total + value, squares + value * value
            spans[difference, k] = top - bottom
            deviations[difference, k] = np.sqrt(max(squares - total * total / count, 0.0) / count)
    by_span = max(spans[0, 0], spans[0, 1], spans[0, 2]), min(spans[1, 0], spans[1, 1], spans[1, 2])
    own, apart = deviations[0], deviations[1]
    return by_span, (max(own[0], own[1], own[2]), min(apart[0], apart[1], apart[2]))
