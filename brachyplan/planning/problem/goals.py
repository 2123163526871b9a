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

LEAST_LCI_PCT = -4.0  # plans below it are of no clinical interest (Maree 2021, section 7.6.1)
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

    @classmethod
    def of(cls, case: Case, criterion: Criterion, segment: int, kept_share: float) -> "Goal":
        """A criterion's goal, on a segment whose points fill the hottest `kept_share` of its structure."""
        share = criterion.volume.share_of(case.roles[criterion.role].volume_cc) / kept_share
        index = None if criterion.is_on_dvh else replace(criterion.dose_index, at=Amount(100 * share, "%"))
        return cls(segment, float(share), case.dose_gy(criterion) / case.aim_gy, index)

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

    @property
    def other_indices(self) -> dict[int, Index]:
        """The indices that are no quantile, by their place among the sparing goals. The kernels know none of them."""
        return {place: goal.index for place, goal in enumerate(self.sparing) if goal.index}

    def levels_pct(self, count: int) -> Floats:
        """Rising LCI levels. They crowd towards full coverage, where the front bends most."""
        top_pct = 100 * (1 - max(goal.share for goal in self.coverage))
        return np.asarray(top_pct - np.linspace((top_pct - LEAST_LCI_PCT) ** 0.5, _TOP_GAP_PCT**0.5, count) ** 2)

    @property
    def most_lci_pct(self) -> float:
        """The highest LCI that is searched for. Beyond it, coverage takes any amount of dose."""
        return float(self.levels_pct(2)[-1])

    def scale_to(self, rising_doses: list[Floats], lci_pct: Floats | float) -> Floats:
        """The factor that brings each plan to its LCI. `lci_pct` broadcasts against the plans."""
        covered = [
            dose_to_hottest(rising_doses[goal.segment], goal.share_at(lci_pct)) / goal.dose for goal in self.coverage
        ]
        return np.asarray(1 / np.min(covered, axis=0))

    def sparing_margins(self, rising_doses: list[Floats], scale: Floats | float = 1.0) -> Floats:
        """How far each plan, times `scale`, stays under each sparing goal's dose: (goals, plans), in aims."""
        return np.array([goal.dose - scale * goal.dose_in(rising_doses[goal.segment]) for goal in self.sparing])

    def scale_and_lsi(self, rising_doses: list[Floats], lci_pct: Floats | float) -> tuple[Floats, Floats]:
        """The factor that brings each plan to its LCI, and its LSI in percent once scaled."""
        scale = self.scale_to(rising_doses, lci_pct)
        return scale, 100 * self.sparing_margins(rising_doses, scale).min(axis=0)

    def margins_pct(self, rising_doses: list[Floats]) -> Floats:
        """The LCI and LSI of each plan as it is, (plans, 2)."""
        covered = [
            share_receiving(rising_doses[goal.segment], np.array([goal.dose]))[:, 0] - goal.share
            for goal in self.coverage
        ]
        return np.column_stack([100 * np.min(covered, axis=0), 100 * self.sparing_margins(rising_doses).min(axis=0)])


def goal_table(goals: tuple[Goal, ...], edges: Floats) -> Floats:
    """The goals as the kernels take them: a row (first point, end point, share, dose) for each."""
    return np.array([(edges[goal.segment], edges[goal.segment + 1], goal.share, goal.dose) for goal in goals])
