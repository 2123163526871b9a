"""The protocol as a search sees it: doses to the hottest part of a block of points, in units of the aim.

`V100% > 95%` says the same as `D95% > 100%`. So coverage and sparing alike are quantiles of the dose, and since dose
is linear in the dwell times, any plan can be scaled to meet a coverage level exactly.
"""

from dataclasses import dataclass

import numpy as np

from brachyplan.evaluation.indices import dose_to_hottest, share_receiving
from brachyplan.model.arrays import Floats

LEAST_LCI_PCT = -4.0  # plans below it are of no clinical interest (Maree 2021, section 7.6.1)
_TOP_GAP_PCT = 0.05  # covering the very last points costs any amount of dose


@dataclass(frozen=True)
class Goal:
    """The hottest `share` of a segment's points must get more (coverage) or less (sparing) than `dose`."""

    segment: int
    share: float
    dose: float

    def share_at(self, lci_pct: Floats | float) -> Floats:
        return np.asarray(np.clip(self.share + lci_pct / 100, 0, 1))


@dataclass(frozen=True)
class Goals:
    coverage: tuple[Goal, ...]
    sparing: tuple[Goal, ...]

    def levels_pct(self, count: int) -> Floats:
        """Rising LCI levels. They crowd towards full coverage, where the curve bends most."""
        top_pct = 100 * (1 - max(goal.share for goal in self.coverage))
        return np.asarray(top_pct - np.linspace((top_pct - LEAST_LCI_PCT) ** 0.5, _TOP_GAP_PCT**0.5, count) ** 2)

    @property
    def most_lci_pct(self) -> float:
        """Beyond it, coverage is bought with any amount of dose."""
        return float(self.levels_pct(2)[-1])

    def scale_and_lsi(self, rising_doses: list[Floats], lci_pct: Floats | float) -> tuple[Floats, Floats]:
        """The factor that brings each plan to its LCI, and its LSI in percent once scaled.

        `rising_doses` has, for each segment, a sorted row for each plan. `lci_pct` broadcasts against the plans.
        """
        covered = [
            dose_to_hottest(rising_doses[goal.segment], goal.share_at(lci_pct)) / goal.dose for goal in self.coverage
        ]
        scale = 1 / np.min(covered, axis=0)
        return scale, self._lsi_pct(rising_doses, scale)

    def margins_pct(self, rising_doses: list[Floats]) -> Floats:
        """(LCI, LSI) of each plan as it is."""
        covered = [
            share_receiving(rising_doses[goal.segment], np.array([goal.dose]))[:, 0] - goal.share
            for goal in self.coverage
        ]
        return np.column_stack([100 * np.min(covered, axis=0), self._lsi_pct(rising_doses, 1.0)])

    def _lsi_pct(self, rising_doses: list[Floats], scale: Floats | float) -> Floats:
        margins = [goal.dose - scale * dose_to_hottest(rising_doses[goal.segment], goal.share) for goal in self.sparing]
        return np.asarray(100 * np.min(margins, axis=0))


def goal_table(goals: tuple[Goal, ...], edges: Floats) -> Floats:
    """A row for each goal: its first and last point, its share and its dose."""
    return np.array([(edges[goal.segment], edges[goal.segment + 1], goal.share, goal.dose) for goal in goals])
