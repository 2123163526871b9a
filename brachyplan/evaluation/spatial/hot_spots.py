"""Connected regions of high dose, inside the targets or outside them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.spatial.isodoses import VOXEL_MM, Bits, Tiles, voxel_mm_for, voxels_reaching
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import check_hot_dose
from brachyplan.model.implant.implant import Implant, Plan


@dataclass(frozen=True, eq=False)
class HotSpot:
    """A connected region with at least a given dose."""

    volume_cc: float
    is_inside: bool  # a target
    position_mm: Floats  # its voxel nearest to its centre
    structures: tuple[str, ...]  # with a role, that it reaches into


class HotSpotFinder:
    """Finds hot spots on voxels that are connected by their faces. Times are (plans, all positions)."""

    def __init__(self, case: Case, implant: Implant, voxel_mm: float = VOXEL_MM) -> None:
        self._case, self._implant, self._voxel_mm = case, implant, voxel_mm
        self.engine, self.voxel_cc = DoseEngine(case.source, implant), voxel_mm**3 / 1000

    @classmethod
    def for_plan(cls, case: Case, plan: Plan) -> "HotSpotFinder":
        """The finder for a given plan, which may be far too hot for voxels of 1 mm."""
        return cls(case, plan.implant, voxel_mm_for(case.source, plan, case.aim_gy))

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
        from scipy import ndimage

        case = self._case
        doses_gy = [dose_pct / 100 * case.aim_gy]
        tiles, (hot,) = voxels_reaching(case.source, self._implant, times_s, doses_gy, self._voxel_mm)
        if place != "anywhere":
            inside = tiles.inside(case.targets)
            hot &= inside if place == "inside" else ~inside
        for bits in hot:
            is_hot, first_mm = tiles.in_a_box(bits)
            labels, points_mm = ndimage.label(is_hot)[0][is_hot], first_mm + self._voxel_mm * np.argwhere(is_hot)
            large = np.flatnonzero(np.bincount(labels) * self.voxel_cc > over_cc + 1e-9)
            yield [points_mm[labels == label] for label in large]


def largest_region_cc(tiles: Tiles, bits: Bits) -> float:
    """The volume of the largest region of the voxels that is connected by faces."""
    from scipy import ndimage

    is_hot, _ = tiles.in_a_box(bits)
    return int(np.bincount(ndimage.label(is_hot)[0][is_hot]).max(initial=0)) * tiles.voxel_cc
