"""A problem as the niching searches see it: in the unit cube, so that no variable's unit decides what is near."""

import numpy as np

from brachyplan.optim.budget import Budget
from brachyplan.optim.problem import Reals, WholeProblem


class Landscape:
    """A problem over points in the unit cube, with a budget. Variables whose bounds are equal are left out.

    `best` is the point with the least first objective so far, and that value.
    """

    def __init__(self, problem: WholeProblem, budget: Budget) -> None:
        self._problem, self.budget = problem, budget
        is_free = problem.upper > problem.lower
        self._free = np.flatnonzero(is_free) if is_free.any() else np.arange(1)
        self._origin, self._span = problem.lower[self._free], (problem.upper - problem.lower)[self._free]
        self.width = len(self._free)
        self.objectives = 0  # known once anything is evaluated
        self.best: tuple[Reals, float] = (np.zeros(self.width), np.inf)
        self.has_run_out = False

    def x(self, points: Reals) -> Reals:
        """The problem's solutions at points of the unit cube."""
        x = np.empty((len(points), len(self._problem.lower)))
        x[:] = self._problem.lower
        x[:, self._free] = self._origin + points * self._span
        return np.minimum(x, self._problem.upper, out=x)

    def points(self, x: Reals) -> Reals:
        """The points of the unit cube for solutions of the problem."""
        return np.asarray((x[:, self._free] - self._origin) / np.where(self._span > 0, self._span, 1))

    def evaluate(self, points: Reals) -> Reals:
        """The values, as (points, objectives). A row that is infeasible, or beyond the budget, is infinite."""
        count = self.budget.take(len(points))
        self.has_run_out |= count < len(points)
        if not count:
            return np.full((len(points), self.objectives), np.inf)
        fitness = self._problem.evaluate(self.x(points[:count]))
        values = np.full((len(points), fitness.shape[1] - 1), np.inf)
        np.copyto(values[:count], fitness[:, :-1], where=fitness[:, -1:] <= 0)
        if (least := values[row := values[:, 0].argmin(), 0]) < self.best[1] or not self.objectives:
            self.best, self.objectives = (points[row].copy(), float(least)), values.shape[1]
        return values
