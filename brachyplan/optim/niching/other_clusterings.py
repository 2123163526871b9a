"""Clusterings that spend no evaluations (Maree 2021, sections 4.3.1 and 4.3.2).

Each takes points sorted best first, and returns the cluster of each. Cluster 0 holds the best point.
"""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.optim.neighbours import nearest_better, roots
from brachyplan.optim.problem import Indices, Reals

_LONG_EDGE = 2.0  # times the mean
_ALIKE = 0.05  # correlations are rounded to it, so that noise does not decide


def nearest_better_labels(points: Reals) -> Indices:
    """Nearest-better clustering: a point joins its nearest better one, unless that is far (Preuss, GECCO 2010)."""
    distances, links = (column[:, 0] for column in nearest_better(points, 1))
    is_leader = distances > _LONG_EDGE * distances[1:].sum() / len(points)
    return _labels(np.where(is_leader, np.arange(len(points)), links))


def gaussian_mixture_labels(points: Reals) -> Indices:
    """Hierarchical Gaussian mixture learning: clusters merge one by one along the nearest-better tree.

    The stage is kept at which better points most clearly lie where their cluster's Gaussian is denser.
    """
    count, width = points.shape
    merges = np.empty((count - 1, 2), dtype=int)
    _fill_merges(points.copy(), nearest_better(points, 1)[1][:, 0].copy(), merges)

    members, small = {row: [row] for row in range(count)}, count
    correlations: dict[int, float] = {}
    best_stage, best = count - 1, 0.0
    for stage, (worse, better) in enumerate(merges.tolist(), start=1):
        small -= (len(members[worse]) <= width) + (len(members[better]) <= width)
        members[better] += members.pop(worse)
        small += len(members[better]) <= width
        correlations.pop(better, None)
        if not small:  # a smaller cluster has no covariance
            for leader in members.keys() - correlations.keys():
                correlations[leader] = _density_fitness_correlation(points[np.sort(members[leader])])
            mean = sum(len(rows) * correlations[leader] for leader, rows in members.items()) / count
            if (rounded := round(mean / _ALIKE)) >= best:
                best_stage, best = stage, rounded
    links = np.arange(count)
    links[merges[:best_stage, 0]] = merges[:best_stage, 1]
    return _labels(links)


OTHER_CLUSTERINGS = {"nearest-better": nearest_better_labels, "gaussian-mixture": gaussian_mixture_labels}


def _labels(links: Indices) -> Indices:
    return np.unique(roots(links), return_inverse=True)[1]


def _density_fitness_correlation(points: Reals) -> float:
    """Spearman's correlation between the points' rank and their density under the Gaussian that fits them."""
    offsets, count = points - points.mean(axis=0), len(points)
    squares = (offsets @ np.linalg.pinv(offsets.T @ offsets, hermitian=True) * offsets).sum(axis=1)
    return float(1 - 6 * ((squares.argsort() - np.arange(count, dtype=float)) ** 2).sum() / (count * (count**2 - 1)))


@compiled()
def _fill_merges(means: Reals, links: Indices, merges: Indices) -> None:
    """Fill `merges` with (worse, better) pairs, always merging the two linked clusters whose means are nearest.

    A cluster is named by the row of its best point.
    """
    sizes, lengths, changed = np.ones(len(means)), np.full(len(means), -1.0), -1
    for stage in range(len(merges)):
        shortest, gone = 0, merges[stage - 1, 0] if stage else -1
        for row in range(1, len(means)):
            if not sizes[row]:
                continue
            if links[row] == gone:
                links[row] = changed
            if not stage or row == changed or links[row] == changed:
                lengths[row] = 0.0
                for variable in range(means.shape[1]):
                    lengths[row] += (means[row, variable] - means[links[row], variable]) ** 2
            if not shortest or lengths[row] < lengths[shortest]:
                shortest = row
        changed = links[shortest]
        merges[stage, 0], merges[stage, 1] = shortest, changed
        sizes[changed] += sizes[shortest]
        for variable in range(means.shape[1]):
            step = means[shortest, variable] - means[changed, variable]
            means[changed, variable] += sizes[shortest] / sizes[changed] * step
        sizes[shortest] = 0
