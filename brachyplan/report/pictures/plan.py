"""The pictures in a plan's report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from brachyplan.evaluation.outcome import least
from brachyplan.evaluation.score import DVH_DOSES_PCT, ScoredPlan
from brachyplan.evaluation.spatial.deciding_spot import deciding_spot
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses
from brachyplan.report.colours.structures import structure_colours
from brachyplan.report.dose_display import (
    NEAR_MM,
    PlaneDose,
    around_implant_mm,
    default_window,
    image_on_plane,
)
from brachyplan.report.orientation import AXIAL, CORONAL, SAGITTAL, Orientation, letter
from brachyplan.report.pictures.figures import literal

_MARGIN_MM = 18.0
_GROUND, _POINT = "#0b0d11", "#7df5e6"


def role_colours(case: Case, isodoses: Isodoses = DEFAULT_ISODOSES) -> dict[str, str]:
    """The colour of each role's structure, as "#rrggbb"."""
    colours = structure_colours(case, isodoses)
    return {role: f"#{bytes(colours[structure.number]).hex()}" for role, structure in case.roles.items()}


def draw_dvh(axes: Axes, case: Case, plan: ScoredPlan, isodoses: Isodoses = DEFAULT_ISODOSES) -> None:
    """Draw each structure's DVH, with a triangle at each point that a criterion says it must pass."""
    for (role, structure), colour in zip(case.roles.items(), role_colours(case, isodoses).values(), strict=True):
        axes.plot(DVH_DOSES_PCT / 100 * case.aim_gy, plan.dvhs_pct[role], color=colour, label=literal(structure.name))
        for criterion in (criterion for criterion in case.criteria if criterion.role == role and criterion.is_on_dvh):
            at = case.dose_gy(criterion), 100 * criterion.volume.share_of(structure.volume_cc)
            axes.plot(*at, "^" if criterion.is_minimum else "v", color=colour, clip_on=False)
    axes.set(xlabel="Dose of one fraction (Gy)", ylabel="Volume (%)", xlim=(0, 2.5 * case.aim_gy), ylim=(0, 103))
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)


def draw_key_slices(figure: Figure, case: Case, plan: ScoredPlan, isodoses: Isodoses = DEFAULT_ISODOSES) -> None:
    """Draw six slices: the target at three heights and from two sides, and the spot that decides the LSI."""
    bounds_mm, binding = case.main_target.bounds_mm, least(plan.outcomes, Use.SPARING)
    centre_mm, quarter_mm = bounds_mm.mean(axis=0), np.ptp(bounds_mm, axis=0) * [0, 0, 0.25]
    deciding = f"{'Hottest in' if binding.criterion.is_of_structure else 'At'} {binding.structure[:20]}"
    cuts = [
        (AXIAL, centre_mm + quarter_mm, "Upper target"),
        (AXIAL, centre_mm, "Mid target"),
        (AXIAL, centre_mm - quarter_mm, "Lower target"),
        (SAGITTAL, centre_mm, "Sagittal"),
        (CORONAL, centre_mm, "Coronal"),
        (AXIAL, deciding_spot(case, plan.plan, binding.criterion).position_mm, deciding),
    ]
    for axes, (orientation, point_mm, name) in zip(figure.subplots(2, 3).ravel(), cuts, strict=True):
        _draw_slice(axes, case, plan.plan, orientation, point_mm, isodoses)
        axes.set_title(literal(f"{name}, {'xyz'[orientation.axis]} {point_mm[orientation.axis]:z.1f} mm"), size=10)
    keys = [
        Line2D([], [], color=colour, linewidth=2, label=literal(case.roles[role].name))
        for role, colour in role_colours(case, isodoses).items()
    ]
    keys += [
        Line2D([], [], color=colour, linestyle="--", label=f"{pct:.4g} % ({pct / 100 * case.aim_gy:.3g} Gy)")
        for pct, colour in isodoses.colours_by_pct(case.aim_gy).items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=9)


def _draw_slice(
    axes: Axes, case: Case, plan: Plan, orientation: Orientation, point_mm: Floats, isodoses: Isodoses
) -> None:
    plane, images = Plane.through(orientation.axes, point_mm), case.records.images
    if images:
        image = images[orientation.best_series(images)]
        (grid, grey), (level, width) = image_on_plane(case, image, plane), default_window(image)
        first_mm, last_mm = plane.to_plane(grid.points_mm()[[0, -1]]) + np.outer([-0.5, 0.5], grid.spacing_mm)
        extent = first_mm[0], last_mm[0], last_mm[1], first_mm[1]
        axes.imshow(grey, "gray", vmin=level - width / 2, vmax=level + width / 2, extent=extent)
    levels_pct = isodoses.colours_by_pct(case.aim_gy)
    dose = PlaneDose(case, plane, min(levels_pct))
    s_mm, t_mm = plane.to_plane(dose.grid.points_mm()).T.reshape(2, *dose.grid.shape[1:])
    style: dict[str, Any] = {"colors": list(levels_pct.values()), "linewidths": 0.8, "linestyles": "--"}
    axes.contour(s_mm, t_mm, 100 * dose.dose_gy(plan) / case.aim_gy, list(levels_pct), **style)
    for role, colour in reversed(role_colours(case, isodoses).items()):  # the targets on top
        for line_mm in plane.outlines_mm(case.roles[role]):
            axes.plot(line_mm[:, 0], line_mm[:, 1], color=colour, linewidth=1.4)
    is_near = (np.abs(plane.depth_mm(plan.implant.positions_mm)) <= NEAR_MM) & (plan.dwell_times_s > 0)
    dwells_mm = plane.to_plane(plan.implant.positions_mm[is_near])
    axes.plot(*dwells_mm.T, "wo", markersize=2.5, markeredgecolor="k", markeredgewidth=0.4)
    _frame_slice(axes, plane, around_implant_mm(case, _MARGIN_MM))


def _frame_slice(axes: Axes, plane: Plane, bounds_mm: Floats) -> None:
    """Show a square around the bounds, with the patient's sides and a scale bar."""
    (s, t), half_mm = plane.to_plane(bounds_mm.mean(axis=0)), np.ptp(plane.to_plane(bounds_mm), axis=0).max() / 2
    axes.set(xlim=(s - half_mm, s + half_mm), ylim=(t + half_mm, t - half_mm), aspect=1, xticks=[], yticks=[])
    tag = {"size": 8, "ha": "center", "va": "center", "bbox": {"facecolor": "w", "edgecolor": "none", "pad": 1}}
    for at, direction in (((0.04, 0.5), -plane.axes[0]), ((0.96, 0.5), plane.axes[0]), ((0.5, 0.96), -plane.axes[1])):
        axes.text(*at, letter(direction), tag, transform=axes.transAxes)
    bar_mm = [s - 0.92 * half_mm, s - 0.92 * half_mm + 10], [t + 0.92 * half_mm] * 2
    for colour, width in (("w", 4), ("k", 2)):  # seen on any grey
        axes.plot(*bar_mm, colour, linewidth=width, solid_capstyle="butt")
    axes.text(s - 0.92 * half_mm + 12, t + 0.92 * half_mm, "10 mm", tag | {"ha": "left"})
