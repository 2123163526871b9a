"""A flat cut through the patient, and what it shows of a structure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.anatomy.volume import Grid
from brachyplan.model.arrays import Floats, Frozen

_FAR_MM = 2000.0
_SEAM_MM = 1e-4  # neighbouring slabs overlap by this, so that rounding leaves no crack between them


@dataclass(frozen=True, eq=False)
class Plane(Frozen):
    """A plane in the patient. The LPS point at its coordinates (s, t) is `origin_mm + (s, t) @ axes`."""

    axes: Floats  # (2, 3): to the right and downwards, as drawn
    origin_mm: Floats

    @classmethod
    def through(cls, axes: Floats, point_mm: Floats) -> "Plane":
        """The plane along `axes` through an LPS point. Parallel planes share their coordinates."""
        normal = np.cross(*axes)
        return cls(axes, normal * (point_mm @ normal))

    def is_same_as(self, other: "Plane") -> bool:
        """Whether both lie in the same place, with the same coordinates."""
        return np.allclose(self.axes, other.axes, 0, 1e-9) and np.allclose(self.origin_mm, other.origin_mm, 0, 1e-6)

    def to_plane(self, points_mm: Floats) -> Floats:
        return np.asarray(points_mm @ self.axes.T)

    def to_patient(self, coordinates_mm: Floats) -> Floats:
        return np.asarray(self.origin_mm + coordinates_mm @ self.axes)

    def depth_mm(self, points_mm: Floats) -> Floats:
        return np.asarray((points_mm - self.origin_mm) @ np.cross(*self.axes))

    def extent_mm(self, bounds_mm: Floats) -> Floats:
        """The (2, 2) lowest and highest plane coordinates of a box, which is given by two opposite LPS corners."""
        return np.asarray(np.sort(bounds_mm[:, None] * self.axes, axis=0).sum(axis=2))

    def grid(self, bounds_mm: Floats, spacing_mm: float) -> Grid:
        """One slice of pixels that covers a box."""
        first_mm, last_mm = self.extent_mm(bounds_mm)
        columns, rows = (max(int(count) + 1, 2) for count in np.ceil((last_mm - first_mm) / spacing_mm))
        return Grid(self.to_patient(first_mm)[None], self.axes, (spacing_mm, spacing_mm), columns, rows)

    def outlines_mm(self, structure: Structure) -> list[Floats]:
        """A structure's outlines on this plane, as closed (n, 2) rings in plane coordinates.

        Where the plane cuts across the slabs, their steps are cut back to the drawn contours.
        """
        local = structure.axes @ np.c_[self.axes.T, self.origin_mm]  # from (s, t, 1) to the structure's axes
        if not structure.slabs:
            return []
        rise = float(np.linalg.norm(local[2, :2]))
        regions = np.array([slab.region for slab in structure.slabs])
        planes_mm, lower_mm, upper_mm = np.array(
            [(slab.plane_mm, slab.lower_mm, slab.upper_mm) for slab in structure.slabs]
        ).T
        if rise < 1e-6:
            return _rings(_flattened(regions[(lower_mm <= local[2, 2]) & (local[2, 2] < upper_mm)], local))
        if rise < 0.95:
            strips = _strips(local, -_FAR_MM, _FAR_MM, lower_mm, upper_mm)
            return _rings(shapely.intersection(_flattened(regions, local), strips))
        slabs, from_mm, to_mm = _spans_mm(local, regions, planes_mm)
        rings_mm = _rings(_strips(local, from_mm, to_mm, lower_mm[slabs], upper_mm[slabs]))
        return [_cut_corners(ring_mm, float(np.max(upper_mm - lower_mm))) for ring_mm in rings_mm]


def _flattened(regions: Any, local: Floats) -> Any:
    """Where the plane cuts the endless prism over each region."""
    return shapely.transform(regions, lambda xy_mm: (xy_mm - local[:2, 2]) @ np.linalg.inv(local[:2, :2]).T)


def _on_level(local: Floats, along_mm: Floats | float, heights_mm: Floats) -> Floats:
    """The points of the plane at heights in the structure, and at a distance along each of those levels."""
    up = local[2, :2]
    along = np.array([-up[1], up[0]]) / np.linalg.norm(up)
    return np.asarray(np.outer(along_mm, along) + np.outer(heights_mm - local[2, 2], up / (up @ up)))


def _strips(local: Floats, from_mm: Floats | float, to_mm: Floats | float, lower_mm: Floats, upper_mm: Floats) -> Any:
    lower_mm, upper_mm = lower_mm - _SEAM_MM, upper_mm + _SEAM_MM
    corners = [(from_mm, lower_mm), (to_mm, lower_mm), (to_mm, upper_mm), (from_mm, upper_mm)]
    return shapely.polygons(np.stack([_on_level(local, *corner) for corner in corners], axis=1))


def _spans_mm(local: Floats, regions: Any, planes_mm: Floats) -> tuple[Any, Floats, Floats]:
    """The stretches of each slab's own level that lie inside its region: the slab's index, from, and to."""
    starts_mm, ends_mm = (
        _on_level(local, far, planes_mm) @ local[:2, :2].T + local[:2, 2] for far in (-_FAR_MM, _FAR_MM)
    )
    levels = shapely.linestrings(np.stack([starts_mm, ends_mm], axis=1))
    pieces, slabs = shapely.get_parts(shapely.intersection(regions, levels), return_index=True)
    pieces, slabs = pieces[has_length := shapely.length(pieces) > 0], slabs[has_length]
    from_mm, to_mm = (
        np.linalg.norm(shapely.get_coordinates(shapely.get_point(pieces, end)) - starts_mm[slabs], axis=1) - _FAR_MM
        for end in (0, -1)
    )
    return slabs, from_mm, to_mm


def _rings(parts: Any) -> list[Floats]:
    whole = shapely.simplify(shapely.union_all(parts), 10 * _SEAM_MM)
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(whole))]


def _cut_corners(ring_mm: Floats, most_mm: float) -> Floats:
    edges_mm = np.diff(ring_mm, axis=0)
    shares = np.minimum(most_mm / np.maximum(np.linalg.norm(edges_mm, axis=1, keepdims=True), 1e-9), 0.5)
    cut_mm = np.stack([ring_mm[:-1] + shares * edges_mm, ring_mm[1:] - shares * edges_mm], axis=1).reshape(-1, 2)
    return np.concatenate([cut_mm, cut_mm[:1]])
