"""Sofomore-GOMEA: each member of a set has a search of its own, for what it adds to the others.

Touré, Hansen, Auger and Brockhoff, GECCO 2019, with GOMEA as in section 6.3 of Maree (2021).
"""

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.sets import SetGomea, finite_members, set_fitness
from brachyplan.optim.gomea.uhv_gomea import UhvProblem
from brachyplan.optim.problem import MultiObjectiveProblem, Reals
from brachyplan.optim.set_kernels import uncrowded_improvements
from brachyplan.optim.settings import Settings


class _MemberProblem(UhvProblem):
    """A set of one, judged by what it adds to `others`."""

    others: Reals = np.empty((0, 2))

    def _measure(self, objectives: Reals) -> Reals:
        gains = uncrowded_improvements(np.ascontiguousarray(objectives[:, 0]), self.others, self._reference)
        return np.column_stack([-gains, np.zeros(len(objectives))])


class _MemberSearch(SetGomea):
    _problem: _MemberProblem

    def set_others(self, others: Reals) -> None:
        """Take the other members' new objectives. That changes every fitness, but costs no evaluation."""
        self._problem.others = others
        self._fitness = self._problem.fitness


class Sofomore:
    """One GOMEA for each member of a set. `population` is (members, rows, variables).

    `inner` must keep no state, since the searches share it.
    """

    def __init__(
        self,
        inner: MultiObjectiveProblem,
        population: Reals,
        reference: Reals,
        archive: ElitistArchive,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self._reference, self._budget, self._rng = reference, budget, rng
        linkage, rows = [np.arange(len(inner.lower))], int(min(population.shape[1], budget.left // len(population)))
        self._searches = [
            _MemberSearch(_MemberProblem(inner, 1, reference, archive), x[:rows], linkage, budget, rng, Settings())
            for x in population
        ]
        x, fitness = zip(*(search.best_members for search in self._searches), strict=True)
        self._x, self._fitness = np.concatenate(x), np.concatenate(fitness)

    def step(self) -> None:
        """One generation of each member's search."""
        for member in self._rng.permutation(len(self._searches)):
            search = self._searches[member]
            search.set_others(finite_members(np.delete(self._fitness, member, axis=0)))
            search.step()
            self._x[member], self._fitness[member] = (rows[0] for rows in search.best_members)

    @property
    def has_converged(self) -> bool:
        return all(search.has_converged for search in self._searches)

    @property
    def best_members(self) -> tuple[Reals, Reals]:
        return self._x.copy(), self._fitness.copy()

    @property
    def best_fitness(self) -> Reals:
        return set_fitness(self._fitness, self._reference)
