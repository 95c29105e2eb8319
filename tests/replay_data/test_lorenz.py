import numpy as np
import pytest
from scipy.integrate import solve_ivp

from replay_data.lorenz import CLUSTERS, STEP, SYSTEMS, _integrate, lorenz_lattice


def test_the_lattice_solves_the_papers_equations():
    drivers = np.zeros(SYSTEMS, dtype=np.int64)
    state = np.random.default_rng(0).normal(10, 5, (3, SYSTEMS))
    _integrate(state, drivers, 0.7, np.empty((SYSTEMS, 0)))
    # The same transient is run in both, so the longer run ends 50 steps after `state`.
    series = np.empty((SYSTEMS, 50))
    _integrate(np.random.default_rng(0).normal(10, 5, (3, SYSTEMS)), drivers, 0.7, series)

    def slopes(_, flat):
        x, y, z = flat.reshape(3, -1)
        return np.r_[-8 / 3 * x + y * z + 0.7 * (x[0] - x), 28 * z - y - x * z, 10 * (y - z)]

    times = STEP * np.arange(1, 51)
    exact = solve_ivp(slopes, (0, times[-1]), state.ravel(), t_eval=times, rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(series, exact.y[:SYSTEMS], atol=0.01)


def test_strong_coupling_enslaves_only_the_members_of_the_chosen_clusters():
    alike = np.corrcoef(lorenz_lattice(5.0, samples=20_000, clusters=1)) > 0.99
    assert set(np.flatnonzero(alike.sum(axis=1) > 1)) == set(CLUSTERS[-1])


def test_a_coupling_that_the_step_cannot_resolve_is_refused():
    with pytest.raises(ValueError, match="coupling"):
        lorenz_lattice(1000)
