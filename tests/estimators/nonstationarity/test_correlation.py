import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.nonstationarity import correlation
from estimators.nonstationarity.correlation import Embedding, RollingCounts, correlation_sums
from estimators.nonstationarity.correlation_sparse import count_sparse
from estimators.nonstationarity.correlation_tables import sorted_order


def defined_counts(x, radii, max_dimension, delay, theiler):
    newer, older = np.tril_indices(len(x) - (max_dimension - 1) * delay, -theiler - 1)
    distance, counts = np.zeros(len(newer)), []
    for m in range(max_dimension):
        shifted = x[(max_dimension - 1 - m) * delay :]
        distance = np.maximum(distance, np.abs(shifted[newer] - shifted[older]))
        counts.append([np.count_nonzero(distance < radius) for radius in radii])
    return np.array(counts), len(newer)


@settings(max_examples=100)
@given(
    seed=st.integers(0, 2**32),
    extra=st.integers(2, 700),
    max_dimension=st.integers(1, 26),
    delay=st.integers(1, 70),
    theiler=st.integers(0, 130),
    step=st.sampled_from([0, 0.1, 1]),
)
def test_sums_equal_the_definition_also_with_ties(seed, extra, max_dimension, delay, theiler, step):
    x = np.random.default_rng(seed).normal(size=(max_dimension - 1) * delay + theiler + extra)
    x = np.round(x / step) * step if step else x
    radii = [1.0, 0.0, 1e-3, 0.1, 0.2, 0.3, 2.0, 3.0, 100.0, np.inf]
    counts, pairs = defined_counts(x, radii, max_dimension, delay, theiler)
    sums = correlation_sums(x, radii, max_dimension=max_dimension, delay=delay, theiler=theiler)
    np.testing.assert_array_equal(sums, counts / pairs)


@pytest.mark.parametrize(("diagonals", "rows"), [(64, 50), (448, 576), (128, 129)])
def test_a_series_of_many_tiles_equals_the_definition(monkeypatch, diagonals, rows):
    monkeypatch.setattr(correlation, "_TILE_DIAGONALS", diagonals)
    monkeypatch.setattr(correlation, "_TILE_ROWS", rows)
    x = np.cumsum(np.random.default_rng(1).normal(size=1700))
    counts, pairs = defined_counts(x, [0.5, 3, 20], 5, 7, 11)
    sums = correlation_sums(x, [0.5, 3, 20], max_dimension=5, delay=7, theiler=11)
    np.testing.assert_array_equal(sums, counts / pairs)


@given(seed=st.integers(0, 2**32), window=st.integers(60, 900), hop=st.integers(1, 400))
def test_rolling_counts_equal_the_definition_for_any_window_and_hop(seed, window, hop):
    x = np.random.default_rng(seed).normal(size=window + 4 * hop)
    rolling = RollingCounts(window, hop, Embedding(6, 3, 5), np.array([0.05, 1.0, 2.5]))
    rolling.recount(x[:window])
    for start in range(hop, 4 * hop + 1, hop):
        counts = rolling.advance(x[start : start + window])
    np.testing.assert_array_equal(counts.T, defined_counts(x[-window:], rolling.radii, 6, 3, 5)[0])


@pytest.mark.parametrize(
    ("window", "hop", "embedding"),
    [
        (1600, 200, Embedding(20, 2, 20)),
        (2200, 701, Embedding(9, 5, 0)),  # A hop of more than one tile.
        (1024, 256, Embedding(21, 3, 70)),  # Two lanes to a block.
        (900, 30, Embedding(12, 40, 3)),  # Eight rows reach across many blocks.
        (300, 90, Embedding(6, 50, 1)),  # The hop is longer than all of the vectors.
    ],
)
def test_rolling_counts_of_long_runs_equal_the_definition(window, hop, embedding):
    x = np.random.default_rng(hop).normal(size=window + 3 * hop).round(1)
    rolling = RollingCounts(window, hop, embedding, np.array([0.1, 1.0, 2.5, 4.0]))
    rolling.recount(x[:window])
    for start in range(hop, 3 * hop + 1, hop):
        counts = rolling.advance(x[start : start + window])
    expected, _ = defined_counts(x[-window:], rolling.radii, **vars(embedding))
    np.testing.assert_array_equal(counts.T, expected)


@pytest.mark.parametrize("period", [0, 301])  # A series that repeats has pairs that are close for every m.
@pytest.mark.parametrize("step", [1e-12, 0.002])
def test_the_smallest_radii_are_counted_directly_and_equal_the_definition(step, period):
    x = np.random.default_rng(0).normal(size=period or 2200)
    x = np.resize(np.round(x / step) * step, 2200)
    radii = np.array([1e-5, 0.002, 0.004, 0.01, 0.02, 0.5])
    direct = np.zeros((8, len(radii), 6), dtype=np.int64)
    assert count_sparse(x[:1600], sorted_order(x[:1600]), radii, 15, 200, 3, 5, direct) == 5
    np.testing.assert_array_equal(direct.sum(axis=0)[:5].T, defined_counts(x[:1600], radii[:5], 6, 3, 5)[0])
    rolling = RollingCounts(1600, 200, Embedding(6, 3, 5), radii)
    rolling.recount(x[:1600])
    for start in (200, 400, 600):
        counts = rolling.advance(x[start : start + 1600])
    np.testing.assert_array_equal(counts.T, defined_counts(x[600:], radii, 6, 3, 5)[0])


@pytest.mark.parametrize("outlier", [0, 1e5, 1e12, 1.7e308])
@pytest.mark.parametrize("scale", [0, 5e-324, 1, 1e307])
def test_samples_are_sorted_whatever_their_range(scale, outlier):
    x = scale * np.random.default_rng(0).normal(size=3000)
    x[7] = outlier
    order = sorted_order(x)
    np.testing.assert_array_equal(x[order], np.sort(x))
    assert len(set(order)) == len(x)


def test_the_input_is_left_alone_and_may_be_any_sequence():
    x = np.arange(200, dtype=np.int16)[::2]
    sums = correlation_sums(x, (3,), max_dimension=2, delay=1, theiler=0)
    assert sums.tolist() == [[98 / (99 * 98 / 2)]] * 2
    np.testing.assert_array_equal(x, np.arange(0, 200, 2))


@pytest.mark.parametrize(
    ("x", "radii", "options", "message"),
    [
        ([0.0, np.nan] * 50, [1], {}, "finite"),
        (np.zeros((2, 50)), [1], {}, "one series"),
        (np.zeros(50), [-1], {}, "negative"),
        (np.zeros(50), [np.nan], {}, "negative"),
        (np.zeros(5), [1], {}, "at least 6"),
        (np.zeros(50), [1], {"delay": 0}, "delay"),
        (np.zeros(50), [1], {"theiler": 1.5}, "theiler"),
    ],
)
def test_impossible_input_is_named(x, radii, options, message):
    with pytest.raises(ValueError, match=message):
        correlation_sums(x, radii, **{"max_dimension": 3, "delay": 1, "theiler": 2, **options})


def test_a_processor_without_vector_extensions_counts_the_same(tmp_path):
    script = (
        "import numpy as np; from estimators.nonstationarity.correlation import correlation_sums as sums;"
        "from estimators.nonstationarity.correlation import Embedding, RollingCounts;"
        "x = np.random.default_rng(2).normal(size=900);"
        "rolling = RollingCounts(800, 100, Embedding(14, 3, 4), np.array([0.02, 0.3, 2.0]));"
        "rolling.recount(x[:800]); print(rolling.advance(x[100:]).T.tolist());"
        "print(sums(x, [0.02, 0.3, 2.0], max_dimension=7, delay=3, theiler=4).tolist())"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | plain, capture_output=True, text=True, check=True
    )
    x = np.random.default_rng(2).normal(size=900)
    rolled, _ = defined_counts(x[100:], [0.02, 0.3, 2.0], 14, 3, 4)
    counts, pairs = defined_counts(x, [0.02, 0.3, 2.0], 7, 3, 4)
    assert done.stdout.splitlines() == [str(rolled.tolist()), str((counts / pairs).tolist())]
