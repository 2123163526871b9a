"""The region that the contours of one plane enclose. Coordinates are in that plane, in mm."""

from functools import reduce

import numpy as np
import shapely

from brachyplan.model.arrays import Floats
from brachyplan.model.errors import InputError

_MOST_WINDINGS = 100  # a contour that crosses itself: its length over that of the box around it
_LEAST_INSIDE = 0.98  # the share of a hole that lies within the contour around it
_THINNEST_WALL_MM = 0.075  # two contours that run closer are one, repeated but for rounding
_MOST_OVERHANG = 0.25  # of the wall's area; a contour that is drawn twice sticks out as far as it falls short


def enclosed(name: str, ring_mm: Floats) -> shapely.Geometry:
    """What an (n, 2) ring of the structure `name` encloses, even if it repeats points or cuts a keyhole."""
    polygon = shapely.Polygon(ring_mm)
    if polygon.is_valid:
        return polygon
    if polygon.length > _MOST_WINDINGS * polygon.envelope.length:  # mending it would take hours
        raise InputError(f"A contour of {name} crosses itself all over, as if its points were out of order.")
    return areas_of(shapely.make_valid(polygon))


def areas_of(geometry: shapely.Geometry) -> shapely.Geometry:
    """The polygons of a geometry, without its lines and points."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def merged(outlines: list[shapely.Geometry], exclusive_or: bool) -> shapely.Geometry:
    """The region of several outlines. One inside another is a hole, and one inside a hole an island; others add up."""
    if len(outlines) == 1:
        return outlines[0]
    if exclusive_or:
        return areas_of(reduce(shapely.symmetric_difference, outlines, shapely.Polygon()))
    outlines = sorted(outlines, key=lambda outline: -outline.area)
    near, depths = shapely.STRtree(outlines), np.zeros(len(outlines), dtype=int)
    for index, outline in enumerate(outlines):
        around = [other for other in near.query(outline) if other < index and _is_within(outline, outlines[other])]
        depths[index] = depths[around].max(initial=-1) + 1
    region = shapely.Polygon()
    for depth in range(depths.max(initial=-1) + 1):
        layer = shapely.union_all([outlines[index] for index in np.flatnonzero(depths == depth)])
        region = region.difference(layer) if depth % 2 else region.union(layer)
    return areas_of(region)


def _is_within(inner: shapely.Geometry, outer: shapely.Geometry) -> bool:
    """Whether a wall lies between the two, however thin."""
    shared_mm2 = inner.intersection(outer).area
    wall_mm2, overhang_mm2 = outer.area - shared_mm2, inner.area - shared_mm2
    return bool(
        shared_mm2 > _LEAST_INSIDE * inner.area
        and wall_mm2 > _THINNEST_WALL_MM * (inner.length + outer.length) / 2
        and overhang_mm2 < _MOST_OVERHANG * wall_mm2
    )
