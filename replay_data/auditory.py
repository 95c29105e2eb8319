"""The experiment of Kwapień, Drożdż and Ioannides: a tone a second, heard first by the left hemisphere."""

import math

import numpy as np

from replay_data.noise import Floats, Noise, block_size, generator
from replay_data.simulation import Request, Samples, Simulation
from streaming.events import Marker

LAG_S = 0.010
_NAMES = ("FC5", "FC6", "C5", "C6", "FC3", "FC4", "C3", "C4")
MOST_CHANNELS = len(_NAMES)
_GAINS = np.array([1.0, 1.0, 0.9, 0.9, 0.8, 0.8, 0.7, 0.7])
# Latency (s), width (s) and height (µV) of Na, Pa, Nb, P50, N100 and P200.
_WAVES = (
    (0.019, 0.0025, -7.0), (0.030, 0.003, 11.0), (0.042, 0.003, -9.0),
    (0.056, 0.004, 10.0), (0.098, 0.009, -17.0), (0.170, 0.018, 6.0),
)  # fmt: skip
_JITTER_S, _AMPLITUDE_SPREAD = 0.001, 0.2


def _ongoing(hz: Floats) -> Floats:
    """As in the paper: 1 to 100 Hz, no dominant rhythm, and a memory of some 25 ms."""
    return 2.0 / (1 + (hz / 18) ** 2) / (1 + (hz / 100) ** 8) * hz**4 / (1 + hz**4)


def auditory(request: Request) -> Simulation:
    """Channels alternate left and right. The right responds `LAG_S` later, to the nearest sample."""
    rate_hz, rows = request.rate_hz, request.channels
    block, lag = block_size(rate_hz), round(LAG_S * rate_hz)
    cortex = Noise(request.seed, "cortex", 2, rate_hz, _ongoing)
    local = Noise(request.seed, "local", rows, rate_hz, _ongoing)
    side = np.arange(rows) % 2

    def render(index: int) -> Samples:
        positions = np.arange(index * block, (index + 1) * block)
        sources = cortex(index)
        for second in range(max(math.floor(positions[0] / rate_hz), 1), math.ceil(positions[-1] / rate_hz)):
            draw = generator(request.seed, "tone", second)
            since = positions - round(second * rate_hz) - np.array([[0], [lag]])
            since_s = since / rate_hz - draw.normal(0, _JITTER_S)
            response = sum(
                uv * np.exp(-0.5 * ((since_s - at_s) / wide_s) ** 2) for at_s, wide_s, uv in _WAVES
            )
            sources += draw.lognormal(0, _AMPLITUDE_SPREAD) * response
        return np.asarray(_GAINS[:rows, None] * sources[side] + 0.4 * local(index), dtype=np.float32)

    tones = range(1, math.ceil(request.duration_s))
    markers = [Marker(round(second * rate_hz) / rate_hz, "tone") for second in tones]
    return Simulation(request, _NAMES[:rows], render, block, markers=markers)
