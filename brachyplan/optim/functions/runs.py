"""What all optimisers share: their results, the loop with its budget and callback, and restarts."""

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
    """The solutions that an optimiser found.

    Attributes:
        x: The (k, d) solutions.
        f: Their values: (k,) for one objective, and (k, m) for several.
        evaluations: The number of solutions that the function was given.
    """

    x: Reals
    f: Reals
    evaluations: int


@dataclass(frozen=True, eq=False)
class NicheResult(Result):
    """A `Result` that also has `niche`: the (k,) niche of each solution, numbered from 0."""

    niche: Indices


@dataclass(frozen=True, eq=False)
class SetResult(Result):
    """A `Result` that also has `archive`: a `Result` with up to about 1,000 non-dominated solutions seen on the way."""

    archive: Result


@dataclass(frozen=True, eq=False)
class CurveResult(SetResult):
    """A `SetResult` that also has `control_points`: the (c, d) control points of the solutions' Bézier curve."""

    control_points: Reals


class Restartable(Protocol):
    """A search that can tell when it has converged. `best_fitness` is its best objective, then any violation."""

    def step(self) -> None: ...

    @property
    def has_converged(self) -> bool: ...

    @property
    def best_fitness(self) -> Reals: ...


Function: TypeAlias = Callable[[Reals], ArrayLike]
AnyResult = TypeVar("AnyResult", bound=Result)
Search = TypeVar("Search", bound=Restartable)
Callback: TypeAlias = Callable[[AnyResult], object] | None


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
        callback: Callback[AnyResult],
        least_budget: int = 1,
    ) -> None:
        if not callable(f) or not (callback is None or callable(callback)):
            raise ValueError(f"{'callback' if callable(f) else 'f'} must be a function")
        self.problem = BlackBox(f, *bounds(lower, upper), objectives)
        self.budget = Budget(evaluations=whole("budget", budget, least_budget))
        self.rng = np.random.default_rng(None if seed is None else whole("seed", seed, 0))
        self.width = len(self.problem.lower)

    def uniform(self, *shape: int) -> Reals:
        """Random solutions within the bounds, as (*shape, variables)."""
        return self.rng.uniform(self.problem.lower, self.problem.upper, (*shape, self.width))

    def finish(
        self, step: Callable[[], None], result: Callable[[], AnyResult], callback: Callback[AnyResult]
    ) -> AnyResult:
        """Call `step` until the budget is spent or the callback returns true, and return the result."""
        while not self.budget.is_spent:
            step()
            if callback and callback(result()):
                break
        return result()

    def archived(self, archive: ElitistArchive) -> Result:
        """An archive's solutions as a result."""
        return Result(*in_order(archive.x, archive.fitness), self.budget.spent)


class Restarts(Generic[Search]):
    """Restarts a search with twice the population whenever it converges. `start` makes one of a given population.

    `least` is the fewest evaluations that a search can use. With less than that left, the budget counts as spent.
    """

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
        """The search with the best solution so far."""
        return min(self._search, self._earlier, key=lambda search: search.best_fitness[::-1].tolist())


def in_order(x: Reals, fitness: Reals) -> tuple[Reals, Reals]:
    """The solutions and their objectives, without the violation, by rising first objective."""
    order = np.argsort(fitness[:, 0], kind="stable")
    return x[order], fitness[order, :-1]


def population_for(given: int | None, linked: int) -> int:
    """The given population, or GOMEA's guideline for linkage sets of `linked` variables (Maree 2021, section 7.5)."""
    return max(int(10 * linked**0.5), 20) if given is None else whole("population", given, 4)
