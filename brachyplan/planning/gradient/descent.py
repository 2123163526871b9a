"""The gradient start: minibatch descent on a dozen coverage levels at once.

Section 8.5.1 of Maree (2021) asks for one. The variables are x = √t, and the steps Adam's (Kingma and Ba, 2015).
`loss` says what is minimised.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from brachyplan.dose.cores import for_each, for_each_core
from brachyplan.dose.device import on_host
from brachyplan.model.arrays import Floats
from brachyplan.optim.bezier import bernstein
from brachyplan.planning.gradient.loss import loss_gradient
from brachyplan.planning.gradient.loss_kernel import fill_loss_gradient
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.goals import goal_table
from brachyplan.planning.problem.hot_spot_limits import Cooling
from brachyplan.planning.problem.search_points import SearchPoints

HAIR_S = 1e-4  # the least time to resume from, since a position that is quite off has no gradient
# From rows of dwell times in seconds to the gradient of a further loss, in aims of sparing.
Push: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Schedule:
    """Pairs give the value at the start and at the end of the run."""

    levels: int = 12
    step: tuple[float, float] = (0.3, 0.008)  # of x, whose squares average 1
    softness: tuple[float, float] = (0.025, 0.002)  # of the maximum, in aims
    kernel_width: tuple[float, float] = (0.025, 0.01)  # as a share of the quantile
    momentum: float = 0.75
    memory: float = 0.99  # of the squared gradient
    averaging: float = 0.98  # of the plans that are handed out
    resumed_at: float = 0.35  # where in the schedule a continued run picks up
    rescaling_steps: int = 25
    cooling_steps: int = 50
    least_x: float = 0.01  # a position at exactly zero would never come back, and denormals are slow


class GradientDescent:
    """With `control_points`, the levels' x are kept on one Bézier curve."""

    def __init__(
        self,
        points: SearchPoints,
        limits: DwellLimits,
        rng: np.random.Generator,
        control_points: int | None = None,
        cooling: Cooling | None = None,
        levels_pct: Floats | None = None,
    ) -> None:
        self._points, self._limits, self._rng = points, limits, rng
        self._schedule = Schedule()
        self.levels_pct = points.goals.levels_pct(self._schedule.levels) if levels_pct is None else levels_pct
        coverage, sparing = points.goals.coverage, points.goals.sparing
        self.goals, self.targets = goal_table(coverage + sparing, points.edges), len(coverage)
        self.shares = np.array(
            [
                [goal.share_at(level) for goal in coverage] + [goal.share for goal in sparing]
                for level in self.levels_pct
            ]
        )
        self._x = np.ones((len(self.levels_pct), points.positions), np.float32)
        self._mean_gradient, self._mean_square = np.zeros_like(self._x), np.zeros_like(self._x)
        self.shapes: Floats = self._x**2  # relative dwell times, a row for each level
        self._onto_curve: Floats | None = None
        if control_points:
            weights = bernstein(np.linspace(0, 1, len(self._x)), control_points)
            self._onto_curve = (weights @ np.linalg.pinv(weights)).astype(np.float32)
        self._cooling, self._pressure = cooling, np.zeros_like(self._x)
        self._push: Push | None = None
        self._mean_s: Floats = np.ones((len(self._x), 1), np.float32)  # of each level's times
        self._to_target = on_host(points.block(0)[:, points.segments[coverage[0].segment]].mean(axis=1))
        self._steps = 0
        self._resumed_at = 0.0
        self._queue: list[int] = []

    def resume(self, shapes: Floats, push: Push | None = None) -> None:
        """Go on from earlier plans, a row for each level. The first, large steps would only undo them."""
        # In another order the kernel would be compiled anew, on the search's time.
        self.shapes = np.ascontiguousarray(shapes / shapes.mean(axis=1, keepdims=True), np.float32)
        self._x = np.sqrt(self.shapes)
        self._push, self._resumed_at = push, self._schedule.resumed_at

    def step(self, progress: float, as_planned: bool = False) -> None:
        """One step for every level on the next block. `progress` runs from 0 to 1. `as_planned` draws no scenario."""
        schedule = self._schedule
        progress += self._resumed_at * (1 - progress)
        sharpness = _between(schedule.softness, progress), _between(schedule.kernel_width, progress)
        block = self._points.block if as_planned else self._points.block_to_search
        by_time = self._by_time(block(self._next_block()), self._x**2, *sharpness)
        if self._limits.is_absolute or self._cooling or self._push:
            self._measure()
            by_time = self._with_constraints(by_time)
        gradient = 2 * self._x * by_time

        self._steps += 1
        self._mean_gradient += (1 - schedule.momentum) * (gradient - self._mean_gradient)
        self._mean_square += max(1 - schedule.memory, 1 / self._steps) * (gradient**2 - self._mean_square)
        self._x -= _between(schedule.step, progress) * self._mean_gradient / (np.sqrt(self._mean_square) + 1e-12)
        if self._onto_curve is not None:
            self._x[:] = self._onto_curve @ self._x

        shapes = self._within_limits(np.maximum(self._x, schedule.least_x) ** 2)
        shapes /= shapes.mean(axis=1, keepdims=True)
        self._x = np.sqrt(shapes)
        self.shapes += max(1 - schedule.averaging, min(10 / self._steps, 1)) * (shapes - self.shapes)

    def shapes_at(self, levels_pct: Floats) -> Floats:
        """Relative dwell times for any levels, between those of the neighbouring ones."""
        return between_levels(levels_pct, self.levels_pct, self.shapes)

    def _measure(self) -> None:
        """What drifts slowly: each level's scale, and its hot spots."""
        if self._steps % self._schedule.rescaling_steps == 0:
            scale, _ = self._points.goals.scale_and_lsi(self._points.rising_doses(self.shapes, 4), self.levels_pct)
            self._mean_s = scale[:, None].astype(np.float32)
        if self._cooling and self._steps and self._steps % self._schedule.cooling_steps == 0:
            self._pressure = self._cooling.pressure(self.shapes * self._mean_s, self._pressure)

    def _with_constraints(self, by_time: Floats) -> Floats:
        """A step that only scales the free times is undone by the next scaling, and is traded for coverage instead."""
        times = self._x**2
        by_time = by_time + (self._pressure + (self._push(times * self._mean_s) if self._push else 0)) * self._mean_s
        times[:, self._limits.locked] = by_time[:, self._limits.locked] = 0
        radial = np.sum(by_time * times, axis=1) / (times @ self._to_target)
        return np.asarray(by_time - radial[:, None] * self._to_target, np.float32)

    def _within_limits(self, shapes: Floats) -> Floats:
        if not self._limits.is_absolute:
            return self._limits.relative(shapes)
        return self._limits.within(shapes / shapes.mean(axis=1, keepdims=True) * self._mean_s).clip(min=1e-6)

    def _by_time(self, rates: Floats, times: Floats, softness: float, width: float) -> Floats:
        if (device := self._points.device).is_gpu:
            return loss_gradient(rates, times, self.goals, self.shares, self.targets, softness, width, device)
        by_time = np.empty_like(times)

        def differentiate(part: slice) -> None:
            shares = self.shares[part]
            fill_loss_gradient(rates, times[part], self.goals, shares, self.targets, softness, width, by_time[part])

        for_each(differentiate, for_each_core(len(times)))
        return by_time

    def _next_block(self) -> int:
        self._queue = self._queue or self._rng.permutation(self._points.block_count).tolist()
        return self._queue.pop()


def between_levels(wanted_pct: Floats, known_pct: Floats, times: Floats) -> Floats:
    """Dwell times at the wanted levels, from a row for each of the rising known ones."""
    return np.column_stack([np.interp(wanted_pct, known_pct, column) for column in times.T])


def _between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
