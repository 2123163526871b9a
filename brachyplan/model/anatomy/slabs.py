"""Giving a structure's planes their thickness, and telling a thick slice from a gap between two parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
import shapely

from brachyplan.model.anatomy.structure import Slab
from brachyplan.model.arrays import Floats

_WIDE_SLICES = 1.5  # a gap of more than this many usual slices needs an explanation
_SKIPPED_SLICES = 3.25  # up to two slices left undrawn
_SKIPPED_MM = 5.0
_SPARSE_MM = 12.5  # the widest step at which a stretch of a structure is drawn
_THICKEST_SLICE_MM = 20.0
_SAME_SLICE = 0.25  # of the usual slice
_PARALLEL = np.cos(np.radians(1))


class Gap(Enum):
    """What lies between two neighbouring planes of a structure."""

    SLICE = auto()  # nothing: they are neighbouring slices of the scan, of whatever thickness
    SKIPPED = auto()  # slices that were left undrawn, and that the contours on both sides fill
    OPEN = auto()  # empty space between two parts


@dataclass(frozen=True, eq=False)
class ContourStack:
    """One region for each plane of a structure. The rows of `axes` are the planes' two directions and their normal."""

    axes: Floats
    planes_mm: Floats  # rising heights along the normal
    regions: tuple[shapely.Geometry, ...]
    tilted_contours: int = 0  # that were laid flat
    offset_planes: int = 0  # whose contours lay at slightly different heights

    @property
    def spacing_mm(self) -> float | None:
        """The usual distance between planes; the lower median, so that a gap never sets it."""
        if len(self.planes_mm) < 2:
            return None
        return float(np.quantile(np.diff(self.planes_mm), 0.5, method="lower"))

    def slabs(self, spacing_mm: float, others: Sequence["ContourStack"] = ()) -> tuple[Slab, ...]:
        """A slab for each plane. It reaches halfway to its neighbours, and half a slice beyond the end of a part.

        `spacing_mm` is the usual slice, and `others` are as for `gaps`.
        """
        if not self.regions:
            return ()
        gaps, widths_mm = self.gaps(spacing_mm, others), np.diff(self.planes_mm)
        # At an end, the slice is as thick as the one that leads up to it.
        is_other_slice = [
            gap is Gap.SLICE and abs(width_mm - spacing_mm) > _SAME_SLICE * spacing_mm
            for gap, width_mm in zip(gaps, widths_mm, strict=True)
        ]
        slices_mm = np.where(is_other_slice, widths_mm, spacing_mm)
        is_joined = [gap is not Gap.OPEN for gap in gaps]
        below_mm = np.where(
            [False, *is_joined], np.r_[0, widths_mm], np.minimum(np.r_[slices_mm, spacing_mm], np.r_[np.inf, widths_mm])
        )
        above_mm = np.where(
            [*is_joined, False], np.r_[widths_mm, 0], np.minimum(np.r_[spacing_mm, slices_mm], np.r_[widths_mm, np.inf])
        )
        return tuple(
            Slab(region, float(plane), float(plane - below / 2), float(plane + above / 2))
            for region, plane, below, above in zip(self.regions, self.planes_mm, below_mm, above_mm, strict=True)
            if not region.is_empty
        )

    def gaps(self, spacing_mm: float, others: Sequence["ContourStack"] = ()) -> list[Gap]:
        """What lies between each plane and the next. The `others` of its structure set show the scan's slices."""
        widths_mm = np.diff(self.planes_mm)
        is_wide = widths_mm > _WIDE_SLICES * spacing_mm
        gaps = [Gap.SLICE] * len(widths_mm)
        if is_wide.any():
            normal = self.axes[2]
            parallel = (other for other in others if other is not self and abs(other.axes[2] @ normal) > _PARALLEL)
            others_mm = [other.centres_mm @ normal for other in parallel]
            beside_mm = np.r_[0, np.where(is_wide, widths_mm, 0), 0]
            for index in np.flatnonzero(is_wide).tolist():
                gaps[index] = self._wide_gap(index, spacing_mm, max(beside_mm[index], beside_mm[index + 2]), others_mm)
        return gaps

    def overlaps_next(self, index: int) -> bool:
        """Whether a plane's region lies over that of the next, seen along the normal."""
        return bool(self.regions[index].intersects(self.regions[index + 1]))

    @cached_property
    def centres_mm(self) -> Floats:
        """An (n, 3) LPS point in each plane that has a region."""
        drawn = np.array([not region.is_empty for region in self.regions], dtype=bool)
        centres = shapely.centroid(np.array(self.regions, dtype=object)[drawn])
        return np.asarray(np.c_[shapely.get_coordinates(centres), self.planes_mm[drawn]] @ self.axes)

    def _wide_gap(self, index: int, spacing_mm: float, beside_mm: float, others_mm: list[Floats]) -> Gap:
        """What lies in a gap that is wider than the usual slice.

        `beside_mm` is the widest gap next to it, if that is wide too. `others_mm` are the heights of each other
        structure's planes.
        """
        lower_mm, upper_mm = self.planes_mm[index : index + 2]
        width_mm, margin_mm = upper_mm - lower_mm, spacing_mm / 3
        is_in_a_row = width_mm <= _SKIPPED_SLICES * beside_mm
        has_slices = any(np.any((lower_mm + margin_mm < own) & (own < upper_mm - margin_mm)) for own in others_mm)
        if not has_slices and width_mm <= _THICKEST_SLICE_MM:
            is_shared = any(
                all(np.any(np.abs(own - plane_mm) <= margin_mm) for plane_mm in (lower_mm, upper_mm))
                for own in others_mm
            )
            if is_shared or (is_in_a_row and self.overlaps_next(index)):
                return Gap.SLICE
        widest_mm = max(_SKIPPED_SLICES * spacing_mm, _SPARSE_MM if is_in_a_row else _SKIPPED_MM)
        return Gap.SKIPPED if width_mm <= widest_mm + margin_mm / 2 and self.overlaps_next(index) else Gap.OPEN
