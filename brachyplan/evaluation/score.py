"""How a plan stands against the protocol."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from brachyplan.evaluation.indices import dose_to_hottest, share_receiving
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import EQD2, Criterion, Use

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
    """From the volume that gets the criterion's dose, and the dose that its volume gets."""
    structure, unit = case.roles[criterion.role], criterion.limit.unit
    if criterion.kind == "V":
        value = volume_pct if unit == "%" else volume_pct / 100 * structure.volume_cc
    else:
        value = (
            case.eqd2(criterion.role).total_gy(dose_gy)
            if unit == EQD2
            else dose_gy * (100 / case.aim_gy if unit == "%" else 1)
        )
    if criterion.is_by_volume:
        excess_pct = volume_pct - 100 * criterion.volume.share_of(structure.volume_cc)
    else:
        excess_pct = 100 * (dose_gy - case.dose_gy(criterion)) / case.aim_gy
    return Outcome(criterion, structure.name, value, excess_pct if criterion.is_minimum else -excess_pct)


def least(outcomes: Iterable[Outcome], use: Use) -> Outcome:
    """The criterion that sets LCI (for coverage) or LSI (for sparing)."""
    return min(
        (outcome for outcome in outcomes if outcome.criterion.use is use),
        key=lambda outcome: outcome.margin_pct,
    )


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    plan: Plan
    outcomes: tuple[Outcome, ...]
    dvhs_pct: Mapping[str, Floats]  # by role: the volume that gets at least each of DVH_DOSES_PCT
    near_maxima_gy: Mapping[str, float] = field(default_factory=dict)  # by role, of each organ

    @property
    def label(self) -> str:
        return self.plan.label

    @property
    def lci_pct(self) -> float:
        return least(self.outcomes, Use.COVERAGE).margin_pct

    @property
    def lsi_pct(self) -> float:
        return least(self.outcomes, Use.SPARING).margin_pct

    @property
    def satisfactory(self) -> bool:
        return self.lci_pct > 0 and self.lsi_pct > 0


@dataclass(frozen=True, eq=False)
class Measured:
    """One plan in one structure."""

    outcomes: Mapping[Criterion, Outcome]
    dvh_pct: Floats
    near_max_gy: float


def measure(case: Case, role: str, rising_gy: Floats) -> list[Measured]:
    """For each row of sorted doses."""
    criteria, volume_cc = [one for one in case.criteria if one.role == role], case.roles[role].volume_cc
    levels_gy = np.r_[[case.dose_gy(one) for one in criteria], DVH_DOSES_PCT / 100 * case.aim_gy]
    shares = np.array([NEAR_MAX_CC / volume_cc, *(one.volume.share_of(volume_cc) for one in criteria)])
    volumes_pct, doses_gy = 100 * share_receiving(rising_gy, levels_gy), dose_to_hottest(rising_gy, shares[:, None]).T
    return [
        Measured(
            {
                one: outcome_of(case, one, float(pct), gy)
                for one, pct, gy in zip(criteria, row_pct, row_gy, strict=False)
            },
            row_pct[len(criteria) :].astype(np.float32),
            near_max_gy,
        )
        for row_pct, (near_max_gy, *row_gy) in zip(volumes_pct, doses_gy.tolist(), strict=True)
    ]


def unscored(case: Case, plan: Plan) -> ScoredPlan:
    """The plan with NaN for every figure, while a question about its case is open."""
    outcomes = tuple(Outcome(one, case.roles[one.role].name, np.nan, np.nan) for one in case.criteria)
    dvhs_pct = {role: np.full(len(DVH_DOSES_PCT), np.nan, np.float32) for role in case.roles}
    return ScoredPlan(plan, outcomes, dvhs_pct, dict.fromkeys(case.organs, np.nan))


def assemble(case: Case, plan: Plan, by_role: Mapping[str, Measured]) -> ScoredPlan:
    outcomes = tuple(by_role[criterion.role].outcomes[criterion] for criterion in case.criteria)
    near_maxima_gy = {role: by_role[role].near_max_gy for role in case.organs}
    return ScoredPlan(plan, outcomes, {role: one.dvh_pct for role, one in by_role.items()}, near_maxima_gy)
