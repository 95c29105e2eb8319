import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streaming.readers.timing import place, typical_step


def placed(stamps_s):
    return place(stamps_s, typical_step(stamps_s), None)


@pytest.mark.parametrize("decimals", [3, 4, 6])
@pytest.mark.parametrize("rate_hz", [100, 128, 173.61, 256, 333, 512, 800, 1024, 2048])
def test_rounded_stamps_give_the_true_rate_and_no_gap(rate_hz, decimals):
    timing = placed(np.round(1.7e9 + np.arange(int(30 * rate_hz)) / rate_hz, decimals))
    assert (timing.rate_hz, len(timing.runs), timing.notices) == (rate_hz, 1, [])


@given(st.sets(st.integers(1, 2998), max_size=40))
def test_exact_stamps_show_every_lost_sample(lost):
    kept = np.delete(np.arange(3000), sorted(lost))
    timing = placed(kept / 256)
    assert timing.rate_hz == 256
    np.testing.assert_array_equal(timing.positions(), kept)


@pytest.mark.parametrize("burst", [1, 12, 125, 250])
def test_bursts_and_jitter_are_no_gaps_but_a_pause_is(burst):
    index = np.arange(15_000)
    latency_s = np.random.default_rng(0).uniform(0, 0.02, len(index))[index // burst]
    timing = placed((index // burst + 1) * burst / 250 + latency_s + 5 * (index >= 9000))
    assert timing.rate_hz == 250
    assert [run.count for run in timing.runs] == [9000, 6000]
    assert timing.runs[1].position / 250 == pytest.approx(41, abs=0.03)


def test_one_wrong_stamp_is_no_gap():
    stamps_s = np.arange(1000) / 100
    stamps_s[300], stamps_s[600] = 0, 90
    timing = placed(stamps_s)
    assert (timing.rate_hz, len(timing.runs)) == (100, 1)


def test_a_clock_that_jumps_back_is_reported_and_reorders_nothing():
    timing = placed(np.arange(3000) % 2000 / 100)
    np.testing.assert_array_equal(timing.positions(), np.arange(3000))
    assert timing.rate_hz == 100
    assert "jumps back (1 in all)" in timing.notices[0]


@pytest.mark.parametrize("stamps", [[1], [2, 2, 2], [3, 2, 1, 0], [0, np.nan, 2], [0, 1e308, -1e308]])
def test_stamps_that_do_not_rise_have_no_step(stamps):
    assert typical_step(np.array(stamps, dtype=float)) is None
