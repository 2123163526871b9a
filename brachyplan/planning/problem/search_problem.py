"""One case under one set of constraints, ready to be searched."""

from copy import copy

import numpy as np

from brachyplan.dose.device import CPU, Device
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.hot_spot_limits import HotSpotLimits
from brachyplan.planning.problem.levels import Levels
from brachyplan.planning.problem.search_points import SearchPoints

_SCALING_ROUNDS = 3


class Problem:
    """What a run and a local search both work on: the `active` positions, `blocks` of dose points, and the limits."""

    def __init__(
        self, case: Case, active: Mask, limits: DwellLimits, rng: np.random.Generator, blocks: int, device: Device = CPU
    ) -> None:
        self.case, self.active, self.limits, self.rng = case, active, limits, rng
        self.points = SearchPoints(case, active, rng, device, blocks, limits.constraints.robust)
        self.levels = Levels(self.points.goals)  # a run lowers them for a hard implant
        self.hot_spots = HotSpotLimits(case, active, limits) if limits.constraints.hot_spots else None

    def on(self, implant: Implant, active: Mask, limits: DwellLimits, rng: np.random.Generator) -> "Problem":
        """The problem for other positions, with the same dose points and no limit on hot spots."""
        other = copy(self)
        other.case, other.active, other.limits, other.rng = self.case.with_implant(implant), active, limits, rng
        other.points, other.hot_spots = self.points.on(other.case, active), None
        return other

    def at_levels_s(self, times: Floats, levels_pct: Floats, blocks: int) -> Floats:
        """Rows of dwell times at any scale brought to their coverage levels, in seconds and within the limits.

        Scaling breaks limits in seconds, and mending those changes the coverage, so the two take turns.
        """
        for _ in range(_SCALING_ROUNDS if self.limits.is_absolute else 1):
            scale = self.points.goals.scale_to(self.points.rising_doses(times, blocks), levels_pct)
            times = self.limits.within(times * scale[:, None])
        return times

    def deliverable_s(self, times_s: Floats, levels_pct: Floats | None = None) -> tuple[Floats, Mask]:
        """Deliverable times near the given ones, and which of these plans could be brought within every constraint.

        Cutting a hot spot costs coverage, unless the plans' `levels_pct` are given for them to stay at.
        """
        times_s = self.limits.deliverable(times_s)
        if not self.hot_spots:
            return times_s, np.ones(len(times_s), dtype=bool)
        if levels_pct is None:
            return self.hot_spots.enforced(times_s)
        blocks = self.points.checking_blocks
        return self.hot_spots.enforced(times_s, lambda cut_s, rows: self.at_levels_s(cut_s, levels_pct[rows], blocks))
