"""Counts the close pairs at the smallest radii directly, because there are so few of them.

The bit kernel costs the same for every radius. But at the smallest third of the radii, about one pair in
fifty is close even in one dimension, and those are neighbours in sorted order. One walk over these neighbours
serves up to eight radii. A word holds a counter of one byte for each block, so one addition tallies a pair.
The few pairs that are also close one delay earlier are followed back one by one.
"""

from typing import Any

import numpy as np

from estimators.jit import inlined, kernel
from estimators.nonstationarity.correlation_tables import Integers, Words
from estimators.protocol import Floats
from estimators.simd import (
    LANES,
    LOOKAHEAD,
    count_far_below,
    load,
    set_lanes,
    store,
    trailing_zeros,
    within,
    zeros,
)

MOST_BLOCKS = 8
_MOST_RADII = 8
_MOST_SHARE = 0.022 if LANES == 8 else 0.03
"""With a larger share of close pairs the bit kernel is quicker. This sets the speed, and not the result."""
_PROBES = 32
_BYTE = 255


@inlined
def _few_enough(ascending: Floats, count: int, radii: Floats, reach: Integers) -> int:
    """How many of the radii leave few pairs close, judged from evenly spaced samples."""
    left = _MOST_SHARE / 2 * _PROBES * count
    for k in range(min(len(radii), _MOST_RADII)):
        for probe in range(_PROBES):
            rank = (2 * probe + 1) * count // (2 * _PROBES)
            while left > 0 and ascending[rank + 1 + reach[probe]] - ascending[rank] < radii[k]:
                reach[probe], left = reach[probe] + 1, left - 1
        if left <= 0:
            return k
    return min(len(radii), _MOST_RADII)


@inlined
def _tally_four(sums: Any, weight: Any, ascending: Floats, at: int, value: float, radii: Any) -> Any:
    return (
        sums[0] + (weight & within(ascending, at, value, radii[0])),
        sums[1] + (weight & within(ascending, at, value, radii[1])),
        sums[2] + (weight & within(ascending, at, value, radii[2])),
        sums[3] + (weight & within(ascending, at, value, radii[3])),
    )


@inlined
def _empty(near: Any, far: Any, words: Words, taken: int, counts: Integers) -> None:
    """Move the byte counters to the counts of one dimension."""
    for k, sums in enumerate(near + far):
        store(words, k * LANES, sums)
    for k in range(taken):
        for block in range(len(counts)):
            total = np.int64(0)
            for lane in range(LANES):
                total += np.int64(words[k * LANES + lane] >> np.uint64(8 * block)) & _BYTE
            counts[block, k, 0] += total


@inlined
def _follow(x: Floats, i: int, j: int, delay: int, radii: Floats, taken: int, counts: Integers) -> None:
    """Add one pair to its block's counts of two dimensions and more."""
    distance = abs(x[np.uint64(i)] - x[np.uint64(j)])
    for m in range(1, counts.shape[1]):
        distance = max(distance, abs(x[np.uint64(i - m * delay)] - x[np.uint64(j - m * delay)]))
        if not distance < radii[taken - 1]:
            break
        for k in range(taken):
            counts[k, m] += distance < radii[k]


@kernel
def count_sparse(
    x: Floats, order: Integers, radii: Floats, first_new: int, hop: int, delay: int, theiler: int,
    counts: Integers,
) -> int:  # fmt: skip
    """Add the pairs with a vector from `first_new` on to `counts[block, radius, m]`, for the first radii.

    Returns for how many of them. `order` sorts `x`, the radii rise, and a block is `hop` vectors long.
    There are at most `MOST_BLOCKS`.
    """
    past, room, count = (counts.shape[2] - 1) * delay, len(x) + LOOKAHEAD, 0
    ascending, earlier, times = np.empty(room), np.empty(room), np.empty(room)
    weights, rows, new = np.empty(room, dtype=np.uint64), np.empty(room, dtype=np.int64), 0
    for i in order:
        ascending[count], earlier[count], times[count] = x[np.uint64(i)], x[np.uint64(max(i - delay, 0))], i
        rows[new] = count
        count, new = count + (i >= past), new + (i >= first_new)
    for rank in range(count):
        weights[rank] = 1 << 8 * int((times[rank] - past + 0.5) / hop)
    for rank in range(count, count + LOOKAHEAD):
        ascending[rank] = earlier[rank] = times[rank] = np.inf
    taken = _few_enough(ascending, count, radii, np.zeros(_PROBES, dtype=np.int64))
    if not taken:
        return 0
    last, words = taken - 1, np.empty(_MOST_RADII * LANES, dtype=np.uint64)
    small = radii[0], radii[min(1, last)], radii[min(2, last)], radii[min(3, last)]
    large = radii[min(4, last)], radii[min(5, last)], radii[min(6, last)], radii[last]
    nothing = zeros(), zeros(), zeros(), zeros()
    near, far, added, low, largest = nothing, nothing, 0, 0, radii[last]
    for rank in rows[:new]:
        value, before, i, passed = ascending[rank], earlier[rank], int(times[rank]), LOOKAHEAD
        while passed == LOOKAHEAD:
            passed = count_far_below(ascending, low, value, largest)
            low += passed
        at = low
        while ascending[np.uint64(at)] - value < largest:
            older = within(times, at, 0.0, float(i - theiler))
            weight = load(weights, at) & older
            near = _tally_four(near, weight, ascending, at, value, small)
            far = _tally_four(far, weight, ascending, at, value, large)
            twice = set_lanes(
                older & within(ascending, at, value, largest) & within(earlier, at, before, largest)
            )
            while twice:
                j = int(times[np.uint64(at + trailing_zeros(twice))])
                _follow(x, i, j, delay, radii, taken, counts[int((j - past + 0.5) / hop)])
                twice &= twice - 1
            at, added = at + LANES, added + 1
            if added == _BYTE:
                _empty(near, far, words, taken, counts)
                near, far, added = nothing, nothing, 0
    _empty(near, far, words, taken, counts)
    return taken
