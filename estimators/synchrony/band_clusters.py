"""From one band's coherence matrix to its significant clusters, hop after hop."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from estimators.synchrony import significance
from estimators.synchrony.cluster_tracking import ClusterIdentities
from estimators.synchrony.eigen_clusters import (
    EigenClusters,
    Labels,
    among,
    clusters_from_eigenpairs,
    groups_of,
    labels_of,
    sum_among,
    sums_by_group,
)
from estimators.synchrony.eigenpairs import EigenTracker
from estimators.synchrony.markov import MarkovClusters, cluster_counts, coarse_grain
from estimators.synchrony.recurrence import Recurrence, RecurringCluster
from estimators.synchrony.single_cluster import MeanField, fit_mean_field

Method = Literal["markov", "eigen"]


@dataclass(frozen=True)
class Cluster:
    """A significant cluster."""

    identity: int
    members: tuple[int, ...]
    """Indices into all channels."""
    coherence: float
    """The mean R of its pairs."""


@dataclass(frozen=True, eq=False)
class BandClusters:
    """One band in one window. `coherence` and the three methods' results have one row for each of `rows`."""

    rows: NDArray[np.intp]
    """The channels that were analysed: at least two."""
    coherence: NDArray[np.float32]
    chance: float
    """The root-mean-square R that independent channels with these spectra would show."""
    eigen: EigenClusters
    markov: MarkovClusters
    """Run on the channels that have a significant partner; the others have the label -1."""
    mean_field: MeanField
    """With n = 1 / chance², the effective number of samples."""
    clusters: tuple[Cluster, ...]
    """Strongest first."""
    labels: NDArray[np.int16]
    """For all channels, the identity of the significant cluster, or -1."""
    contrast: Floats
    """Per row, the mean R with its own cluster less that with the closest other; 0 without either."""
    recurring: tuple[RecurringCluster, ...]


class ClusterFinder:
    """Runs the three methods, keeps what is significant, and remembers it."""

    def __init__(
        self, channels: int, *, method: Method, max_clusters: int, level: float, hop_s: float
    ) -> None:
        self._method, self._max_clusters, self._level, self._hop_s = method, max_clusters, level, hop_s
        # To report the eigenvalue method's clusters, every eigenvalue above 1 must compete for the channels.
        self._tracker = EigenTracker(channels, channels if method == "eigen" else max_clusters)
        self._identities = ClusterIdentities(channels)
        self._recurrence = Recurrence(channels)

    def update(self, rows: NDArray[np.intp], coherence: Floats, samples: Floats) -> BandClusters:
        """`coherence` and the effective number of `samples` are per pair of the channels in `rows`."""
        size = len(rows)
        chance = significance.chance_coherence(samples)
        evidence = significance.surprise(coherence, samples)
        eigen = clusters_from_eigenpairs(coherence, self._tracker.update(coherence, rows))
        linked = significance.linked_channels(evidence, self._level)
        markov = self._markov(coherence, linked)
        if self._method == "eigen":
            groups = groups_of(eigen.labels)
        elif len(linked) <= 3:  # Too few for two clusters.
            groups = [linked]
        else:
            groups = significance.merge_unseparated(groups_of(markov.labels), coherence, chance)
        cores = [significance.significant_core(members, evidence, self._level) for members in groups]
        sums = [(sum_among(coherence, core), core) for core in cores if len(core)]
        sums = sorted(sums, key=lambda item: -item[0] / len(item[1]))[: self._max_clusters]
        members = [rows[core] for _, core in sums]
        labels = self._identities.assign(members)
        self._recurrence.add(labels, self._hop_s)
        clusters = tuple(
            Cluster(int(labels[each[0]]), tuple(each.tolist()), (total / len(each) - 1) / (len(each) - 1))
            for (total, _), each in zip(sums, members, strict=True)
        )
        field = fit_mean_field(coherence, 1 / chance**2)
        recurring = self._recurrence.clusters()
        compact = coherence.astype(np.float32)
        places = labels_of([core for _, core in sums], size)
        contrast = _contrast(sums_by_group(coherence, places, len(sums))[0], places)
        return BandClusters(
            rows, compact, chance, eigen, markov, field, clusters, labels, contrast, recurring
        )

    def _markov(self, coherence: Floats, linked: NDArray[np.intp]) -> MarkovClusters:
        """Unrelated channels would be forced into some cluster, and drown a small one, so they stay out."""
        size, counts = len(coherence), cluster_counts(len(linked), self._max_clusters)
        if len(linked) == size:
            return coarse_grain(coherence, counts, modes=counts.stop)
        labels = np.full(size, -1, dtype=np.int64)
        if not len(linked):
            return MarkovClusters(labels, 0, np.empty(0), np.nan, np.empty((size, 0)))
        found = coarse_grain(among(coherence, linked), counts, modes=counts.stop)
        labels[linked] = found.labels
        positions = np.full((size, found.positions.shape[1]), np.nan)
        positions[linked] = found.positions
        return replace(found, labels=labels, positions=positions)


@kernel
def _contrast(sums: Floats, labels: Labels) -> Floats:
    """`sums` are those of R between each cluster and each channel."""
    contrast, sizes = np.zeros(len(labels)), np.zeros(len(sums))
    for label in labels:
        if label >= 0:
            sizes[label] += 1
    for channel, own in enumerate(labels):
        if own >= 0 and len(sums) > 1:
            closest = 0.0
            for other in range(len(sums)):
                if other != own:
                    closest = max(closest, sums[other, channel] / sizes[other])
            contrast[channel] = (sums[own, channel] - 1) / (sizes[own] - 1) - closest
    return contrast
