"""A front as one Bézier curve through the square roots of the dwell times. Every point of it is a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.model.arrays import Floats, Frozen, Indices, Mask, everywhere
from brachyplan.optim.bezier import bernstein
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.loading import LoadingBand


@dataclass(frozen=True, eq=False)
class Curve(Frozen):
    """The curve of a front, and where on it the numbered plans lie.

    A plan makes a detour where the curve would break a criterion that the pure plan meets.
    """

    control_points: Floats  # (control points, positions) in √s; zero throughout for a position that is not active
    places: Floats  # where on the curve, from 0 to 1, each numbered plan lies
    band: LoadingBand | None = None  # that its plans are held within
    # (plans, positions) in √s, by which each numbered plan lies off the curve; None if all are on it
    detours: Floats | None = None

    @property
    def active(self) -> Mask:
        return np.asarray(self.control_points.any(axis=0))

    def times_s(self, numbers: Floats, limits: DwellLimits) -> Floats:
        """The deliverable (plans, positions) dwell times of those plan numbers. 7.5 lies halfway between 7 and 8."""
        places = np.interp(numbers, np.arange(1, len(self.places) + 1), self.places)
        x = bernstein(places, len(self.control_points)) @ self.control_points
        if self.detours is not None:
            x = np.abs(x) + np.maximum(1 - np.abs(numbers[:, None] - 1 - np.arange(len(self.places))), 0) @ self.detours
        return everywhere(limits.deliverable(x[:, self.active] ** 2), self.active)

    def of_rows(self, rows: Indices) -> "Curve":
        """The same curve with only these of its numbered plans."""
        return replace(self, places=self.places[rows], detours=None if self.detours is None else self.detours[rows])

    def through(self, times_s: Mapping[int, Floats]) -> "Curve":
        """The same curve, with detours that give the numbered plans of these rows the given dwell times."""
        shape = len(self.places), self.control_points.shape[1]
        detours = np.zeros(shape) if self.detours is None else self.detours.copy()
        for row, row_s in times_s.items():
            detours[row] = np.sqrt(row_s) - np.sqrt(along(self.control_points, self.places[[row]])[0])
        return replace(self, detours=detours) if times_s else self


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
