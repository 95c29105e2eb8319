"""The sorted samples, as the tables from which `correlation_kernel.py` takes its bits."""

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.simd import LANES, LOOKAHEAD, count_far_below, count_not_far_above, load, repeat, store, zeros

Words = NDArray[np.uint64]
Integers = NDArray[np.int64]
Places = NDArray[np.uint16]
Edges = NDArray[np.uint32]

SLAB_WORDS = (64 * LANES + 1) * LANES
"""The size of one slab's table."""
_OWN_LANE = -np.eye(LANES, dtype=np.int64).ravel()
# The radix sort tells apart two digits of this many bits, which are four million levels.
_DIGIT_BITS = 11
_DIGITS = 1 << _DIGIT_BITS
# Beyond this many moves for each sample, finishing by insertion costs more than numpy's sort.
_MOST_MOVES = 16


def sorted_order(x: Floats) -> Integers:
    """What `argsort` gives, but for the order of ties. It is several times as fast on EEG."""
    order = np.empty(len(x), dtype=np.int64)
    return order if _radix_sort(x, order) else x.argsort()


@kernel
def _radix_sort(x: Floats, order: Integers) -> bool:
    """Sort by level, and then by insertion. Give up if an outlier crowds the rest into a few levels."""
    low, high = np.inf, -np.inf
    for value in x:
        low, high = min(low, value), max(high, value)
    scale = (_DIGITS * _DIGITS - 1) / (high - low)
    if not 0 < scale < np.inf:
        return False
    levels, half = np.empty(len(x), dtype=np.uint32), np.empty(len(x), dtype=np.uint32)
    minor, major = np.zeros(_DIGITS, dtype=np.uint32), np.zeros(_DIGITS, dtype=np.uint32)
    for i in range(len(x)):
        level = levels[i] = np.uint32((x[i] - low) * scale)
        minor[level & (_DIGITS - 1)] += 1
        major[level >> _DIGIT_BITS] += 1
    minor_start = major_start = 0
    for digit in range(_DIGITS):
        minor[digit], minor_start = minor_start, minor_start + minor[digit]
        major[digit], major_start = major_start, major_start + major[digit]
    for i in range(len(x)):
        digit = levels[i] & (_DIGITS - 1)
        half[minor[digit]] = i
        minor[digit] += 1
    for sample in half:
        digit = levels[sample] >> _DIGIT_BITS
        order[major[digit]] = sample
        major[digit] += 1
    moves = 0
    for rank in range(1, len(x)):
        i, place = order[rank], rank
        while place and x[order[place - 1]] > x[i]:
            order[place], place = order[place - 1], place - 1
        order[place], moves = i, moves + rank - place
        if moves > _MOST_MOVES * len(x):
            return False
    return True


@kernel
def build_tables(
    columns: Floats,
    order: Integers,
    missing: int,
    pitch: int,
    slabs: int,
    ascending: Floats,
    places: Places,
    tables: Words,
) -> None:
    """Sort the columns into `ascending`, and mark the k smallest of a slab in row k of its table.

    Bit b of slab s is the column `lane * pitch + 64 s + b - missing`. The row that marks those of the k
    smallest of all columns starts at the word `places[k * slabs + s]` of that table.
    """
    lanes = np.empty(len(columns), dtype=np.int8)
    for lane in range(LANES):
        for column in range(max(lane * pitch - missing, 0), len(columns)):
            lanes[column] = lane
    filled = np.zeros(slabs, dtype=np.uint16)
    for slab in range(slabs):
        store(tables, slab * SLAB_WORDS, zeros())
        places[slab] = 0
    for rank in range(len(order)):
        own_column = np.uint64(order[rank])
        ascending[rank], lane = columns[own_column], lanes[own_column]
        offset = order[rank] + missing - lane * pitch
        for slab in range(slabs):
            places[np.uint64(rank * slabs + slab)] = filled[slab]
        while lane >= 0 and offset < 64 * slabs:
            own = np.uint64(offset >> 6)
            at = (offset >> 6) * SLAB_WORDS + filled[own]
            bit = repeat(1 << (offset & 63)) & load(_OWN_LANE, lane * LANES)
            store(tables, at + LANES, load(tables, at) | bit)
            filled[own] += LANES
            lane, offset = lane - 1, offset + pitch
    for slab in range(slabs):
        places[len(order) * slabs + slab] = filled[slab]
    for rank in range(len(order), len(order) + LOOKAHEAD):
        ascending[rank] = np.inf


@kernel
def find_edges(rows: Floats, order: Integers, ascending: Floats, radii: Floats, edges: Edges) -> None:
    """For each radius and row, the ranks at which the columns closer than the radius begin and end.

    The test is the definition's own, `|x_i - x_j| < r`, so rounding cannot make the counts differ from it.
    One more row follows the last, and is close to nothing.
    """
    previous = np.uint64(len(rows))
    for k in range(len(radii)):
        edges[k, previous, 0] = edges[k, previous, 1] = 0
    for row in order:
        value, slot = rows[row], np.uint64(row)
        for k in range(len(radii)):
            low, high = np.int64(edges[k, previous, 0]), np.int64(edges[k, previous, 1])
            passed = beyond = LOOKAHEAD
            while passed == LOOKAHEAD or beyond == LOOKAHEAD:
                passed = count_far_below(ascending, low, value, radii[k])
                beyond = count_not_far_above(ascending, high, value, radii[k])
                low += passed
                high += beyond
            edges[k, slot, 0], edges[k, slot, 1] = low, high
        previous = slot
