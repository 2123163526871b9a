"""Scoring the plans of a case."""

from dataclasses import replace

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.case import Case
from brachyplan.planning.workspace import Workspace


def score_imported(case: Case) -> tuple[ScoredPlan, ...]:
    return Scorer(case).score([imported.plan for imported in case.records.plans])


def score_all(workspace: Workspace) -> tuple[ScoredPlan, ...]:
    """The imported plans, then those of each front, all computed anew from their dwell times."""
    plans = [imported.plan for imported in workspace.case.records.plans]
    for run, front in enumerate(workspace.fronts, start=1):
        suffix = "" if front is workspace.front else f" of run {run}"
        plans += [replace(scored.plan, label=scored.label + suffix) for scored in front.plans]
    return Scorer(workspace.case).score(plans)
