"""Each index of a plan by fraction, and summed in EQD2 over the course."""

from dataclasses import dataclass, replace

import numpy as np

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import DVH_DOSES_PCT, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.given import GivenFraction


@dataclass(frozen=True)
class FractionDose:
    """One index in one fraction."""

    dose_gy: float
    eqd2_gy: float
    is_assumed: bool = False  # a given fraction lacks the index, and counts as one with this plan


@dataclass(frozen=True)
class CourseSum:
    """The course's dose for one criterion in EQD2. For a V criterion it is the dose to the volume that that names."""

    outcome: Outcome
    external_gy: float  # EQD2
    earlier_gy: float  # EQD2, as the role's `earlier_eqd2_gy` states it
    given: tuple[FractionDose, ...]  # for each entry of `Case.given`
    planned: FractionDose  # in each fraction to come
    total_gy: float  # EQD2

    @property
    def limit_gy(self) -> float | None:
        """The criterion's hard limit, if it has one that is a dose."""
        criterion = self.outcome.criterion
        return criterion.hard_limit if criterion.is_dose else None


def course_sums(case: Case, plan: ScoredPlan) -> list[CourseSum]:
    """A sum for each criterion in EQD2, in the protocol's order. The plan counts in its own pulses."""
    case = case.in_pulses_of(plan.plan)
    return [_sum(case, plan, outcome) for outcome in plan.outcomes if outcome.criterion.dose.unit == EQD2]


def _sum(case: Case, plan: ScoredPlan, outcome: Outcome) -> CourseSum:
    criterion = outcome.criterion
    scale, dose_gy = case.eqd2(criterion), _planned_gy(case, plan, outcome)
    total_gy = scale.total_gy(dose_gy)
    planned = FractionDose(dose_gy, (total_gy - scale.given_gy) / scale.course.fractions)

    def of_given(fraction: GivenFraction) -> FractionDose:
        if (given_gy := fraction.dose_gy(criterion)) is None:
            return FractionDose(planned.dose_gy, planned.eqd2_gy, is_assumed=True)
        return FractionDose(given_gy, fraction.eqd2_gy(given_gy, scale.alpha_beta_gy, scale.course))

    external_gy, earlier_gy = replace(scale, earlier_gy=0).given_gy, case.protocol.role(criterion.role).earlier_eqd2_gy
    return CourseSum(outcome, external_gy, earlier_gy, tuple(map(of_given, case.given)), planned, total_gy)


def _planned_gy(case: Case, plan: ScoredPlan, outcome: Outcome) -> float:
    """The plan's dose in one fraction; NaN where a V criterion's lies beyond the end of the DVH."""
    criterion = outcome.criterion
    if criterion.is_dose:
        return case.dose_gy(criterion, outcome.value)
    volume_pct = 100 * criterion.volume.share_of(case.roles[criterion.role].volume_cc)
    dose_pct = np.interp(volume_pct, plan.dvhs_pct[criterion.role][::-1], DVH_DOSES_PCT[::-1], left=np.nan)
    return float(dose_pct) * case.aim_gy / 100
