"""Keeping the second level's promise: no plan of a front breaks a criterion that the pure plan of its level meets."""

import math
from collections.abc import Callable

import numpy as np

from brachyplan.evaluation.outcome import least
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.arrays import Floats, Mask, everywhere
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.planning.second_level.slack import WithinSlack
from brachyplan.planning.stages.stage import Run

# Of a pure plan's margin on the search's points. Below, it fails when scored too; above, its floor seldom gives way.
_UNSURE_PCT = (-0.3, 0.15)


def detours_s(run: Run, times_s: Floats, levels_pct: Floats) -> dict[int, Floats]:
    """Other times, at all positions, for those rows of a curve's `times_s` that must go back towards the pure plans.

    Where a pure plan only just meets a criterion, the plans must turn back to it more suddenly than a curve can.
    """
    if run.within_slack is None:
        return {}
    pure_s = run.problem.levels.between(run.within_slack.pure_s, levels_pct)
    way_back = WithinSlack(run.problem, levels_pct, pure_s, times_s, slack_pct=math.inf)
    back_s = everywhere(way_back.times_s(levels_pct, _as_they_are), run.problem.active)
    is_back = way_back.shares(levels_pct, _as_they_are) < 1
    stretches = np.cumsum(~is_back)  # one with no plan under a floor would only even out the front's slope
    is_back &= np.isin(stretches, stretches[way_back.is_too_far])
    return {row: back_s[row] for row in np.flatnonzero(is_back).tolist()}


def scored_with_stand_ins(
    run: Run, plans: list[Plan], levels_pct: Floats, score: Callable[[list[Plan]], list[ScoredPlan]]
) -> tuple[list[ScoredPlan], dict[int, ScoredPlan]]:
    """The scored plans and, by row, the pure plans that must replace some, as they meet what those break.

    The floors hold on the search's points and before rounding, so this is the check on what is delivered.
    """
    if run.within_slack is None:
        return score(plans), {}
    problem = run.problem
    pure_pct = problem.levels.between(run.within_slack.pure_pct, levels_pct)
    pure_pct[np.arange(len(plans)), pure_pct[:, : len(problem.points.goals.coverage)].argmin(axis=1)] = np.inf
    # A second call of `score` would compute the dose rates again, so the likely stand-ins go with the first.
    rooms_pct = np.c_[pure_pct, pure_pct - problem.points.goals.hard_margins_pct]  # to the aims, and to the limits
    is_likely = np.any((rooms_pct > _UNSURE_PCT[0]) & (rooms_pct < _UNSURE_PCT[1]), axis=1)
    likely = _pure_plans(run, levels_pct, is_likely)
    scored = score([*plans, *likely.values()])
    scored, pure = scored[: len(plans)], dict(zip(likely, scored[len(plans) :], strict=True))

    failed = np.array([_failed(plan) for plan in scored])
    is_goal_of = np.array([[own == other for other in problem.points.criteria] for own in problem.case.criteria])
    if others := _pure_plans(run, levels_pct, ~is_likely & np.any((failed @ is_goal_of) & (pure_pct > 0), axis=1)):
        pure.update(zip(others, score(list(others.values())), strict=True))
    return scored, {row: plan for row, plan in pure.items() if _breaks_more(scored[row], plan)}


def _breaks_more(plan: ScoredPlan, pure: ScoredPlan) -> bool:
    """Whether the plan misses an aim that the pure one meets, or passes a hard limit that it keeps."""
    outcomes = zip(_failed(plan), plan.outcomes, pure.outcomes, strict=True)
    return any(
        is_failed and (other.met or other.is_within_limit > own.is_within_limit) for is_failed, own, other in outcomes
    )


def _pure_plans(run: Run, levels_pct: Floats, is_wanted: Mask) -> dict[int, Plan]:
    """The deliverable pure plan of each wanted level that allows one, by the level's row."""
    problem, rows = run.problem, np.flatnonzero(is_wanted)
    if run.within_slack is None or not len(rows):
        return {}
    times_s = problem.levels.between(run.within_slack.pure_s, levels_pct[rows])
    if run.control_points:  # a curve's levels are measured, so its pure plans must be at exactly those
        times_s = problem.at_levels_s(times_s, levels_pct[rows], problem.points.block_count)
    times_s, is_kept = problem.deliverable_s(times_s, levels_pct[rows])
    plans = (Plan("", problem.case.implant, row) for row in everywhere(times_s[is_kept], problem.active))
    return dict(zip(rows[is_kept].tolist(), plans, strict=True))


def _failed(plan: ScoredPlan) -> Mask:
    """Which criteria a plan breaks. The one that sets its LCI does not count: the level decides that one."""
    of_the_level = least(plan.outcomes, Use.COVERAGE)
    return np.array([not outcome.met and outcome is not of_the_level for outcome in plan.outcomes])


def _as_they_are(rows: Floats, levels_pct: Floats) -> Floats:
    return rows
