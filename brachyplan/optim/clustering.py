"""Selection, and overlapping clusters of equal size along a front."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from brachyplan.optim.neighbours import scattered
from brachyplan.optim.problem import Indices, Reals


@dataclass(frozen=True, eq=False)
class Clusters:
    """A population's clusters. The first ones each serve a single objective; the others divide the front."""

    single_objective_count: int  # one for each objective, or none where that would leave the front no cluster
    ranks: Indices  # the domination rank of each row of the population
    selections: Reals  # (clusters, size, variables): the solutions that each cluster's Gaussians are fitted to
    centres: Reals  # (clusters, objectives)
    scale: Reals  # what each objective is divided by before distances are taken
    _preferences: Callable[[], list[Indices]]

    @cached_property
    def membership(self) -> Indices:
        """The cluster whose Gaussians vary each row of the population."""
        return _assign_evenly(self._preferences())

    def track(self, earlier: "Clusters | None") -> tuple[Indices, Reals]:
        """Each cluster's predecessor in the last generation, and the (clusters, variables) move of its mean since."""
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        means = self.selections.mean(axis=1)
        if earlier is None:
            return np.zeros(len(means), dtype=int), np.zeros_like(means)
        distances = cdist(self.centres / self.scale, earlier.centres / self.scale)
        if len(self.centres) == len(earlier.centres):
            first = self.single_objective_count  # those follow themselves, and the others pair by least total distance
            predecessors = np.r_[:first, first + linear_sum_assignment(distances[first:, first:])[1]]
        else:
            predecessors = distances.argmin(axis=1)
        return predecessors, means - earlier.selections.mean(axis=1)[predecessors]


def finite_objectives(fitness: Reals) -> Reals:
    """The objectives, with the worst finite value in place of any other."""
    objectives = fitness[:, :-1]
    is_finite = np.isfinite(objectives)
    return np.where(is_finite, objectives, np.where(is_finite, objectives, -1e150).max(axis=0))


def domination_ranks(fitness: Reals) -> Indices:
    """Each row's rank by domination, from 0 for the non-dominated. Infeasible rows come last, by their violation."""
    violation = fitness[:, -1]
    ranks = len(fitness) + np.unique(violation, return_inverse=True)[1]
    if (feasible := violation <= 0).any():
        ranks[feasible] = moocore.pareto_rank(fitness[feasible, :-1])
    return np.asarray(ranks - ranks.min())


def form_clusters(x: Reals, fitness: Reals, count: int, share: float, rng: np.random.Generator) -> Clusters:
    """Select the best `share` of the population by rank, and cover it with `count` clusters."""
    from scipy.spatial.distance import cdist

    objectives, ranks = finite_objectives(fitness), domination_ranks(fitness)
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

    return Clusters(len(by_objective), ranks, x[selections], centres, scale, preferences)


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
    """The centres of `count` clusters, by Lloyd's steps from scattered points. An empty cluster keeps its centre."""
    from scipy.spatial.distance import cdist

    centres = points[np.resize(scattered(points, count, rng), count)]
    for _ in range(10):
        earlier = centres
        members = cdist(centres, points).argmin(axis=0) == np.arange(count)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, members @ points / np.maximum(sizes, 1), centres)
        if (centres == earlier).all():
            break
    return centres


def _assign_evenly(preferences: list[Indices]) -> Indices:
    """The cluster of each row. The clusters take turns to pick their best free row, so all get equally many."""
    membership = np.full(len(preferences[0]), -1)
    choices = [iter(order.tolist()) for order in preferences]
    for turn in range(len(membership)):
        cluster = turn % len(choices)
        membership[next(row for row in choices[cluster] if membership[row] < 0)] = cluster
    return membership
