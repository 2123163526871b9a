"""New structures from others: union, intersection, difference, margins and ends."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import shapely

from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.regions import areas_of
from brachyplan.model.anatomy.structure import Slab, Structure
from brachyplan.model.arrays import Floats

_LAYER_MM = 0.75  # where a shape is cut anew
_DETAIL_MM = 0.02
_LEAST_AREA_MM2 = 0.01


def union(one: Structure, other: Structure) -> Structure:
    return _combined(one, other, shapely.union)


def intersection(one: Structure, other: Structure) -> Structure:
    return _combined(one, other, shapely.intersection)


def difference(one: Structure, other: Structure) -> Structure:
    return _combined(one, other, shapely.difference)


def grown(structure: Structure, margin_mm: float) -> Structure:
    """The structure with a margin in every direction. A negative margin shrinks it."""
    if not (structure.slabs and margin_mm):
        return structure
    if margin_mm < 0:
        flat_mm = shapely.total_bounds([slab.region for slab in structure.slabs]) + np.array([-1, -1, 1, 1])
        lower_mm, upper_mm = structure.slabs[0].lower_mm - 1, structure.slabs[-1].upper_mm + 1
        box = replace(structure, slabs=(Slab(shapely.box(*flat_mm), lower_mm, lower_mm, upper_mm),))
        return difference(structure, _grown(difference(box, structure), -margin_mm, _faces_mm(structure)))
    return _grown(structure, margin_mm, _faces_mm(structure))


def _faces_mm(structure: Structure) -> Floats:
    """The heights at which a part begins or ends."""
    heights_mm, counts = np.unique(_edges_mm(structure).round(3), return_counts=True)
    return np.asarray(heights_mm[counts == 1])


def _grown(structure: Structure, margin_mm: float, faces_mm: Floats) -> Structure:
    regions = shapely.simplify([slab.region for slab in structure.slabs], _DETAIL_MM)
    lower_mm, upper_mm = np.array([(slab.lower_mm, slab.upper_mm) for slab in structure.slabs]).T

    def region_at(height_mm: float) -> shapely.Geometry:
        beyond_mm = np.abs(height_mm - np.clip(height_mm, lower_mm, upper_mm))
        near = beyond_mm < margin_mm
        buffered = shapely.buffer(regions[near], np.sqrt(margin_mm**2 - beyond_mm[near] ** 2))
        return shapely.simplify(shapely.union_all(buffered), _DETAIL_MM)

    edges_mm = np.unique(np.add.outer(faces_mm, [-margin_mm, 0, margin_mm]))
    return _layered(structure, np.concatenate([_cut(*span) for span in pairwise(edges_mm)]), region_at)


def end(structure: Structure, is_upper: bool, length_mm: float | None) -> Structure:
    """The part of a structure nearest the head if `is_upper`, or else the feet. Without a length, a third."""
    if not structure.slabs:
        return structure
    axial = _along(structure, np.eye(3))
    lower_mm, upper_mm = axial.slabs[0].lower_mm, axial.slabs[-1].upper_mm
    length_mm = (upper_mm - lower_mm) / 3 if length_mm is None else length_mm
    span_mm = (upper_mm - length_mm, upper_mm) if is_upper else (lower_mm, lower_mm + length_mm)
    return _layered(axial, np.clip(_edges_mm(axial), *span_mm), lambda height_mm: _region_at(axial, height_mm))


def _combined(one: Structure, other: Structure, operation: Callable[..., shapely.Geometry]) -> Structure:
    other = _along(other, one.axes)
    edges_mm = np.r_[_edges_mm(one), _edges_mm(other)]
    return _layered(one, edges_mm, lambda mm: operation(_region_at(one, mm), _region_at(other, mm)))


def _along(structure: Structure, axes: Floats) -> Structure:
    """The same structure, cut into slabs along other axes."""
    if not structure.slabs or np.allclose(structure.axes, axes, atol=1e-5):
        return structure
    corners_mm = np.stack(np.meshgrid(*structure.bounds_mm.T), axis=-1).reshape(-1, 3) @ axes[2]

    def region_at(height_mm: float) -> shapely.Geometry:
        rings_mm = Plane(axes[:2], height_mm * axes[2]).outlines_mm(structure)
        polygons = (areas_of(shapely.make_valid(shapely.Polygon(ring_mm))) for ring_mm in rings_mm)
        return reduce(shapely.symmetric_difference, polygons, shapely.Polygon())

    return _layered(replace(structure, axes=axes), _cut(corners_mm.min(), corners_mm.max()), region_at)


def _layered(like: Structure, edges_mm: Floats, region_at: Callable[[float], shapely.Geometry]) -> Structure:
    slabs = []
    for lower_mm, upper_mm in pairwise(np.unique(edges_mm.round(3)).tolist()):
        middle_mm = (lower_mm + upper_mm) / 2
        if (region := areas_of(region_at(middle_mm))).area > _LEAST_AREA_MM2:
            slabs.append(Slab(region, middle_mm, lower_mm, upper_mm))
    return replace(like, slabs=tuple(slabs))


def _cut(lower_mm: float, upper_mm: float) -> Floats:
    return np.linspace(lower_mm, upper_mm, int(np.ceil((upper_mm - lower_mm) / _LAYER_MM)) + 1)


def _edges_mm(structure: Structure) -> Floats:
    return np.ravel([(slab.lower_mm, slab.upper_mm) for slab in structure.slabs])


def _region_at(structure: Structure, height_mm: float) -> shapely.Geometry:
    inside = (slab.region for slab in structure.slabs if slab.lower_mm <= height_mm < slab.upper_mm)
    return next(inside, shapely.Polygon())
