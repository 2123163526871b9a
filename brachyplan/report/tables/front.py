"""A front, or the plans that are compared with it, as a table of numbers."""

from collections.abc import Sequence

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.planning.front.front import Front
from brachyplan.planning.front.gains import coverage_gain, sparing_gain
from brachyplan.report.tables.csv_rows import csv_text, plan_columns


def front_csv(case: Case, front: Front) -> str:
    """A row for each plan of the front."""
    return csv_text(
        {"plan": number, **plan_columns(plan), **_dropped(case)} for number, plan in enumerate(front.plans, 1)
    )


def comparison_csv(case: Case, front: Front, plans: Sequence[ScoredPlan]) -> str:
    """A row for each of `plans`, with what the front gains over it."""

    def gains(plan: ScoredPlan) -> dict[str, float | None]:
        by_column = {"sparing_gain_pct": sparing_gain(front, plan), "coverage_gain_pct": coverage_gain(front, plan)}
        return {name: gain.pct if gain else None for name, gain in by_column.items()}

    return csv_text({"label": plan.label, **gains(plan), **plan_columns(plan), **_dropped(case)} for plan in plans)


def _dropped(case: Case) -> dict[str, int]:
    """A column of ones stands for each criterion that could not be checked."""
    return {f"dropped_{criterion.column}": 1 for criterion in case.dropped_criteria}
