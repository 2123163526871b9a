"""The doses that a planning system stored, against those of the TG-43 formula."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats, Mask, unit_vectors
from brachyplan.model.implant.implant import Plan
from brachyplan.model.records import ImportedPlan
from brachyplan.model.source import SourceModel

TOLERANCE_PCT = 2.0
GRID_SHARE_PCT = 95
CLEAR_MM = 3.0  # nearer to a source, programs differ in how they tame the formula
_REACH_MM = 20.0
_VOXELS = 1500


@dataclass(frozen=True, eq=False)
class Agreement:
    """Stored and computed doses of one fraction, at a plan's named points or at voxels of its grid."""

    file_name: str
    names: tuple[str, ...]  # of the points; none for a grid
    stored_gy: Floats
    computed_gy: Floats

    @property
    def differences_pct(self) -> Floats:
        return np.asarray(100 * (self.computed_gy / self.stored_gy - 1))

    @property
    def median_pct(self) -> float:
        return float(np.median(self.differences_pct))

    @property
    def within_pct(self) -> float:
        """The largest difference at any point, or in all but the worst few of a grid's voxels."""
        return float(np.percentile(np.abs(self.differences_pct), 100 if self.names else GRID_SHARE_PCT))

    @property
    def agrees(self) -> bool:
        return self.within_pct <= TOLERANCE_PCT

    def is_off_by(self, factor: float) -> bool:
        """Whether the stored doses, multiplied by `factor`, would be right."""
        return abs((1 + self.median_pct / 100) / factor - 1) <= TOLERANCE_PCT / 100


def agreements(source: SourceModel, imported: ImportedPlan) -> list[Agreement]:
    """The agreement at the points and that on the grid, where the files have them."""

    def compare() -> list[Agreement]:
        at_voxels = on_grid(source, imported.plan, imported.dose) if imported.dose else None
        return list(filter(None, [_at_points(source, imported), at_voxels]))

    return kept_with(imported, source.fingerprint, compare)


def _at_points(source: SourceModel, imported: ImportedPlan) -> Agreement | None:
    stored = [point for point in imported.dose_points if point.dose_gy]
    positions_mm = np.reshape([point.position_mm for point in stored], (-1, 3))
    points = list(compress(stored, _are_clear(imported.plan, positions_mm)))
    if not points:
        return None
    computed_gy = point_doses_gy(source, imported.plan, np.array([point.position_mm for point in points]))
    names, stored_gy = tuple(point.name for point in points), np.array([point.dose_gy for point in points])
    return Agreement(imported.file_name, names, stored_gy, computed_gy)


def on_grid(source: SourceModel, plan: Plan, dose: Volume) -> Agreement | None:
    """The agreement at the centres of voxels around the positions in use, so that nothing is interpolated."""
    rng, used_mm = np.random.default_rng(0), plan.implant.positions_mm[plan.dwell_times_s > 0]
    if not len(used_mm):
        return None
    around_mm = unit_vectors(rng.normal(size=(_VOXELS, 3))) * _REACH_MM * rng.random((_VOXELS, 1)) ** (1 / 3)
    grid, nearest = dose.grid, np.rint(dose.grid.indices(rng.choice(used_mm, _VOXELS) + around_mm)).T
    is_in_grid = ((nearest >= 0) & (nearest < grid.shape)).all(axis=1)
    slices, rows, columns = np.unique(nearest[is_in_grid].astype(int), axis=0).T
    centres_mm = grid.origins_mm[slices] + (np.c_[columns, rows] * grid.spacing_mm) @ grid.in_plane
    stored_gy = dose.voxels[slices, rows, columns].astype(float)
    # Planning systems leave voxels outside the body at zero, and cut off at a ceiling.
    is_usable = _are_clear(plan, centres_mm) & (stored_gy > 0) & (stored_gy < dose.voxels.max())
    if not is_usable.any():
        return None
    return Agreement(dose.label, (), stored_gy[is_usable], point_doses_gy(source, plan, centres_mm[is_usable]))


def _are_clear(plan: Plan, points_mm: Floats) -> Mask:
    offsets_mm = points_mm[:, None] - plan.implant.positions_mm[plan.dwell_times_s > 0]
    return np.asarray(np.all(np.einsum("pdk,pdk->pd", offsets_mm, offsets_mm) > CLEAR_MM**2, axis=1))
