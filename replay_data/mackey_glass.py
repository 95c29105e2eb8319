"""The two Mackey-Glass series of Galka, Hansen, Ozaki and Pfister."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimators.jit import kernel
from estimators.protocol import Floats

_GAIN, _DECAY, _POWER = 0.2, 0.1, 10
_STEP = 0.1
_STEPS_PER_SAMPLE = 20
_STATIONARY_DELAY = 65.0
_SHORTEST_DELAY, _LONGEST_DELAY = 10.0, 120.0
_SWEEP_POINTS = 32768
"""Four sweeps fit the paper's 131072 points."""
_TRANSIENT_POINTS = 5000
_HISTORY = 0.5
_SEED_SPREAD = 1e-3
"""The seed moves the constant history by up to this much, and chaos does the rest."""


@dataclass(frozen=True, eq=False)
class MackeyGlass:
    samples: Floats
    delays: Floats
    """The delay at each sample, in the equation's units of time."""


def mackey_glass(series: Literal["A", "B"], seed: int = 0, points: int = 131072) -> MackeyGlass:
    """Integrate `x'(t) = 0.2 x(t - delay) / (1 + x(t - delay)^10) - 0.1 x(t)` by the trapezoidal rule.

    Series A is stationary, with a delay of 65. In series B the delay sweeps from 10 to 120 and back
    every 32768 points. A shorter series is the start of a longer one.
    """
    if series not in ("A", "B"):
        raise ValueError(f"There is no Mackey-Glass series {series!r}. Choose A or B.")
    if points < 1:
        raise ValueError(f"points must be at least 1, not {points}.")
    if series == "A":
        delays = np.full(points + 1, _STATIONARY_DELAY)
    else:
        triangle = 1 - np.abs(2 * (np.arange(points + 1) / _SWEEP_POINTS % 1) - 1)
        delays = _SHORTEST_DELAY + (_LONGEST_DELAY - _SHORTEST_DELAY) * triangle
    start = _HISTORY + np.random.default_rng(seed).uniform(-_SEED_SPREAD, _SEED_SPREAD)
    history = np.full(round(_LONGEST_DELAY / _STEP) + 2, start)
    samples = np.empty(_TRANSIENT_POINTS + points)
    _integrate(np.pad(delays, (_TRANSIENT_POINTS, 0), mode="edge"), history, samples)
    return MackeyGlass(samples[_TRANSIENT_POINTS:], delays[:-1])


@kernel
def _integrate(delays: Floats, ring: Floats, samples: Floats) -> None:
    size = len(ring)
    now, x = size, ring[0]
    drive = _GAIN * x / (1 + x**_POWER)
    for index in range(len(samples)):
        samples[index] = x
        for step in range(1, _STEPS_PER_SAMPLE + 1):
            now += 1
            lag = (delays[index] + (delays[index + 1] - delays[index]) * step / _STEPS_PER_SAMPLE) / _STEP
            whole = int(lag)
            newer, older = ring[(now - whole) % size], ring[(now - whole - 1) % size]
            past = newer + (lag - whole) * (older - newer)
            before, drive = drive, _GAIN * past / (1 + past**_POWER)
            x = ((2 - _DECAY * _STEP) * x + _STEP * (before + drive)) / (2 + _DECAY * _STEP)
            ring[now % size] = x
