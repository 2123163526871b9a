"""The protocol as a search sees it: doses to the hottest part of a block of points, in units of the aim.

`V100% > 95%` says the same as `D95% > 100%`. So coverage and sparing alike are doses, and since dose is linear in the
dwell times, any plan can be scaled to meet a coverage level exactly.
"""

from dataclasses import dataclass, replace

import numpy as np

from brachyplan.evaluation.indices import dose_of, dose_to_hottest, share_receiving
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import Amount
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.protocol.index import Index

LEAST_LCI_PCT = -4.0  # plans below it are of no clinical interest if the organs allow more (Maree 2021, section 7.6.1)
_TOP_GAP_PCT = 0.05  # covering the very last points costs any amount of dose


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

    @classmethod
    def of(cls, case: Case, criterion: Criterion, segment: int, kept_share: float) -> "Goal":
        """A criterion's goal, on a segment whose points fill the hottest `kept_share` of its structure."""
        share = criterion.volume.share_of(case.roles[criterion.role].volume_cc) / kept_share
        index = None if criterion.is_on_dvh else replace(criterion.dose_index, at=Amount(100 * share, "%"))
        return cls(segment, float(share), case.dose_gy(criterion) / case.aim_gy, index, criterion.is_minimum)

    def dose_in(self, rising_doses: Floats) -> Floats:
        """The dose that this goal limits, for each sorted row of its segment's doses."""
        return dose_of(self.index, rising_doses, np.nan) if self.index else dose_to_hottest(rising_doses, self.share)

    def share_at(self, lci_pct: Floats | float) -> Floats:
        """The share of the points that must get the dose for this LCI."""
        return np.asarray(np.clip(self.share + lci_pct / 100, 0, 1))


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

    def lci_pct_at(self, covered_share: float) -> float:
        """The LCI at which the most demanding coverage goal is met in that share of its target."""
        return 100 * (covered_share - max(goal.share for goal in self.coverage))

    @property
    def most_lci_pct(self) -> float:
        """The highest LCI that is searched for. Beyond it, coverage takes any amount of dose."""
        return self.lci_pct_at(1) - _TOP_GAP_PCT

    def scale_to(self, rising_doses: list[Floats], lci_pct: Floats | float) -> Floats:
        """The factor that brings each plan to its LCI. `lci_pct` broadcasts against the plans."""
        covered = [
            dose_to_hottest(rising_doses[goal.segment], goal.share_at(lci_pct)) / goal.dose for goal in self.coverage
        ]
        return np.asarray(1 / np.min(covered, axis=0))

    def sparing_margins(self, rising_doses: list[Floats], scale: Floats | float = 1.0) -> Floats:
        """How far each plan, times `scale`, stays under each sparing goal's dose: (goals, plans), in aims."""
        return np.array([goal.dose - scale * goal.dose_in(rising_doses[goal.segment]) for goal in self.sparing])

    def dose_margins_pct(self, rising_doses: list[Floats], scale: Floats) -> Floats:
        """The room in dose that each plan, times `scale`, has at every goal: (plans, goals), in percent of the aim.

        The coverage goals come first, then those of sparing, and then the reported ones.
        """
        margins = [
            (scale * goal.dose_in(rising_doses[goal.segment]) - goal.dose) * (1 if goal.is_minimum else -1)
            for goal in self.coverage + self.sparing + self.reported
        ]
        return 100 * np.column_stack(margins)

    def scale_and_lsi(self, rising_doses: list[Floats], lci_pct: Floats | float) -> tuple[Floats, Floats]:
        """The factor that brings each plan to its LCI, and its LSI in percent once scaled."""
        scale = self.scale_to(rising_doses, lci_pct)
        return scale, 100 * self.sparing_margins(rising_doses, scale).min(axis=0)

    def margins_pct(self, rising_doses: list[Floats]) -> Floats:
        """The LCI and LSI of each plan as it is, (plans, 2)."""
        return np.column_stack([self.lci_pct(rising_doses), 100 * self.sparing_margins(rising_doses).min(axis=0)])

    def lci_pct(self, rising_doses: list[Floats], scale: float = 1.0) -> Floats:
        """The LCI of each plan, times `scale`."""
        covered = [
            share_receiving(rising_doses[goal.segment], np.array([goal.dose / scale]))[:, 0] - goal.share
            for goal in self.coverage
        ]
        return np.asarray(100 * np.min(covered, axis=0))


def goal_table(goals: tuple[Goal, ...], edges: Floats) -> Floats:
    """The goals as the kernels take them: a row (first point, end point, share, dose) for each."""
    return np.array([(edges[goal.segment], edges[goal.segment + 1], goal.share, goal.dose) for goal in goals])
