"""A front, or the plans that are compared with it, as a table of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.case import Case
from brachyplan.planning.front.front import Front
from brachyplan.planning.front.gains import coverage_gain, sparing_gain
from brachyplan.report.tables.csv_rows import SECOND_LEVEL_COLUMNS, csv_text, grade_columns, plan_columns


def front_csv(case: Case, front: Front) -> str:
    """A row for each plan of the front."""
    return _plans_csv(case, front.plans, [{"plan": number} for number in range(1, len(front.plans) + 1)])


def comparison_csv(case: Case, front: Front, plans: Sequence[ScoredPlan]) -> str:
    """A row for each of `plans`, with what the front gains over it."""

    def gains(plan: ScoredPlan) -> dict[str, float | None]:
        by_column = {"sparing_gain_pct": sparing_gain(front, plan), "coverage_gain_pct": coverage_gain(front, plan)}
        return {name: gain.pct if gain else None for name, gain in by_column.items()}

    return _plans_csv(case, plans, [{"label": plan.label, **gains(plan)} for plan in plans])


def _plans_csv(case: Case, plans: Sequence[ScoredPlan], first_cells: Sequence[Mapping[str, object]]) -> str:
    figures = second_level(case, [scored.plan for scored in plans])
    rows = (
        {**first, **plan_columns(plan), **grade_columns(case, plan), **_dropped(case), **asdict(own)}
        for first, plan, own in zip(first_cells, plans, figures, strict=True)
    )
    return csv_text(rows, last=SECOND_LEVEL_COLUMNS)


def _dropped(case: Case) -> dict[str, int]:
    """A column of ones stands for each criterion that could not be checked."""
    return {f"dropped_{criterion.column}": 1 for criterion in case.dropped_criteria}
