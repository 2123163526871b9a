"""What every function shares: its results, its callback, and restarts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.arguments import bounds, whole
from brachyplan.optim.budget import Budget
from brachyplan.optim.problem import BlackBox, Indices, Reals


@dataclass(frozen=True, eq=False)
class Result:
    """`x` and `f` have one row for each solution; `evaluations` counts the rows given to the function."""

    x: Reals
    f: Reals
    evaluations: int


@dataclass(frozen=True, eq=False)
class NicheResult(Result):
    niche: Indices  # of each solution, from 0


@dataclass(frozen=True, eq=False)
class SetResult(Result):
    """`archive` has up to about a thousand of the non-dominated solutions that were seen on the way."""

    archive: Result


@dataclass(frozen=True, eq=False)
class CurveResult(SetResult):
    control_points: Reals


class Restartable(Protocol):
    def step(self) -> None: ...

    @property
    def has_converged(self) -> bool: ...

    @property
    def best_fitness(self) -> Reals: ...


Function: TypeAlias = Callable[[Reals], ArrayLike]
Found = TypeVar("Found", bound=Result)
Search = TypeVar("Search", bound=Restartable)
Callback: TypeAlias = Callable[[Found], object] | None


class Run:
    """The checked arguments of one call. `objectives` is the least and the most that the algorithm takes."""

    def __init__(
        self,
        f: Function,
        lower: ArrayLike,
        upper: ArrayLike,
        objectives: tuple[int, float],
        budget: int,
        seed: int | None,
        callback: Callback[Found],
        least_budget: int = 1,
    ) -> None:
        if not callable(f) or not (callback is None or callable(callback)):
            raise ValueError(f"{'callback' if callable(f) else 'f'} must be a function")
        self.problem = BlackBox(f, *bounds(lower, upper), objectives)
        self.budget = Budget(evaluations=whole("budget", budget, least_budget))
        self.rng = np.random.default_rng(None if seed is None else whole("seed", seed, 0))
        self.width = len(self.problem.lower)

    def uniform(self, *shape: int) -> Reals:
        return self.rng.uniform(self.problem.lower, self.problem.upper, (*shape, self.width))

    def finish(self, step: Callable[[], None], result: Callable[[], Found], callback: Callback[Found]) -> Found:
        """Steps until the budget is spent, or the callback returns true for the result so far."""
        while not self.budget.is_spent:
            step()
            if callback and callback(result()):
                break
        return result()

    def archived(self, archive: ElitistArchive) -> Result:
        return Result(*in_order(archive.x, archive.fitness), self.budget.spent)


class Restarts(Generic[Search]):
    """A search that converges makes way for one with twice the population, while the budget has `least` left."""

    def __init__(self, start: Callable[[int], Search], population: int, budget: Budget, least: int = 1) -> None:
        self._start, self._population, self._budget, self._least = start, population, budget, least
        self._earlier = self._search = start(population)

    def step(self) -> None:
        self._search.step()
        if self._budget.left < self._least:
            self._budget.take(1, self._least)
        elif self._search.has_converged and not self._budget.is_spent:
            self._population = int(min(2 * self._population, self._budget.evaluations))
            self._earlier, self._search = self.best, self._start(self._population)

    @property
    def best(self) -> Search:
        return min(self._search, self._earlier, key=lambda search: search.best_fitness[::-1].tolist())


def in_order(x: Reals, fitness: Reals) -> tuple[Reals, Reals]:
    order = np.argsort(fitness[:, 0], kind="stable")
    return x[order], fitness[order, :-1]


def population_for(given: int | None, linked: int) -> int:
    """By default GOMEA's guideline (Maree 2021, section 7.5), for sets of `linked` variables."""
    return max(int(10 * linked**0.5), 20) if given is None else whole("population", given, 4)
