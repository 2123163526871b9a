"""How plans of one implant differ: by how much dose, in which needles, and where they are hot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.scorer import scoring_points_mm
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan

CEILING = 2.0  # aims. Beyond it, the peaks at the sources would be all that a difference measures
HOT_PCT = 150
_POINTS = 1 << 14
_SIDES = (("right", "left"), ("anterior", "posterior"), ("inferior", "superior"))  # towards −x and +x, y, z


@dataclass(frozen=True, eq=False)
class Contrast:
    """How one plan's dose and times differ from another's."""

    difference_pct: float  # of the aim: the root mean square over the main target
    needle_changes_s: dict[int, float]  # by channel number
    hot_changes_cc: dict[str, float]  # of the volume over HOT_PCT, by eighth of that target


class Contrasts:
    """Plans of one implant, compared in the main target. `differences_pct` is (plans, plans), as in `Contrast`."""

    def __init__(self, case: Case, plans: Sequence[Plan]) -> None:
        from scipy.spatial.distance import cdist

        self._case, self._implant = case, plans[0].implant
        self._times_s = np.array([plan.dwell_times_s for plan in plans])
        points_mm = scoring_points_mm(case.main_target)
        points_mm = points_mm[np.random.default_rng(0).choice(len(points_mm), _POINTS, replace=False)]
        self._is_beyond = points_mm > points_mm.mean(axis=0)
        doses_gy = DoseEngine(case.source, self._implant).doses_gy(self._times_s, points_mm)
        self._doses = np.minimum(doses_gy / case.aim_gy, CEILING)
        self.differences_pct: Floats = 100 * cdist(self._doses, self._doses) / np.sqrt(_POINTS)

    def of(self, row: int) -> Contrast:
        """The plan in that row against the first."""
        needles_s: dict[int, float] = {}
        for (channel, _), change_s in zip(self._implant.positions, self._times_s[row] - self._times_s[0], strict=True):
            needles_s[channel] = round(needles_s.get(channel, 0.0) + float(change_s), 1)
        was_hot, is_hot = self._doses[[0, row]] >= HOT_PCT / 100
        changes_cc = (is_hot.astype(int) - was_hot) * self._case.main_target.volume_cc / _POINTS
        eighths_cc = {
            " ".join(sides[end] for sides, end in zip(_SIDES, ends, strict=True)): float(
                changes_cc[(self._is_beyond == ends).all(axis=1)].sum()
            )
            for ends in np.ndindex(2, 2, 2)
        }
        return Contrast(float(self.differences_pct[0, row]), needles_s, eighths_cc)
