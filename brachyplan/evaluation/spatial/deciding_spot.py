"""Where in the patient a criterion is decided."""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.outcome import point_dose_gy
from brachyplan.model.anatomy.volume import axial_grid
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Criterion

_VOXELS = 100_000  # in the structure
_MOST_VOXELS = 3e6  # in the box around it


@dataclass(frozen=True, eq=False)
class Spot:
    """The LPS point that decides a criterion, and the dose there."""

    position_mm: Floats
    dose_gy: float  # NaN at a dwell position
    cold_volume_cc: float | None = None  # None for a hottest spot; 0 if nothing is under the criterion's dose


def deciding_spot(case: Case, plan: Plan, criterion: Criterion) -> Spot:
    """For a limit, the hottest point. For a least dose, the middle of the largest connected region that misses it.

    A point's criterion is decided at that point, and a share of the TRAK at the part's longest dwell.
    """
    from scipy import ndimage

    if criterion.is_of_point:
        point = case.point_roles[criterion.role]
        return Spot(np.array(point.position_mm), point_dose_gy(case, plan, point))
    if criterion.is_of_part:
        times_s = np.where(plan.implant.is_in(case.protocol.role(criterion.role).parts), plan.dwell_times_s, -1)
        return Spot(plan.implant.positions_mm[times_s.argmax()], np.nan)
    structure = case.roles[criterion.role]
    box_mm3 = np.ptp(structure.bounds_mm, axis=0).prod()
    spacing_mm = max(1000 * structure.volume_cc / _VOXELS, box_mm3 / _MOST_VOXELS) ** (1 / 3)
    grid = axial_grid(structure.bounds_mm, spacing_mm)
    inside = structure.contains(points_mm := grid.points_mm())
    points_mm = points_mm[inside]
    doses_gy = DoseEngine(case.source, plan.implant).doses_gy(plan.dwell_times_s[None], points_mm)[0]
    if not criterion.is_minimum:
        return Spot(points_mm[doses_gy.argmax()], float(doses_gy.max()))

    is_cold = np.zeros_like(inside)
    is_cold[inside] = doses_gy < case.in_pulses_of(plan).dose_gy(criterion)
    if not is_cold.any():
        return Spot(points_mm[doses_gy.argmin()], float(doses_gy.min()), 0.0)
    labels = ndimage.label(is_cold.reshape(grid.shape))[0].ravel()
    largest = labels == np.bincount(labels[is_cold]).argmax()
    # Where most of the region is near: its centre of mass could lie outside a thin, curved one.
    crowding = ndimage.gaussian_filter(
        largest.reshape(grid.shape).astype(np.float32), 1.5 / spacing_mm, mode="constant"
    )
    middle = np.argmax((crowding.ravel() * largest)[inside])
    return Spot(points_mm[middle], float(doses_gy[middle]), float(largest.sum() * spacing_mm**3 / 1000))
