"""Numbers for clusters that stay the same from hop to hop, and so can be given colours."""

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats

# A cluster continues an earlier one if they share at least this much (Jaccard index).
MIN_OVERLAP = 0.5
# A cluster that dissolves gets its number back, unless this many others were seen since.
REMEMBERED = 32
# Identities are stored as 16-bit integers, and start again from 0 after this many.
IDENTITIES = 2**15


class ClusterIdentities:
    """Matches each hop's clusters to the ones seen before, by their members."""

    def __init__(self, channels: int) -> None:
        self._members = np.zeros((REMEMBERED, channels))
        self._sizes = np.zeros(REMEMBERED)
        self._identities = [-1] * REMEMBERED
        self._seen = np.zeros(REMEMBERED, dtype=np.int64)
        self._hop = 0
        self._issued = 0

    def assign(self, groups: list[NDArray[np.intp]]) -> NDArray[np.int16]:
        """Per channel, the identity of its group, or -1. The best matches choose first."""
        self._hop += 1
        labels = np.empty(self._members.shape[1], dtype=np.int16)
        labels.fill(-1)
        known = self._members, self._sizes, self._seen, self._hop
        matches = [(members, _scores(*known, members)) for members in groups]
        if len(matches) > 1:
            matches.sort(key=lambda match: -max(match[1].tolist()))
        for members, scores in matches:
            slot, new = _take_slot(*known, members, scores)
            if new:
                self._identities[slot] = self._issued % IDENTITIES
                self._issued += 1
            labels[members] = self._identities[slot]
        return labels


@kernel
def _take_slot(
    known: Floats, sizes: Floats, seen: NDArray[np.int64], hop: int, members: NDArray[np.intp], scores: Floats
) -> tuple[int, bool]:
    """Put `members` in the best slot that is free in this hop, or else in the oldest, as a new cluster."""
    best, oldest, highest = 0, 0, 0.0
    for slot in range(len(known)):
        if seen[slot] != hop and scores[slot] > highest:
            best, highest = slot, scores[slot]
        oldest = slot if seen[slot] < seen[oldest] else oldest
    slot = best if highest else oldest
    seen[slot], sizes[slot] = hop, len(members)
    known[slot].fill(0.0)
    for member in members:
        known[slot, member] = 1.0
    return slot, not highest


@kernel
def _scores(
    known: Floats, sizes: Floats, seen: NDArray[np.int64], hop: int, members: NDArray[np.intp]
) -> Floats:
    """How well `members` continue each known cluster, or 0."""
    scores = np.zeros(len(known))
    for slot in range(len(known)):
        shared = 0.0
        for member in members:
            shared += known[slot, member]
        overlap = shared / (sizes[slot] + len(members) - shared)
        if overlap >= MIN_OVERLAP:
            # A cluster of the last hop goes before any older one, or two near twins would take turns.
            scores[slot] = overlap + (seen[slot] == hop - 1)
    return scores
