"""Counts close pairs of delay vectors, with one bit for each pair of samples and radius.

Under the maximum norm, vectors i and j are closer than r in m dimensions exactly when the m sample pairs
(i, j), (i - τ, j - τ), ... each are. Those pairs lie on one diagonal of the matrix of all pairs, so the
question is how long the run of close pairs is that ends at (i, j).

1. The samples within r of sample i are consecutive in sorted order. With a table of "the k smallest
   samples" as bit sets, row i of the matrix is the XOR of two table rows. To stay in the cache, there is a
   small table for each slab of columns: 64 neighbours in each lane of a vector.
2. Each row is shifted by its own number, so that a bit keeps its diagonal from row to row. Rows are taken
   τ apart, eight at a time.
3. The count for m + 1 is that for m, less the pairs at which a run is exactly m long. On one diagonal, that
   happens at most once in m + 1 rows, so several rows share one population count.
4. Once no run is long enough, the further dimensions are skipped.
"""

from typing import Any

import numpy as np

from estimators.jit import inlined, kernel, spliced
from estimators.nonstationarity.correlation_tables import SLAB_WORDS, Edges, Integers, Places, Words
from estimators.simd import LANES, any_bit, choose, choose_inverse, funnel, load, ones, repeat, store, zeros

MAX_WORDS = 64 // LANES
"""A tile has up to this many words of diagonals in each lane."""
_ROW = MAX_WORDS * LANES


@inlined
def _fill_row(
    places: Places, tables: Words, low: int, high: int, row: int, words: int, recent: Words, at: int
) -> None:
    """Store the row's close pairs by diagonal. `low` and `high` are its edges' rows in `places`."""
    slab, shift, below = row >> 6, repeat(row & 63), zeros()
    for word in range(-1, words):
        table = slab * SLAB_WORDS
        close = load(tables, table + places[np.uint64(low + slab)])
        close = close ^ load(tables, table + places[np.uint64(high + slab)])
        if word >= 0:
            store(recent, at + word * LANES, funnel(close, below, shift))
        slab, below = slab + 1, close


@inlined
def _fill_rows(
    edges: Edges, places: Places, tables: Words, row: int, count: int, delay: int, diagonals: int,
    recent: Words, step: int,
) -> None:  # fmt: skip
    """Store `count` rows, a delay apart, in the ring `recent` from its row `step` on."""
    rows, slabs, words = len(edges) - 1, len(tables) // SLAB_WORDS, (diagonals + 63) >> 6
    for each in range(step, step + count):
        row, at = min(row, rows), each * _ROW & (len(recent) - 1)
        low, high = edges[np.uint64(row), 0] * slabs, edges[np.uint64(row), 1] * slabs
        if words == MAX_WORDS:  # With a constant, the compiler unrolls the loop.
            _fill_row(places, tables, low, high, row, MAX_WORDS, recent, at)
        else:
            _fill_row(places, tables, low, high, row, words, recent, at)
        if diagonals & 63:
            last = at + (words - 1) * LANES
            store(recent, last, load(recent, last) & repeat((1 << (diagonals & 63)) - 1))
        row += delay


@inlined
def _four_rows(recent: Words, at: int, step: int) -> Any:
    """One word of four rows of the ring `recent`, the oldest first. `step` is a multiple of four."""
    at = (at + step * _ROW) & (len(recent) - 1)
    return load(recent, at), load(recent, at + _ROW), load(recent, at + 2 * _ROW), load(recent, at + 3 * _ROW)


@inlined
def _cut(rows: Any, masks: Words, at: int, delay: int) -> Any:
    """Four rows without the pairs beyond a column. `masks[at]` has the first row's bits before it."""
    a, b = repeat(masks[np.uint64(at)]), repeat(masks[np.uint64(at - delay)])
    c, d = repeat(masks[np.uint64(at - 2 * delay)]), repeat(masks[np.uint64(at - 3 * delay)])
    return rows[0] & a, rows[1] & b, rows[2] & c, rows[3] & d


@inlined
def _short_runs(older: Any, rows: Any) -> Any:
    """In four rows: the close pairs, the runs of exactly 1, 2 and 3, and where there are longer ones."""
    _, x, y, z = older
    a, b, c, d = rows
    close = ones(a) + ones(b) + ones(c) + ones(d)
    one = ones(choose_inverse(a, z, b)) + ones(choose_inverse(c, b, d))
    two = ones(a & choose_inverse(z, y, b)) + ones(c & choose_inverse(b, a, d))
    three = ones(a & z & choose_inverse(y, x, b) | c & b & choose_inverse(a, z, d))
    return close, one, two, three, a & z & y & (x | b) | c & b & a & (z | d)


@inlined
def _extend(run: Any, newest: Any, older: Any) -> Any:
    """Follow a run back through the row `newest` and the last three `older` ones, a row at a time."""
    one = run & newest
    two = one & older[3]
    three = two & older[2]
    return one, two, three, three & older[1]


@inlined
def _lengthen(short: Any, long: Any, following: Any) -> Any:
    """Where a run is at least m to m + 3 long, once it has gone on into up to three `following` rows.

    `short` is where it was at least m - 3 to m long before, and `long` goes on from m + 1.
    """
    by_two = following[0] & following[1]
    by_one = choose(by_two, following[2], following[0])
    a, b = short[2] | by_two & short[0], short[3] | by_two & short[1]
    c, d, e = long[0] | by_two & short[2], long[1] | by_two & short[3], long[2] | by_two & long[0]
    return b | by_one & a, c | by_one & b, d | by_one & c, e | by_one & d


@inlined
def _exact(reached: Any, beyond: Any) -> Any:
    """Count the runs that reach each of four lengths, and were not `beyond` it in the first row."""
    a, b = ones(reached[0] & ~beyond[0]), ones(reached[1] & ~beyond[1])
    return a, b, ones(reached[2] & ~beyond[2]), ones(reached[3] & ~beyond[3])


@inlined
def _add(tally: Words, at: int, a: Any, b: Any) -> None:
    store(tally, at, load(tally, at) + (a[0] + b[0]))
    store(tally, at + LANES, load(tally, at + LANES) + (a[1] + b[1]))
    store(tally, at + 2 * LANES, load(tally, at + 2 * LANES) + (a[2] + b[2]))
    store(tally, at + 3 * LANES, load(tally, at + 3 * LANES) + (a[3] + b[3]))


@inlined
def _either(a: Any, test: Any, b: Any) -> Any:
    return a[0] | test & b[0], a[1] | test & b[1], a[2] | test & b[2], a[3] | test & b[3]


@spliced
def _count_runs(
    recent: Words, at: int, first: Any, second: Any, dimensions: int, tally: Words, to: int
) -> None:
    """Add eight rows' close pairs to the vector `tally[to]`, and their runs of exactly m to the mth next.

    The rows are `first` and `second`, and those before them lie before `recent[at]`.
    """
    older = _four_rows(recent, at, -4)
    early, late = _short_runs(older, first), _short_runs(first, second)
    _add(tally, to, early, late)
    if dimensions <= 4 or not any_bit(early[4] | late[4]):
        return
    # Runs of 4 to 7 are counted once in four rows, from their length in the first of them.
    a, b, c, d = first
    e, f, g, h = second
    oldest = _four_rows(recent, at, -8)
    short, late_short = _extend(a, a, older), _extend(e, e, first)
    long, late_long = _extend(short[3], older[0], oldest), _extend(late_short[3], a, older)
    reached, late_reached = _lengthen(short, long, (b, c, d)), _lengthen(late_short, late_long, (f, g, h))
    _add(tally, to + 4 * LANES, _exact(reached, long), _exact(late_reached, late_long))
    # Longer ones are counted once in all eight. Those that go on for four rows are lengthened by that first.
    alive, m, by_four = reached[3] | late_reached[3], 8, late_short[3]
    following = choose(by_four, f, b), choose(by_four, g, c), choose(by_four, h, d)
    lengthened = _either(long, by_four, short)
    while m < dimensions and any_bit(alive):
        older, oldest = oldest, _four_rows(recent, at, -m - 4)
        short, long = long, _extend(long[3], older[0], oldest)
        before, lengthened = lengthened, _either(long, by_four, short)
        reached = _lengthen(before, lengthened, following)
        _add(tally, to + m * LANES, _exact(reached, long), (zeros(), zeros(), zeros(), zeros()))
        alive, m = reached[3], m + 4


@spliced
def _count_rows(
    recent: Words, at: int, column: int, diagonals: int, rows: int, delay: int, stretch: int,
    dimensions: int, masks: Words, tally: Words,
) -> None:  # fmt: skip
    """Count the eight rows from `recent[at]` on, of which `rows` exist. The first pair is at `column`.

    Each stretch of columns has two tallies. A word goes to the first tally of the last stretch that it
    touches. For each earlier stretch it is counted again, cut off at that stretch's end, into the second.
    """
    size = len(recent) // MAX_WORDS
    left, own = stretch - column, 0
    for start in range(0, diagonals, 64):
        while left <= start:
            left, own = left + stretch, own + 2 * size
        reach = min(diagonals - start, 64) + (rows - 1) * delay
        room, to = left - start, own
        while True:
            first, second = _four_rows(recent, at, 0), _four_rows(recent, at, 4)
            if room < reach:
                first = _cut(first, masks, room + 7 * delay, delay)
                second = _cut(second, masks, room + 3 * delay, delay)
            _count_runs(recent, at, first, second, dimensions, tally, to + size * (room < reach))
            if room >= reach:
                break
            room, to = room + stretch, to + 2 * size
        at += LANES


@spliced
def _add_to_blocks(tally: Words, size: int, owners: Integers, counts: Integers, k: int) -> None:
    """Turn the tallies of runs into counts of pairs, and add each to its block."""
    dimensions = counts.shape[2]
    for part in range(len(owners)):
        first, pairs = 2 * part * size, zeros()
        for at in range(first, first + dimensions * LANES, LANES):
            found = load(tally, at) + load(tally, at + size)
            if part:
                found = found - load(tally, at - size)
            pairs = pairs - found if at > first else found
            store(tally, at, pairs)
        for lane in range(LANES):
            block = owners[part, lane]
            if 0 <= block < len(counts):
                for m in range(dimensions):
                    counts[np.uint64(block), k, m] += np.int64(tally[np.uint64(first + m * LANES + lane)])


@kernel
def count_tile(
    edges: Edges,
    places: Places,
    tables: Words,
    diagonals: int,
    delay: int,
    stretch: int,
    phase: int,
    owners: Integers,
    recent: Words,
    tally: Words,
    counts: Integers,
    first_radius: int,
) -> None:
    """Add a tile's close pairs to `counts[block, radius, m]`. The `edges` begin at `first_radius`.

    The first `(M - 1) τ` rows are only the past of the others. The first pair that counts lies `phase`
    columns into a `stretch`, and the block of each pair is `owners[the number of its stretch, lane]`.
    `recent` is scratch space for a power of two of rows, at least M + 11. `tally` is scratch space too.
    """
    dimensions, rows = counts.shape[2], edges.shape[1] - 1
    past = (dimensions - 1) * delay
    masks = np.empty(14 * delay + 64, dtype=np.uint64)
    for at in range(len(masks)):
        bits = max(at - 7 * delay, 0)
        masks[at] = (1 << bits) - 1 if bits < 64 else -1
    for k in range(len(edges)):
        own = edges[k]
        for at in range(0, len(tally), LANES):
            store(tally, at, zeros())
        for chain in range(min(delay, rows - past)):
            _fill_rows(own, places, tables, chain, dimensions - 1, delay, diagonals, recent, 1 - dimensions)
            step = 0
            for top in range(past + chain, rows, 8 * delay):
                _fill_rows(own, places, tables, top, 8, delay, diagonals, recent, step)
                real = 8 if top + 7 * delay < rows else (rows - 1 - top) // delay + 1
                column = phase + top - past
                _count_rows(
                    recent, step * _ROW, column, diagonals, real, delay, stretch, dimensions, masks, tally
                )
                step += 8
        _add_to_blocks(tally, len(recent) // MAX_WORDS, owners, counts, first_radius + k)
