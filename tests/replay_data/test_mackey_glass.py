import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from replay_data.mackey_glass import mackey_glass


@pytest.mark.parametrize("series", ["A", "B"])
def test_the_samples_solve_the_delay_equation(series):
    made = mackey_glass(series, points=20_000)
    times = 2.0 * np.arange(20_000)
    x = CubicSpline(times, made.samples)
    past = x(times - made.delays)[100:]
    error = x(times[100:], 1) - (0.2 * past / (1 + past**10) - 0.1 * made.samples[100:])
    assert error.std() < 0.02 * x(times, 1).std()


def test_the_delay_of_series_b_sweeps_four_times():
    delays = mackey_glass("B").delays
    assert len(delays) == 131072
    assert delays[::16384].tolist() == [10, 120] * 4


def test_a_seed_fixes_the_series_whatever_its_length():
    first = mackey_glass("A", 1, 500).samples
    np.testing.assert_array_equal(first, mackey_glass("A", 1, 900).samples[:500])
    assert np.abs(first - mackey_glass("A", 2, 500).samples).max() > 0.3
