"""A few of the largest eigenpairs of a symmetric matrix, by the method of LAPACK's `dsyevx`.

Householder reflections make the matrix tridiagonal, bisection finds the eigenvalues, and inverse iteration
their vectors. It is quicker than LAPACK in two places. One pass over the matrix both applies a reflection and
prepares the next, and all eigenvalues are bisected side by side, in the lanes of a vector.
"""

import math

import numpy as np

from estimators.jit import summing_kernel, summing_part
from estimators.protocol import Floats

_EPSILON = 2.0**-52
_HALVINGS = 54
_SOLVES = 2
_LARGEST_RESIDUAL = 1e-12
"""As a share of the matrix's norm. Eigenvalues that are equal but for rounding can leave more."""
_GOLDEN = (math.sqrt(5) - 1) / 2


@summing_part
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@summing_part
def _add_multiple(x: Floats, factor: float, y: Floats) -> None:
    for i in range(len(x)):
        x[i] += factor * y[i]


@summing_part
def _tridiagonalise(a: Floats, diagonal: Floats, beside: Floats, work: Floats) -> None:
    """It uses the upper triangle. After column k, row k is left with the u of a reflection I - u uᵀ."""
    size, old, w, product = len(a), work[0], work[1], work[2]
    for k in range(size):
        u = a[k]
        for j in range(k, size):
            u[np.uint64(j)] -= old[k] * w[np.uint64(j)] + w[k] * old[np.uint64(j)]
        diagonal[k] = u[k]
        if k == size - 1:
            break
        length = math.sqrt(_dot(u[k + 1 :], u[k + 1 :]))
        beside[k] = -math.copysign(length, u[k + 1])
        scale = 1 / math.sqrt(length * (length + abs(u[k + 1]))) if length > 1e-150 else 0.0
        u[k + 1] -= beside[k]
        for j in range(k + 1, size):
            u[np.uint64(j)] *= scale
            product[np.uint64(j)] = 0.0
        for i in range(k + 1, size):
            row, old_i, w_i, u_i, total = a[i], old[i], w[i], u[i], 0.0
            for offset in range(size - i):
                at = np.uint64(i + offset)
                row[at] = entry = row[at] - old_i * w[at] - w_i * old[at]
                total += entry * u[at]
                product[at] += entry * u_i
            product[i] += total - row[i] * u_i
        half = _dot(product[k + 1 :], u[k + 1 :]) / 2
        for j in range(k + 1, size):
            old[np.uint64(j)], w[np.uint64(j)] = (
                u[np.uint64(j)],
                product[np.uint64(j)] - half * u[np.uint64(j)],
            )


@summing_part
def _bisect(diagonal: Floats, beside: Floats, norm: float, values: Floats, work: Floats) -> None:
    """By Sturm's count of the eigenvalues above a value."""
    pivots, above, step = work[0], work[1], norm
    for _ in range(_HALVINGS):
        for c in range(len(values)):
            pivots[c], above[c] = 1.0, 0.0
        for i in range(len(diagonal)):
            own, square = diagonal[i], beside[i - 1] ** 2 if i else 0.0
            for c in range(len(values)):
                pivot = own - values[c] - square / pivots[c]
                pivots[c] = pivot = -1e-290 if abs(pivot) < 1e-290 else pivot
                above[c] += pivot > 0
        step /= 2
        for c in range(len(values)):
            values[c] += step if above[c] > c else -step


@summing_part
def _factor(diagonal: Floats, beside: Floats, value: float, least: float, factors: Floats) -> None:
    """Eliminate in T - value. A row gets 1 / pivot, the next two entries, the multiplier and its swap."""
    first, second = diagonal[0] - value, beside[0]
    for i in range(len(diagonal)):
        below = beside[i], (diagonal[i + 1] - value if i + 1 < len(diagonal) else 0.0), beside[i + 1]
        swapped = abs(below[0]) > abs(first)
        kept, other = (below, (first, second, 0.0)) if swapped else ((first, second, 0.0), below)
        inverse = 1 / math.copysign(max(abs(kept[0]), least), kept[0])
        factors[i, 0], factors[i, 1], factors[i, 2] = inverse, kept[1], kept[2]
        factors[i, 3], factors[i, 4] = other[0] * inverse, swapped
        first, second = other[1] - factors[i, 3] * kept[1], other[2] - factors[i, 3] * kept[2]


@summing_part
def _solve(factors: Floats, x: Floats) -> None:
    carried = x[0]
    for i in range(len(x) - 1):
        kept, other = (x[i + 1], carried) if factors[i, 4] else (carried, x[i + 1])
        x[i], carried = kept, other - factors[i, 3] * kept
    x[len(x) - 1], nearer, further = carried, 0.0, 0.0
    for i in range(len(x) - 1, -1, -1):
        nearer, further = (x[i] - factors[i, 2] * further - factors[i, 1] * nearer) * factors[i, 0], nearer
        x[i] = nearer


@summing_kernel
def largest_eigenpairs(matrix: Floats, count: int) -> tuple[Floats, Floats, bool]:
    """The values, largest first, the vectors as columns with sums of zero or more, and whether they hold."""
    size, lanes = len(matrix), (count + 7) // 8 * 8
    a, diagonal, beside = matrix.copy(), np.empty(size), np.zeros(size + 1)
    _tridiagonalise(a, diagonal, beside, np.zeros((3, size)))
    norm = 1e-100
    for i in range(size):
        norm = max(norm, abs(diagonal[i]) + abs(beside[i]) + abs(beside[i - 1]))
    values, found, factors, sound = np.zeros(lanes), np.empty((count, size)), np.empty((size, 5)), True
    _bisect(diagonal, beside, norm, values, np.empty((2, lanes)))
    for c in range(count):
        x = found[c]
        for i in range(size):
            turns = (i + 1) * (i + 1 + c * size) * _GOLDEN
            x[i] = turns - int(turns) - 0.5
        _factor(diagonal, beside, values[c], _EPSILON * norm, factors)
        for _ in range(_SOLVES):
            _solve(factors, x)
            for earlier in range(c):
                _add_multiple(x, -_dot(x, found[earlier]), found[earlier])
            scale = 1 / math.sqrt(_dot(x, x))
            for i in range(size):
                x[i] *= scale
        for i in range(size):
            image = diagonal[i] * x[i] + beside[i - 1] * x[i - 1] + beside[i] * x[min(i + 1, size - 1)]
            sound &= abs(image - values[c] * x[i]) <= _LARGEST_RESIDUAL * norm
        for earlier in range(c):
            sound &= abs(_dot(x, found[earlier])) <= _LARGEST_RESIDUAL
    vectors = np.empty((size, count))
    for c in range(count):
        x, total = found[c], 0.0
        for k in range(size - 2, -1, -1):
            _add_multiple(x[k + 1 :], -_dot(x[k + 1 :], a[k, k + 1 :]), a[k, k + 1 :])
        for i in range(size):
            total += x[i]
        for i in range(size):
            vectors[i, c] = -x[i] if total < 0 else x[i]
    return values[:count], vectors, sound
