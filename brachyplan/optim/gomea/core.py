"""The core of the real-valued gene-pool optimal mixing evolutionary algorithm (GOMEA), for any number of objectives.

Bouter, Alderliesten, Witteveen and Bosman, GECCO 2017, as described in sections 1.2, 6.2 and 6.4 of Maree (2021).
A linkage set is changed in the whole population at once, so a problem sees large batches.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea import mixing
from brachyplan.optim.problem import Flags, Indices, Problem, Reals
from brachyplan.optim.settings import Settings


class Gomea(ABC):
    """GOMEA's generation. Call `step` until the budget is spent.

    `linkage` lists the sets of variables that change together. A subclass says which solutions are selected, which
    changes are accepted, and which solutions are the elites.
    """

    def __init__(
        self,
        problem: Problem,
        population: Reals,
        linkage: Sequence[Indices],
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
    ) -> None:
        self._problem, self._linkage, self._budget = problem, linkage, budget
        self._rng, self._settings = rng, settings
        self._every_variable = np.arange(population.shape[1])
        self._x = np.array(population[: budget.take(len(population), problem.cost(self._every_variable))], dtype=float)
        self._rows = np.arange(len(self._x))
        self._fitness = problem.adopt(self._x)
        self._stale_generations = np.zeros(len(self._x), dtype=int)
        self._membership = np.zeros(len(self._x), dtype=int)
        self._cluster_count = 1
        self.generations = 0  # in which every linkage set was tried
        # By linkage set, a covariance multiplier for each cluster. A set that leaves the model and returns keeps them.
        self._multipliers: dict[bytes, Reals] = defaultdict(lambda: np.ones(self._cluster_count))

    def step(self) -> None:
        """One generation, or as much of it as the budget allows."""
        mean_shifts = self._settings.mean_shift * self._begin_generation()
        is_shifted = self._pick_shifted()
        self._stale_generations += 1
        for index in self._rng.permutation(len(self._linkage)):
            if self._budget.is_spent:
                return
            self._mix(self._linkage[index], mean_shifts, is_shifted)
        self.generations += 1
        self._shift_whole_solutions(np.flatnonzero(is_shifted), mean_shifts)
        self._force_improvements()
        self._renew()

    @abstractmethod
    def _begin_generation(self) -> Reals:
        """Select and cluster, setting `_membership`. Returns the (clusters, variables) move of each cluster's mean."""

    @abstractmethod
    def _selections(self, variables: Indices) -> Reals:
        """The values that each cluster's Gaussian is fitted to, as (clusters, solutions, variables)."""

    @abstractmethod
    def _accept(
        self, rows: Indices, variables: Indices, values: Reals, fitness: Reals, is_forced: bool
    ) -> tuple[Flags, Flags, Flags]:
        """Three flags for each change: it is kept, it improves its solution, and it makes a new elite."""

    @abstractmethod
    def _elites_for(self, rows: Indices) -> Reals:
        """For each row, the elite solution that a forced improvement pulls it towards."""

    @abstractmethod
    def _replace_by_elites(self, rows: Indices) -> None: ...

    @property
    @abstractmethod
    def _patience(self) -> float:
        """Generations without progress before a solution is forced to make some."""

    def _pick_shifted(self) -> Flags:
        """A flag for each row: whether it gets the anticipated mean shift in this generation."""
        is_shifted = np.zeros(len(self._x), dtype=bool)
        for cluster in range(self._cluster_count):
            members = self._rng.permutation(np.flatnonzero(self._membership == cluster))
            is_shifted[members[: round(self._settings.selection_share / 2 * len(members))]] = True
        return is_shifted

    def _mix(self, variables: Indices, mean_shifts: Reals, is_shifted: Flags) -> None:
        """Select, fit, sample, evaluate and adapt, for one linkage set."""
        multipliers, selections = self._multipliers[variables.tobytes()], self._selections(variables)
        shifts = mean_shifts.take(variables, axis=1)
        values = self._rng.standard_normal((len(self._x), len(variables)))
        gaussians = mixing.propose(selections, multipliers, shifts, self._membership, is_shifted, values)
        _, is_new_elite = self._try_change(self._rows, variables, values)
        mixing.adapt(multipliers, gaussians, self._membership, values, is_new_elite, self._settings.shrinkage)
        np.maximum(multipliers, self._least_multiplier, out=multipliers)

    def _shift_whole_solutions(self, rows: Indices, mean_shifts: Reals) -> None:
        """The anticipated mean shift: try these solutions further along the way that their cluster's mean has moved."""
        if mean_shifts.any():
            self._try_change(rows, self._every_variable, self._x[rows] + mean_shifts[self._membership[rows]])

    @property
    def _least_multiplier(self) -> float:
        return self._settings.least_multiplier

    def _try_change(
        self, rows: Indices, variables: Indices, values: Reals, is_forced: bool = False
    ) -> tuple[Flags, Flags]:
        """Evaluate new `values` for `variables` of `rows`. Returns which were kept, and which made a new elite."""
        is_kept, is_new_elite = np.zeros((2, len(rows)), dtype=bool)
        count = 0 if self._budget.is_spent else self._budget.take(len(rows), self._problem.cost(variables))
        if not count:
            return is_kept, is_new_elite
        self._bring_within_bounds(rows, variables, values)
        rows, values = rows[:count], values[:count]
        fitness = self._problem.evaluate_change(rows, self._x, variables, values)
        keep, is_progress, is_new_elite[:count] = self._accept(rows, variables, values, fitness, is_forced)

        is_kept[:count] = keep
        self._problem.keep_change(keep)
        self._x[rows[keep, None], variables] = values[keep]
        self._fitness[rows[keep]] = fitness[keep]
        self._stale_generations[rows[is_progress]] = 0
        return is_kept, is_new_elite

    def _bring_within_bounds(self, rows: Indices, variables: Indices, values: Reals) -> None:
        """Mirror most solutions at the bounds, and clip a few, in place.

        If all were clipped they would pile up on a bound; if none were, none would ever reach it.
        """
        lower, upper = self._problem.lower[variables], self._problem.upper[variables]
        if (overshoot := values - values.clip(lower, upper)).any():
            values -= overshoot * (1 + (rows % self._settings.clipped_every > 0))[:, None]
            values.clip(lower, upper, out=values)

    def _force_improvements(self) -> None:
        """Pull each solution that is stuck towards its elite, ever harder; failing that, replace it."""
        rows = np.flatnonzero(self._stale_generations > self._patience)
        own_weight = 0.5
        while len(rows) and own_weight >= self._settings.least_pull:
            donors = self._elites_for(rows)
            for index in self._rng.permutation(len(self._linkage)):
                variables = self._linkage[index]
                values = own_weight * self._x[rows[:, None], variables] + (1 - own_weight) * donors[:, variables]
                is_kept, _ = self._try_change(rows, variables, values, is_forced=True)
                rows, donors = rows[~is_kept], donors[~is_kept]
            own_weight /= 2
        if len(rows):
            self._replace_by_elites(rows)
            self._stale_generations[rows] = 0

    def _renew(self) -> None:
        """Evaluate all solutions again if the problem draws a new sample, or lucky ones would stay for ever."""
        count, cost = self._stored_count, self._problem.cost(self._every_variable)
        if self._budget.left >= count * cost and not self._budget.is_spent and self._problem.renew():
            self._budget.take(count, cost)
            self._reevaluate()

    def _reevaluate(self) -> None:
        self._fitness = self._problem.adopt(self._x)

    @property
    def _stored_count(self) -> int:
        return len(self._x)
