"""What a cohort study keeps of one patient: figures alone, as plain data (Maree 2021, section 3.2.7)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import moocore

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.planning.front.front import Front
from brachyplan.planning.problem.goals import LEAST_LCI_PCT

CLINICAL, DIRECT = "clinical", "direct"  # the other methods are the penalty planners
BEST, CLASS_SOLUTION = "best", "class solution"
REFERENCE_LCI_PCT = {"L": -2.0, "M": 1.0, "R": 4.0}
REFERENCE_POINT_PCT = (LEAST_LCI_PCT, -20.0)


@dataclass(frozen=True)
class PlanFigures:
    """One plan's figures, without its dwell times."""

    method: str
    plan: str  # L, M, R, best, "class solution M", or an imported plan's number
    lci_pct: float
    lsi_pct: float
    indices: dict[str, float]  # volumes in percent or cc, doses in Gy
    label: str = ""
    parameters: ParameterSet | None = None
    sparing_gain_pct: float | None = None
    coverage_gain_pct: float | None = None
    second_level: dict[str, float] = field(default_factory=dict)  # the fields of `SecondLevel`
    keeps_loading: bool = True
    grade: str = ""  # "aims", "limits" or "neither", where the protocol has hard limits

    @property
    def satisfactory(self) -> bool:
        return self.lci_pct > 0 and self.lsi_pct > 0 and self.keeps_loading


def figures_of(case: Case, method: str, name: str, scored: ScoredPlan) -> PlanFigures:
    """A scored plan's figures, with each index under its column's name."""
    indices = {}
    for outcome in scored.outcomes:
        criterion, unit = outcome.criterion, outcome.criterion.limit.unit
        is_relative_dose = criterion.is_dose and unit == "%"
        ending = ("gy_eqd2" if unit == EQD2 else "gy") if criterion.is_dose else unit.replace("%", "pct")
        indices[f"{criterion.column}_{ending}"] = outcome.value * (case.aim_gy / 100 if is_relative_dose else 1)
    figures = PlanFigures(method, name, scored.lci_pct, scored.lsi_pct, indices, parameters=scored.plan.parameters)
    return replace(
        figures,
        second_level=asdict(second_level(case, [scored.plan])[0]),
        keeps_loading=all(outcome.met for outcome in scored.outcomes if outcome.criterion.use is Use.LOADING),
        grade=scored.grade.name.lower() if scored.has_hard_limits else "",
    )


def reference_plans(front: Front) -> dict[str, ScoredPlan]:
    """The plans L, M and R of the thesis, and the best one."""
    return {name: front.nearest(pct) for name, pct in REFERENCE_LCI_PCT.items()} | {BEST: front.best}


@dataclass(frozen=True)
class PatientFigures:
    """One patient's figures. With a `failure`, there is nothing else."""

    failure: str = ""
    aim_gy: float | None = None
    target_cc: float | None = None
    active_positions: int | None = None
    unchecked: list[str] = field(default_factory=list)  # criteria
    plans: list[PlanFigures] = field(default_factory=list)
    curves: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # (LCI, LSI), by method
    is_cut_short: bool = False  # the time limit ended the direct search before it had converged
    margin_units: dict[str, list[str]] = field(default_factory=dict)  # of LCI and LSI, by "coverage" and "sparing"

    def find(self, method: str, plan: str) -> PlanFigures | None:
        """The figures of that method's plan, if there is one."""
        return next((figures for figures in self.plans if (figures.method, figures.plan) == (method, plan)), None)

    def hypervolume(self, method: str) -> float:
        return float(moocore.hypervolume(self.curves[method], ref=REFERENCE_POINT_PCT, maximise=True))

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "PatientFigures":
        plans = [
            PlanFigures(**{**plan, "parameters": plan["parameters"] and ParameterSet.from_dict(plan["parameters"])})
            for plan in fields["plans"]
        ]
        return cls(**{**fields, "plans": plans})
