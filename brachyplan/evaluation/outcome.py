"""How a plan stands against one criterion."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.parts import Part
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.model.protocol.index.time_share import TimeShare
from brachyplan.model.protocol.margin_unit import MarginUnit


@dataclass(frozen=True)
class Outcome:
    """One criterion's result."""

    criterion: Criterion
    structure: str  # the name of the structure, point or part
    value: float  # in the unit of the criterion's limit
    margin_pct: float  # positive if met; in percent or in Gy EQD2, as `Protocol.margin_unit` says

    @property
    def met(self) -> bool:
        return self.margin_pct > 0

    @property
    def is_within_limit(self) -> bool:
        """Whether it keeps to the criterion's hard limit, or there is none."""
        hard_limit = self.criterion.hard_limit
        if hard_limit is None or self.met:
            return True
        return self.value > hard_limit if self.criterion.is_minimum else self.value < hard_limit


def outcome_of(case: Case, criterion: Criterion, volume_pct: float, dose_gy: float) -> Outcome:
    """A criterion's result, from the volume that gets its dose and from the value of its `dose_index`."""
    unit, margin_unit = criterion.limit.unit, case.protocol.margin_unit(criterion)
    if not criterion.is_dose:
        value = volume_pct if unit == "%" else volume_pct / 100 * case.roles[criterion.role].volume_cc
    elif unit == EQD2:
        value = case.eqd2(criterion).total_gy(dose_gy)
    else:
        value = dose_gy * (100 / case.aim_gy if unit == "%" else 1)
    if margin_unit is MarginUnit.VOLUME:
        excess = volume_pct - 100 * criterion.volume.share_of(case.roles[criterion.role].volume_cc)
    elif margin_unit is MarginUnit.EQD2:
        excess = case.eqd2(criterion).total_gy(dose_gy) - criterion.dose.value
    else:
        excess = 100 * (dose_gy - case.dose_gy(criterion)) / case.aim_gy
    return Outcome(criterion, case.subject_of(criterion), value, excess if criterion.is_minimum else -excess)


def point_or_part_outcome(case: Case, criterion: Criterion, plan: Plan) -> Outcome:
    """The result of a criterion on a point's dose or on a share of the TRAK. Both are exact, and need no sampling."""
    if criterion.is_of_point:
        dose_gy = point_dose_gy(case, plan, case.point_roles[criterion.role])
        return outcome_of(case.in_pulses_of(plan), criterion, np.nan, dose_gy)
    share_pct = trak_share_pct(plan, case.protocol.role(criterion.role).parts)
    excess_pct = share_pct - criterion.limit.value
    return Outcome(criterion, criterion.role, share_pct, excess_pct if criterion.is_minimum else -excess_pct)


def trak_share_pct(plan: Plan, parts: Collection[Part]) -> float:
    """The share of the total reference air kerma that is in the channels of those kinds."""
    dwells = np.flatnonzero(plan.implant.is_in(parts))
    return float(TimeShare(dwells=tuple(dwells)).value(plan.dwell_times_s[None], np.nan, np.nan)[0])


def point_dose_gy(case: Case, plan: Plan, point: NamedPoint) -> float:
    """The dose of one fraction at a point."""
    rates = kept_with(
        plan.implant,
        (case.source.fingerprint, point.position_mm),
        lambda: DoseEngine(case.source, plan.implant).rate_matrix(np.array([point.position_mm]))[:, 0],
    )
    return float(plan.dwell_times_s @ rates)


def least(outcomes: Iterable[Outcome], use: Use) -> Outcome:
    """The criterion that sets LCI (for coverage) or LSI (for sparing)."""
    counted = (outcome for outcome in outcomes if outcome.criterion.use is use)
    return min(counted, key=lambda outcome: outcome.margin_pct)
