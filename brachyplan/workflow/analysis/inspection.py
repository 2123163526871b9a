"""One plan's hot spots, robustness and broken constraints, as plain data."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from brachyplan.evaluation.constraint_check import violations
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.hot_spots import HotSpot, HotSpotFinder
from brachyplan.evaluation.uncertainty.robustness import BAND_PCT, Robustness
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import PLACES
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.verdict import criteria_counts
from brachyplan.report.text.violations import violation_text


def broken_constraints(workspace: Workspace, plan: Plan) -> list[str]:
    """A warning for each constraint that is set in the workspace, and that the plan breaks."""
    constraints = workspace.constraints
    return [violation_text(plan, constraints, one) for one in violations(workspace.case, plan, constraints)]


def hot_spots(case: Case, plan: Plan, dose_pct: float, place: str = PLACES[0]) -> list[HotSpot]:
    if place not in PLACES:
        raise InputError(f"There is no place '{place}'. Give --where one of: {', '.join(PLACES)}.")
    case.require_answers()
    return HotSpotFinder(case, plan.implant).find(plan, dose_pct, place)


def hot_spot_summary(plan: Plan, dose_pct: float, spots: Sequence[HotSpot]) -> dict[str, Any]:
    """The fields of `hotspots --json`."""
    rows = [
        {
            "volume_cc": one.volume_cc,
            "in_target": one.is_inside,
            "position_mm": one.position_mm.tolist(),
            "structures": one.structures,
        }
        for one in spots
    ]
    return {"label": plan.label, "threshold_pct": dose_pct, "hot_spots": rows}


def robustness_summary(case: Case, plan: ScoredPlan, found: Robustness) -> dict[str, Any]:
    """The fields of `robustness --json`."""
    lci_pct, lsi_pct = np.percentile(found.margins_pct, BAND_PCT, axis=0).T.tolist()
    indices = [
        {
            "structure": one.structure,
            "index": one.criterion.index,
            "unit": one.criterion.limit.unit,
            "value": one.value,
            "band": band,
            "holds_pct": holds_pct,
        }
        for one, band, holds_pct in zip(
            plan.outcomes, found.value_bands.tolist(), found.holds_pct.tolist(), strict=True
        )
    ]
    return {
        "label": plan.label,
        "scenarios": len(found.scenarios),
        "uncertainty": asdict(found.uncertainty),
        "lci_pct": plan.lci_pct,
        "lsi_pct": plan.lsi_pct,
        "lci_band_pct": lci_pct,
        "lsi_band_pct": lsi_pct,
        "satisfactory_pct": found.satisfactory_pct,
        "both_lower_ends_reached_pct": found.both_lower_margins_reached_pct,
        **criteria_counts(case),
        "indices": indices,
    }
