"""A delineated structure: a stack of slabs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely

from brachyplan.model.arrays import Floats, Frozen, Mask
from brachyplan.model.names import plain


@dataclass(frozen=True, eq=False)
class Slab:
    """The region contoured on one plane, and the heights between which it counts."""

    region: shapely.Geometry  # polygons with their holes, in the structure's first two axes
    plane_mm: float
    lower_mm: float
    upper_mm: float

    @property
    def thickness_mm(self) -> float:
        return self.upper_mm - self.lower_mm

    def searchable(self) -> shapely.Geometry:
        """A copy of the region for testing points. GEOS indexes it on first use, so threads must not share one."""
        region = shapely.from_wkb(self.region.wkb)
        shapely.prepare(region)
        return region


@dataclass(frozen=True, eq=False)
class Structure(Frozen):
    """A target or organ. The rows of `axes` are, in LPS, the two in-plane directions and the normal."""

    number: int
    name: str
    colour_rgb: tuple[int, int, int]
    axes: Floats
    slabs: tuple[Slab, ...]  # by rising height; none if nothing with an area was contoured

    @cached_property
    def volume_cc(self) -> float:
        return float(sum(slab.region.area * slab.thickness_mm for slab in self.slabs)) / 1000

    @cached_property
    def bounds_mm(self) -> Floats:
        """The lowest and the highest corner, in LPS, of a box that holds the structure."""
        x0, y0, x1, y1 = shapely.total_bounds([slab.region for slab in self.slabs])
        corners = np.array(list(product((x0, x1), (y0, y1), (self.slabs[0].lower_mm, self.slabs[-1].upper_mm))))
        corners_mm = corners @ self.axes
        return np.array([corners_mm.min(axis=0), corners_mm.max(axis=0)])

    def contains(self, points_mm: Floats) -> Mask:
        """Which of the (n, 3) LPS points lie inside."""
        inside = np.zeros(len(points_mm), dtype=bool)
        x, y, height = self.axes @ points_mm.T
        order = np.argsort(height, kind="stable")
        edges = np.searchsorted(height[order], [(slab.lower_mm, slab.upper_mm) for slab in self.slabs])
        for slab, (first, last) in zip(self.slabs, edges, strict=True):
            if last > first:
                rows = order[first:last]
                inside[rows] = shapely.intersects_xy(slab.searchable(), x[rows], y[rows])
        return inside

    def is_within(self, margin_mm: float, points_mm: Floats) -> Mask:
        """Which of the (n, 3) LPS points lie inside, or at most `margin_mm` outside."""
        local_mm = points_mm @ self.axes.T
        in_plane, height = shapely.points(local_mm[:, :2]), local_mm[:, 2]
        within = np.zeros(len(points_mm), dtype=bool)
        for slab in self.slabs:
            beyond_mm = np.abs(height - np.clip(height, slab.lower_mm, slab.upper_mm))
            rows = np.flatnonzero(~within & (beyond_mm <= margin_mm))
            within[rows] = np.hypot(shapely.distance(slab.region, in_plane[rows]), beyond_mm[rows]) <= margin_mm
        return within


def called(name: str, structures: Sequence[Structure]) -> list[Structure]:
    """The structures with just that name, or else with one that differs only in case, accents or punctuation."""
    exact = [structure for structure in structures if structure.name == name]
    return exact or [structure for structure in structures if plain(structure.name) == plain(name)]
