"""Turns a problem with two objectives into one with a single objective, whose solutions are whole sets."""

from abc import ABC, abstractmethod

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.gomea.so_gomea import SoGomea
from brachyplan.optim.problem import Flags, Indices, MultiObjectiveProblem, Reals
from brachyplan.optim.set_kernels import uncrowded_hypervolumes

_WORST = 1e100  # stands in for an objective that is no number; its square is still finite


class SetProblem(ABC):
    """A problem whose solution stands for a set of `size` solutions of the `inner` problem, its members.

    Such a solution is a row of `parts`, each with the variables of `inner`: the members themselves, or the control
    points of their curve. Member k of row r is row r × size + k of `inner`, which so keeps its partial evaluations. A
    linkage set must be the same variables of one or more parts. `archive` collects the best members ever evaluated.
    """

    def __init__(
        self, inner: MultiObjectiveProblem, parts: int, size: int, reference: Reals, archive: ElitistArchive
    ) -> None:
        self._inner, self._reference = inner, reference
        self.parts, self.size, self.width, self.archive = parts, size, len(inner.lower), archive
        self.lower: Reals = np.tile(inner.lower, parts)
        self.upper: Reals = np.tile(inner.upper, parts)

    @abstractmethod
    def _members_from(self, parts: Reals) -> Reals:
        """The members, (rows, size, variables), that the parts, (rows, parts, variables), give."""

    @abstractmethod
    def _touched(self, parts: Indices) -> Indices:
        """The members that depend on these parts."""

    @abstractmethod
    def _measure(self, objectives: Reals) -> Reals:
        """The fitness of each set, from the (sets, size, 2) objectives of its members."""

    def linkage_set(self, parts: Indices, variables: Indices) -> Indices:
        """The indices, in a whole solution, of these inner variables of these parts."""
        return np.ravel(parts[:, None] * self.width + variables)

    def cost(self, variables: Indices) -> int:
        return len(self._touched(self._split(variables)[0]))

    def adopt(self, x: Reals) -> Reals:
        self.members = np.array(self._members_from(x.reshape(len(x), self.parts, self.width)))
        flat = self.members.reshape(-1, self.width)
        fitness = self._inner.adopt(flat)
        self.archive.add(flat, fitness)
        self.member_fitness = fitness.reshape(len(x), self.size, 3)
        return self.fitness

    @property
    def fitness(self) -> Reals:
        return self._fitness(self.member_fitness)

    def evaluate_change(self, rows: Indices, x: Reals, variables: Indices, values: Reals) -> Reals:
        parts, inner_variables = self._split(variables)
        touched = self._touched(parts)
        changed = x.reshape(len(x), self.parts, self.width)[np.ix_(rows, np.arange(self.parts), inner_variables)]
        changed[:, parts] = values.reshape(len(rows), len(parts), -1)
        inner_values = self._members_from(changed)[:, touched].reshape(-1, len(inner_variables))
        inner_rows, flat = np.ravel(rows[:, None] * self.size + touched), self.members.reshape(-1, self.width)

        inner_fitness = self._inner.evaluate_change(inner_rows, flat, inner_variables, inner_values)
        self.archive.add_changes(flat, inner_rows, inner_variables, inner_values, inner_fitness)
        self._trial = inner_rows, inner_variables, inner_values, inner_fitness
        member_fitness = self.member_fitness[rows]
        member_fitness[:, touched] = inner_fitness.reshape(len(rows), -1, 3)
        return self._fitness(member_fitness)

    def keep_change(self, is_kept: Flags) -> None:
        rows, variables, values, fitness = self._trial
        is_kept = np.repeat(is_kept, len(rows) // len(is_kept))
        self._inner.keep_change(is_kept)
        self.members.reshape(-1, self.width)[rows[is_kept, None], variables] = values[is_kept]
        self.member_fitness.reshape(-1, 3)[rows[is_kept]] = fitness[is_kept]

    def renew(self) -> bool:
        if is_renewed := self._inner.renew():
            self.archive.clear()
        return is_renewed

    def reorder(self, orders: Indices) -> None:
        """Put each row's members in the given order, (rows, size). That costs no evaluation."""
        rows, places = np.nonzero(orders != np.arange(self.size))
        if len(rows):
            self.members[rows, places] = self.members[rows, orders[rows, places]]
            self.member_fitness[rows, places] = self.member_fitness[rows, orders[rows, places]]
            self._inner.remember(rows * self.size + places, self.members[rows, places])

    @property
    def member_objectives(self) -> Reals:
        return finite_members(self.member_fitness)

    def _split(self, variables: Indices) -> tuple[Indices, Indices]:
        """The parts and the inner variables of a linkage set: the inverse of `linkage_set`."""
        parts, inner_variables = np.divmod(variables, self.width)
        count = np.count_nonzero(parts == parts[0])
        return parts[::count], inner_variables[:count]

    def _fitness(self, member_fitness: Reals) -> Reals:
        fitness = self._measure(finite_members(member_fitness))
        fitness[:, 1] += member_fitness[:, :, 2].sum(axis=1)
        return fitness


class SetGomea(SoGomea):
    """GOMEA on a `SetProblem`."""

    _problem: SetProblem

    @property
    def archive(self) -> ElitistArchive:
        return self._problem.archive

    @property
    def best_members(self) -> tuple[Reals, Reals]:
        """The solutions of the best set, and their fitness."""
        return self._problem.members[self.best_row].copy(), self._problem.member_fitness[self.best_row].copy()


def finite_members(member_fitness: Reals) -> Reals:
    """The members' two objectives, with a large finite value in place of infinity, as the kernels need."""
    return np.clip(member_fitness[..., :2], -_WORST, _WORST)


def set_fitness(member_fitness: Reals, reference: Reals) -> Reals:
    """The fitness of one set: minus its uncrowded hypervolume, and the sum of its members' violations."""
    volume = uncrowded_hypervolumes(finite_members(member_fitness)[None], reference)[0]
    return np.array([-volume, member_fitness[:, 2].sum()])
