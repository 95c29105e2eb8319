"""Correlation sums: the share of pairs of delay vectors that are closer than a radius."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from estimators.jit import kernel
from estimators.nonstationarity.correlation_kernel import MAX_WORDS, count_tile
from estimators.nonstationarity.correlation_sparse import MOST_BLOCKS, count_sparse
from estimators.nonstationarity.correlation_tables import (
    SLAB_WORDS,
    Integers,
    build_tables,
    find_edges,
    sorted_order,
)
from estimators.protocol import Floats
from estimators.simd import LANES, LOOKAHEAD

# A tile has at most this many rows, and this many diagonals in each lane. That keeps its tables in the
# processor's caches, and the memory flat however long the series is.
_TILE_ROWS = 640
_TILE_DIAGONALS = 64 * MAX_WORDS
# With fewer hops than this to a window, most pairs are new, and a recount is the quicker way.
_FEWEST_HOPS = 3
MAX_EMBEDDING_SPAN = 8192


@dataclass(frozen=True)
class Embedding:
    max_dimension: int
    delay: int
    theiler: int

    def __post_init__(self) -> None:
        for name, least in (("max_dimension", 1), ("delay", 1), ("theiler", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
            object.__setattr__(self, name, int(value))
        if self.past > MAX_EMBEDDING_SPAN:
            raise ValueError(f"A delay vector spans {self.past} samples; the limit is {MAX_EMBEDDING_SPAN}.")

    @property
    def past(self) -> int:
        """The samples before the first vector."""
        return (self.max_dimension - 1) * self.delay

    def pairs(self, samples: int) -> int:
        apart = max(samples - self.past - self.theiler - 1, 0)
        return apart * (apart + 1) // 2


def correlation_sums(
    x: ArrayLike, radii: ArrayLike, *, max_dimension: int, delay: int, theiler: int
) -> Floats:
    """The correlation sums C(r, m): the share of pairs of delay vectors that are closer than r.

    The vectors are `(x[i], x[i - delay], ..., x[i - (m - 1) delay])`, and every m uses the same ones,
    `i >= (max_dimension - 1) delay`. C is the share of pairs with `i - j > theiler` whose distance in the
    maximum norm is strictly below r. The count is exact, and takes time in proportion to
    `len(x)**2 * len(radii)`.

    Parameters
    ----------
    x : array_like, shape (samples,)
        One series, in any unit.
    radii : array_like, shape (radii,)
        The distances r, in the unit of `x`. None may be negative.
    max_dimension : int
        The largest embedding dimension m.
    delay : int
        The lag between a vector's components, in samples.
    theiler : int
        Vectors that are this many samples apart or fewer are not paired, since they are close merely
        because the signal is smooth.

    Returns
    -------
    ndarray, shape (max_dimension, radii)
        C from 0 to 1. Row 0 is m = 1.

    Raises
    ------
    ValueError
        If `x` is not finite or is too short for the embedding, a radius is negative, or a vector would span
        more than 8,192 samples.

    References
    ----------
    Galka, Hansen, Ozaki and Pfister, eq. 2, divided by the number of pairs that it sums.

    Examples
    --------
    Three of the six pairs of these four values are closer than 1.5.

    >>> correlation_sums([0, 1, 2, 3], [1.5], max_dimension=1, delay=1, theiler=0)
    array([[0.5]])
    """
    samples, sizes = np.array(x, dtype=np.float64), np.array(radii, dtype=np.float64)
    if samples.ndim != 1 or not np.isfinite(samples).all():
        raise ValueError("x must be one series of finite numbers.")
    if sizes.ndim != 1 or not (sizes >= 0).all():
        raise ValueError("radii must be a list of numbers, none of them negative.")
    embedding = Embedding(max_dimension, delay, theiler)
    if not (pairs := embedding.pairs(len(samples))):
        needed = embedding.past + embedding.theiler + 2
        raise ValueError(f"x has {len(samples)} samples, and this embedding needs at least {needed}.")
    rising = np.argsort(sizes)[np.count_nonzero(sizes == 0) :]
    counts = np.zeros((1, len(rising), embedding.max_dimension), dtype=np.int64)
    _count(samples, sizes[rising], embedding, len(samples), counts, only_new=False)
    sums = np.zeros((embedding.max_dimension, len(sizes)))
    sums[:, rising] = counts[0].T / pairs
    return sums


class RollingCounts:
    """The pair counts of a window that moves by `hop`, always equal to a recount.

    Counts are kept by the block of a pair's older vector. A hop forgets the oldest block, and counts only
    the pairs that have a new vector: 23% of them for a hop of one eighth. The radii rise.
    """

    def __init__(self, window: int, hop: int, embedding: Embedding, radii: Floats) -> None:
        self.embedding = embedding
        self.radii = radii
        self._hop = hop
        blocks = len(range(embedding.past, window, hop))
        self._blocks = np.zeros((blocks, len(radii), embedding.max_dimension), dtype=np.int64)

    def recount(self, x: Floats) -> Integers:
        """The counts of this window, as `(radii, dimensions)`."""
        self._blocks[:] = 0
        _count(x, self.radii, self.embedding, self._hop, self._blocks, only_new=False)
        return np.asarray(np.add.reduce(self._blocks))

    def advance(self, x: Floats) -> Integers:
        """The same, for the window one hop after the last."""
        if len(x) < _FEWEST_HOPS * self._hop:
            return self.recount(x)
        _forget_oldest(self._blocks.reshape(len(self._blocks), -1))
        _count(x, self.radii, self.embedding, self._hop, self._blocks, only_new=True)
        return np.asarray(np.add.reduce(self._blocks))


@kernel
def _forget_oldest(blocks: Integers) -> None:
    for block in range(len(blocks) - 1):
        own, newer = blocks[block], blocks[block + 1]
        for k in range(len(own)):
            own[k] = newer[k]
    blocks[-1].fill(0)


class _Tile(NamedTuple):
    """The pairs `(i, i + d + lane * pitch)` for each of `rows` i, `diagonals` d and the lanes of a vector.

    The first pair lies `phase` columns into a `stretch` of columns. A pair belongs to the block
    `owners[the number of its stretch, lane]`, and is not counted if there is no such block.
    """

    rows: range
    diagonals: range
    pitch: int
    owners: Integers
    stretch: int
    phase: int


def _all_tiles(samples: int, hop: int, embedding: Embedding) -> Iterator[_Tile]:
    """Tiles that cover every pair. The older vectors are the rows, so a whole tile belongs to one block."""
    end = samples - embedding.theiler - 1
    for block, start in enumerate(range(embedding.past, end, hop)):
        owners = np.full((1, LANES), block)
        for rows in _pieces(start, min(start + hop, end), _TILE_ROWS):
            for nearest in range(embedding.theiler + 1, samples - rows.start, LANES * _TILE_DIAGONALS):
                pitch = min(-((rows.start + nearest - samples) // (64 * LANES)) * 64, _TILE_DIAGONALS)
                yield _Tile(rows, range(nearest, nearest + pitch), pitch, owners, len(rows) + pitch, 0)


@lru_cache(maxsize=64)
def _new_tiles(samples: int, hop: int, embedding: Embedding) -> list[_Tile]:
    """Tiles that cover the pairs with one of the last `hop` vectors, which are the rows.

    A stretch is a block, or an exact part of one. The lanes lie whole stretches apart, so that all pass into
    their next block together.
    """
    past, stretch, tiles = embedding.past, hop, []
    while stretch % 2 == 0 and 2 * samples <= LANES * stretch:
        stretch //= 2
    stretches = -(-samples // (LANES * stretch))
    apart = next(n for n in range(max(_TILE_DIAGONALS // stretch, 1), 0, -1) if stretches % n == 0)
    pitch = apart * stretch
    for rows in _pieces(max(samples - hop, past), samples, _TILE_ROWS):
        for end in range(-embedding.theiler, past - rows.stop + 1, -LANES * pitch):
            for diagonals in _pieces(end - LANES * pitch, end - (LANES - 1) * pitch, _TILE_DIAGONALS):
                first, phase = divmod(rows.start + diagonals.start - past, stretch)
                parts = first + np.arange((phase + len(rows) + len(diagonals) - 2) // stretch + 1)
                owners = (parts[:, None] + apart * np.arange(LANES)) // (hop // stretch)
                tiles.append(_Tile(rows, diagonals, pitch, owners, stretch, phase))
    return tiles


def _pieces(start: int, stop: int, longest: int) -> list[range]:
    return [range(first, min(first + longest, stop)) for first in range(start, stop, longest)]


def _count(
    x: Floats, radii: Floats, embedding: Embedding, hop: int, counts: Integers, *, only_new: bool
) -> None:
    """Add all close pairs, or those with a vector of the last hop, to `counts[block, radius, m]`.

    The radii are above zero, and rise.
    """
    past, order = embedding.past, sorted_order(x)
    first_new = max(len(x) - hop, past) if only_new else past
    done = 0
    if len(counts) <= MOST_BLOCKS:
        done = count_sparse(x, order, radii, first_new, hop, embedding.delay, embedding.theiler, counts)
    if done == len(radii):
        return
    radii, depth = radii[done:], 1 << (embedding.max_dimension + 10).bit_length()
    for rows, diagonals, pitch, owners, stretch, phase in (_new_tiles if only_new else _all_tiles)(
        len(x), hop, embedding
    ):
        samples, origin = x[rows.start - past : rows.stop], rows.start - past + diagonals.start
        slabs = len(samples) // 64 + 1 + (len(diagonals) + 63) // 64
        columns = x[max(origin, 0) : max(origin + (LANES - 1) * pitch + 64 * slabs, 0)]
        ascending, places, tables, edges, recent, tally = _scratch.arrays(
            len(columns), len(samples), slabs, len(radii), len(owners), depth
        )
        by_size = order if len(columns) == len(x) else sorted_order(columns)
        build_tables(columns, by_size, max(-origin, 0), pitch, slabs, ascending, places, tables)
        find_edges(samples, sorted_order(samples), ascending, radii, edges)
        count_tile(
            edges, places, tables, len(diagonals), embedding.delay, stretch, phase, owners,
            recent, tally, counts, done,
        )  # fmt: skip


class _Scratch(threading.local):
    """Each thread's working memory for a tile, which it keeps for the next one."""

    def __init__(self) -> None:
        self._held: dict[str, NDArray[Any]] = {}
        self.arrays = lru_cache(maxsize=8)(self._arrays)

    def _arrays(
        self, columns: int, rows: int, slabs: int, radii: int, owners: int, depth: int
    ) -> tuple[NDArray[Any], ...]:
        return (
            self._array("ascending", columns + LOOKAHEAD, np.float64),
            self._array("places", (columns + 1) * slabs, np.uint16),
            self._array("tables", slabs * SLAB_WORDS, np.uint64),
            self._array("edges", radii * (rows + 1) * 2, np.uint32).reshape(radii, rows + 1, 2),
            self._array("recent", depth * MAX_WORDS * LANES, np.uint64),
            self._array("tally", 2 * owners * depth * LANES, np.uint64),
        )

    def _array(self, name: str, size: int, dtype: DTypeLike) -> NDArray[Any]:
        """It starts on a cache line."""
        if name not in self._held or len(self._held[name]) < size:
            block = np.zeros(size + 32, dtype=dtype)
            self._held[name] = block[-block.ctypes.data % 64 // block.itemsize :]
        return self._held[name][:size]


_scratch = _Scratch()
