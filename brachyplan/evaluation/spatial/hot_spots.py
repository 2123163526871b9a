"""Connected regions of high dose, inside the targets or outside them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brachyplan.dose.engine import DoseEngine
from brachyplan.model.anatomy.volume import axial_grid
from brachyplan.model.arrays import Floats, Indices, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import check_hot_dose
from brachyplan.model.implant.implant import Implant, Plan

_VOXEL_MM = 1.0
_MOST_VOXELS = 8e6
_REACH_MM = 40.0
_CELL = 3  # voxels along each side of a cell of the first, coarse look
_WARM = 0.8  # of the threshold: such a cell and its neighbours are looked at closely


@dataclass(frozen=True, eq=False)
class HotSpot:
    """A connected region with at least a given dose."""

    volume_cc: float
    is_inside: bool  # a target
    position_mm: Floats  # its voxel nearest to its centre
    structures: tuple[str, ...]  # with a role, that it reaches into


class HotSpotFinder:
    """Finds hot spots on voxels of about 1 mm, connected by their faces. Times are (plans, all positions)."""

    def __init__(self, case: Case, implant: Implant) -> None:
        self._case, self.engine = case, DoseEngine(case.source, implant)
        bounds_mm = np.array(
            [implant.positions_mm.min(axis=0) - _REACH_MM, implant.positions_mm.max(axis=0) + _REACH_MM]
        )
        self._step_mm = max(_VOXEL_MM, float(np.ptp(bounds_mm, axis=0).prod() / _MOST_VOXELS) ** (1 / 3))
        self._cells = axial_grid(bounds_mm, _CELL * self._step_mm)
        self._cells_mm = self._cells.points_mm()
        self._has_source = np.zeros(self._cells.shape, dtype=bool)
        self._has_source[tuple(np.rint(self._cells.indices(implant.positions_mm)).astype(int))] = True
        self._inside = np.full([_CELL * size for size in self._cells.shape], -1, np.int8)  # filled in as it is needed
        self.voxel_cc = self._step_mm**3 / 1000

    def find(self, plan: Plan, dose_pct: float, place: str) -> list[HotSpot]:
        """The plan's regions with at least `dose_pct` of the aim, the largest first. `place` is one of `PLACES`."""
        check_hot_dose(dose_pct)
        spots = []
        for side in ("inside", "outside") if place == "anywhere" else (place,):
            for region_mm in next(self.regions_mm(plan.dwell_times_s[None], dose_pct, side, over_cc=0.005)):
                middle_mm = region_mm[np.linalg.norm(region_mm - region_mm.mean(axis=0), axis=1).argmin()]
                names = (
                    structure.name for structure in self._case.roles.values() if structure.contains(region_mm).any()
                )
                spots.append(HotSpot(len(region_mm) * self.voxel_cc, side == "inside", middle_mm, tuple(names)))
        return sorted(spots, key=lambda spot: -spot.volume_cc)

    def regions_mm(self, times_s: Floats, dose_pct: float, place: str, over_cc: float) -> Iterator[list[Floats]]:
        """For each plan, the LPS voxel centres of each region that is larger than `over_cc`."""
        threshold_gy = dose_pct / 100 * self._case.aim_gy
        voxels = self._voxels(times_s, threshold_gy)
        if place != "anywhere":
            voxels = voxels[:, self._are_inside(voxels) == (place == "inside")]
        points_mm, corner = self._points_mm(voxels), voxels.min(axis=1, keepdims=True, initial=self._inside.size)
        in_box = tuple(voxels - corner)
        is_hot = np.zeros([axis.max(initial=0) + 1 for axis in in_box], dtype=bool)
        for doses_gy in self.engine.doses_gy(times_s, points_mm):
            is_hot[in_box] = doses_gy >= threshold_gy
            labels = ndimage.label(is_hot)[0][in_box]
            large = 1 + np.flatnonzero(np.bincount(labels)[1:] * self.voxel_cc > over_cc + 1e-9)
            yield [points_mm[labels == label] for label in large]

    def _voxels(self, times_s: Floats, threshold_gy: float) -> Indices:
        """(3, n) indices of the voxels that may be hot in any of the plans."""
        is_warm = (self.engine.doses_gy(times_s, self._cells_mm) >= _WARM * threshold_gy).any(axis=0)
        near = ndimage.binary_dilation(is_warm.reshape(self._cells.shape) | self._has_source, np.ones((3, 3, 3)))
        within = np.indices((_CELL,) * 3).reshape(3, 1, -1)
        return np.reshape(_CELL * np.array(np.nonzero(near))[:, :, None] + within, (3, -1))

    def _points_mm(self, voxels: Indices) -> Floats:
        return np.asarray(self._cells_mm[0] + self._step_mm * (voxels[::-1].T - _CELL // 2))

    def _are_inside(self, voxels: Indices) -> Mask:
        new = voxels[:, self._inside[tuple(voxels)] < 0]
        self._inside[tuple(new)] = np.any(
            [target.contains(self._points_mm(new)) for target in self._case.targets], axis=0
        )
        return np.asarray(self._inside[tuple(voxels)] == 1)
