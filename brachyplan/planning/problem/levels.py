"""The coverage levels of a front: how far down it goes, and how its plans are spread."""

import math
from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.problem.goals import LEAST_LCI_PCT, Goals

_USUAL_LEVELS = 8  # of the descent, from `LEAST_LCI_PCT` up
_LOW_SPACING = 0.9  # between the descent's levels below that, in √% of coverage that is missing
_LOW_DENSITY = 0.5  # of the plans between two low levels, as a share of those between two usual ones


@dataclass(frozen=True)
class Levels:
    """Rising LCI levels, from `least_pct` to nearly full coverage. They crowd at the top, where the front bends most.

    A level's place is 0 at the lowest and 1 at the highest, and the descent's levels have evenly spaced places.
    """

    goals: Goals
    least_pct: float = LEAST_LCI_PCT

    @property
    def of_descent_pct(self) -> Floats:
        """The levels at which the descent keeps a plan."""
        return self._spread_pct(self._low_count, _USUAL_LEVELS)

    def of_front_pct(self, count: int) -> Floats:
        """`count` levels from `LEAST_LCI_PCT` up, and below them more that lie further apart."""
        return self._spread_pct(math.ceil(_LOW_DENSITY * count * self._low_count / _USUAL_LEVELS), count)

    def at_even_places_pct(self, count: int) -> Floats:
        """`count` levels in all, at evenly spaced places."""
        depths = self._depths(self.of_descent_pct)
        return self._levels_pct(np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(depths)), depths))

    def between(self, rows: Floats, levels_pct: Floats) -> Floats:
        """A row for each of `levels_pct`, interpolated from `rows`, which has one for each level of the descent."""
        places = self.places(levels_pct) * (len(rows) - 1)
        return np.asarray(np.maximum(1 - np.abs(places[:, None] - np.arange(len(rows))), 0) @ rows)

    def places(self, levels_pct: Floats) -> Floats:
        """The place of each level."""
        depths = self._depths(self.of_descent_pct)
        return np.interp(-self._depths(levels_pct), -depths, np.linspace(0, 1, len(depths)))

    @property
    def _low_count(self) -> int:
        lowest, usual = self._depths(np.array([self.least_pct, LEAST_LCI_PCT]))
        return math.ceil(float(lowest - usual) / _LOW_SPACING)

    def _spread_pct(self, low_count: int, usual_count: int) -> Floats:
        lowest, usual, top = self._depths(np.array([self.least_pct, LEAST_LCI_PCT, self.goals.most_lci_pct]))
        low = np.linspace(lowest, usual, low_count, endpoint=False)
        return self._levels_pct(np.r_[low, np.linspace(usual, top, usual_count)])

    def _depths(self, levels_pct: Floats) -> Floats:
        """The square root of what each level lacks to full coverage."""
        return np.asarray(np.sqrt(np.maximum(self.goals.full_lci_pct - levels_pct, 0)))

    def _levels_pct(self, depths: Floats) -> Floats:
        return np.asarray(self.goals.full_lci_pct - depths**2)
