"""Sorting a structure's contours into parallel planes, as their author meant them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely

from brachyplan.model import limits
from brachyplan.model.anatomy.regions import enclosed, merged
from brachyplan.model.anatomy.slabs import ContourStack
from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.errors import InputError

MOST_TILT_DEG = 15
_LEAST_WIDTH_MM = 0.02
_LEAST_AREA_MM2 = 1e-4
_AXIAL_MM = 1e-3
_FLAT_MM = 0.25  # how far rounding may move a contour's points off their plane
_ROUNDING_MM = 0.05  # of a plane's height

# Contours can share a plane if they lie much closer to each other than to the planes on either side.
_MOST_OFFSET_SHARE = 1 / 3
_MOST_OFFSET_MM = 1.5
_THINNEST_SLICE_MM = 0.42  # under the half millimetre of the finest scans
_MOST_HOLE_SHARE = 0.8  # of the area on the planes beside it


@dataclass(frozen=True, eq=False)
class _Level:
    """The contours at one height, but for rounding."""

    height_mm: float
    outlines: list[shapely.Geometry]

    @property
    def area_mm2(self) -> float:
        """The area of the largest outline."""
        return max((outline.area for outline in self.outlines), default=0.0)


def stack_contours(name: str, contours_mm: Sequence[Floats], exclusive_or: bool = False) -> ContourStack:
    """One region for each plane, from closed (n, 3) LPS contours in any order and of any orientation.

    A contour that is slightly tilted is laid flat at the height of its centre.
    """
    # A stray point or line must not count as a plane, or it would take thickness from its neighbours.
    contours_mm = [contour for contour in contours_mm if spans_an_area(contour)]
    axes = _plane_axes(contours_mm)
    levels: list[_Level] = []
    tilted = 0
    for points_mm in sorted((contour @ axes.T for contour in contours_mm), key=lambda points: points[:, 2].mean()):
        tilted += _is_tilted(name, points_mm)
        height_mm = float(points_mm[:, 2].mean())
        if not levels or height_mm - levels[-1].height_mm > _ROUNDING_MM:
            levels.append(_Level(height_mm, []))
        if (outline := enclosed(name, points_mm[:, :2])).area > _LEAST_AREA_MM2:
            levels[-1].outlines.append(outline)
            limits.CONTOURS_IN_A_PLANE.check(len(levels[-1].outlines))

    planes = _planes(levels)
    planes_mm = np.array([max(plane, key=lambda level: level.area_mm2).height_mm for plane in planes])
    regions = tuple(merged(_outlines(plane), exclusive_or) for plane in planes)
    return ContourStack(axes, planes_mm, regions, tilted, offset_planes=sum(len(plane) > 1 for plane in planes))


def spans_an_area(contour_mm: Floats) -> bool:
    """Whether (n, 3) points are more than a point or a straight line."""
    if len(contour_mm) < 3:
        return False
    return bool(np.linalg.svd(contour_mm - contour_mm.mean(axis=0), compute_uv=False)[1] > _LEAST_WIDTH_MM)


def _plane_axes(contours_mm: Sequence[Floats]) -> Floats:
    """Two directions in the plane of most contours, and its normal; the patient's own axes for axial contours."""
    if 2 * sum(np.ptp(contour[:, 2]) < _AXIAL_MM for contour in contours_mm) >= len(contours_mm):
        return np.eye(3)
    centred = [contour - contour.mean(axis=0) for contour in contours_mm]
    moments = np.array([points.T @ points for points in centred])
    normals = np.linalg.eigh(moments).eigenvectors[:, :, 0]
    normals *= np.where(normals @ np.linalg.eigh(normals.T @ normals).eigenvectors[:, -1] < 0, -1, 1)[:, None]
    # The half that agrees best gives the plane, so that a few tilted contours do not turn it.
    deviations = np.linalg.norm(normals - np.median(normals, axis=0), axis=1)
    normal = np.linalg.eigh(moments[deviations <= np.median(deviations)].sum(axis=0)).eigenvectors[:, 0]
    main = int(np.argmax(np.abs(normal)))
    normal = normal * np.sign(normal[main])
    first = unit_vectors(np.cross(np.eye(3)[(main + 2) % 3], normal))
    return np.array([first, np.cross(normal, first), normal])


def _is_tilted(name: str, points_mm: Floats) -> bool:
    """Whether a contour, in the structure's axes, leaves its plane. One that does so steeply is refused."""
    if (rise_mm := np.ptp(points_mm[:, 2])) <= _FLAT_MM:
        return False
    width_mm = 2 * shapely.minimum_bounding_radius(shapely.multipoints(points_mm[:, :2]))
    normal = np.linalg.svd(points_mm - points_mm.mean(axis=0), full_matrices=False).Vh[2]
    if max(np.arctan2(rise_mm, width_mm), np.arccos(min(abs(normal[2]), 1))) > np.radians(MOST_TILT_DEG):
        raise InputError(f"The contours of {name} are more than {MOST_TILT_DEG}° from lying in parallel planes.")
    return True


def _planes(levels: list[_Level]) -> list[list[_Level]]:
    """The levels that make up each plane."""
    groups = _close_groups(levels)
    offset = [index for index, group in enumerate(groups) if _span_mm(group) > _THINNEST_SLICE_MM]
    # That far apart, they could be two thin slices of a solid. But a solid changes smoothly from plane to plane,
    # while a hole is smaller than the outer contours on both sides of it.
    shares = {index: _smallest_share(*groups[index - 1 : index + 2]) for index in offset if 0 < index < len(groups) - 1}
    holes = {index for index, share in shares.items() if share < _MOST_HOLE_SHARE}
    has_thin_wall = sum(share < 0.999 for share in shares.values()) >= max(3, 0.75 * len(shares))
    if has_thin_wall or 2 * len(holes) > len(shares):
        return groups
    planes = []
    for index, group in enumerate(groups):
        is_one_plane = index not in offset or index in holes or _are_side_by_side(group)
        planes += [group] if is_one_plane else [[level] for level in group]
    return planes


def _close_groups(levels: list[_Level]) -> list[list[_Level]]:
    """Runs of levels that lie a small part of a slice apart. Any other level is a group of its own."""
    heights_mm = np.array([level.height_mm for level in levels])
    gaps_mm = np.r_[np.inf, np.diff(heights_mm), np.inf]
    groups, first = [], 0
    while first < len(levels):
        last = first
        for end in range(first + 1, int(np.searchsorted(heights_mm, heights_mm[first] + _MOST_OFFSET_MM, "right"))):
            room_mm = min(gaps_mm[first], gaps_mm[end + 1])
            widest_mm = _THINNEST_SLICE_MM if np.isinf(room_mm) else _MOST_OFFSET_SHARE * room_mm
            if heights_mm[end] - heights_mm[first] <= widest_mm:
                last = end
        groups.append(levels[first : last + 1])
        first = last + 1
    return groups


def _span_mm(group: list[_Level]) -> float:
    return group[-1].height_mm - group[0].height_mm


def _outlines(group: list[_Level]) -> list[shapely.Geometry]:
    outlines = [outline for level in group for outline in level.outlines]
    limits.CONTOURS_IN_A_PLANE.check(len(outlines))
    return outlines


def _smallest_share(below: list[_Level], group: list[_Level], above: list[_Level]) -> float:
    """The area of the group's smallest level, over that of the smallest outer contour among the three groups."""
    outer_mm2 = min(max(level.area_mm2 for level in levels) for levels in (below, group, above))
    return min(level.area_mm2 for level in group) / max(outer_mm2, _LEAST_AREA_MM2)


def _are_side_by_side(group: list[_Level]) -> bool:
    regions = [shapely.union_all(level.outlines) for level in group]
    return not any(one.intersects(other) for one, other in combinations(regions, 2))
