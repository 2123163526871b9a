"""Values on a stack of parallel slices: an image series or a dose grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brachyplan.model.arrays import Floats, Frozen


@dataclass(frozen=True, eq=False)
class Grid(Frozen):
    """Where voxels lie, in LPS. Slices may be oblique, unevenly spaced or shifted against each other."""

    origins_mm: Floats  # (slices, 3): the centre of each slice's first voxel, rising along the normal
    in_plane: Floats  # (2, 3): the directions in which the column index and the row index rise
    spacing_mm: tuple[float, float]  # along those two directions
    columns: int
    rows: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.origins_mm), self.rows, self.columns

    @cached_property
    def normal(self) -> Floats:
        return np.cross(self.in_plane[0], self.in_plane[1])

    @cached_property
    def heights_mm(self) -> Floats:
        return np.asarray(self.origins_mm @ self.normal)

    @cached_property
    def bounds_mm(self) -> Floats:
        """The lowest and the highest corner of a box that holds the voxel centres."""
        width, height = self.in_plane * (np.array([self.columns - 1, self.rows - 1]) * self.spacing_mm)[:, None]
        corners_mm = np.concatenate([self.origins_mm + shift for shift in (0, width, height, width + height)])
        return np.array([corners_mm.min(axis=0), corners_mm.max(axis=0)])

    def points_mm(self) -> Floats:
        """The (n, 3) voxel centres, in the order of a flattened array of `shape`."""
        across = np.arange(self.columns)[:, None] * self.spacing_mm[0] * self.in_plane[0]
        down = np.arange(self.rows)[:, None] * self.spacing_mm[1] * self.in_plane[1]
        return np.reshape(self.origins_mm[:, None, None] + down[:, None] + across, (-1, 3))

    def indices(self, points_mm: Floats) -> Floats:
        """The (3, n) fractional slice, row and column of (n, 3) points."""
        heights_mm, count = self.heights_mm, len(self.heights_mm)
        first_mm, last_mm = np.diff(heights_mm)[[0, -1]] if count > 1 else (1.0, 1.0)
        reach_mm = np.r_[heights_mm[0] - first_mm, heights_mm, heights_mm[-1] + last_mm]
        height_mm = points_mm @ self.normal
        column, row = (
            (points_mm @ direction - np.interp(height_mm, heights_mm, self.origins_mm @ direction)) / spacing
            for direction, spacing in zip(self.in_plane, self.spacing_mm, strict=True)
        )
        return np.array([np.interp(height_mm, reach_mm, np.arange(-1, count + 1)), row, column])


def axial_grid(bounds_mm: Floats, spacing_mm: float) -> Grid:
    """An even grid along the patient's axes that covers the box between two corners."""
    first_mm = np.floor(bounds_mm[0] / spacing_mm) * spacing_mm
    columns, rows, slices = (int(count) + 1 for count in np.ceil((bounds_mm[1] - first_mm) / spacing_mm))
    origins_mm = first_mm + np.outer(np.arange(slices), [0, 0, spacing_mm])
    return Grid(origins_mm, np.eye(3)[:2], (spacing_mm, spacing_mm), columns, rows)


@dataclass(frozen=True, eq=False)
class Volume(Frozen):
    """Grey values, or for the modality RTDOSE the dose of one fraction in Gy."""

    label: str
    modality: str
    grid: Grid
    voxels: NDArray[Any]  # of the grid's shape

    def values_at(self, points_mm: Floats) -> Floats:
        """Linearly interpolated values at (n, 3) LPS points; NaN beyond the outer voxels' edges."""
        from scipy import ndimage

        indices = self.grid.indices(points_mm)
        values: Floats = ndimage.map_coordinates(self.voxels, indices, np.float32, order=1, mode="nearest")
        last = np.array(self.grid.shape)[:, None] - 0.5
        values[np.any((indices < -0.5) | (indices > last), axis=0)] = np.nan
        return values
