"""Synchronisation clusters by eigenvalue decomposition."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.synchrony.coherence import checked_coherence
from estimators.synchrony.eigenpairs import Eigenpairs, top_eigenpairs

Labels = NDArray[np.int64]

# An eigenvalue of 1, or a participation of 0, comes out of LAPACK with an error far below this.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class EigenClusters:
    labels: Labels
    """Per channel, its cluster, 0 being the strongest. A channel that is in none has a label of its own."""
    eigenvalues: Floats
    """Those of R, largest first."""
    eigenvectors: Floats
    """`(channels, eigenvalues)`."""
    strengths: Floats
    """Per cluster, its eigenvalue after trimming. A single channel has 1."""
    participation: Floats
    """Per channel, its participation index in its own cluster after trimming."""

    def members(self, cluster: int) -> NDArray[np.intp]:
        return np.flatnonzero(self.labels == cluster)


def eigen_clusters(R: ArrayLike) -> EigenClusters:
    """Synchronisation clusters from the eigenvalues of a matrix of mean phase coherences.

    Each eigenvalue λ_c above 1 is a cluster, and channel j joins the one in which its participation index
    λ_c v_jc² is largest. The entries between clusters are then set to zero, and the indices computed again.
    Chance alone makes clusters with eigenvalues just above 1. Two coupled clusters of like strength come out
    as one, and `markov_clusters` parts them.

    Parameters
    ----------
    R : array_like, shape (channels, channels)
        The result of `phase_coherence`.

    Returns
    -------
    EigenClusters
        `labels` gives each channel's cluster, 0 being the strongest, and `members(cluster)` the reverse.
        `strengths` has a value for each cluster and `participation` one for each channel. `eigenvalues` and
        `eigenvectors` are those of R, largest first.

    Raises
    ------
    ValueError
        If R is not a real, finite, symmetric matrix with ones on its diagonal.

    References
    ----------
    Bialonski and Lehnertz, Phys. Rev. E 74, 051909 (2006).

    Examples
    --------
    >>> R = [[1, 0.9, 0, 0], [0.9, 1, 0, 0], [0, 0, 1, 0.6], [0, 0, 0.6, 1]]
    >>> found = eigen_clusters(R)
    >>> found.labels, found.strengths.round(1)
    (array([0, 0, 1, 1]), array([1.9, 1.6]))
    """
    coherence = checked_coherence(R)
    return clusters_from_eigenpairs(coherence, top_eigenpairs(coherence, len(coherence)))


def clusters_from_eigenpairs(coherence: Floats, pairs: Eigenpairs) -> EigenClusters:
    """The eigenvalue method, with only the given eigenpairs as candidates."""
    size = len(coherence)
    groups = groups_of(_strongest_participation(pairs.values, pairs.vectors))
    if len(groups) == 1 < size:
        participation = pairs.values[0] * pairs.vectors[:, 0] ** 2
        return EigenClusters(
            np.zeros(size, np.int64), pairs.values, pairs.vectors, pairs.values[:1], participation
        )
    strengths, participation = np.ones(len(groups)), np.ones(size)
    # The trimmed matrix is block diagonal, so each cluster is decomposed by itself.
    for index, members in enumerate(groups):
        if len(members) > 1:
            top = top_eigenpairs(among(coherence, members), 1)
            strengths[index] = top.values[0]
            participation[members] = top.values[0] * top.vectors[:, 0] ** 2
    order = (-strengths).argsort(kind="stable")
    labels = labels_of([groups[index] for index in order], size)
    return EigenClusters(labels, pairs.values, pairs.vectors, strengths[order], participation)


@kernel
def _strongest_participation(values: Floats, vectors: Floats) -> Labels:
    """Per channel, the eigenvalue above 1 in which it takes most part, or else a label of its own."""
    chosen = np.empty(len(vectors), dtype=np.int64)
    for j in range(len(vectors)):
        chosen[j], largest = len(vectors) + j, ROUNDING
        for c in range(len(values)):
            index = values[c] * (vectors[j, c] * vectors[j, c])
            if values[c] > 1 + ROUNDING and index > largest:
                chosen[j], largest = c, index
    return chosen


def groups_of(labels: NDArray[np.integer]) -> list[NDArray[np.intp]]:
    """The members of each label that is not negative, in the order of the labels."""
    groups: dict[int, list[int]] = {}
    for member, label in enumerate(labels.tolist()):
        groups.setdefault(label, []).append(member)
    return [np.array(groups[label], dtype=np.intp) for label in sorted(groups) if label >= 0]


@kernel
def among(matrix: Floats, members: NDArray[np.intp]) -> Floats:
    """The rows and columns of `members`."""
    part = np.empty((len(members), len(members)))
    for j in range(len(members)):
        for k in range(len(members)):
            part[j, k] = matrix[members[j], np.uint64(members[k])]
    return part


@kernel
def sum_among(matrix: Floats, members: NDArray[np.intp]) -> float:
    """The sum of what `among` gives."""
    total = 0.0
    for j in members:
        row = 0.0
        for k in members:
            row += matrix[j, np.uint64(k)]
        total += row
    return total


@kernel
def sums_by_group(coherence: Floats, labels: Labels, count: int) -> tuple[Floats, Floats]:
    """The sums of R of each group with each channel, and with each group. Label -1 is no group."""
    channels, groups = np.zeros((count, len(labels))), np.zeros((count, count))
    for j in range(len(labels)):
        if labels[j] >= 0:
            for k in range(len(labels)):
                channels[labels[j], k] += coherence[j, k]
    for k in range(len(labels)):
        if labels[k] >= 0:
            for group in range(count):
                groups[group, labels[k]] += channels[group, k]
    return channels, groups


def labels_of(groups: list[NDArray[np.intp]], size: int) -> Labels:
    """Each channel's place in `groups`, or -1."""
    labels = np.empty(size, dtype=np.int64)
    labels.fill(-1)
    for label, members in enumerate(groups):
        labels[members] = label
    return labels
