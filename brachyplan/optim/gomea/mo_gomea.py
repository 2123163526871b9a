"""MO-GOMEA: clusters along the front, domination, and an elitist archive, on the GOMEA core.

Bouter, Luong, Witteveen, Alderliesten and Bosman, GECCO 2017, as described in section 6.4 of Maree (2021).
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.clustering import Clusters, domination_ranks, finite_objectives, form_clusters, match
from brachyplan.optim.gomea import mixing
from brachyplan.optim.gomea.core import Gomea
from brachyplan.optim.neighbours import scattered
from brachyplan.optim.problem import Flags, Indices, MultiObjectiveProblem, Reals
from brachyplan.optim.settings import Settings


class MoGomea(Gomea):
    """`archive` holds the front at any time."""

    _problem: MultiObjectiveProblem

    def __init__(
        self,
        problem: MultiObjectiveProblem,
        population: Reals,
        linkage: Sequence[Indices],
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
    ) -> None:
        super().__init__(problem, population, linkage, budget, rng, settings)
        self._objectives = self._fitness.shape[1] - 1
        self._cluster_count = self._objectives + settings.front_clusters
        self.archive = ElitistArchive(self._x.shape[1], self._objectives, settings.archive_size)
        self.archive.add(self._x, self._fitness)
        self._previous: tuple[Clusters, Reals] | None = None  # with their means

    @property
    def non_dominated_share(self) -> float:
        return float(np.mean(domination_ranks(self._fitness) == 0))

    def _begin_generation(self) -> Reals:
        ranks = domination_ranks(self._fitness)
        clusters = form_clusters(self._fitness, ranks, self._cluster_count, self._settings.selection_share, self._rng)
        self._membership, self._scale = clusters.membership, clusters.scale
        self._selected = self._x[clusters.selections]
        moves = self._follow(clusters, self._selected.mean(axis=1))
        self._bring_back_elites(clusters, ranks)
        return moves

    def _follow(self, clusters: Clusters, means: Reals) -> Reals:
        """Hand each cluster its forerunner's multipliers. Returns how far each mean moved."""
        previous, self._previous = self._previous, (clusters, means)
        if previous is None:
            return np.zeros_like(means)
        order = match(clusters, previous[0])
        for multipliers in self._multipliers.values():
            multipliers[:] = multipliers[order]
        return np.asarray(means - previous[1][order])

    def _bring_back_elites(self, clusters: Clusters, ranks: Indices) -> None:
        """Scattered elites take the places of the worst members of the nearest cluster."""
        points = finite_objectives(self.archive.fitness) / clusters.scale
        homes = cdist(points, clusters.centres / clusters.scale).argmin(axis=1)
        is_absent = self.archive.absent_from(self._fitness)
        for cluster in range(self._cluster_count):
            members = np.flatnonzero(self._membership == cluster)
            elites = np.flatnonzero((homes == cluster) & is_absent)
            if count := min(len(elites), int(self._settings.selection_share * len(members))):
                worst = members[np.argsort(-ranks[members], kind="stable")[:count]]
                self._become(worst, elites[scattered(points[elites], count, self._rng)])

    def _selections(self, variables: Indices) -> Reals:
        return self._selected.take(variables, axis=2)

    def _judge(
        self, rows: Indices, variables: Indices, values: Reals, fitness: Reals, is_forced: bool
    ) -> tuple[Flags, Flags, Flags]:
        """Keep each change that beats its parent or enters the archive."""
        is_admitted = self.archive.add_changes(self._x, rows, variables, values, fitness)
        is_kept = is_admitted | mixing.beats_parent(fitness, self._fitness[rows], self._membership[rows])
        return is_kept, is_kept, is_admitted

    @property
    def _patience(self) -> float:
        return 2 + (25 + len(self._every_variable)) / self._cluster_count

    def _elites_for(self, rows: Indices) -> Reals:
        return self.archive.x[self._nearest_elites(rows)]

    def _replace_by_elites(self, rows: Indices) -> None:
        self._become(rows, self._nearest_elites(rows))

    def _nearest_elites(self, rows: Indices) -> Indices:
        points = finite_objectives(np.concatenate([self._fitness[rows], self.archive.fitness])) / self._scale
        return np.asarray(cdist(points[: len(rows)], points[len(rows) :]).argmin(axis=1))

    def _become(self, rows: Indices, elites: Indices) -> None:
        self._x[rows], self._fitness[rows] = self.archive.x[elites], self.archive.fitness[elites]
        self._stale_generations[rows] = 0
        self._problem.remember(rows, self._x[rows])

    @property
    def _kept_count(self) -> int:
        return len(self._x) + len(self.archive.x)

    def _judge_again(self) -> None:
        super()._judge_again()
        elites = self.archive.x
        self.archive.clear()
        self.archive.add(self._x, self._fitness)
        self.archive.add(elites, self._problem.evaluate(elites))
