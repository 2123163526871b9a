"""How a plan stands against the protocol."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.evaluation.histogram import DvhQuery, read_by_counting, read_by_sorting
from brachyplan.evaluation.outcome import Outcome, least, outcome_of, point_or_part_outcome
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Criterion, Use

DVH_DOSES_PCT = np.arange(301.0)  # of the planning aim
NEAR_MAX_CC = 0.01
NEAR_MAX = f"D{NEAR_MAX_CC:g}cc"


class Grade(IntEnum):
    """How a plan stands against the aims and the hard limits. Without hard limits it meets all aims or neither."""

    NEITHER = 0
    LIMITS = 1
    AIMS = 2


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
        """The least coverage index: the smallest margin of a coverage criterion, as a rule in percent of the volume."""
        return least(self.outcomes, Use.COVERAGE).margin_pct

    @cached_property
    def lsi_pct(self) -> float:
        """The least sparing index: the smallest margin of a sparing criterion, as a rule in percent of the aim."""
        return least(self.outcomes, Use.SPARING).margin_pct

    @property
    def satisfactory(self) -> bool:
        """Whether it meets every criterion that is not merely reported."""
        return all(outcome.met for outcome in self.outcomes if outcome.criterion.use is not Use.REPORTED)

    @property
    def has_hard_limits(self) -> bool:
        return any(outcome.criterion.hard_limit is not None for outcome in self.outcomes)

    @cached_property
    def grade(self) -> Grade:
        """Whether it meets all aims, reported ones too, or else all hard limits."""
        if all(outcome.met for outcome in self.outcomes):
            return Grade.AIMS
        is_within = self.has_hard_limits and all(outcome.is_within_limit for outcome in self.outcomes)
        return Grade.LIMITS if is_within else Grade.NEITHER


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
    outcomes = tuple(Outcome(criterion, case.subject_of(criterion), np.nan, np.nan) for criterion in case.criteria)
    dvhs_pct = {role: np.full(len(DVH_DOSES_PCT), np.nan, np.float32) for role in case.roles}
    return ScoredPlan(plan, outcomes, dvhs_pct, dict.fromkeys(case.organs, np.nan))


def assemble(case: Case, plan: Plan, by_role: Mapping[str, Measured]) -> ScoredPlan:
    """A scored plan, from its figures in each structure."""
    outcomes = tuple(
        by_role[criterion.role].outcomes[criterion]
        if criterion.is_of_structure
        else point_or_part_outcome(case, criterion, plan)
        for criterion in case.criteria
    )
    near_maxima_gy = {role: by_role[role].near_max_gy for role in case.organs}
    return ScoredPlan(plan, outcomes, {role: by_role[role].dvh_pct for role in by_role}, near_maxima_gy)
