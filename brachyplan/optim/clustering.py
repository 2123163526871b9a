"""Selection, and overlapping clusters of equal size along a front."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from brachyplan.optim.neighbours import scattered
from brachyplan.optim.problem import Indices, Reals


@dataclass(frozen=True, eq=False)
class Clusters:
    """The first clusters each serve one objective alone; the others share the front between them."""

    specialists: int  # one for each objective, or none where that would leave the front no cluster
    selections: Indices  # (clusters, size): the rows that each cluster's Gaussians are fitted to
    centres: Reals  # (clusters, objectives)
    scale: Reals  # what each objective is divided by before distances are taken
    _preferences: Callable[[], list[Indices]]

    @cached_property
    def membership(self) -> Indices:
        """The cluster whose Gaussians vary each row of the population."""
        return _deal(self._preferences())


def finite_objectives(fitness: Reals) -> Reals:
    """The objectives, with the worst finite value in place of any other."""
    objectives = fitness[:, :-1]
    is_finite = np.isfinite(objectives)
    return np.where(is_finite, objectives, np.where(is_finite, objectives, -1e150).max(axis=0))


def domination_ranks(fitness: Reals) -> Indices:
    """0 for the non-dominated. Infeasible solutions follow all others, by their violation."""
    violation = fitness[:, -1]
    ranks = len(fitness) + np.unique(violation, return_inverse=True)[1]
    if (feasible := violation <= 0).any():
        ranks[feasible] = moocore.pareto_rank(fitness[feasible, :-1])
    return np.asarray(ranks - ranks.min())


def form_clusters(fitness: Reals, ranks: Indices, count: int, share: float, rng: np.random.Generator) -> Clusters:
    """Select the best `share` of the population by rank, and cover it with `count` clusters."""
    objectives = finite_objectives(fitness)
    selected = _select(objectives, ranks, min(max(int(share * len(ranks)), 2), len(ranks)), rng)
    scale = _extent(objectives[selected])
    points = objectives / scale
    size = min(max(2 * len(selected) // count, 2), len(selected))

    by_objective = [np.lexsort((ranks, values, fitness[:, -1])) for values in objectives.T if count > len(scale)]
    leaders = _k_means(points[selected], count - len(by_objective), rng)
    by_distance = [selected[order] for order in cdist(leaders, points[selected]).argsort(axis=1)]
    selections = np.array([order[:size] for order in by_objective + by_distance])
    centres = objectives[selections].mean(axis=1)

    def preferences() -> list[Indices]:
        return [*by_objective, *cdist(centres[len(by_objective) :] / scale, points).argsort(axis=1)]

    return Clusters(len(by_objective), selections, centres, scale, preferences)


def match(clusters: Clusters, earlier: Clusters) -> Indices:
    """For each cluster its forerunner: the one of the same objective, or else by least total distance.

    If their number has changed, each takes the nearest.
    """
    if len(clusters.centres) != len(earlier.centres):
        return np.asarray(cdist(clusters.centres / clusters.scale, earlier.centres / clusters.scale).argmin(axis=1))
    first = clusters.specialists
    distances = cdist(clusters.centres[first:] / clusters.scale, earlier.centres[first:] / clusters.scale)
    return np.asarray(np.r_[:first, first + linear_sum_assignment(distances)[1]])


def _extent(objectives: Reals) -> Reals:
    extent = np.ptp(objectives, axis=0)
    return np.where(extent > 1e-100, extent, 1.0)


def _select(objectives: Reals, ranks: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Truncation by rank. The last rank that fits only in part gives its most scattered solutions."""
    last = np.sort(ranks)[count - 1]
    better, tied = np.flatnonzero(ranks < last), np.flatnonzero(ranks == last)
    spread = scattered(objectives[tied] / _extent(objectives[tied]), count - len(better), rng)
    return np.concatenate([better, tied[spread]])


def _k_means(points: Reals, count: int, rng: np.random.Generator) -> Reals:
    """Lloyd's steps from scattered leaders. A leader that attracts no point stays where it is."""
    centres = points[np.resize(scattered(points, count, rng), count)]
    for _ in range(10):
        earlier = centres
        members = cdist(centres, points).argmin(axis=0) == np.arange(count)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, members @ points / np.maximum(sizes, 1), centres)
        if (centres == earlier).all():
            break
    return centres


def _deal(preferences: list[Indices]) -> Indices:
    """The clusters take turns to pick the free solution that they like best, so all get equally many."""
    membership = np.full(len(preferences[0]), -1)
    constraints = [iter(order.tolist()) for order in preferences]
    for turn in range(len(membership)):
        cluster = turn % len(constraints)
        membership[next(row for row in constraints[cluster] if membership[row] < 0)] = cluster
    return membership
