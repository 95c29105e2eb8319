from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streaming.events import Channel, Chunk, Segment
from streaming.survey import Survey


def surveyed(samples, cuts=()):
    segment = Segment("a", tuple(Channel(str(row), gain=0.1) for row in range(len(samples))), 100.0)
    survey = Survey(len(samples))
    for start, stop in pairwise([0, *sorted(cuts), samples.shape[1]]):
        survey.add(segment, Chunk(samples[:, start:stop], start))
    return survey


@given(st.lists(st.integers(0, 300), max_size=6))
def test_deviations_equal_numpys_for_any_chunking_beside_offsets_and_missing_values(cuts):
    samples = np.random.default_rng(0).normal(0, 30, (4, 300)) + 1e9
    samples[1, :120], samples[2], samples[3] = np.nan, 7.0, np.inf
    deviations = surveyed(samples, cuts).deviations
    np.testing.assert_allclose(deviations[:2], 0.1 * np.nanstd(samples[:2], axis=1), rtol=1e-7)
    assert deviations[2:] == [0, None]


def test_a_copy_may_be_inverted_but_must_last_and_not_be_flat():
    base = np.random.default_rng(0).integers(-99, 99, 300)
    nearly = base + (np.arange(300) == 299)
    samples = np.array([base, nearly, base, -1 - base, 0 * base, 0 * base], dtype=np.int16)
    assert surveyed(samples, [100, 200]).copies == {2: 0, 3: 0}
