"""Scoring the plans of a case."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from brachyplan.evaluation.rescoring import rescore
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.second_level import kept_second_level as kept_second_level
from brachyplan.evaluation.spatial.second_level import second_level as second_level
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.corrections import plans_with_parts_of
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.revision import with_case
from brachyplan.workflow.plans.picked_plans import Picked


def score_plans(case: Case, plans: Sequence[Plan]) -> tuple[ScoredPlan, ...]:
    """The plans with their figures, in the order given."""
    return Scorer(case).score(plans)


def score_imported(case: Case) -> tuple[ScoredPlan, ...]:
    """The case's own plans: those of its RT Plans, and those that were added or edited."""
    return score_plans(case, [imported.plan for imported in case.records.plans])


def score_picked(workspace: Workspace, picked: Picked) -> ScoredPlan:
    """The figures of a picked plan. A numbered plan of the front has them already."""
    return (workspace.pick(picked.number) if picked.number else score_plans(workspace.case, [picked.plan]))[0]


def score_all(workspace: Workspace) -> tuple[ScoredPlan, ...]:
    """The imported plans, then those of each front, all computed anew from their dwell times."""
    plans = [imported.plan for imported in workspace.case.records.plans]
    for run, front in enumerate(workspace.fronts, start=1):
        suffix = "" if front is workspace.front else f" of {front.name or f'run {run}'}"
        plans += [replace(scored.plan, label=scored.label + suffix) for scored in front.plans]
    return score_plans(workspace.case, plans)


def rescored(
    workspace: Workspace, case: Case, others: Iterable[Plan], known: Sequence[ScoredPlan] = ()
) -> tuple[Workspace, dict[Plan, ScoredPlan]]:
    """The workspace under the choices of `case`, and the new figures of each of its plans and of `others`.

    `known` are any of those outside the fronts with their figures under the workspace's own case, which saves time.
    """
    revised = with_case(workspace, case)
    # Where a part was corrected, each plan is on another implant than before.
    outside = [*others, *(one.plan for one in known)]
    renewed = dict(zip(outside, plans_with_parts_of(case.implant, outside), strict=True))
    renewed |= {old.plan: new.plan for old, new in zip(workspace.case.records.plans, case.records.plans, strict=True)}
    still_known = [one for one in known if renewed[one.plan] is one.plan]
    scored = {one.plan: one for one in rescore(workspace.case, case, still_known)}
    plans = [plan for plan in renewed if plan not in scored]
    scored |= zip(plans, score_plans(case, [renewed[plan] for plan in plans]), strict=True)
    for before, after in zip(workspace.fronts, revised.fronts, strict=True):
        scored |= {old.plan: new for old, new in zip(before.plans, after.plans, strict=True)}
    return revised, scored
