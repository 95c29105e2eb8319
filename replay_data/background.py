"""Resting scalp EEG: a 1/f background that neighbours share, and posterior alpha. It is stationary."""

import numpy as np

from replay_data.head import Head
from replay_data.noise import Floats, Noise, Spectrum, block_size, generator, peak
from replay_data.simulation import Request, Samples, Simulation

# Neighbours of the 10-20 system, 0.5 apart, then correlate at about 0.4.
_CORRELATION_REACH = 0.55
_ALPHA_RMS_UV = 17.0
# A peak this narrow waxes and wanes in spindles of about a second.
_ALPHA_WIDTH_HZ = 0.45


def aperiodic(hz: Floats) -> Floats:
    """The background's density in µV²/Hz: 1/f from 1 Hz, steeper above 25 Hz, on an amplifier's floor."""
    return 42 / np.hypot(hz, 0.7) ** 1.2 / (1 + (hz / 25) ** 2) * hz**2 / (hz**2 + 0.3**2) + 0.004


class Background:
    """One person's resting EEG in µV, by block. Scenarios scale its two parts and add their events."""

    def __init__(self, request: Request) -> None:
        self.head = Head.of(request.channels)
        self.seed, self.rate_hz = request.seed, request.rate_hz
        self.block = block_size(self.rate_hz)
        self._mixing = self.head.mixing(_CORRELATION_REACH).astype(np.float32)
        self._aperiodic = self.noise("aperiodic", aperiodic)
        alpha_hz = generator(self.seed, "alpha frequency").uniform(9.5, 10.5)
        self._alpha = self.noise("alpha", peak(alpha_hz, _ALPHA_WIDTH_HZ, _ALPHA_RMS_UV), rows=3)
        # One generator under each occipital lobe, and a wider one that both sides share.
        fields = [
            0.75 * self.head.field((-0.4, -0.85), 0.45),
            0.75 * self.head.field((0.4, -0.85), 0.45),
            0.7 * self.head.field((0.0, -0.85), 0.65),
        ]
        self._alpha_fields = np.hstack(fields).astype(np.float32)

    def noise(self, purpose: str, spectrum: Spectrum, *, rows: int = 0) -> Noise:
        """Independent noise on this person's seed and rate: `rows` of it, or one for each channel."""
        return Noise(self.seed, purpose, rows or len(self.head.names), self.rate_hz, spectrum)

    def conduct(self, sources: Samples) -> Samples:
        """Spread one source per channel to its neighbours, as the skull does, keeping the power."""
        return self._mixing @ sources

    def aperiodic(self, index: int) -> Samples:
        return self.conduct(self._aperiodic(index))

    def alpha(self, index: int) -> Samples:
        return self._alpha_fields @ self._alpha(index)

    def __call__(self, index: int) -> Samples:
        return self.aperiodic(index) + self.alpha(index)


def stationary(request: Request) -> Simulation:
    """The background alone: a Gaussian process whose statistics never change."""
    background = Background(request)
    return Simulation(request, background.head.names, background, background.block)
