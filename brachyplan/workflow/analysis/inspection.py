"""One plan's hot spots, robustness and broken constraints, as plain data."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from brachyplan.evaluation.constraint_check import position_violations, violations
from brachyplan.evaluation.outcome import point_or_part_outcome
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.deciding_spot import deciding_spot
from brachyplan.evaluation.spatial.hot_spots import HotSpot, HotSpotFinder
from brachyplan.evaluation.uncertainty.robustness import BAND_PCT, SCENARIOS, Robustness, robustness_of
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.constraints import PLACES, Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.loading import broken_loading_text
from brachyplan.report.text.margins import unit_fields
from brachyplan.report.text.verdict import criteria_counts
from brachyplan.report.text.violations import violation_text
from brachyplan.report.text.wording import spot_text
from brachyplan.workflow.files.output import write_files


def broken_constraints(workspace: Workspace, plan: Plan) -> list[str]:
    """A warning for each constraint of the workspace, and each loading criterion, that the plan breaks."""
    case = workspace.case.with_implant(workspace.needles_of(plan))
    constraints = workspace.constraints_on(case.implant)
    loading = (
        point_or_part_outcome(case, criterion, plan) for criterion in case.criteria if criterion.use is Use.LOADING
    )
    return [
        *(violation_text(plan, constraints, violation) for violation in violations(case, plan, constraints)),
        *(broken_loading_text(plan, outcome) for outcome in loading if not outcome.met),
    ]


def broken_positions(workspace: Workspace, plan: Plan) -> dict[str, tuple[int, ...]]:
    """The warnings about positions that are off or locked, each with those positions. It computes no dose."""
    constraints = workspace.constraints_on(implant := workspace.needles_of(plan))
    broken = position_violations(implant, plan, constraints)
    return {violation_text(plan, constraints, violation): violation.dwells for violation in broken}


def findings_with(workspace: Workspace, broken: Iterable[str]) -> tuple[Finding, ...]:
    """The workspace's findings, with one for each of a plan's `broken_constraints` or `broken_positions`."""
    return (*(Finding(Kind.CONSTRAINT, text, Severity.WARNING) for text in broken), *workspace.findings)


def where_decided(case: Case, plan: Plan, criterion: Criterion) -> tuple[Floats, str]:
    """The LPS position of the cold or hot spot that decides a criterion, and that spot in words."""
    spot = deciding_spot(case, plan, criterion)
    return spot.position_mm, spot_text(case, criterion, spot)


def try_scenarios(
    case: Case,
    plan: Plan,
    uncertainty: Uncertainty,
    count: int = SCENARIOS,
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> Robustness:
    """The plan's figures in `count` scenarios of slipped needles, shifted contours and a misplaced source."""
    return robustness_of(case, [plan], uncertainty, count, seed, on_progress)[0]


def write_robustness_png(path: Path, workspace: Workspace, plan: ScoredPlan, robustness: Robustness) -> None:
    from brachyplan.report.pictures.robustness import robustness_png  # Matplotlib is slow to import

    write_files([(path, robustness_png(workspace, plan, robustness))])


def hot_spots(case: Case, plan: Plan, dose_pct: float, place: str = PLACES[0]) -> list[HotSpot]:
    """The connected regions with at least `dose_pct` of the aim, largest first. `place` is one of `PLACES`."""
    if place not in PLACES:
        raise InputError(f"There is no place '{place}'. Give --where one of: {', '.join(PLACES)}.")
    case.require_answers()
    return HotSpotFinder.for_plan(case, plan).find(plan, dose_pct, place)


def hot_spot_summary(plan: Plan, dose_pct: float, spots: Sequence[HotSpot]) -> dict[str, Any]:
    """The fields of `hotspots --json`."""
    rows = [
        {
            "volume_cc": spot.volume_cc,
            "in_target": spot.is_inside,
            "position_mm": spot.position_mm.tolist(),
            "structures": spot.structures,
        }
        for spot in spots
    ]
    return {"label": plan.label, "threshold_pct": dose_pct, "hot_spots": rows}


def robustness_summary(case: Case, plan: ScoredPlan, tested: Robustness) -> dict[str, Any]:
    """The fields of `robustness --json`."""
    lci_pct, lsi_pct = np.percentile(tested.margins_pct, BAND_PCT, axis=0).T.tolist()
    indices = [
        {
            "structure": outcome.structure,
            "index": outcome.criterion.index,
            "unit": outcome.criterion.limit.unit,
            "value": outcome.value,
            "aim": outcome.criterion.limit.value,
            "is_minimum": outcome.criterion.is_minimum,
            "hard_limit": outcome.criterion.hard_limit,
            "band": band,
            "holds_pct": holds_pct,
        }
        for outcome, band, holds_pct in zip(
            plan.outcomes, tested.value_bands.tolist(), tested.holds_pct.tolist(), strict=True
        )
    ]
    return {
        "label": plan.label,
        "scenarios": len(tested.scenarios),
        "uncertainty": asdict(tested.uncertainty),
        "lci_pct": plan.lci_pct,
        "lsi_pct": plan.lsi_pct,
        **unit_fields(case, plan),
        "grade": plan.grade.name.lower(),
        "lci_band_pct": lci_pct,
        "lsi_band_pct": lsi_pct,
        "satisfactory_pct": tested.satisfactory_pct,
        "both_lower_ends_reached_pct": tested.both_lower_margins_reached_pct,
        **criteria_counts(case),
        "indices": indices,
    }
