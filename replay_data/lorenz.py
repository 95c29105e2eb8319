"""The lattice of Lorenz systems of Bialonski and Lehnertz (Phys. Rev. E 74, 051909, 2006, eq. 12)."""

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats

SYSTEMS = 32
STEP = 0.01
TRANSIENT_STEPS = 10_000
CLUSTERS = ((9, 0, 1, 2, 8, 10), (14, 5, 6, 7, 13, 15), (27, 18, 19, 20, 26, 28))
"""Counted from 0, the driver first. The drivers are the paper's; the members are their lattice neighbours."""
# Beyond this, a Runge-Kutta step of 0.01 no longer resolves the coupling term.
MAX_COUPLING = 50.0


def lorenz_lattice(coupling: float, *, samples: int = 500_000, clusters: int = 3, seed: int = 0) -> Floats:
    """The x components of 32 Lorenz systems, `(32, samples)`, one sample per Runge-Kutta step.

    The paper's x is the usual z. In the last `clusters` of `CLUSTERS`, each member's x is pulled towards
    its driver's with the strength `coupling`. All other systems run free.
    """
    if not 0 <= coupling <= MAX_COUPLING:
        raise ValueError(f"coupling must be from 0 to {MAX_COUPLING:g}, not {coupling:g}")
    if not 0 <= clusters <= len(CLUSTERS):
        raise ValueError(f"clusters must be from 0 to {len(CLUSTERS)}, not {clusters}")
    drivers = np.arange(SYSTEMS, dtype=np.int64)
    for members in CLUSTERS[len(CLUSTERS) - clusters :]:
        drivers[list(members)] = members[0]
    state = np.random.default_rng(seed).normal([[25.0], [0.0], [0.0]], 5.0, (3, SYSTEMS))
    series = np.empty((SYSTEMS, samples))
    _integrate(state, drivers, float(coupling), series)
    return series


@kernel
def _integrate(state: Floats, drivers: NDArray[np.int64], coupling: float, series: Floats) -> None:
    slopes = np.zeros((3, SYSTEMS))
    trial = np.empty((3, SYSTEMS))
    total = np.empty((3, SYSTEMS))
    for step in range(-TRANSIENT_STEPS, series.shape[1]):
        total[:] = 0.0
        for reach, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            for axis in range(3):
                for j in range(SYSTEMS):
                    trial[axis, j] = state[axis, j] + reach * STEP * slopes[axis, j]
            for j in range(SYSTEMS):
                x, y, z = trial[0, j], trial[1, j], trial[2, j]
                slopes[0, j] = -8 / 3 * x + y * z + coupling * (trial[0, drivers[j]] - x)
                slopes[1, j] = 28 * z - y - x * z
                slopes[2, j] = 10 * (y - z)
            for axis in range(3):
                for j in range(SYSTEMS):
                    total[axis, j] += weight * slopes[axis, j]
        for axis in range(3):
            for j in range(SYSTEMS):
                state[axis, j] += STEP / 6 * total[axis, j]
        if step >= 0:
            for j in range(SYSTEMS):
                series[j, step] = state[0, j]
