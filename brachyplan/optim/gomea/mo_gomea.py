"""MO-GOMEA: clusters along the front, domination, and an elitist archive, on the GOMEA core.

Bouter, Luong, Witteveen, Alderliesten and Bosman, GECCO 2017, as described in section 6.4 of Maree (2021).
"""

from collections.abc import Sequence

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.clustering import Clusters, domination_ranks, finite_objectives, form_clusters
from brachyplan.optim.gomea import mixing
from brachyplan.optim.gomea.core import Gomea
from brachyplan.optim.neighbours import scattered
from brachyplan.optim.problem import Flags, Indices, MultiObjectiveProblem, Reals
from brachyplan.optim.settings import Settings


class MoGomea(Gomea):
    """GOMEA for several objectives. `archive` holds the best front so far."""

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
        self._clusters: Clusters | None = None

    @property
    def non_dominated_share(self) -> float:
        return float(np.mean(domination_ranks(self._fitness) == 0))

    def _begin_generation(self) -> Reals:
        share = self._settings.selection_share
        clusters = form_clusters(self._x, self._fitness, self._cluster_count, share, self._rng)
        predecessors, moves = clusters.track(self._clusters)
        self._clusters, self._membership = clusters, clusters.membership
        self._selected, self._scale = clusters.selections, clusters.scale
        for multipliers in self._multipliers.values():
            multipliers[:] = multipliers[predecessors]
        self._bring_back_elites(clusters)
        return moves

    def _bring_back_elites(self, clusters: Clusters) -> None:
        """Scattered elites take the places of the worst members of the nearest cluster."""
        from scipy.spatial.distance import cdist

        points = finite_objectives(self.archive.fitness) / clusters.scale
        nearest_clusters = cdist(points, clusters.centres / clusters.scale).argmin(axis=1)
        is_absent = self.archive.absent_from(self._fitness)
        for cluster in range(self._cluster_count):
            members = np.flatnonzero(self._membership == cluster)
            elites = np.flatnonzero((nearest_clusters == cluster) & is_absent)
            if count := min(len(elites), int(self._settings.selection_share * len(members))):
                worst = members[np.argsort(-clusters.ranks[members], kind="stable")[:count]]
                self._copy_elites(worst, elites[scattered(points[elites], count, self._rng)])

    def _selections(self, variables: Indices) -> Reals:
        return self._selected.take(variables, axis=2)

    def _accept(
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
        self._copy_elites(rows, self._nearest_elites(rows))

    def _nearest_elites(self, rows: Indices) -> Indices:
        from scipy.spatial.distance import cdist

        points = finite_objectives(np.concatenate([self._fitness[rows], self.archive.fitness])) / self._scale
        return np.asarray(cdist(points[: len(rows)], points[len(rows) :]).argmin(axis=1))

    def _copy_elites(self, rows: Indices, elites: Indices) -> None:
        self._x[rows], self._fitness[rows] = self.archive.x[elites], self.archive.fitness[elites]
        self._stale_generations[rows] = 0
        self._problem.remember(rows, self._x[rows])

    @property
    def _stored_count(self) -> int:
        return len(self._x) + len(self.archive.x)

    def _reevaluate(self) -> None:
        super()._reevaluate()
        elites = self.archive.x
        self.archive.clear()
        self.archive.add(self._x, self._fitness)
        self.archive.add(elites, self._problem.evaluate(elites))
