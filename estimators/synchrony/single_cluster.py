"""The strength with which each channel takes part in a single synchronisation cluster."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.jit import kernel, summing_kernel
from estimators.protocol import Floats
from estimators.synchrony.coherence import checked_coherence

# At ρ_j = ρ_k = 1 the weight of a pair is infinite.
MAX_RHO = 1 - 1e-6
# Far below the sampling error of any R.
STEP_TOLERANCE = 1e-5
MAX_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class MeanField:
    rho: Floats
    """Per channel, its coherence with the mean field."""
    cost: float
    """Γ, summed over the pairs."""
    cost_per_pair: float
    """Γ divided by the number of pairs: about 1 for a single cluster, if the n samples are independent."""
    residuals: Floats
    """γ_jk, whose squares add up to Γ. Large positive ones join the members of a further cluster."""


def mean_field(R: ArrayLike, samples: float) -> MeanField:
    """Fit the model of a single cluster, R_jk ≈ ρ_j ρ_k.

    The ρ_j in [0, 1] minimise Γ = Σ_(j>k) ((R_jk - ρ_j ρ_k) / σ_jk)², with σ_jk = (1 - ρ_j² ρ_k²) / √(2n).
    A large Γ says that there is more than one cluster, and the minimum is then a local one.

    Parameters
    ----------
    R : array_like, shape (channels, channels)
        The result of `phase_coherence`, for at least two channels.
    samples : float
        The number n of independent samples behind R.

    Returns
    -------
    MeanField
        `rho` is each channel's coherence with the mean field. `cost` is Γ, and `cost_per_pair` is about 1
        for a single cluster. `residuals` is the matrix whose squares add up to Γ.

    Raises
    ------
    ValueError
        If R is not a real, finite, symmetric matrix with ones on its diagonal, or `samples` is not positive.

    References
    ----------
    Bialonski and Lehnertz, Phys. Rev. E 74, 051909 (2006), eqs. 8 and 9.
    """
    coherence = checked_coherence(R)
    if len(coherence) < 2:
        raise ValueError("a mean field needs at least 2 channels")
    if not 0 < samples < np.inf:
        raise ValueError(f"samples must be a positive number, not {samples}")
    return fit_mean_field(coherence.copy(), samples)


def fit_mean_field(coherence: Floats, samples: float) -> MeanField:
    """`mean_field` on a matrix that is known to be sound. A sweep costs channels² steps."""
    size = len(coherence)
    rho = _descend(coherence)
    residuals = _residuals(coherence, rho, math.sqrt(2 * samples))
    cost = float(np.vdot(residuals, residuals)) / 2
    return MeanField(rho, cost, cost / (size * (size - 1) / 2), residuals)


@kernel
def _residuals(coherence: Floats, rho: Floats, scale: float) -> Floats:
    residuals = np.empty(coherence.shape)
    for j in range(len(rho)):
        for k in range(len(rho)):
            model = rho[j] * rho[k]
            residuals[j, k] = (coherence[j, k] - model) / (1 - model * model) * scale
        residuals[j, j] = 0.0
    return residuals


@summing_kernel
def _descend(coherence: Floats) -> Floats:
    """Gauss-Newton steps on one ρ at a time. A step goes at most half the way to 1, where Γ has a pole."""
    rho = np.empty(len(coherence))
    for j in range(len(rho)):
        total = 0.0
        for k in range(len(rho)):
            total += coherence[j, k]
        rho[j] = math.sqrt(min(max((total - 1) / (len(rho) - 1), 0.0), MAX_RHO**2))
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for j in range(len(rho)):
            own, row = rho[j], coherence[j]
            rho[j] = 0.0  # Drops the pair (j, j) from the sums without a branch.
            gradient = curvature = 0.0
            for k in range(len(rho)):
                model = own * rho[k]
                weight = 1 / (1 - model * model)
                slope = rho[k] * (1 - 2 * model * row[k] + model * model) * weight * weight
                gradient += slope * (row[k] - model) * weight
                curvature += slope * slope
            step = gradient / curvature if curvature > 0 else 0.0
            rho[j] = max(own + min(step, (MAX_RHO - own) / 2), 0.0)
            largest = max(largest, abs(rho[j] - own))
        if largest < STEP_TOLERANCE:
            break
    return rho
