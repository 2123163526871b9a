"""Testing many points against a structure's slabs, by counting the edges that a ray crosses. Shapely is its twin."""

import numpy as np
import shapely

from brachyplan.compiling import compiled
from brachyplan.model.arrays import Floats, Indices, Mask

_BANDS = 64  # of each region, so that a ray is tested against few edges


class Outlines:
    """The edges of plane regions, listed by the bands of y that they reach into."""

    def __init__(self, regions: list[shapely.Geometry]) -> None:
        _, self._lowest_mm, _, highest_mm = shapely.bounds(regions).T
        self._bands_per_mm = _BANDS / (highest_mm - self._lowest_mm)
        parts, region_of_part = shapely.get_parts(regions, return_index=True)
        polygons, part_of_polygon = shapely.get_parts(parts, return_index=True)
        rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
        corners_mm, ring_of_corner = shapely.get_coordinates(rings, return_index=True)
        is_edge = ring_of_corner[:-1] == ring_of_corner[1:]
        edges_mm = np.c_[corners_mm[:-1], corners_mm[1:]][is_edge]
        rows = region_of_part[part_of_polygon[polygon_of_ring[ring_of_corner[1:][is_edge]]]]

        first, last = np.sort([self._bands(rows, y_mm) for y_mm in edges_mm.T[1::2]], axis=0)
        spans = last - first + 1
        edges = np.repeat(np.arange(len(spans)), spans)
        bands = (last + 1 - np.cumsum(spans))[edges] + np.arange(len(edges))
        self._edges_mm = edges_mm[edges[np.argsort(bands, kind="stable")]]
        self._starts = np.r_[0, np.cumsum(np.bincount(bands, minlength=_BANDS * len(regions)))]

    def contain(self, rows: Indices, x_mm: Floats, y_mm: Floats) -> Mask:
        """Whether each point lies in the region of its row. One on an edge may count either way."""
        inside = np.empty(len(rows), dtype=bool)
        fill_inside(self._edges_mm, self._starts, self._bands(rows, y_mm), np.array([x_mm, y_mm]), inside)
        return inside

    def _bands(self, rows: Indices, y_mm: Floats) -> Indices:
        own = ((y_mm - self._lowest_mm[rows]) * self._bands_per_mm[rows]).astype(int)
        return np.asarray(_BANDS * rows + own.clip(0, _BANDS - 1))


@compiled()
def fill_inside(edges_mm: Floats, starts: Indices, bands: Indices, xy_mm: Floats, inside: Mask) -> None:
    """Mark the points whose ray along x crosses an odd number of their band's edges, which are rows of x0 y0 x1 y1."""
    for point in range(len(bands)):
        x, y, is_inside = xy_mm[0, point], xy_mm[1, point], False
        for edge in range(starts[bands[point]], starts[bands[point] + 1]):
            x0, y0, x1, y1 = edges_mm[edge, 0], edges_mm[edge, 1], edges_mm[edge, 2], edges_mm[edge, 3]
            is_left_of_it = (x1 - x0) * (y - y0) > (x - x0) * (y1 - y0)
            is_inside ^= ((y0 > y) != (y1 > y)) & (is_left_of_it == (y1 > y0))
        inside[point] = is_inside
