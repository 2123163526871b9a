"""Any index of any structure, from a plan or from a dose grid. It uses the points that plans are scored on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.evaluation.indices import share_receiving
from brachyplan.evaluation.scorer import scoring_points_mm
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.index import Index
from brachyplan.model.source import SourceModel

DoseAt = Callable[[Floats], Floats]  # Gy at (n, 3) LPS points; NaN where it is not known
_NEGLIGIBLE = 0.001  # of a structure, outside a grid
# The doses of a table of curves, the same for every plan: steps of 0.01 Gy up to 10 Gy, of 0.1 Gy up to 100, and so on.
TABLE_DOSES_GY = np.concatenate([np.arange(1000), *(np.arange(100, 1000) * 10**power for power in range(1, 6))]) / 100


@dataclass(frozen=True, eq=False)
class StructureIndices:
    """The values of the indices that were asked for, in one structure."""

    structure: Structure
    values: dict[str, float | None]  # by the index's name; None where it has no value
    outside_pct: float = 0.0  # of the volume, beyond the dose grid
    curve_pct: Floats | None = None  # the volume with at least each dose that was asked for; None if no dose is known


def dose_of_plan(source: SourceModel, plan: Plan, device: Device = CPU) -> DoseAt:
    """A plan's TG-43 dose of one fraction, as a function of the points."""
    engine = device.engine(source, plan.implant)
    return lambda points_mm: on_host(engine.doses_gy(plan.dwell_times_s[None], points_mm))[0]


def structure_indices(
    structure: Structure, dose_at: DoseAt, indices: Sequence[Index], aim_gy: float, curve_gy: Floats | None = None
) -> StructureIndices:
    """The indices of one structure in a dose distribution, and its cumulative DVH at the doses `curve_gy`.

    What lies beyond a grid is taken to be colder than all within. An index that depends on its dose has no value.
    """
    if not structure.slabs:
        return StructureIndices(structure, {index.name: None for index in indices})
    doses_gy = dose_at(scoring_points_mm(structure))
    known_gy = doses_gy[~np.isnan(doses_gy)]
    if (outside := 1 - len(known_gy) / len(doses_gy)) <= _NEGLIGIBLE:
        outside = 0
    counted_gy = np.nan_to_num(doses_gy) if outside else known_gy

    def value(index: Index) -> float | None:
        if not len(known_gy) or (index.is_dose and index.at.share_of(structure.volume_cc) > 1 - outside):
            return None
        return float(index.value(counted_gy[None], structure.volume_cc, aim_gy)[0])

    curve_pct = None
    if curve_gy is not None and len(known_gy):
        curve_pct = 100 * share_receiving(np.sort(counted_gy.clip(min=0))[None], curve_gy)[0]
    return StructureIndices(structure, {index.name: value(index) for index in indices}, 100 * outside, curve_pct)
