"""All that a search needs to know of a case, in one value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brachyplan.model.arrays import Mask
from brachyplan.model.case import Case
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.hot_spot_limits import HotSpotLimits
from brachyplan.planning.problem.search_points import SearchPoints


@dataclass(frozen=True, eq=False)
class Problem:
    """A case as a search sees it. Every row of dwell times in a search is for the `active` positions only."""

    case: Case
    active: Mask
    points: SearchPoints
    limits: DwellLimits
    rng: np.random.Generator

    @cached_property
    def hot_spots(self) -> HotSpotLimits | None:
        """The limits on hot spots, if the constraints have any."""
        return HotSpotLimits(self.case, self.active, self.limits) if self.limits.constraints.hot_spots else None
