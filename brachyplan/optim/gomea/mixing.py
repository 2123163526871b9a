"""The compiled steps of gene-pool optimal mixing, each for one linkage set and the whole population."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.optim.archive import dominates
from brachyplan.optim.gaussian import factorise, learn, sample, standard_deviation_ratio
from brachyplan.optim.problem import Flags, Indices, Reals

_MOST_DAMPING = 0.4  # of the covariances, reached at one selected solution for each variable


@compiled()
def propose(
    selections: Reals,
    multipliers: Reals,
    mean_shifts: Reals,
    clusters: Indices,
    is_shifted: Flags,
    values: Reals,
) -> tuple[Reals, Reals]:
    """Fit a Gaussian to each cluster's selection, and turn standard normal `values` into draws from them, in place.

    `selections` is (clusters, solutions, variables), and `clusters` gives the cluster of each row of `values`. Rows
    with `is_shifted` also get the anticipated mean shift. Returns the Gaussians' means and Cholesky factors.
    """
    count, selected, size = selections.shape
    bands = size if size < selected else 1  # too few solutions for a covariance give variances only
    means, factors = np.empty((count, size)), np.zeros((count, size, bands))
    # With under two solutions a variable, covariances are mostly noise, and a Gaussian that follows them goes flat.
    damping_factor = min(1 - _MOST_DAMPING * (2 - selected / size), 1.0)
    for cluster in range(count):
        learn(selections[cluster], means[cluster], factors[cluster], 1.0)
        for i in range(size):
            for back in range(1, factors.shape[2]):
                factors[cluster, i, back] *= damping_factor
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
    """Whether each offspring dominates its parent or, in a single-objective cluster, is better in that objective."""
    wins = np.empty(len(offspring), np.bool_)
    for row in range(len(offspring)):
        new, old, cluster = offspring[row], parents[row], clusters[row]
        has_one_objective = cluster < len(new) - 1 and new[-1] <= 0
        wins[row] = dominates(new, old) or (has_one_objective and new[cluster] < old[cluster])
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
    """Adaptive variance scaling: narrow a Gaussian without improvements, and widen one if they lie far out."""
    means, factors = gaussians
    for cluster in range(len(multipliers)):
        improvements = improved & (clusters == cluster)
        if not improvements.any():
            multipliers[cluster] *= shrinkage
        elif standard_deviation_ratio(means[cluster], factors[cluster], values, improvements) > np.sqrt(
            multipliers[cluster]
        ):
            multipliers[cluster] /= shrinkage
