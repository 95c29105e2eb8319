"""Fractional Brownian motion with an alpha peak: the EEG of Yuan et al. 2005, with a known exponent."""

import math

import numpy as np

from replay_data.head import Head
from replay_data.noise import Floats, Noise, peak
from replay_data.simulation import Request, Simulation

HURST = 0.16
_STEP_RMS_UV = 5.0
_ALPHA = peak(10.0, 0.6, 10.0)
# The power law holds up to the length of the filter: 262 s at 250 Hz, twice the paper's window.
_BLOCK = 2**16


def fractional(request: Request) -> Simulation:
    """Independent channels whose increments over a lag grow as `lag**HURST`, plus alpha at 10 Hz."""
    from scipy.special import zeta

    def spectrum(hz: Floats) -> Floats:
        # A sampled path holds all the aliases of its power law, which Hurwitz's zeta function sums.
        cycles, order = hz / request.rate_hz, 2 * HURST + 1
        aliased = (zeta(order, cycles) + zeta(order, 1 - cycles)) / (2 * math.pi) ** order
        level = 2 * _STEP_RMS_UV**2 * math.gamma(order) * math.sin(math.pi * HURST) / request.rate_hz
        return np.asarray(level * aliased + _ALPHA(hz))

    noise = Noise(request.seed, "fractional", request.channels, request.rate_hz, spectrum, block=_BLOCK)
    return Simulation(request, Head.of(request.channels).names, noise, _BLOCK)
