"""Dose, images and structures, sampled for looking at."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import ndimage

from brachyplan.dose.engine import DoseEngine, weighted_sum
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.anatomy.volume import Grid, Volume, axial_grid
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant, Plan

DIFFERENCE_PCT = 30  # of the aim: where the colours of a difference in dose end
FADED_SHARE = 0.8  # of the lowest isodose level: where the heatmap has faded out
NEAR_MM = 1.6  # dwell positions and needles this close to a plane are drawn
_DOSE_MARGIN_MM = 30.0  # half the aim ends well inside this, in a usual plan
_MOST_DOSE_MARGIN_MM = 300.0
_DOSE_PIXELS = 15_000
_IMAGE_MARGIN_MM = 90.0
_IMAGE_PIXELS = 160_000
_SURFACE_VOXELS = 250_000
# Points on the six sides of the unit cube.
_BOX_SIDES = np.array([point for point in product(np.linspace(0, 1, 9), repeat=3) if {0, 1} & set(point)])


def around_implant_mm(case: Case, margin_mm: float) -> Floats:
    """The (2, 3) lowest and highest corner of the box around every dwell position and the targets."""
    positions_mm = [case.implant.positions_mm, *(imported.plan.implant.positions_mm for imported in case.records.plans)]
    corners_mm = np.concatenate(positions_mm + [target.bounds_mm for target in case.targets])
    return np.array([corners_mm.min(axis=0) - margin_mm, corners_mm.max(axis=0) + margin_mm])


def dose_margin_mm(case: Case, plan: Plan | None, level_pct: float) -> float:
    """How far beyond the implant a plan's dose must be sampled, so that its isodose at `level_pct` of the aim closes.

    Most plans share one margin, which follows the inverse square law. It is widened for a plan that reaches further.
    """
    usual_mm = _DOSE_MARGIN_MM * float(np.sqrt(np.clip(50 / level_pct, 0.5, 25)))
    if plan is None:
        return usual_mm
    bounds_mm, edge_gy = around_implant_mm(case, 0), FADED_SHARE * level_pct / 100 * case.aim_gy

    def widened_mm() -> float:
        margin_mm, engine = usual_mm, DoseEngine(case.source, plan.implant)
        while margin_mm < _MOST_DOSE_MARGIN_MM:
            sides_mm = bounds_mm[0] - margin_mm + _BOX_SIDES * (np.ptp(bounds_mm, axis=0) + 2 * margin_mm)
            if weighted_sum(plan.dwell_times_s, engine.rate_matrix(sides_mm)).max() < edge_gy:
                break
            margin_mm *= 1.5
        return margin_mm

    return kept_with(plan, (dose_margin_mm, case.source, edge_gy, usual_mm, bounds_mm.tobytes()), widened_mm)


class PlaneDose:
    """The dose on a plane. It keeps the dose-rate matrix, so that another plan costs one matrix-vector product."""

    def __init__(self, case: Case, plane: Plane, margin_mm: float = _DOSE_MARGIN_MM) -> None:
        self._source = case.source
        self.grid = _pixels(plane, around_implant_mm(case, margin_mm), _DOSE_PIXELS, finest_mm=0.5)
        self._rates: dict[Implant, Floats] = {}
        self._last: tuple[Plan, Floats] | None = None  # the last plan whose dose was computed in full, with that dose

    def dose_gy(self, plan: Plan) -> Floats:
        """The plan's dose on `grid`, as (rows, columns)."""
        if (rates := self._rates.pop(plan.implant, None)) is None:
            rates = DoseEngine(self._source, plan.implant).rate_matrix(self.grid.points_mm())
        self._rates = dict([*self._rates.items(), (plan.implant, rates)][-2:])  # for two plans that are compared
        if self._last and self._last[0].implant is plan.implant:  # while one is dragged, few times differ from it
            changes_s = plan.dwell_times_s - self._last[0].dwell_times_s
            if len(changed := np.flatnonzero(changes_s)) < len(changes_s) / 5:
                change_gy = weighted_sum(changes_s[changed], rates[changed]).reshape(self.grid.shape[1:])
                return np.maximum(self._last[1] + change_gy, 0)
        self._last = plan, weighted_sum(plan.dwell_times_s, rates).reshape(self.grid.shape[1:])
        return self._last[1].copy()


def image_on_plane(case: Case, image: Volume, plane: Plane) -> tuple[Grid, Floats]:
    """A grid on the plane near the implant, and the image's grey values on it; NaN where the series has none."""
    bounds_mm = np.clip(image.grid.bounds_mm, *around_implant_mm(case, _IMAGE_MARGIN_MM))
    grid = _pixels(plane, bounds_mm, _IMAGE_PIXELS, finest_mm=min(image.grid.spacing_mm) / 1.5)
    return grid, image.values_at(grid.points_mm()).reshape(grid.shape[1:])


def _pixels(plane: Plane, bounds_mm: Floats, most: int, finest_mm: float) -> Grid:
    area_mm2 = np.ptp(plane.extent_mm(bounds_mm), axis=0).prod()
    return plane.grid(bounds_mm, max(float(np.sqrt(area_mm2 / most)), finest_mm))


def dose_volume(case: Case, plan: Plan, level_pct: float = 100) -> Volume:
    """The plan's dose in Gy, on a grid fine enough for the isodose surface at `level_pct` of the aim."""
    grid = _voxels(around_implant_mm(case, dose_margin_mm(case, plan, level_pct)))
    dose_gy = DoseEngine(case.source, plan.implant).doses_gy(plan.dwell_times_s[None], grid.points_mm())
    return Volume(plan.label, "RTDOSE", grid, dose_gy.reshape(grid.shape))


def structure_volume(structure: Structure) -> Volume:
    """A grid that is 1 in the structure and 0 outside, blurred so that the surface at ½ shows no steps."""
    thickness_mm = float(np.median([slab.thickness_mm for slab in structure.slabs]))
    grid = _voxels(structure.bounds_mm + np.array([[-1], [1]]) * (2 * thickness_mm + 3))
    inside = structure.contains(grid.points_mm()).reshape(grid.shape).astype(np.float32)
    blur_voxels = np.maximum(0.7 * thickness_mm * np.abs(structure.axes[2, ::-1]) / grid.spacing_mm[0], 0.9)
    return Volume(structure.name, "RTSTRUCT", grid, ndimage.gaussian_filter(inside, blur_voxels, mode="constant"))


def _voxels(bounds_mm: Floats) -> Grid:
    return axial_grid(bounds_mm, float(np.ptp(bounds_mm, axis=0).prod() / _SURFACE_VOXELS) ** (1 / 3))


def default_window(image: Volume) -> tuple[float, float]:
    """The level and width that suit a series."""
    if image.modality == "CT":
        return 40.0, 400.0
    darkest, brightest = np.percentile(image.voxels[:, ::8, ::8], [0.5, 99.7])
    return float(darkest + brightest) / 2, float(brightest - darkest) or 1.0


def to_be_named(plans: Sequence[ScoredPlan], height_pct: float) -> list[ScoredPlan]:
    """The plans to label on a trade-off chart `height_pct` high: those whose label would not cover an earlier one."""
    named: list[ScoredPlan] = []
    for plan in plans:
        gaps_pct = [(abs(plan.lci_pct - other.lci_pct), abs(plan.lsi_pct - other.lsi_pct)) for other in named]
        if all(across > 2 or up > 0.035 * height_pct for across, up in gaps_pct):
            named.append(plan)
    return named
