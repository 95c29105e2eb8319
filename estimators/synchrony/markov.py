"""Synchronisation clusters by coarse-graining a Markov process."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.jit import inlined, kernel, summing_kernel
from estimators.protocol import Floats
from estimators.synchrony.coherence import checked_coherence
from estimators.synchrony.eigen_clusters import Labels, groups_of, labels_of, sum_among
from estimators.synchrony.eigenpairs import top_eigenpairs

# The source's ζ: how far the first mode that is left out has decayed when the channels are placed.
DECAY = 0.01
# Keeps time scales finite and their ratios defined where an eigenvalue is 0 or 1 to within rounding.
MODULUS_MARGIN = 1e-12
# Noise scatters the smallest eigenvalues about 0, where their time scales have huge, meaningless ratios.
MAX_CLUSTERS_PER_CHANNEL = 0.75
MAX_KMEANS_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class MarkovClusters:
    labels: Labels
    """Per channel, its cluster, 0 being the strongest."""
    count: int
    time_scales: Floats
    """T_1, T_2, ...: without the trivial, infinite one."""
    separation: float
    """T_(count-1) / T_count. Near 1, the split is arbitrary. NaN for fewer than three channels."""
    positions: Floats
    """`(channels, count - 1)`: where k-means saw the channels."""


def markov_clusters(R: ArrayLike, *, count: int | None = None) -> MarkovClusters:
    """Synchronisation clusters from coarse-graining a Markov process on the channels.

    R is normalised to a transition matrix, whose eigenvalues give time scales T_k = -1 / log |λ_k|. For q
    clusters, the channels are placed by eigenvectors 1 to q - 1 and grouped by k-means. The method always
    finds at least two clusters, even where there is one or none.

    Parameters
    ----------
    R : array_like, shape (channels, channels)
        The result of `phase_coherence`.
    count : int, optional
        The number of clusters q. By default it is the q with the largest T_(q-1) / T_q, from 2 to three
        quarters of the channels.

    Returns
    -------
    MarkovClusters
        `labels` gives each channel's cluster, 0 being the strongest, and `count` their number. `separation`
        is T_(q-1) / T_q, and near 1 the split is arbitrary. `time_scales` and `positions` go with them.

    Raises
    ------
    ValueError
        If R is not a real, finite, symmetric matrix with ones on its diagonal, or `count` is not at least 2
        and less than the number of channels.

    References
    ----------
    Allefeld and Bialonski, Phys. Rev. E 76, 066207 (2007).
    """
    coherence = np.maximum(checked_coherence(R), 0.0)
    size = len(coherence)
    if count is not None and not 2 <= count < size:
        raise ValueError(f"count must be at least 2 and less than the {size} channels, not {count}")
    return coarse_grain(
        coherence, range(count, count + 1) if count else cluster_counts(size, size), modes=size
    )


def cluster_counts(channels: int, most: int) -> range:
    """The numbers of clusters to choose from."""
    return range(2, max(min(most, int(MAX_CLUSTERS_PER_CHANNEL * channels)), 2) + 1)


def coarse_grain(coherence: Floats, counts: range, *, modes: int) -> MarkovClusters:
    """The Markov method with a number of clusters among `counts`, from the `modes` largest eigenvalues."""
    size = len(coherence)
    rest, stationary = _without_stationary_mode(coherence)
    pairs = top_eigenpairs(rest, modes)
    order = (-abs(pairs.values)).argsort(kind="stable")[: size - 1]
    time_scales = _time_scales(pairs.values[order])
    if size < 3:
        return MarkovClusters(np.arange(size), size, time_scales, np.nan, np.eye(size)[:, 1:])
    scales = time_scales.tolist()
    separations = {q: scales[q - 2] / scales[q - 1] for q in counts if q <= len(scales)}
    count = max(separations, key=separations.__getitem__)
    positions = _positions(pairs.vectors, order[: count - 1], stationary, time_scales)
    groups = groups_of(_k_means(positions, count))
    groups.sort(key=lambda members: -sum_among(coherence, members) / len(members))
    return MarkovClusters(labels_of(groups, size), count, time_scales, separations[count], positions)


@summing_kernel
def _without_stationary_mode(coherence: Floats) -> tuple[Floats, Floats]:
    """A symmetric matrix with the other eigenvalues of the transition matrix, and the stationary mode.

    Taking that mode out by hand keeps it apart from the others when clusters are not coupled at all, and 1
    is a multiple root.
    """
    size, whole = len(coherence), 0.0
    rest, scale, stationary = np.empty((size, size)), np.empty(size), np.empty(size)
    for j in range(size):
        total = 0.0
        for k in range(size):
            total += coherence[j, k]
        scale[j], stationary[j], whole = 1 / math.sqrt(total), total, whole + total
    for j in range(size):
        stationary[j] = math.sqrt(stationary[j] / whole)
    for j in range(size):
        for k in range(size):
            rest[j, k] = scale[j] * scale[k] * coherence[j, k] - stationary[j] * stationary[k]
    return rest, stationary


@kernel
def _time_scales(values: Floats) -> Floats:
    scales = np.empty(len(values))
    for k in range(len(values)):
        scales[k] = -1 / math.log(min(max(abs(values[k]), MODULUS_MARGIN), 1 - MODULUS_MARGIN))
    return scales


@kernel
def _positions(vectors: Floats, modes: NDArray[np.intp], stationary: Floats, time_scales: Floats) -> Floats:
    """The channels' places once the next mode has fallen to `DECAY`, with the slowest at its own size."""
    positions, steps = np.empty((len(vectors), len(modes))), -math.log(DECAY) * time_scales[len(modes)]
    for axis in range(len(modes)):
        weight = math.exp(steps / time_scales[0] - steps / time_scales[axis])
        for channel in range(len(vectors)):
            positions[channel, axis] = vectors[channel, modes[axis]] / stationary[channel] * weight
    return positions


@inlined
def _squared_distance(points: Floats, point: int, centres: Floats, centre: int) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        gap = points[point, axis] - centres[centre, axis]
        total += gap * gap
    return total


@inlined
def _move_centres(points: Floats, labels: Labels, centres: Floats) -> None:
    """Move each centre that has points to their mean."""
    for centre in range(len(centres)):
        for axis in range(points.shape[1]):
            total, members = 0.0, 0
            for point in range(len(points)):
                if labels[point] == centre:
                    total, members = total + points[point, axis], members + 1
            if members:
                centres[centre, axis] = total / members


@kernel
def _k_means(points: Floats, count: int) -> Labels:
    """Lloyd's algorithm from mutually distant points. A library call costs more than this whole problem."""
    labels, centres = np.zeros(len(points), dtype=np.int64), np.zeros((count, points.shape[1]))
    _move_centres(points, labels, centres)
    # The first centre is the point furthest from the mean, and each next one is furthest from the centres.
    for centre in range(count):
        furthest, largest = 0, -1.0
        for point in range(len(points)):
            nearest = math.inf
            for earlier in range(max(centre, 1)):
                nearest = min(nearest, _squared_distance(points, point, centres, earlier))
            if nearest > largest:
                furthest, largest = point, nearest
        for axis in range(points.shape[1]):
            centres[centre, axis] = points[furthest, axis]
    for turn in range(MAX_KMEANS_ROUNDS):
        changed = turn == 0
        for point in range(len(points)):
            label, nearest = 0, math.inf
            for centre in range(count):
                distance = _squared_distance(points, point, centres, centre)
                if distance < nearest:
                    label, nearest = centre, distance
            changed, labels[point] = changed or label != labels[point], label
        if not changed:
            break
        _move_centres(points, labels, centres)
    return labels
