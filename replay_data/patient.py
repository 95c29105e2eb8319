"""A patient whose seizures can be forecast, because a change in the EEG comes before each of them."""

from collections.abc import Iterator

import numpy as np

from replay_data.background import Background
from replay_data.episodes import Episode, Seizure, with_episodes
from replay_data.noise import Floats, block_times, generator, peak
from replay_data.simulation import Request, Samples, Simulation, Truth

# Each round of seizures uses these intervals once, in the seed's order, so a round always fits in 16 hours.
_INTERVALS_S = 60 * np.linspace(50, 118, 11)
_JITTER_S = 90.0
_BUILD_UP_S = (660.0, 840.0)
_RAMP_S = 120.0
_FOCUS = (-0.5, 0.0)
_DRIFT_PERIODS_S = (1_100.0, 4_300.0, 17_000.0, 86_400.0)


class _Drifting(Background):
    """Alpha and the rest wax and wane over minutes to a day, whatever the seizures do."""

    def _gain(self, purpose: str, index: int, depth: float) -> Samples:
        phases = generator(self.seed, purpose).uniform(0, 2 * np.pi, (len(_DRIFT_PERIODS_S), 1))
        turns = block_times(index, self.rate_hz) / np.array(_DRIFT_PERIODS_S)[:, None]
        return np.asarray(np.exp(depth * np.sin(2 * np.pi * turns + phases).sum(axis=0)), dtype=np.float32)

    def aperiodic(self, index: int) -> Samples:
        return super().aperiodic(index) * self._gain("aperiodic drift", index, 0.04)

    def alpha(self, index: int) -> Samples:
        return super().alpha(index) * self._gain("alpha drift", index, 0.12)


class _BuildUp(Episode):
    """Around C3, local theta takes the place of some shared background: entropy and coherence fall."""

    def __init__(self, background: Background, onset_s: float, duration_s: float) -> None:
        head = background.head
        field = head.field(_FOCUS, 0.6)
        self._field = field / field.max()
        names = tuple(name for name, share in zip(head.names, self._field[:, 0], strict=True) if share > 0.5)
        self.truth = (Truth("forecast", onset_s, duration_s, names),)
        self._theta = background.noise("build-up", peak(5.5, 1.8, 8.0))

    def apply(self, samples: Samples, alpha: Samples, index: int, times: Floats) -> None:
        elapsed_s = times - self.truth[0].onset_s
        depth = np.clip(elapsed_s / _RAMP_S, 0, 1) * (elapsed_s < self.truth[0].duration_s) * self._field
        samples *= 1 - 0.3 * depth
        samples += depth * self._theta(index)


def _onsets(seed: int, duration_s: float) -> Iterator[float]:
    """Up to the first seizure after the end, whose build-up may have begun."""
    draw, onset_s = generator(seed, "seizure times"), 0.0
    while True:
        for interval_s in draw.permutation(_INTERVALS_S):
            onset_s += round(interval_s + draw.uniform(-_JITTER_S, _JITTER_S))
            yield onset_s
            if onset_s > duration_s:
                return


def patient(request: Request) -> Simulation:
    """Seizures at irregular times. The seed picks the times; the build-up is of one kind for all seeds."""
    background = _Drifting(request)
    draw = generator(request.seed, "seizure lengths")
    episodes: list[Episode] = []
    for onset_s in _onsets(request.seed, request.duration_s):
        build_up_s = float(round(draw.uniform(*_BUILD_UP_S)))
        episodes.append(_BuildUp(background, onset_s - build_up_s, build_up_s))
        episodes.append(Seizure(background, onset_s, float(draw.integers(45, 80)), postictal_s=240.0))
    return with_episodes(request, background, episodes)
