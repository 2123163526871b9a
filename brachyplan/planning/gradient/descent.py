"""Minibatch gradient descent on several coverage levels at once.

Section 8.5.1 of Maree (2021) asks for one. The variables are x = √t, and the steps Adam's (Kingma and Ba, 2015).
"""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.optim.bezier import bernstein
from brachyplan.planning.gradient.objective import Objective

LEAST_START_S = 1e-4  # the least time to resume from, since a position that is quite off has no gradient
RESUMED_AT = 0.35  # of the schedule


@dataclass(frozen=True)
class Schedule:
    """The constants of the descent."""

    step: tuple[float, float] = (0.3, 0.008)  # of x, whose squares average 1, at the start and at the end
    momentum: float = 0.75
    memory: float = 0.99  # of the squared gradient
    averaging: float = 0.98  # of the plans that are handed out
    least_x: float = 0.01  # a position at exactly zero would never come back, and denormals are slow

    def shares_of_the_newest(self, steps: int) -> tuple[float, float, float]:
        """What the last of so many steps weighs in the running means of the gradient, its square and the plans."""
        return 1.0 - self.momentum, max(1.0 - self.memory, 1 / steps), max(1.0 - self.averaging, min(10 / steps, 1.0))


class Descent:
    """Minimises an objective, with one plan for each of its levels. Call `step` until the budget is spent.

    The result is `relative_times`, (levels, active positions): the mean of the last steps' plans, each with a mean
    time of 1. With `control_points`, the levels' x are kept on one Bézier curve.
    """

    def __init__(
        self, objective: Objective, control_points: int | None = None, schedule: Schedule | None = None
    ) -> None:
        self.objective, self.levels_pct, self._schedule = objective, objective.levels_pct, schedule or Schedule()
        self._x = np.ones((len(self.levels_pct), objective.points.positions), np.float32)
        self._mean_gradient, self._mean_square = np.zeros_like(self._x), np.zeros_like(self._x)
        self.relative_times: Floats = self._x**2
        self._onto_curve: Floats | None = None
        if control_points:
            weights = bernstein(np.linspace(0, 1, len(self._x)), control_points)
            self._onto_curve = (weights @ np.linalg.pinv(weights)).astype(np.float32)
        self._steps = 0
        self.resumed_at = 0.0

    def resume(self, times: Floats, at: float = RESUMED_AT) -> None:
        """Go on from earlier plans at any scale, a row for each level, `at` that part of the schedule.

        The first, large steps would only undo them.
        """
        # In another memory order the kernel would be compiled anew, on the search's time.
        self.relative_times = np.ascontiguousarray(times / times.mean(axis=1, keepdims=True), np.float32)
        self._x, self.resumed_at = np.sqrt(self.relative_times), at

    def step(self, progress: float) -> None:
        """Take one step for every level. `progress` runs from 0 to 1 over the run."""
        schedule = self._schedule
        step = self.objective.prepare(self._steps, self._in_schedule(progress), self.relative_times)
        gradient = 2 * self._x * self.objective.gradient(self._x**2)

        self._steps += 1
        of_gradient, of_square, of_plan = schedule.shares_of_the_newest(self._steps)
        self._mean_gradient += of_gradient * (gradient - self._mean_gradient)
        self._mean_square += of_square * (gradient**2 - self._mean_square)
        self._x -= step.between(*schedule.step) * self._mean_gradient / (np.sqrt(self._mean_square) + 1e-12)
        if self._onto_curve is not None:
            self._x[:] = self._onto_curve @ self._x

        times = self.objective.projected(np.maximum(self._x, schedule.least_x) ** 2)
        self._x = np.sqrt(times)
        self.relative_times += of_plan * (times - self.relative_times)

    def _in_schedule(self, progress: float) -> float:
        return progress + self.resumed_at * (1 - progress)
