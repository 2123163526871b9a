"""Spending a slack in LSI: a descent from the pure plans, and the way back towards them where it went too far."""

from collections.abc import Callable, Sequence

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.gpu.descent import FusedDescent
from brachyplan.planning.gradient.descent import LEAST_START_S, Schedule
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.gradient.terms.term import Term
from brachyplan.planning.problem.search_points import MOST_BLOCKS
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.second_level.floors import allowed_shares, floors_pct
from brachyplan.planning.second_level.term import SecondLevelPenalty

_RESUMED_AT = 0.4
_SCHEDULE = Schedule(averaging=0.93)  # the weights follow the averaged plans, which therefore must not lag far behind
_CHECKING_BLOCKS = 8


class SlackDescent(FusedDescent):
    """A descent that lowers the second-level figures of the `pure` plans, one for each level and at any scale.

    Call `adapt` every few dozen steps. `extra` terms are those that the pure plans were made with.
    """

    def __init__(
        self,
        problem: Problem,
        levels_pct: Floats,
        pure: Floats,
        slack_pct: float,
        control_points: int | None = None,
        extra: Sequence[Term] = (),
    ) -> None:
        self._problem = problem
        pure_s, pure_pct = _measured(problem, levels_pct, pure, _CHECKING_BLOCKS)
        self._floors_pct = floors_pct(problem.points.goals, levels_pct, pure_pct, slack_pct)
        self.penalty = SecondLevelPenalty(problem, levels_pct, pure_s, slack_pct)
        objective = Objective(problem, levels_pct, [self.penalty, *extra])
        objective.sparing.aim_at(self._floors_pct)
        super().__init__(objective, control_points, _SCHEDULE)
        self.resume(pure_s.clip(min=LEAST_START_S), _RESUMED_AT)

    def adapt(self) -> None:
        """Measure how much room each plan has left above its floors, and adjust the penalty's weights to that."""
        times_s, margins_pct = _measured(self._problem, self.levels_pct, self.relative_times, _CHECKING_BLOCKS)
        self.penalty.adapt(np.min(margins_pct - self._floors_pct, axis=1), times_s)


class WithinSlack:
    """The plans that go as far from the `pure` ones towards the `second` as their floors allow, checked on all points.

    Both have a row of dwell times for each level, at any scale.
    """

    def __init__(self, problem: Problem, levels_pct: Floats, pure: Floats, second: Floats, slack_pct: float) -> None:
        self._goals, self._slack_pct = problem.points.goals, slack_pct
        pure, second = (times / times.mean(axis=1, keepdims=True) for times in (pure, second))
        on_the_way = np.vstack([pure, (pure + second) / 2, second])
        self._times_s, self._margins_pct = _measured(problem, np.tile(levels_pct, 3), on_the_way, MOST_BLOCKS)
        pure_pct, _, second_pct = np.vsplit(self._margins_pct, 3)
        self.is_too_far = np.any(second_pct < floors_pct(self._goals, levels_pct, pure_pct, slack_pct), axis=1)
        self.pure_s, self.pure_pct = self._times_s[: len(pure)], pure_pct

    def shares(self, wanted_pct: Floats, between: Callable[[Floats, Floats], Floats]) -> Floats:
        """How far each of the plans that `times_s` gives goes, from 0 for the pure one to 1 for the second."""
        pure_pct, halfway_pct, second_pct = (between(rows, wanted_pct) for rows in np.vsplit(self._margins_pct, 3))
        return allowed_shares(self._goals, wanted_pct, (pure_pct, halfway_pct, second_pct), self._slack_pct)

    def times_s(self, wanted_pct: Floats, between: Callable[[Floats, Floats], Floats]) -> Floats:
        """The plans at rising levels, in seconds. `between(rows, wanted_pct)` interpolates rows to those levels."""
        pure_s, halfway_s, second_s = (between(rows, wanted_pct) for rows in np.vsplit(self._times_s, 3))
        shares = self.shares(wanted_pct, between)
        # The way goes through the halfway plan, which covers with less time than the mean of the ends does.
        ends_s = np.where(shares[:, None] < 0.5, pure_s, second_s)
        return np.asarray(halfway_s + np.abs(2 * shares[:, None] - 1) * (ends_s - halfway_s))


def _measured(problem: Problem, levels_pct: Floats, times: Floats, blocks: int) -> tuple[Floats, Floats]:
    """The plans at their levels in seconds, and their margins as `Goals.dose_margins_pct` gives them."""
    if problem.limits.is_absolute:
        times = problem.at_levels_s(times, levels_pct, blocks)
    goals, rising = problem.points.goals, problem.points.rising_doses(times, blocks)
    scale = goals.scale_to(rising, levels_pct)
    return problem.limits.within(times * scale[:, None]), goals.dose_margins_pct(rising, scale)
