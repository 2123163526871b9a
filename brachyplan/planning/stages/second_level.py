"""The second level as a stage: it spends a slack in LSI on the figures that the protocol does not name."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.optim.budget import Budget
from brachyplan.planning.gradient.descent import LEAST_START_S, Descent, Schedule
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.search_points import MOST_BLOCKS
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.second_level.floors import allowed_shares, floors_pct
from brachyplan.planning.second_level.term import SecondLevelPenalty
from brachyplan.planning.stages.pace import Pace, descend
from brachyplan.planning.stages.selection import searched_s
from brachyplan.planning.stages.stage import Run

_PACE, _PACE_FROM_A_FRONT = Pace(parts=8, steps=25), Pace(parts=6, steps=18)
_RESUMED_AT = 0.4
_SCHEDULE = Schedule(averaging=0.93)  # the weights follow the averaged plans, which therefore must not lag far behind
_CHECKING_BLOCKS = 8


def second_level(run: Run) -> None:
    """Lower the second level's figures at each level, and go back towards the pure plan wherever a floor is passed."""
    problem, levels = run.problem, run.problem.levels
    levels_pct = levels.of_descent_pct
    pure_s = run.start_at(levels_pct) if run.start_at else searched_s(run, levels_pct, MOST_BLOCKS)
    if run.robust_blend:
        nominal, robust, weight = run.robust_blend
        second = weight * _spend(run, robust, run.budget.part(0.7), as_planned=False)
        second += (1 - weight) * _spend(run, nominal, run.budget.part(1))
    else:
        second = _spend(run, pure_s, run.budget.part(1))
    if not run.budget.spent:
        return
    pure = pure_s / pure_s.mean(axis=1, keepdims=True)
    times_s, margins_pct = _measured(problem, np.vstack([pure, (pure + second) / 2, second]), MOST_BLOCKS)

    def start_at(wanted_pct: Floats) -> Floats:
        from_s, halfway_s, to_s = (levels.between(rows, wanted_pct) for rows in np.vsplit(times_s, 3))
        from_pct, halfway_pct, to_pct = (levels.between(rows, wanted_pct) for rows in np.vsplit(margins_pct, 3))
        shares = allowed_shares(problem.points.goals, wanted_pct, (from_pct, halfway_pct, to_pct), run.slack_pct)[
            :, None
        ]
        # The way goes through the halfway plan, which needs less time than the mean of the ends.
        ends_s = np.where(shares < 0.5, from_s, to_s)
        return np.asarray(halfway_s + np.abs(2 * shares - 1) * (ends_s - halfway_s))

    run.start_at, run.candidates_s, run.curves = start_at, None, None


def _spend(run: Run, pure: Floats, budget: Budget, as_planned: bool = True) -> Floats:
    """Relative dwell times at the descent's levels that spend the slack of the `pure` ones."""
    problem, levels_pct = run.problem, run.problem.levels.of_descent_pct
    pure_s, pure_pct = _measured(problem, pure, _CHECKING_BLOCKS)
    floors = floors_pct(problem.points.goals, levels_pct, pure_pct, run.slack_pct)
    run.second_level = term = SecondLevelPenalty(problem, pure_s, run.slack_pct)
    objective = Objective(problem, extra=[term])
    objective.sparing.as_planned = as_planned
    objective.sparing.aim_at(floors)
    descent = Descent(objective, run.control_points, _SCHEDULE)
    descent.resume(pure_s.clip(min=LEAST_START_S), _RESUMED_AT)

    def has_settled() -> bool:
        times_s, margins_pct = _measured(problem, descent.relative_times, _CHECKING_BLOCKS)
        room_pct = np.min(margins_pct - floors, axis=1)
        term.adapt(room_pct, times_s)
        return True

    descend(run, descent, budget, _PACE if run.start_times is None else _PACE_FROM_A_FRONT, has_settled)
    return descent.relative_times


def _measured(problem: Problem, times: Floats, blocks: int) -> tuple[Floats, Floats]:
    """The plans at the descent's levels in seconds, and their margins. `times` may hold several such sets."""
    goals, levels_pct = problem.points.goals, np.resize(problem.levels.of_descent_pct, len(times))
    if problem.limits.is_absolute:
        times = problem.at_levels_s(times, levels_pct, blocks)
    rising = problem.points.rising_doses(times, blocks)
    scale = goals.scale_to(rising, levels_pct)
    return problem.limits.within(times * scale[:, None]), goals.dose_margins_pct(rising, scale)
