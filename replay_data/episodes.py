"""What can happen to a background: diffuse slowing, a focal cluster, a seizure."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from replay_data.artefacts import Artefacts
from replay_data.background import Background, aperiodic
from replay_data.noise import Floats, block_times, generator, peak
from replay_data.simulation import Request, Samples, Simulation, Truth


def _ramp(progress: Floats) -> Floats:
    """A smooth step from 0 at progress 0 to 1 at progress 1."""
    return np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2


def _plateau(times: Floats, event: Truth, rise_s: float, fall_s: float) -> Floats:
    elapsed = times - event.onset_s
    return _ramp(elapsed / rise_s) * _ramp((event.duration_s - elapsed) / fall_s)


class Episode(ABC):
    """A passing change of the background. It touches nothing outside the times of its `truth`."""

    truth: tuple[Truth, ...]

    @abstractmethod
    def apply(self, samples: Samples, alpha: Samples, index: int, times: Floats) -> None:
        """Change block `index` in place: `alpha` is the alpha rhythm, and `samples` all the rest."""


class Slowing(Episode):
    """Irregular theta and delta everywhere, while alpha fades."""

    def __init__(self, background: Background, onset_s: float, duration_s: float) -> None:
        self.truth = (Truth("nonstationarity", onset_s, duration_s, background.head.names),)
        self._background = background
        delta, theta = peak(2.2, 1.0, 17.0), peak(5.0, 1.6, 17.0)
        self._waves = background.noise("slowing", lambda hz: delta(hz) + theta(hz))

    def apply(self, samples: Samples, alpha: Samples, index: int, times: Floats) -> None:
        depth = _plateau(times, self.truth[0], 1.5, 4.0)
        alpha *= 1 - 0.5 * depth
        samples *= 1 - 0.4 * depth
        samples += depth * self._background.conduct(self._waves(index))


class FocalCluster(Episode):
    """Neighbouring channels, about a fifth of all, follow one irregular source. The seed picks them."""

    def __init__(self, background: Background, onset_s: float, duration_s: float) -> None:
        head = background.head
        centre = head.positions[generator(background.seed, "cluster").integers(len(head.names))]
        size = max(round(len(head.names) / 5), 3)
        self._members = np.sort(np.argsort(head.distances(centre).round(6), kind="stable")[:size])
        self.truth = (Truth("cluster", onset_s, duration_s, tuple(head.names[k] for k in self._members)),)
        theta = peak(6.0, 2.0, 7.0)
        self._source = background.noise("cluster source", lambda hz: 1.2 * aperiodic(hz) + theta(hz), rows=1)

    def apply(self, samples: Samples, alpha: Samples, index: int, times: Floats) -> None:
        depth = _plateau(times, self.truth[0], 1.5, 1.5)
        alpha[self._members] *= 1 - 0.6 * depth
        samples[self._members] *= 1 - 0.55 * depth
        samples[self._members] += depth * self._source(index)


class Seizure(Episode):
    """A temporal rhythm that slows from about 7.5 to 2.5 Hz as it grows, sharpens and spreads.

    It stops abruptly, and leaves a flattened, slow EEG that recovers. The seed picks the side, which is
    the same for all of one person's seizures.
    """

    def __init__(self, background: Background, onset_s: float, duration_s: float, postictal_s: float) -> None:
        head = background.head
        self._background = background
        focus = (generator(background.seed, "seizure side").choice([-0.95, 0.95]), 0.15)
        distance = head.distances(focus)
        self._distance = (distance - distance.min())[:, None]
        self.truth = (
            Truth("seizure", onset_s, duration_s, head.names),
            Truth("postictal", onset_s + duration_s, postictal_s, head.names),
        )
        draw = generator(background.seed, "seizure", round(onset_s))
        self._first_hz, self._last_hz = draw.uniform(7.0, 8.0), draw.uniform(2.3, 2.8)
        self._wander = background.noise("seizure wander", peak(0.0, 0.6, 2.0), rows=2)
        self._local = background.noise("seizure local", peak(0.0, 0.9, 1.6))
        self._delta = background.noise("postictal", peak(1.3, 0.6, 24.0))

    def apply(self, samples: Samples, alpha: Samples, index: int, times: Floats) -> None:
        seizure, postictal = self.truth
        after = _plateau(times, postictal, 1.0, postictal.duration_s * 0.6)
        whole = Truth("", seizure.onset_s, seizure.duration_s + postictal.duration_s, ())
        alpha *= 1 - 0.85 * _plateau(times, whole, 4.0, postictal.duration_s * 0.5)
        samples *= 1 - 0.6 * after
        samples += after * np.exp(-self._distance / 2.5) * self._background.conduct(self._delta(index))
        samples += _plateau(times, seizure, 2.0, 0.7) * self._discharge(index, times - seizure.onset_s)

    def _discharge(self, index: int, elapsed_s: Floats) -> Floats:
        duration_s = self.truth[0].duration_s
        progress = np.clip(elapsed_s / duration_s, 0, 1)
        wander, local = self._wander(index), self._background.conduct(self._local(index))
        # The frequency falls exponentially, and the phase is its integral.
        decay = np.log(self._last_hz / self._first_hz)
        cycles = self._first_hz * duration_s * np.expm1(decay * progress) / decay
        phase = 2 * np.pi * cycles + 0.7 * wander[0] + 0.25 * local - 1.3 * self._distance
        sharpness = 0.2 + 0.45 * progress
        wave = np.zeros_like(phase)
        for harmonic in range(1, 7):
            if harmonic * self._first_hz < self._background.rate_hz / 2:
                wave -= sharpness ** (harmonic - 1) * np.cos(harmonic * phase + 0.5 * (harmonic - 1))
        reach = 0.4 + 0.75 * _ramp(progress / 0.7)
        amplitude_uv = (32 + 43 * _ramp(progress / 0.6)) * np.exp(0.12 * wander[1] + 0.12 * local)
        return np.asarray(amplitude_uv * np.exp(-0.5 * (self._distance / reach) ** 2) * wave)


def with_episodes(request: Request, background: Background, episodes: Sequence[Episode]) -> Simulation:
    """A background with blinks, muscle and these episodes."""
    artefacts = Artefacts(background)

    def render(index: int) -> Samples:
        times = block_times(index, request.rate_hz)
        samples, alpha = background.aperiodic(index), background.alpha(index)
        for episode in episodes:
            if any(times[0] - event.duration_s <= event.onset_s <= times[-1] for event in episode.truth):
                episode.apply(samples, alpha, index, times)
        samples += alpha
        artefacts.add(samples, index)
        return samples

    truth = sorted((event for episode in episodes for event in episode.truth), key=lambda one: one.onset_s)
    return Simulation(request, background.head.names, render, background.block, truth=truth)


def bedside(request: Request) -> Simulation:
    """Three episodes, with time for the baselines to settle before each."""
    background = Background(request)
    episodes = [
        Slowing(background, 120.0, 50.0),
        FocalCluster(background, 260.0, 60.0),
        Seizure(background, 400.0, 50.0, postictal_s=45.0),
    ]
    return with_episodes(request, background, episodes)
