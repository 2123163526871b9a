"""Planes across and along one channel, and where a channel shows on a plane. Vectors are LPS."""

from itertools import permutations, product

import numpy as np

from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.polyline import lengths_mm, points_at, project, without_repeats
from brachyplan.report.dose_display import NEAR_MM
from brachyplan.report.orientation import AXIAL, CORONAL, SAGITTAL, Orientation

_STRAIGHT_MM = NEAR_MM / 2  # so that a plane through any position of a straight channel shows all the others
_SAME_MM = 0.01
_SAMPLE_MM = 0.5


class ChannelPlanes:
    """Three planes at right angles: one across a channel that has dwell positions, and two along it.

    In a curved channel the second is the plane that fits the curve best, and the others turn with the source.
    """

    def __init__(self, implant: Implant, catheter: Catheter) -> None:
        self.catheter, self.name = catheter, channel_name(implant, catheter, "needle")
        order = np.argsort(catheter.from_tip_mm, kind="stable")
        is_new = np.r_[True, np.diff(lengths_mm(catheter.positions_mm[order])) > _SAME_MM]
        self._positions_mm, self._directions = catheter.positions_mm[order][is_new], catheter.directions[order][is_new]
        self._along_mm = lengths_mm(self._positions_mm)
        offsets_mm = self._positions_mm - self._positions_mm.mean(axis=0)
        principal = np.linalg.svd(offsets_mm)[2]
        self.is_curved = bool(np.linalg.norm(offsets_mm @ principal[1:].T, axis=1).max() > _STRAIGHT_MM)
        self._chord = principal[0] if len(offsets_mm) > 1 else self._directions[0]
        # A straight channel lies in many planes. We take the one nearest to sagittal, unless it runs from side to side.
        side = np.eye(3)[0 if abs(self._chord[0]) < 0.9 else 1]
        self._normal = principal[2] if self.is_curved else _square_to(self._chord, side)

    def orientations(self, point_mm: Floats) -> tuple[Orientation, Orientation, Orientation]:
        """The view across the channel where it is nearest to a point, and the two along it."""
        normal, along = self._normal, self._chord
        if self.is_curved:
            at_mm = self._nearest_mm(point_mm)
            source = np.array([np.interp(at_mm, self._along_mm, part) for part in self._directions.T])
            along = _square_to(normal, source)
        sideways = np.cross(normal, along)
        in_plane = _level(normal) if self.is_curved else _upright(along, sideways)  # the curve itself stands still
        return (
            Orientation(f"Across {self.name}", _upright(normal, sideways)),
            Orientation(f"Along {self.name}", in_plane),
            Orientation(f"{'Tangent to' if self.is_curved else 'Along'} {self.name}", _upright(along, normal)),
        )

    def stepped_mm(self, point_mm: Floats, steps: int) -> Floats:
        """The dwell position `steps` nearer to the tip than a point, or the last one. With 0, the nearest position."""
        ahead_mm = self._nearest_mm(point_mm) - self._along_mm
        if not steps:
            return np.array(self._positions_mm[np.abs(ahead_mm).argmin()])
        start = np.sum(ahead_mm > _SAME_MM) if steps > 0 else np.sum(ahead_mm > -_SAME_MM) - 1
        return np.array(self._positions_mm[np.clip(start - steps, 0, len(ahead_mm) - 1)])

    def off_mm(self, plane: Plane) -> float:
        """How far a plane passes from the nearest part of the channel that has dwell positions; 0 if it cuts it."""
        depths_mm = plane.depth_mm(self._positions_mm)
        return float(max(depths_mm.min(), -depths_mm.max(), 0))

    def _nearest_mm(self, point_mm: Floats) -> float:
        return float(project(point_mm[None], self._positions_mm)[0][0]) if len(self._along_mm) > 1 else 0.0


def near_plane_mm(catheter: Catheter, plane: Plane) -> Floats:
    """The (n, 3) points at which a channel can be named on a plane, the best first; none if it does not come near.

    They are the point where it goes through, or else those of the stretch that runs in the plane, from the tip on.
    """
    if not len(path_mm := without_repeats(catheter.path_mm)):
        return path_mm
    length_mm = lengths_mm(path_mm)[-1]
    points_mm = points_at(path_mm, np.linspace(0, length_mm, int(length_mm / _SAMPLE_MM) + 2))
    away_mm = np.abs(plane.depth_mm(points_mm))
    if not len(near_mm := points_mm[away_mm <= NEAR_MM]):
        return near_mm
    is_steep = np.ptp(plane.to_plane(near_mm), axis=0).max() <= 2 * NEAR_MM
    return points_mm[[away_mm.argmin()]] if is_steep else near_mm


def _square_to(axis: Floats, vector: Floats) -> Floats:
    """The unit vector at right angles to `axis` that is nearest to `vector`."""
    return np.asarray(unit_vectors((vector - (vector @ axis) * axis)[None])[0])


def _usual_axes(normal: Floats) -> Floats:
    """The axes of the axial, sagittal or coronal view, whichever looks most nearly along `normal`."""
    return max((AXIAL, SAGITTAL, CORONAL), key=lambda usual: abs(normal[usual.axis])).axes


def _upright(first: Floats, second: Floats) -> Floats:
    """Two directions as a view's axes, in the order and with the signs that come nearest to a usual view."""
    usual = _usual_axes(np.cross(first, second))
    ways = product(permutations((first, second)), product((1, -1), repeat=2))
    views = (np.array(pair) * np.array(signs)[:, None] for pair, signs in ways)
    unmirrored = (axes for axes in views if np.cross(*axes) @ np.cross(*usual) > 0)
    return np.asarray(max(unmirrored, key=lambda axes: np.sum(axes * usual)))


def _level(normal: Floats) -> Floats:
    """The axes of the usual view, tilted until it looks along `normal`."""
    right = _square_to(normal, _usual_axes(normal)[0])
    return _upright(right, np.cross(normal, right))
