"""The hybrid's first half: MO-GOMEA until it stagnates, and the sets that UHV-GOMEA then starts from.

Maree (2021), section 6.4.1.
"""

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.mo_gomea import MoGomea
from brachyplan.optim.gomea.sets import set_fitness
from brachyplan.optim.indicators import hypervolume_subset
from brachyplan.optim.problem import Indices, MultiObjectiveProblem, Reals
from brachyplan.optim.settings import Settings

_STAGNANT_SHARE = 0.9  # of the population is non-dominated
_MOST_OF_THE_BUDGET = 0.5


class MoGomeaPhase:
    """MO-GOMEA as the first of the hybrid's searches.

    It has as many solutions as `population` sets of `size` have, and as many for each of its Gaussians.
    """

    def __init__(
        self,
        problem: MultiObjectiveProblem,
        size: int,
        population: int,
        reference: Reals,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._size, self._reference, self._rng = problem, size, reference, rng
        self._budget = budget.part(max(_MOST_OF_THE_BUDGET, size / budget.left))
        x = rng.uniform(problem.lower, problem.upper, (max(size, 2) * population, len(problem.lower)))
        settings = Settings(front_clusters=max(2 * size - 2, 1))
        self._search = MoGomea(problem, x, [np.arange(x.shape[1])], self._budget, rng, settings)
        self.archive: ElitistArchive = self._search.archive

    def step(self) -> None:
        if not self._budget.is_spent:
            self._search.step()

    @property
    def has_converged(self) -> bool:
        is_full = len(self.archive.x) >= Settings.archive_size
        return self._budget.is_spent or is_full or self._search.non_dominated_share >= _STAGNANT_SHARE

    @property
    def best_members(self) -> tuple[Reals, Reals]:
        leaders = self._leaders()
        return self.archive.x[leaders], self.archive.fitness[leaders]

    @property
    def best_fitness(self) -> Reals:
        return set_fitness(self.best_members[1], self._reference)

    def sets(self, count: int) -> Reals:
        """`count` sets for UHV-GOMEA to start from, as (count, size × variables).

        Member k of each is an elite near the k-th of the best elites, or a random solution where those run out.
        """
        from scipy.spatial.distance import cdist

        problem, elites = self._problem, self.archive.x
        x = self._rng.uniform(problem.lower, problem.upper, (count, self._size, len(problem.lower)))
        cluster = min(max(2 * len(elites) // self._size, 1), len(elites))
        nearest = cdist(elites[self._leaders()], elites).argsort(axis=1, kind="stable")
        spread = np.linspace(0, cluster - 1, min(cluster, count)).astype(int)
        x[: len(spread)] = elites[nearest[:, spread].T]
        return x.reshape(count, -1)

    def _leaders(self) -> Indices:
        """The indices of `size` elites, by greedy hypervolume subset selection, filled up with others if need be."""
        chosen = hypervolume_subset(self.archive.fitness[:, :2], self._size, self._reference)
        return np.resize(np.r_[chosen, np.setdiff1d(np.arange(len(self.archive.x)), chosen)], self._size)
