"""The protocol as a search sees it: doses to the hottest part of a block of points, in units of the aim.

`V100% > 95%` says the same as `D95% > 100%`. So coverage and sparing alike are doses, and since dose is linear in the
dwell times, any plan can be scaled to meet a coverage level exactly. Margins and levels are in the units of
`Protocol.margin_unit`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.evaluation.indices import dose_of, dose_to_hottest, share_receiving
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import Amount
from brachyplan.model.protocol.course import Eqd2
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.model.protocol.index import Index
from brachyplan.model.protocol.margin_unit import MarginUnit

LEAST_LCI_PCT = -4.0  # plans below it are of no clinical interest if the organs allow more (Maree 2021, section 7.6.1)
_TOP_GAP_PCT = 0.05  # covering the very last points costs any amount of dose
_MOST_DOSE_MARGIN_PCT = 10.0  # where a front ends if coverage is measured in dose, which has no end of its own
_DOSE_TOP_GAP_PCT = 6.0  # so wide that the levels hardly crowd at the top, where such a front does not bend
_LEAST_DOSE = 1e-3  # in aims; a level so low that the rest of the course meets it asks for this much


@dataclass(frozen=True)
class Goal:
    """The hottest `share` of a segment's points must get more (coverage) or less (sparing) than `dose`, in aims.

    Make one with `Goal.of`, which carries over all that a criterion says.
    """

    segment: int
    share: float
    dose: float
    index: Index | None = None  # what must stay under `dose`, if that is not the least dose in the share: a mean
    is_minimum: bool = False
    is_by_volume: bool = False  # whether a coverage level moves its share, and not its dose
    eqd2: Eqd2 | None = None  # if its margin is in Gy EQD2
    aim_gy: float = 1.0
    hard_margin_pct: float = -math.inf  # the margin at its criterion's hard limit, if that is a dose
    total_gy: float = math.nan  # the criterion's EQD2, which the rest of the course may have passed already

    @classmethod
    def of(cls, case: Case, criterion: Criterion, segment: int, kept_share: float) -> "Goal":
        """A criterion's goal, on a segment whose points fill the hottest `kept_share` of its structure.

        A point's segment is that point a few times over, so any share of it gives its dose.
        """
        unit, share, index = case.protocol.margin_unit(criterion), 0.5, None
        if not criterion.is_of_point:
            share = criterion.volume.share_of(case.roles[criterion.role].volume_cc) / kept_share
            index = None if criterion.is_on_dvh else replace(criterion.dose_index, at=Amount(100 * share, "%"))
        goal = cls(
            segment,
            float(share),
            max(case.dose_gy(criterion) / case.aim_gy, _LEAST_DOSE),
            index,
            criterion.is_minimum,
            is_by_volume=criterion.use is Use.COVERAGE and unit is MarginUnit.VOLUME,
            eqd2=case.eqd2(criterion) if unit is MarginUnit.EQD2 else None,
            aim_gy=case.aim_gy,
            total_gy=criterion.dose.value,
        )
        if criterion.hard_limit is None or not (criterion.is_dose or criterion.hard_limit == criterion.limit.value):
            return goal
        hard_dose = case.dose_gy(criterion, criterion.hard_limit) / case.aim_gy if criterion.is_dose else goal.dose
        return replace(goal, hard_margin_pct=float(goal.margin_pct(np.array(hard_dose))))

    def margin_pct(self, doses: Floats) -> Floats:
        """The room in dose that is left at these doses, which are in aims. It is positive where the goal is met."""
        excess = self.eqd2.total_gy(doses * self.aim_gy) - self.total_gy if self.eqd2 else 100 * (doses - self.dose)
        return np.asarray(excess if self.is_minimum else -excess)

    def dose_with(self, margin_pct: Floats | float) -> Floats:
        """The dose in aims that leaves this margin: the inverse of `margin_pct`."""
        excess = np.asarray(margin_pct if self.is_minimum else -margin_pct)
        doses = self.eqd2.fraction_gy(self.total_gy + excess) / self.aim_gy if self.eqd2 else self.dose + excess / 100
        return np.asarray(np.maximum(doses, _LEAST_DOSE))

    def reachable_dose(self, margin_pct: float) -> float:
        """The dose in aims that leaves a sparing goal this margin to its aim, or to its hard limit if the course has
        used up the aim. It is infinite where no dose does.
        """
        if (dose := float(self.dose_with(margin_pct))) > _LEAST_DOSE or not self.eqd2:
            return dose
        dose = float(self.dose_with(self.hard_margin_pct + margin_pct))
        return dose if dose > _LEAST_DOSE else math.inf

    def dose_in(self, rising_doses: Floats) -> Floats:
        """The dose that this goal limits, for each sorted row of its segment's doses."""
        return dose_of(self.index, rising_doses, np.nan) if self.index else dose_to_hottest(rising_doses, self.share)

    def share_at(self, lci_pct: Floats | float) -> Floats:
        """The share of the points that must get `dose_at` for this LCI."""
        return np.asarray(np.clip(self.share + self.is_by_volume * lci_pct / 100, 0, 1))

    def dose_at(self, lci_pct: Floats | float) -> Floats:
        """The dose that `share_at` of the points must get for this LCI."""
        return np.full(np.shape(lci_pct), self.dose) if self.is_by_volume else self.dose_with(lci_pct)

    def coverage_pct(self, rising_doses: Floats, scale: float) -> Floats:
        """A coverage goal's own margin for each sorted row of its segment's doses, times `scale`."""
        if not self.is_by_volume:
            return self.margin_pct(scale * self.dose_in(rising_doses))
        return np.asarray(100 * (share_receiving(rising_doses, np.array([self.dose / scale]))[:, 0] - self.share))


@dataclass(frozen=True)
class Goals:
    """The goals that make LCI and LSI. `rising_doses` has, for each segment, a sorted row in aims for each plan."""

    coverage: tuple[Goal, ...]
    sparing: tuple[Goal, ...]
    reported: tuple[Goal, ...] = ()  # they steer nothing, but the second level must not break them

    @property
    def other_indices(self) -> dict[int, Index]:
        """The indices that are no quantile, by their place among the sparing goals. The kernels know none of them."""
        return {place: goal.index for place, goal in enumerate(self.sparing) if goal.index}

    @property
    def are_in_percent(self) -> bool:
        """Whether all coverage margins are volumes and all sparing ones percent of the aim, as in the kernels."""
        return all(goal.is_by_volume for goal in self.coverage) and not any(goal.eqd2 for goal in self.sparing)

    @property
    def hard_margins_pct(self) -> Floats:
        """Each goal's `hard_margin_pct`, in the order of `dose_margins_pct`."""
        return np.array([goal.hard_margin_pct for goal in self.coverage + self.sparing + self.reported])

    @property
    def full_lci_pct(self) -> float:
        """The LCI of full coverage, towards which the levels crowd."""
        by_volume_pct = [100 * (1 - goal.share) for goal in self.coverage if goal.is_by_volume]
        return min(by_volume_pct, default=_MOST_DOSE_MARGIN_PCT + _DOSE_TOP_GAP_PCT)

    @property
    def most_lci_pct(self) -> float:
        """The highest LCI that is searched for. Beyond it, coverage of a volume takes any amount of dose."""
        is_by_volume = any(goal.is_by_volume for goal in self.coverage)
        return self.full_lci_pct - (_TOP_GAP_PCT if is_by_volume else _DOSE_TOP_GAP_PCT)

    @property
    def half_lci_pct(self) -> float:
        """The LCI at which the most demanding coverage goal is met in half its target, or gets half its dose."""
        return min(
            100 * (0.5 - goal.share) if goal.is_by_volume else float(goal.margin_pct(np.array(goal.dose / 2)))
            for goal in self.coverage
        )

    def scale_to(self, rising_doses: list[Floats], lci_pct: Floats | float) -> Floats:
        """The factor that brings each plan to its LCI. `lci_pct` broadcasts against the plans."""
        covered = [
            dose_to_hottest(rising_doses[goal.segment], goal.share_at(lci_pct)) / goal.dose_at(lci_pct)
            for goal in self.coverage
        ]
        return np.asarray(1 / np.min(covered, axis=0))

    def sparing_margins_pct(self, rising_doses: list[Floats], scale: Floats | float = 1.0) -> Floats:
        """How far each plan, times `scale`, stays under each sparing goal's dose, as (goals, plans)."""
        return np.array([goal.margin_pct(scale * goal.dose_in(rising_doses[goal.segment])) for goal in self.sparing])

    def dose_margins_pct(self, rising_doses: list[Floats], scale: Floats) -> Floats:
        """The room in dose that each plan, times `scale`, has at every goal: (plans, goals).

        The coverage goals come first, then those of sparing, and then the reported ones.
        """
        goals = self.coverage + self.sparing + self.reported
        return np.column_stack([goal.margin_pct(scale * goal.dose_in(rising_doses[goal.segment])) for goal in goals])

    def scale_and_lsi(self, rising_doses: list[Floats], lci_pct: Floats | float) -> tuple[Floats, Floats]:
        """The factor that brings each plan to its LCI, and its LSI once scaled."""
        scale = self.scale_to(rising_doses, lci_pct)
        return scale, self.sparing_margins_pct(rising_doses, scale).min(axis=0)

    def margins_pct(self, rising_doses: list[Floats]) -> Floats:
        """The LCI and LSI of each plan as it is, (plans, 2)."""
        return np.column_stack([self.lci_pct(rising_doses), self.sparing_margins_pct(rising_doses).min(axis=0)])

    def lci_pct(self, rising_doses: list[Floats], scale: float = 1.0) -> Floats:
        """The LCI of each plan, times `scale`."""
        return np.asarray(np.min([goal.coverage_pct(rising_doses[goal.segment], scale) for goal in self.coverage], 0))


def goal_table(goals: tuple[Goal, ...], edges: Floats) -> Floats:
    """The goals as the kernels take them: a row (first point, end point, share, dose) for each."""
    return np.array([(edges[goal.segment], edges[goal.segment + 1], goal.share, goal.dose) for goal in goals]).reshape(
        -1, 4
    )
