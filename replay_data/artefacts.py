"""Blinks and bursts of muscle, at random times."""

import math
from collections.abc import Iterator

import numpy as np

from replay_data.background import Background
from replay_data.noise import Floats, block_times, generator, peak
from replay_data.simulation import Samples

_BLINK_SLOT_S, _BLINK_CHANCE, _BLINK_S = 4.0, 0.5, 0.9
_MUSCLE_SLOT_S, _MUSCLE_CHANCE, _LONGEST_MUSCLE_S = 20.0, 0.5, 1.8


class Artefacts:
    """About eight blinks a minute, and a short burst from one temporal muscle every 40 s."""

    def __init__(self, background: Background) -> None:
        self._background = background
        head = background.head
        self._eyes = head.field((-0.33, 1.2), 0.38) + head.field((0.33, 1.2), 0.38)
        self._temples = [head.field((side, 0.2), 0.3) for side in (-1.05, 1.05)]
        self._muscle = background.noise("muscle", peak(62.0, 20.0, 20.0))

    def add(self, samples: Samples, index: int) -> None:
        """Add to block `index` whatever falls within it."""
        times = block_times(index, self._background.rate_hz)
        for elapsed, draw in self._events("blink", times, _BLINK_SLOT_S, _BLINK_CHANCE, _BLINK_S):
            # The lid closes faster than it opens.
            phase = np.maximum(elapsed, 0) / draw.uniform(0.09, 0.13)
            samples += self._eyes * (draw.uniform(80, 130) * (phase * np.exp(1 - phase)) ** 3)
        bursts = self._events("burst", times, _MUSCLE_SLOT_S, _MUSCLE_CHANCE, _LONGEST_MUSCLE_S)
        for elapsed, draw in bursts:
            envelope = np.sin(np.pi * np.clip(elapsed / draw.uniform(0.6, _LONGEST_MUSCLE_S), 0, 1))
            samples += self._temples[draw.integers(2)] * envelope * self._muscle(index)

    def _events(
        self, purpose: str, times: Floats, slot_s: float, chance: float, longest_s: float
    ) -> Iterator[tuple[Floats, np.random.Generator]]:
        """Each slot holds one event or none. Yield the time since it began, and its own random numbers."""
        for slot in range(math.floor(times[0] / slot_s), math.floor(times[-1] / slot_s) + 1):
            draw = generator(self._background.seed, purpose, slot)
            onset_s = slot * slot_s + draw.uniform(0, slot_s - longest_s)
            if draw.random() < chance and times[0] - longest_s < onset_s <= times[-1]:
                yield times - onset_s, draw
