"""The papers' chaotic systems as recordings. Chaos has no random access, so they are held in memory."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from replay_data.noise import Floats, generator
from replay_data.simulation import Request, Simulation, Truth
from streaming.errors import InputError

# The 500,000 steps of 32 Lorenz systems in the paper fit.
MAX_VALUES = 2**24
# Well above 0.5, from which all three clusters are found.
LORENZ_COUPLING = 0.8
# Both systems are scaled to the size of scalp EEG, so that the traces and quality checks suit them.
# They keep their means: the entropies of Galka et al. include the zero-frequency term.
_MACKEY_GLASS_UV, _LORENZ_UV = 100.0, 4.0


def _check_size(request: Request, rows: int) -> None:
    if rows * request.samples > MAX_VALUES:
        raise InputError(
            f"{request.scenario} is held in memory, and can last at most "
            f"{MAX_VALUES / rows / request.rate_hz:,.0f} s at this rate and size. Give a shorter duration."
        )


def _recording(request: Request, names: Sequence[str], values: Floats, truth: Sequence[Truth]) -> Simulation:
    samples = values.astype(np.float32)
    return Simulation(request, names, lambda _: samples, request.samples, truth=truth)


def mackey_glass_series(series: Literal["A", "B"], request: Request) -> Simulation:
    """One point a sample. Each channel is a run of its own."""
    from replay_data.mackey_glass import mackey_glass

    _check_size(request, request.channels)
    others = generator(request.seed, "histories").integers(2**32, size=request.channels - 1)
    values = np.array(
        [mackey_glass(series, seed, request.samples).samples for seed in (request.seed, *others)]
    )
    names = tuple(f"MG{row + 1}" for row in range(request.channels))
    truth = [Truth("nonstationarity", 0.0, request.duration_s, names)] if series == "B" else []
    return _recording(request, names, _MACKEY_GLASS_UV * values, truth)


def lorenz(request: Request) -> Simulation:
    """One step a sample, with three clusters from the start."""
    from replay_data.lorenz import CLUSTERS, SYSTEMS, lorenz_lattice

    _check_size(request, SYSTEMS)
    values = lorenz_lattice(LORENZ_COUPLING, samples=request.samples, seed=request.seed)[: request.channels]
    names = [f"L{row + 1}" for row in range(request.channels)]
    groups = [tuple(names[row] for row in sorted(rows) if row < request.channels) for rows in CLUSTERS]
    truth = [Truth("cluster", 0.0, request.duration_s, group) for group in groups if len(group) > 1]
    return _recording(request, names, _LORENZ_UV * values, truth)
