"""The top eigenpairs of a symmetric matrix, once or tracked from hop to hop.

Tracking restarts a block Krylov iteration from the last hop's vectors. Small residuals show that the pairs
are eigenpairs, and one Cholesky factorisation shows that no larger one was missed. If either fails, the pairs
are computed afresh, so the result never depends on how well tracking went.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.jit import summing_kernel
from estimators.protocol import Floats
from estimators.synchrony.eigen_kernel import largest_eigenpairs

# Below this size computing afresh is measurably cheaper than the Python overhead of an iteration.
MIN_TRACKED_SIZE = 192
# The largest |R v - λ v| accepted, relative to the top eigenvalue. R itself is good to about 1e-6.
RESIDUAL_TOLERANCE = 1e-7
# Three restarts of five products cost about as much as that does, so more cannot pay.
KRYLOV_DEPTH = 5
MAX_RESTARTS = 3
# Eigenvalues within the noise bulk lie too close to be tracked, and stay so: wait before trying again.
HOPS_AFTER_FAILURE = 30
# For more pairs than this, LAPACK is quicker than the kernel.
MOST_KERNEL_PAIRS = 20


class Eigenpairs(NamedTuple):
    values: Floats
    """Largest first."""
    vectors: Floats
    """`(size, count)`, of unit length."""
    tracked: bool = False
    """False if they were computed afresh."""


def top_eigenpairs(matrix: Floats, count: int) -> Eigenpairs:
    """The `count` largest eigenpairs, each vector with a sum that is not negative."""
    size = len(matrix)
    if (count := min(count, size)) <= MOST_KERNEL_PAIRS:
        values, vectors, sound = largest_eigenpairs(matrix, count)
        if sound:
            return Eigenpairs(values, vectors)
    from scipy.linalg import lapack

    values, vectors, found, _, failed = lapack.dsyevr(matrix, range="I", il=size - count + 1, iu=size)
    if failed or found != count:  # Bisection can lose eigenvalues that are exactly equal.
        values, vectors = np.linalg.eigh(matrix)
        values, vectors = values[-count:], vectors[:, -count:]
    values, vectors = values[:count][::-1].copy(), vectors[:, ::-1]
    return Eigenpairs(values, np.multiply(vectors, np.where(vectors.sum(axis=0) < 0, -1.0, 1.0), order="C"))


class EigenTracker:
    """The top eigenpairs of a slowly changing matrix. A vector keeps its sign from hop to hop."""

    def __init__(self, size: int, count: int) -> None:
        self._last = np.zeros((size, count))
        self._wait = 1

    def update(self, matrix: Floats, rows: NDArray[np.intp]) -> Eigenpairs:
        """`matrix` holds the given `rows`, and the same columns, of the whole."""
        pairs, count = None, self._last.shape[1]
        if self._wait:
            self._wait -= 1
        elif len(rows) >= max(MIN_TRACKED_SIZE, 2 * KRYLOV_DEPTH * count):
            pairs = _refine(matrix, self._last[rows])
            self._wait = 0 if pairs else HOPS_AFTER_FAILURE
        pairs = pairs or top_eigenpairs(matrix, count)
        _keep_signs(pairs.vectors, rows, self._last)
        return pairs


@summing_kernel
def _keep_signs(vectors: Floats, rows: NDArray[np.intp], last: Floats) -> None:
    """Eigenvalues can change places, so each vector takes the sign of the old one that is most like it."""
    overlaps = np.zeros((vectors.shape[1], last.shape[1]))
    for j in range(len(rows)):
        for c in range(vectors.shape[1]):
            for old in range(last.shape[1]):
                overlaps[c, old] += vectors[j, c] * last[np.uint64(rows[j]), old]
    last.fill(0.0)
    for c in range(vectors.shape[1]):
        closest = 0.0
        for overlap in overlaps[c]:
            closest = overlap if abs(overlap) > abs(closest) else closest
        for j in range(len(rows)):
            last[rows[j], c] = vectors[j, c] = -vectors[j, c] if closest < 0 else vectors[j, c]


def _refine(matrix: Floats, vectors: Floats) -> Eigenpairs | None:
    from scipy.linalg import qr

    count = vectors.shape[1]
    for _ in range(MAX_RESTARTS):
        blocks = [vectors]
        for _ in range(KRYLOV_DEPTH - 1):
            product = matrix @ blocks[-1]
            for block in blocks[-2:]:
                product -= block @ (block.T @ product)
            blocks.append(qr(product, mode="economic", check_finite=False)[0])
        basis = qr(np.hstack(blocks), mode="economic", check_finite=False)[0]
        image = matrix @ basis
        small = top_eigenpairs(basis.T @ image, count)
        vectors = basis @ small.vectors
        residual = np.linalg.norm(image @ small.vectors - vectors * small.values, axis=0)
        if residual.max() <= RESIDUAL_TOLERANCE * abs(small.values[0]):
            pairs = Eigenpairs(small.values, vectors, tracked=True)
            return pairs if _are_the_largest(matrix, pairs) else None
    return None


def _are_the_largest(matrix: Floats, pairs: Eigenpairs) -> bool:
    """True if the matrix, with these pairs taken out, has no eigenvalue above the least of them."""
    from scipy.linalg import lapack

    rest = (pairs.vectors * pairs.values) @ pairs.vectors.T - matrix
    rest.flat[:: len(rest) + 1] += pairs.values[-1]
    return bool(lapack.dpotrf(rest.T, overwrite_a=True, clean=False)[1] == 0)
