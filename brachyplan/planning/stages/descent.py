"""The gradient descent as a stage: as planned, or over scenarios."""

from functools import partial

from brachyplan.model.arrays import Floats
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
_FROM_EQUAL_TIMES = Pace(parts=8, steps=32)
_FROM_A_FRONT = Pace(parts=4, steps=30)
_OVER_SCENARIOS = Pace(parts=8, steps=200)  # each step sees one scenario, so its gradient is noisy
_LEAST_GAIN_PCT = 0.08  # of LSI in a round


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
    descent, best_pct = _begin(run, run.start_times, _RESUMED_AT), -float("inf")
    descent.objective.sparing.as_planned = True

    def has_settled() -> bool:
        nonlocal best_pct
        lsi_pct = run.problem.points.mean_lsi_pct(descent.relative_times, descent.levels_pct, _CHECKING_BLOCKS)
        gain_pct, best_pct = lsi_pct - best_pct, max(lsi_pct, best_pct)
        return gain_pct < _LEAST_GAIN_PCT

    pace = _FROM_EQUAL_TIMES
    if run.start_times is not None:
        pace = _FROM_A_FRONT
        has_settled()  # the first round is compared with the start
    descend(run, descent, run.budget.part(share), pace, has_settled)
    return descent.relative_times


def _begin(run: Run, times: Floats | None, resumed_at: float) -> Descent:
    problem = run.problem
    descent = FusedDescent(Objective(problem), run.control_points)
    if times is not None:
        descent.resume(times, resumed_at)
    run.start_at = lambda levels_pct: problem.levels.between(
        problem.at_levels_s(descent.relative_times, descent.levels_pct, _CHECKING_BLOCKS), levels_pct
    )
    return descent


def _keep(run: Run, relative: Floats) -> None:
    levels = run.problem.levels
    run.start_at = partial(levels.between, run.problem.at_levels_s(relative, levels.of_descent_pct, MOST_BLOCKS))
