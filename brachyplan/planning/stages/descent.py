"""The gradient descent as a stage: as planned, or over scenarios."""

from functools import partial

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.optim.budget import Budget
from brachyplan.planning.gpu.descent import FusedDescent
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.nominal_loss import robust_weight
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.search_points import MOST_BLOCKS
from brachyplan.planning.stages.pace import Pace, descend
from brachyplan.planning.stages.stage import Run

_NOMINAL_SHARE = 0.2  # of a robust run's budget
_CHECKING_BLOCKS = 6
_RESUMED_AT = 0.5
_STEPS, _PARTS_TOGETHER, _PARTS_APART = 32, 3, 5
_TOGETHER, _FIRST_CONTROL_POINTS = 0.375, 3  # for this share of the schedule, the levels lie on one such curve
_FROM_A_FRONT = Pace(parts=4, steps=30)
_OVER_SCENARIOS = Pace(parts=8, steps=200)  # each step sees one scenario, so its gradient is noisy
_USUAL_POSITIONS, _MOST_MORE_STEPS = 220, 3
_LEAST_GAIN_PCT = 0.06  # of LSI in a round


def gradient_descent(run: Run) -> None:
    """Find a plan for each level, from equal times or from an earlier front."""
    _keep(run, _nominal_times(run, share=1))


def robust_descent(run: Run) -> None:
    """Find the nominal front, go on over scenarios, and draw back until the nominal plans lose little LSI."""
    nominal = _nominal_times(run, _NOMINAL_SHARE)
    descent = _begin(run, nominal, resumed_at=0.35)
    descend(run, descent, run.budget.part(1), _OVER_SCENARIOS, has_settled=lambda: True)
    robust = descent.relative_times
    weight = robust_weight(run.problem.points, descent.levels_pct, nominal, robust)
    run.robust_blend = nominal, robust, weight
    _keep(run, nominal + weight * (robust - nominal))


def _nominal_times(run: Run, share: float) -> Floats:
    budget = run.budget.part(share)
    if run.start_times is not None:
        return _converged(run, _begin(run, run.start_times, _RESUMED_AT), budget, _FROM_A_FRONT)
    # A small implant needs no fewer steps than a large one, and each costs less, so it can afford more.
    steps = round(_STEPS * np.clip(_USUAL_POSITIONS / run.problem.points.positions, 1, _MOST_MORE_STEPS))
    # Left to themselves, neighbouring levels can end in different valleys, and the plans between them are poor.
    together = _begin(run, None, 0, run.control_points or _FIRST_CONTROL_POINTS)
    times = _converged(run, together, budget.part(_TOGETHER), Pace(_PARTS_TOGETHER, steps, until=_TOGETHER))
    return _converged(run, _begin(run, times, _TOGETHER), budget.part(1), Pace(_PARTS_APART, steps))


def _converged(run: Run, descent: Descent, budget: Budget, pace: Pace) -> Floats:
    """The descent's relative times, once each part of its schedule has stopped gaining LSI."""
    descent.objective.sparing.as_planned = True

    def mean_lsi_pct() -> float:
        return run.problem.points.mean_lsi_pct(descent.relative_times, descent.levels_pct, _CHECKING_BLOCKS)

    best_pct = mean_lsi_pct()

    def has_settled() -> bool:
        nonlocal best_pct
        gain_pct = mean_lsi_pct() - best_pct
        best_pct += max(gain_pct, 0)
        return gain_pct < _LEAST_GAIN_PCT

    descend(run, descent, budget, pace, has_settled)
    return descent.relative_times


def _begin(run: Run, times: Floats | None, resumed_at: float, control_points: int | None = None) -> Descent:
    problem = run.problem
    descent = FusedDescent(Objective(problem), control_points or run.control_points)
    if times is not None:
        descent.resume(times, resumed_at)
    run.start_at = lambda levels_pct: problem.levels.between(
        problem.at_levels_s(descent.relative_times, descent.levels_pct, _CHECKING_BLOCKS), levels_pct
    )
    return descent


def _keep(run: Run, relative: Floats) -> None:
    levels = run.problem.levels
    run.start_at = partial(levels.between, run.problem.at_levels_s(relative, levels.of_descent_pct, MOST_BLOCKS))
