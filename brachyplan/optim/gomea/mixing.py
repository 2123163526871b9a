"""The compiled steps of gene-pool optimal mixing, each for one linkage set and the whole population."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.optim.archive import dominates
from brachyplan.optim.gaussian import factorise, learn, sample, standard_deviation_ratio
from brachyplan.optim.problem import Flags, Indices, Reals

_DOUBT = 0.4


@compiled()
def propose(
    selections: Reals,
    multipliers: Reals,
    mean_shifts: Reals,
    clusters: Indices,
    is_shifted: Flags,
    values: Reals,
) -> tuple[Reals, Reals]:
    """Turn standard normal `values` into draws from the Gaussian of each row's cluster. Returns the Gaussians."""
    count, selected, size = selections.shape
    means, factors = (
        np.empty((count, size)),
        np.zeros((count, size, size if size < selected else 1)),
    )  # few give variances only
    # With under two solutions a variable, covariances are mostly noise, and a Gaussian that follows them goes flat.
    trust = min(1 - _DOUBT * (2 - selected / size), 1.0)
    for cluster in range(count):
        learn(selections[cluster], means[cluster], factors[cluster], 1.0)
        for i in range(size):
            for back in range(1, factors.shape[2]):
                factors[cluster, i, back] *= trust
        factorise(factors[cluster], factors[cluster])
    for row in range(len(values)):
        cluster = clusters[row]
        sample(means[cluster], factors[cluster], multipliers[cluster], values[row])
        if is_shifted[row]:
            for i in range(size):
                values[row, i] += multipliers[cluster] * mean_shifts[cluster, i]
    return means, factors


@compiled()
def beats_parent(offspring: Reals, parents: Reals, clusters: Indices) -> Flags:
    """By domination. In the cluster of one objective, a better value of that objective is enough."""
    wins = np.empty(len(offspring), np.bool_)
    for row in range(len(offspring)):
        new, old, cluster = offspring[row], parents[row], clusters[row]
        is_specialist = cluster < len(new) - 1 and new[-1] <= 0
        wins[row] = dominates(new, old) or (is_specialist and new[cluster] < old[cluster])
    return wins


@compiled()
def adapt(
    multipliers: Reals,
    gaussians: tuple[Reals, Reals],
    clusters: Indices,
    values: Reals,
    improved: Flags,
    shrinkage: float,
) -> None:
    """Narrow a Gaussian that found nothing, and widen one whose finds lie far from its centre."""
    means, factors = gaussians
    for cluster in range(len(multipliers)):
        finds = improved & (clusters == cluster)
        if not finds.any():
            multipliers[cluster] *= shrinkage
        elif standard_deviation_ratio(means[cluster], factors[cluster], values, finds) > np.sqrt(multipliers[cluster]):
            multipliers[cluster] /= shrinkage
