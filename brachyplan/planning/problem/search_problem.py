"""One case under one set of constraints, ready to be searched."""

import numpy as np

from brachyplan.dose.device import CPU, Device
from brachyplan.model.arrays import Floats, Mask, everywhere
from brachyplan.model.case import Case
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.hot_spot_limits import HotSpotLimits
from brachyplan.planning.problem.search_points import SearchPoints


class Problem:
    """What a run and a local search both work on: the `active` positions, `blocks` of dose points, and the limits."""

    def __init__(
        self, case: Case, active: Mask, limits: DwellLimits, rng: np.random.Generator, blocks: int, device: Device = CPU
    ) -> None:
        self.case, self.active, self.limits, self.rng = case, active, limits, rng
        self.points = SearchPoints(case, active, rng, device, blocks, limits.constraints.robust)
        self.hot_spots = HotSpotLimits(case, active, limits) if limits.constraints.hot_spots else None

    def within_constraints_s(self, times_s: Floats) -> Floats:
        """Deliverable times for every position, from the active ones'. Plans that stay too hot are dropped."""
        times_s = self.limits.deliverable(times_s)
        return everywhere(self.hot_spots.enforced(times_s) if self.hot_spots else times_s, self.active)
