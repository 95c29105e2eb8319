"""Which synchronisation clusters are more than chance.

Narrow-band signals keep their phase for long, so independent ones reach a high R in a finite window. With the
power spectra P_j of the phasors scaled to sum to 1, the mean of R_jk² over all circular shifts of one channel
against the other is Σ_f P_j(f) P_k(f). Its inverse is the pair's effective number of samples, and Rayleigh's
test with that number stands in for a whole set of surrogates.
"""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel, summing_kernel
from estimators.protocol import Floats
from estimators.synchrony.eigen_clusters import labels_of, sums_by_group

Members = NDArray[np.intp]


def effective_samples(phasors: NDArray[np.complexfloating]) -> Floats:
    """Per pair of channels, the number of independent phases that would give the same R by chance."""
    from scipy import fft

    transform = fft.fft(phasors, axis=1)
    power = np.empty(transform.shape, dtype=transform.real.dtype)
    _power_shares(transform, power)
    samples: Floats = 1 / np.maximum(power @ power.T, 1 / phasors.shape[1], dtype=np.float64)
    return samples


@summing_kernel
def _power_shares(transform: NDArray[np.complexfloating], power: NDArray[np.floating]) -> None:
    for row in range(len(power)):
        total = 0.0
        for k in range(power.shape[1]):
            # The floor keeps the products clear of subnormal numbers, and makes a silent channel white.
            power[row, k] = transform[row, k].real ** 2 + transform[row, k].imag ** 2 + 1e-6
            total += power[row, k]
        for k in range(power.shape[1]):
            power[row, k] *= 1 / total


@summing_kernel
def chance_coherence(samples: Floats) -> float:
    """The root-mean-square R of independent channels, from each pair's effective number of samples."""
    total = 0.0
    for j in range(len(samples)):
        for k in range(len(samples)):
            total += 1 / samples[j, k]
        total -= 1 / samples[j, j]
    return math.sqrt(total / (len(samples) * (len(samples) - 1)))


@kernel
def surprise(coherence: Floats, samples: Floats) -> Floats:
    """Per pair, -log p of Rayleigh's test (Zar's approximation). The diagonal is 0."""
    evidence = np.empty(coherence.shape)
    for j in range(len(coherence)):
        for k in range(len(coherence)):
            total, resultant = 1 + 2 * samples[j, k], 2 * samples[j, k] * coherence[j, k]
            evidence[j, k] = total - math.sqrt(total * total - resultant * resultant)
        evidence[j, j] = 0.0
    return evidence


@kernel
def needed_surprise(members: int, channels: int, level: float) -> float:
    """The mean surprise that each member must have with the others.

    It allows for the choice of that member among all channels, and in a small cluster also for the choice of
    its partners. For a pair, this is Bonferroni's bound over all pairs. A level of 1 lets everything pass.
    """
    if level >= 1:
        return -math.inf
    return math.log(channels / level) + math.log(max(channels - 1, 2) / 2) / (members - 1)


@kernel
def linked_channels(evidence: Floats, level: float) -> Members:
    """The channels that can be in a significant cluster at all."""
    size, count = len(evidence), 0
    linked, needed = np.empty(size, dtype=np.intp), needed_surprise(size, size, level)
    for j in range(size):
        partners = 0
        for k in range(size):
            partners += evidence[j, k] >= needed
        linked[count], count = j, count + (partners > 0)
    return linked[:count]


@kernel
def significant_core(members: Members, evidence: Floats, level: float) -> Members:
    """What is left of a cluster when its weakest members are dropped until all pass. It may be empty."""
    totals, core, count = np.zeros(len(members)), np.empty(len(members), dtype=np.intp), 0
    for j in range(len(members)):
        for k in range(len(members)):
            totals[k] += evidence[members[j], np.uint64(members[k])]
    for size in range(len(members), 0, -1):
        weakest = 0
        for k in range(len(members)):
            weakest = k if totals[k] < totals[weakest] else weakest
        if size > 1 and totals[weakest] >= (size - 1) * needed_surprise(size, len(evidence), level):
            break
        for k in range(len(members)):
            totals[k] -= evidence[members[weakest], np.uint64(members[k])]
        totals[weakest] = np.inf
    for k in range(len(members)):
        core[count], count = members[k], count + (totals[k] < np.inf)
    return core[:count]


def merge_unseparated(groups: list[Members], coherence: Floats, chance: float) -> list[Members]:
    """Join groups that a single cluster explains.

    In one cluster R_jk = ρ_j ρ_k, so the coherence between two parts is the geometric mean of that within
    them. Two groups stay apart only if it falls short of that by more than `chance`, the R of unrelated
    channels.
    """
    groups = list(groups)
    while len(groups) > 1:
        sums = sums_by_group(coherence, labels_of(groups, len(coherence)), len(groups))[1].tolist()
        sizes = [len(members) for members in groups]
        within = [(sums[a][a] - size) / max(size * (size - 1), 1) for a, size in enumerate(sizes)]
        joinable = [
            (between, a, b)
            for a, b in combinations(range(len(groups)), 2)
            if (between := sums[a][b] / (sizes[a] * sizes[b]))
            > max(math.sqrt(within[a] * within[b]) - chance, 2 * chance)
        ]
        if not joinable:
            break
        _, first, second = max(joinable)
        groups[first] = np.sort(np.concatenate((groups[first], groups.pop(second))))
    return groups
