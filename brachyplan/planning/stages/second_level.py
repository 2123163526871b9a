"""The second level as a stage: it spends a slack in LSI on the figures that the protocol does not name."""

from functools import partial

from brachyplan.model.arrays import Floats
from brachyplan.optim.budget import Budget
from brachyplan.planning.problem.search_points import MOST_BLOCKS
from brachyplan.planning.second_level.slack import SlackDescent, WithinSlack
from brachyplan.planning.stages.pace import Pace, descend
from brachyplan.planning.stages.selection import searched_s
from brachyplan.planning.stages.stage import Run

_PACE, _PACE_FROM_A_FRONT = Pace(parts=8, steps=25), Pace(parts=6, steps=18)
_SCENARIO_SHARE = 0.7  # of a robust run's budget for this stage


def second_level(run: Run) -> None:
    """Lower the second-level figures of the plans so far, and put the result in their place."""
    problem, levels = run.problem, run.problem.levels
    levels_pct = levels.of_descent_pct
    pure_s = run.start_at(levels_pct) if run.start_at else searched_s(run, levels_pct, MOST_BLOCKS)
    if run.robust_blend:  # each part goes on with the objective that made it, so the blend stays as robust
        nominal, robust, weight = run.robust_blend
        second = weight * _spend(run, robust, run.budget.part(_SCENARIO_SHARE), as_planned=False)
        second += (1 - weight) * _spend(run, nominal, run.budget.part(1))
    else:
        second = _spend(run, pure_s, run.budget.part(1))
    if run.budget.spent:
        run.within_slack = within = WithinSlack(problem, levels_pct, pure_s, second, run.slack_pct)
        run.start_at, run.candidates_s, run.curves = partial(within.times_s, between=levels.between), None, None


def _spend(run: Run, pure: Floats, budget: Budget, as_planned: bool = True) -> Floats:
    """Relative dwell times at the descent's levels that spend the slack of the `pure` ones."""
    descent = SlackDescent(run.problem, run.problem.levels.of_descent_pct, pure, run.slack_pct, run.control_points)
    descent.objective.sparing.as_planned, run.second_level = as_planned, descent.penalty

    def has_settled() -> bool:
        """Always: what a round misses of the slack, the weights of the next make good."""
        descent.adapt()
        return True

    descend(run, descent, budget, _PACE if run.start_times is None else _PACE_FROM_A_FRONT, has_settled)
    return descent.relative_times
