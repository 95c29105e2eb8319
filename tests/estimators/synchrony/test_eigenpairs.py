import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.synchrony.eigen_kernel import largest_eigenpairs
from estimators.synchrony.eigenpairs import EigenTracker, top_eigenpairs


def planted(values, seed=0, size=200):
    """A matrix with these eigenvalues above a bulk below 1, and its eigenvectors."""
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    return (basis * np.r_[values, rng.random(size - len(values))]) @ basis.T, basis


def assert_top_pairs(pairs, matrix):
    expected = np.linalg.eigvalsh(matrix)[::-1][: len(pairs.values)]
    np.testing.assert_allclose(pairs.values, expected, rtol=1e-9)
    np.testing.assert_allclose(matrix @ pairs.vectors, pairs.vectors * pairs.values, atol=1e-5)


def test_tracked_pairs_equal_lapacks_and_keep_their_signs_while_eigenvalues_cross():
    rng = np.random.default_rng(1)
    tracker, rows = EigenTracker(200, 3), np.arange(200)
    history = []
    for hop in range(12):
        matrix, basis = planted([40, 20 + hop, 25.5])
        noise = rng.normal(0, 0.01, matrix.shape)
        matrix += noise + noise.T
        pairs = tracker.update(matrix, rows)
        assert pairs.tracked == (hop > 0)
        assert_top_pairs(pairs, matrix)
        history.append((basis[:, :3].T @ pairs.vectors).sum(axis=1))
    assert (np.array(history) * history[0] > 0.5).all()


def test_a_larger_eigenvalue_that_the_old_vectors_cannot_see_is_found():
    tracker, rows = EigenTracker(200, 2), np.arange(200)
    values = np.r_[30.0, 20.0, np.linspace(1, 0, 198)]
    tracker.update(np.diag(values), rows)
    values[150] = 25
    pairs = tracker.update(np.diag(values), rows)
    np.testing.assert_allclose(pairs.values, [30, 25])


def test_eigenvalues_within_the_noise_are_left_to_lapack():
    tracker, rows = EigenTracker(200, 4), np.arange(200)
    for seed in range(3):
        matrix = planted([], seed)[0]
        pairs = tracker.update(matrix, rows)
        assert not pairs.tracked
        assert_top_pairs(pairs, matrix)


@pytest.mark.parametrize("kept", [2, 100, 195])
def test_channels_may_leave_between_hops(kept):
    matrix = planted([40, 30, 20])[0]
    tracker = EigenTracker(200, 3)
    tracker.update(matrix, np.arange(200))
    assert_top_pairs(tracker.update(matrix[:kept, :kept], np.arange(kept)), matrix[:kept, :kept])


@pytest.mark.parametrize("matrix", [np.eye(30), np.ones((30, 30)) + np.eye(30), np.ones((1, 1))])
def test_equal_eigenvalues_are_all_found(matrix):
    assert_top_pairs(top_eigenpairs(matrix, 5), matrix)


@given(size=st.integers(1, 70), count=st.integers(1, 20), scale=st.sampled_from([1e-6, 1, 1e6]))
def test_the_kernel_gives_lapacks_pairs_of_any_symmetric_matrix(size, count, scale):
    matrix, count = np.random.default_rng(size).normal(size=(size, size)), min(count, size)
    matrix = scale * (matrix + matrix.T)
    values, vectors, sound = largest_eigenpairs(matrix, count)
    expected, theirs = (each[..., ::-1][..., :count] for each in np.linalg.eigh(matrix))
    assert sound and (vectors.sum(axis=0) >= 0).all()
    np.testing.assert_allclose(values, expected, atol=1e-12 * scale)
    np.testing.assert_allclose(np.abs(vectors.T @ theirs), np.eye(count), atol=1e-9)


@given(
    sizes=st.lists(st.integers(1, 6), min_size=1, max_size=8),
    within=st.sampled_from([0, 0.5, 1]),
    noise=st.sampled_from([0, 1e-17, 1e-15, 1e-13, 1e-9]),
)
def test_equal_and_nearly_equal_eigenvalues_get_orthogonal_vectors(sizes, within, noise):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    shake = noise * np.random.default_rng(0).normal(size=(len(labels), len(labels)))
    matrix = np.maximum(within * (labels[:, None] == labels), np.eye(len(labels))) + shake + shake.T
    pairs = top_eigenpairs(matrix, 12)
    np.testing.assert_allclose(pairs.values, np.linalg.eigvalsh(matrix)[::-1][:12], atol=1e-12)
    np.testing.assert_allclose(matrix @ pairs.vectors, pairs.vectors * pairs.values, atol=1e-10)
    np.testing.assert_allclose(pairs.vectors.T @ pairs.vectors, np.eye(len(pairs.values)), atol=1e-10)
