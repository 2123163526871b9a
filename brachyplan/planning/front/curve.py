"""A front as one Bézier curve through the square roots of the dwell times. Every point of it is a plan."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats, Frozen, Mask, everywhere
from brachyplan.optim.bezier import bernstein
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.loading import LoadingBand


@dataclass(frozen=True, eq=False)
class Curve(Frozen):
    """The curve of a front, and where on it the numbered plans lie."""

    control_points: Floats  # (control points, positions) in √s; zero throughout for a position that is not active
    places: Floats  # where on the curve, from 0 to 1, each numbered plan lies
    band: LoadingBand | None = None  # that its plans are held within

    @property
    def active(self) -> Mask:
        return np.asarray(self.control_points.any(axis=0))

    def times_s(self, numbers: Floats, limits: DwellLimits) -> Floats:
        """The deliverable (plans, positions) dwell times of those plan numbers. 7.5 lies halfway between 7 and 8."""
        places = np.interp(numbers, np.arange(1, len(self.places) + 1), self.places)
        return everywhere(limits.deliverable(along(self.control_points[:, self.active], places)), self.active)


def along(control_points: Floats, places: Floats) -> Floats:
    """The (places, positions) dwell times in seconds at places from 0 to 1 on a curve."""
    return np.asarray((bernstein(places, len(control_points)) @ control_points) ** 2)


def fit_control_points(times_s: Floats, count: int) -> Floats:
    """The control points of the curve from the first plan to the last that passes closest to the rest.

    The plans are taken to lie at even steps along it.
    """
    weights, x = bernstein(np.linspace(0, 1, len(times_s)), count), np.sqrt(times_s)
    rest = x - weights[:, [0, -1]] @ x[[0, -1]]
    return np.vstack([x[0], np.linalg.pinv(weights[:, 1:-1]) @ rest, x[-1]])
