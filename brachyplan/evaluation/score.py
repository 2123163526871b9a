"""How a plan stands against the protocol."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.evaluation.histogram import DvhQuery, read_by_counting, read_by_sorting
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion, Use

DVH_DOSES_PCT = np.arange(301.0)  # of the planning aim
NEAR_MAX_CC = 0.01
NEAR_MAX = f"D{NEAR_MAX_CC:g}cc"


@dataclass(frozen=True)
class Outcome:
    """One criterion's result."""

    criterion: Criterion
    structure: str
    value: float  # in the unit of the criterion's limit
    margin_pct: float  # of the volume or of the planning aim, as `is_by_volume` says; positive if met

    @property
    def met(self) -> bool:
        return self.margin_pct > 0


def outcome_of(case: Case, criterion: Criterion, volume_pct: float, dose_gy: float) -> Outcome:
    """A criterion's result, from the volume that gets its dose and from the value of its `dose_index`."""
    structure, unit = case.roles[criterion.role], criterion.limit.unit
    if not criterion.is_dose:
        value = volume_pct if unit == "%" else volume_pct / 100 * structure.volume_cc
    elif unit == EQD2:
        value = case.eqd2(criterion.role).total_gy(dose_gy)
    else:
        value = dose_gy * (100 / case.aim_gy if unit == "%" else 1)
    if criterion.is_by_volume:
        excess_pct = volume_pct - 100 * criterion.volume.share_of(structure.volume_cc)
    else:
        excess_pct = 100 * (dose_gy - case.dose_gy(criterion)) / case.aim_gy
    return Outcome(criterion, structure.name, value, excess_pct if criterion.is_minimum else -excess_pct)


def least(outcomes: Iterable[Outcome], use: Use) -> Outcome:
    """The criterion that sets LCI (for coverage) or LSI (for sparing)."""
    counted = (outcome for outcome in outcomes if outcome.criterion.use is use)
    return min(counted, key=lambda outcome: outcome.margin_pct)


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan with its figures: an outcome for each of the case's criteria, in their order, and its DVHs."""

    plan: Plan
    outcomes: tuple[Outcome, ...]
    dvhs_pct: Mapping[str, Floats]  # by role: the volume that gets at least each of DVH_DOSES_PCT
    near_maxima_gy: Mapping[str, float] = field(default_factory=dict)  # by role, of each organ

    @property
    def label(self) -> str:
        return self.plan.label

    @cached_property
    def lci_pct(self) -> float:
        """The least coverage index: the smallest margin of a coverage criterion, in percent of the volume."""
        return least(self.outcomes, Use.COVERAGE).margin_pct

    @cached_property
    def lsi_pct(self) -> float:
        """The least sparing index: the smallest margin of a sparing criterion, in percent of the aim."""
        return least(self.outcomes, Use.SPARING).margin_pct

    @property
    def satisfactory(self) -> bool:
        """Whether it meets every coverage and sparing criterion."""
        return self.lci_pct > 0 and self.lsi_pct > 0


@dataclass(frozen=True, eq=False)
class Measured:
    """One plan's figures in one structure."""

    outcomes: Mapping[Criterion, Outcome]
    dvh_pct: Floats
    near_max_gy: float


def measure(case: Case, role: str, doses_gy: Floats, device: Device = CPU) -> list[Measured]:
    """Each plan's figures in the structure of `role`, from the float32 doses at its points, (plans, points).

    The doses are on the device, which may put them in another order.
    """
    criteria = [criterion for criterion in case.criteria if criterion.role == role]
    volume_cc = case.roles[role].volume_cc
    levels_gy = np.array([case.dose_gy(criterion) for criterion in criteria])
    shares = np.array([*(criterion.volume.share_of(volume_cc) for criterion in criteria), NEAR_MAX_CC / volume_cc])
    query = DvhQuery(case.aim_gy / 100, len(DVH_DOSES_PCT) - 1, levels_gy, shares)
    readings = read_by_sorting(doses_gy, query, device) if device.is_gpu else read_by_counting(doses_gy, query)
    for column, criterion in enumerate(criteria):
        if not criterion.is_on_dvh:
            readings.doses_gy[:, column] = criterion.dose_index.value(on_host(doses_gy), volume_cc, np.nan)
    measured = []
    for curve, volumes, indices_gy in zip(
        readings.curves, readings.volumes.tolist(), readings.doses_gy.tolist(), strict=True
    ):
        outcomes = {
            criterion: outcome_of(case, criterion, 100 * volumes[column], indices_gy[column])
            for column, criterion in enumerate(criteria)
        }
        measured.append(Measured(outcomes, (100 * curve).astype(np.float32), near_max_gy=indices_gy[-1]))
    return measured


def unscored(case: Case, plan: Plan) -> ScoredPlan:
    """The plan with NaN for every figure, while a question about its case is open."""
    outcomes = tuple(Outcome(criterion, case.roles[criterion.role].name, np.nan, np.nan) for criterion in case.criteria)
    dvhs_pct = {role: np.full(len(DVH_DOSES_PCT), np.nan, np.float32) for role in case.roles}
    return ScoredPlan(plan, outcomes, dvhs_pct, dict.fromkeys(case.organs, np.nan))


def assemble(case: Case, plan: Plan, by_role: Mapping[str, Measured]) -> ScoredPlan:
    """A scored plan, from its figures in each structure."""
    outcomes = tuple(by_role[criterion.role].outcomes[criterion] for criterion in case.criteria)
    near_maxima_gy = {role: by_role[role].near_max_gy for role in case.organs}
    return ScoredPlan(plan, outcomes, {role: by_role[role].dvh_pct for role in by_role}, near_maxima_gy)
