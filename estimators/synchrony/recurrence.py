"""Clusters that keep coming back, with their total duration.

After Bialonski and Lehnertz (Phys. Rev. E 74, 051909, 2006): clusters are bit strings, those of one channel
or of all are dropped, and those that differ in few bits are one group. Here a string joins the group whose
majority string is nearest, so one pass and a fixed amount of memory suffice.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.synchrony.eigen_clusters import groups_of

# The paper's values: strings within 3 bits are grouped, and a group is listed beyond 6 minutes.
MAX_BITS = 3
MIN_DURATION_S = 360.0
# On a small montage, 3 bits would make every cluster the same: allow one per this many channels.
CHANNELS_PER_BIT = 6
# Any group that fills more than 1/256 of all cluster time is certain to be kept.
MAX_GROUPS = 256


@dataclass(frozen=True)
class RecurringCluster:
    members: tuple[int, ...]
    """The channels that were in it for at least half of its time."""
    duration_s: float


class Recurrence:
    """Adds up the time of each group. When full, it replaces the rarest (the space-saving algorithm)."""

    def __init__(self, channels: int) -> None:
        self._bits = min(MAX_BITS, channels // CHANNELS_PER_BIT)
        self._member_s = np.zeros((MAX_GROUPS, channels))
        self._strings = np.zeros((MAX_GROUPS, channels), dtype=np.float32)
        self._sizes = np.full(MAX_GROUPS, np.inf)
        self._duration_s = np.zeros(MAX_GROUPS)
        self._priority_s = np.zeros(MAX_GROUPS)

    def add(self, labels: NDArray[np.integer], duration_s: float) -> None:
        """Count the clusters of one hop: equal labels are one cluster, and negative ones are none."""
        counted = set()
        for members in groups_of(labels):
            if not 1 < len(members) < len(labels):
                continue
            group = _nearest(self._strings, self._sizes, members, self._bits)
            if group < 0:
                group = int(self._priority_s.argmin())
                self._member_s[group] = self._duration_s[group] = 0
            elif group in counted:
                continue
            counted.add(group)
            self._priority_s[group] += duration_s
            self._duration_s[group] += duration_s
            own = self._member_s[group], self._strings[group]
            self._sizes[group] = _add_members(*own, members, float(duration_s), self._duration_s[group] / 2)

    def clusters(self, min_duration_s: float = MIN_DURATION_S) -> tuple[RecurringCluster, ...]:
        """The groups that were seen for longer than that, longest first."""
        found = [
            RecurringCluster(
                tuple(self._strings[group].nonzero()[0].tolist()), float(self._duration_s[group])
            )
            for group in (self._duration_s > min_duration_s).nonzero()[0]
        ]
        return tuple(sorted(found, key=lambda cluster: -cluster.duration_s))


@kernel
def _add_members(
    member_s: Floats, string: NDArray[np.float32], members: NDArray[np.intp], duration_s: float, half_s: float
) -> int:
    """Add the members' time to a group, and renew its majority string. Returns that string's size."""
    for member in members:
        member_s[member] += duration_s
    size = 0
    for channel in range(len(string)):
        string[channel] = member_s[channel] >= half_s
        size += member_s[channel] >= half_s
    return size


@kernel
def _nearest(strings: NDArray[np.float32], sizes: Floats, members: NDArray[np.intp], bits: int) -> int:
    """The first of the groups that differ least from `members`, or -1 if that is by more than `bits`."""
    nearest, least = -1, bits + 1.0
    for group in range(len(sizes)):
        if abs(sizes[group] - len(members)) < least:
            differing = sizes[group] + len(members)
            for member in members:
                differing -= 2 * strings[group, member]
            if differing < least:
                nearest, least = group, differing
    return nearest


def recurring_clusters(
    labels: ArrayLike, hop_s: float, *, min_duration_s: float = MIN_DURATION_S
) -> tuple[RecurringCluster, ...]:
    """The clusters that keep coming back, with their total duration.

    Clusters that differ in up to three channels count as one, and in fewer on a montage of under 18
    channels. A cluster of one channel, or of all, is left out.

    Parameters
    ----------
    labels : array_like of int, shape (hops, channels)
        Equal labels within a hop are one cluster, and negative ones are none. One band of the stored output
        `synchrony.labels` has this form.
    hop_s : float
        The time for which each hop counts.
    min_duration_s : float
        Only clusters that were seen for longer are listed.

    Returns
    -------
    tuple of RecurringCluster
        Longest first. Each has `duration_s`, and `members`: the indices of the channels that were in it for
        at least half of that time.

    Raises
    ------
    ValueError
        If the labels are not a matrix of integers, or `hop_s` is not positive.

    References
    ----------
    Bialonski and Lehnertz, Phys. Rev. E 74, 051909 (2006).
    """
    rows = np.asarray(labels)
    if rows.ndim != 2 or rows.dtype.kind not in "iu":
        raise ValueError(f"labels must be (hops, channels) integers, not {rows.dtype} of shape {rows.shape}")
    if not hop_s > 0:
        raise ValueError(f"hop_s must be positive, not {hop_s}")
    recurrence = Recurrence(rows.shape[1])
    for row in rows:
        recurrence.add(row, hop_s)
    return recurrence.clusters(min_duration_s)
