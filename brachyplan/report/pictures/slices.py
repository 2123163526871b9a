"""A plan's dose on slices, as a report shows it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from brachyplan.evaluation.outcome import least
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.deciding_spot import deciding_spot
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.point_a import Applicator
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.report.colours.isodoses import Isodoses, level_text
from brachyplan.report.dose_display import (
    NEAR_MM,
    PlaneDose,
    around_implant_mm,
    default_window,
    dose_margin_mm,
    image_on_plane,
)
from brachyplan.report.orientation import AXIAL, CORONAL, SAGITTAL, Orientation, letter
from brachyplan.report.pictures.figures import literal
from brachyplan.report.pictures.plan import role_colours

ACROSS = 2  # slices in a row
_MOST_POINT_CUTS = 6
_NAME_HEIGHTS = (0.89, 0.14, 0.7)  # of points' names at either side, clear of the letters and the scale
_MARGIN_MM = 18.0
_IMAGE_OPACITY = 0.65  # over the ground, or lines would be lost in bright tissue
_GROUND = "#0b0d11"  # as in the window, since the isodose colours are chosen for it
_EDGED: dict[str, Any] = {"path_effects": [withStroke(linewidth=3, foreground=_GROUND)]}  # to show on any grey
_DWELL: dict[str, Any] = {
    "marker": "o",
    "color": "w",
    "markersize": 3.5,
    "markeredgecolor": "k",
    "markeredgewidth": 0.5,
}
_POINT: dict[str, Any] = {"marker": "X", "color": "w", "markersize": 8, "markeredgecolor": "k", "markeredgewidth": 0.7}
_SPOT: dict[str, Any] = {"marker": "s", "color": "w", "markersize": 9, "fillstyle": "none", **_EDGED}


class Cut(NamedTuple):
    """A slice through an LPS position. `is_marked` says that the position itself is of interest."""

    orientation: Orientation
    through_mm: Floats
    name: str
    is_marked: bool = False

    @property
    def plane(self) -> Plane:
        return Plane.through(self.orientation.axes, self.through_mm)

    def near(self, points: Sequence[NamedPoint]) -> list[NamedPoint]:
        """Those of the points that the slice shows."""
        return [point for point in points if abs(self.plane.depth_mm(np.array(point.position_mm))) <= NEAR_MM]


def key_cuts(case: Case, plan: ScoredPlan) -> list[Cut]:
    """Six slices: the target at three heights, the spot that decides the LSI, and the target from two sides.

    Where there are points A, the last two go through the tandem between them.
    """
    bounds_mm, binding = case.main_target.bounds_mm, least(plan.outcomes, Use.SPARING)
    centre_mm, quarter_mm = bounds_mm.mean(axis=0), np.ptp(bounds_mm, axis=0) * [0, 0, 0.25]
    applicator = Applicator.of(case.implant)
    sides_mm = applicator.points_a_mm.mean(axis=0) if applicator else centre_mm
    is_spot = binding.criterion.is_of_structure
    deciding = f"{'Hottest in' if is_spot else 'At'} {binding.structure[:20]}"
    return [
        Cut(AXIAL, centre_mm + quarter_mm, "Upper target"),
        Cut(AXIAL, centre_mm, "Mid target"),
        Cut(AXIAL, centre_mm - quarter_mm, "Lower target"),
        Cut(AXIAL, deciding_spot(case, plan.plan, binding.criterion).position_mm, deciding, is_spot),
        Cut(SAGITTAL, sides_mm, "Sagittal"),
        Cut(CORONAL, sides_mm, "Coronal"),
    ]


def point_cuts(points: Sequence[NamedPoint]) -> list[Cut]:
    """At most six axial slices, each through the first of the points that those before it do not show."""
    cuts: list[Cut] = []
    while points and len(cuts) < _MOST_POINT_CUTS:
        cuts.append(Cut(AXIAL, np.array(points[0].position_mm), "Axial"))
        shown = cuts[-1].near(points)
        points = [point for point in points if point not in shown]
    return cuts


def draw_slices(figure: Figure, case: Case, plan: Plan, cuts: Sequence[Cut], isodoses: Isodoses) -> None:
    """Draw the slices in rows, above one key to their lines and marks."""
    rows = -(-len(cuts) // ACROSS)
    for place, cut in enumerate(cuts, start=1):
        axes, axis = figure.add_subplot(rows, ACROSS, place, facecolor=_GROUND), cut.orientation.axis
        _draw_image(axes, case, cut)
        _draw_dose(axes, case, plan, cut, isodoses)
        _frame_slice(axes, case, cut)
        _draw_points(axes, cut, cut.near(case.points))
        axes.set_title(literal(f"{cut.name}, {'xyz'[axis]} {cut.through_mm[axis]:z.1f} mm"), size=10)
    keys = [
        Line2D([], [], color=colour, linewidth=2, label=literal(case.roles[role].name))
        for role, colour in role_colours(case, isodoses).items()
    ]
    keys += [
        Line2D([], [], color=colour, linestyle="--", label=level_text(pct, case.aim_gy))
        for pct, colour in isodoses.colours_by_pct(case.aim_gy).items()
    ]
    keys.append(Line2D([], [], linestyle="", label="Dwell position", **_DWELL))
    if any(cut.near(case.points) for cut in cuts):
        keys.append(Line2D([], [], linestyle="", label="Dose point", **_POINT))
    if any(cut.is_marked for cut in cuts):
        keys.append(Line2D([], [], linestyle="", label="Hottest spot", **_SPOT))
    style = {"facecolor": _GROUND, "labelcolor": "w", "framealpha": 1, "fancybox": False}
    figure.legend(handles=keys, loc="outside lower center", ncols=5, fontsize=9, **style)


def _draw_image(axes: Axes, case: Case, cut: Cut) -> None:
    if images := case.records.images:
        image = images[cut.orientation.best_series(images)]
        (grid, grey), (level, width) = image_on_plane(case, image, cut.plane), default_window(image)
        first_mm, last_mm = cut.plane.to_plane(grid.points_mm()[[0, -1]]) + np.outer([-0.5, 0.5], grid.spacing_mm)
        extent = first_mm[0], last_mm[0], last_mm[1], first_mm[1]
        axes.imshow(grey, "gray", vmin=level - width / 2, vmax=level + width / 2, extent=extent, alpha=_IMAGE_OPACITY)


def _draw_dose(axes: Axes, case: Case, plan: Plan, cut: Cut, isodoses: Isodoses) -> None:
    """Draw the isodose lines, the structures and the dwell positions in use."""
    plane, levels_pct = cut.plane, isodoses.colours_by_pct(case.aim_gy)
    dose = PlaneDose(case, plane, dose_margin_mm(case, plan, min(levels_pct)))
    s_mm, t_mm = plane.to_plane(dose.grid.points_mm()).T.reshape(2, *dose.grid.shape[1:])
    style: dict[str, Any] = {"colors": list(levels_pct.values()), "linewidths": 1.2, "linestyles": "--"}
    axes.contour(s_mm, t_mm, 100 * dose.dose_gy(plan) / case.aim_gy, list(levels_pct), **style)
    for role, colour in reversed(role_colours(case, isodoses).items()):  # the targets on top
        for line_mm in plane.outlines_mm(case.roles[role]):
            axes.plot(line_mm[:, 0], line_mm[:, 1], color=colour, linewidth=1.9, **_EDGED)
    is_near = (np.abs(plane.depth_mm(plan.implant.positions_mm)) <= NEAR_MM) & (plan.dwell_times_s > 0)
    axes.plot(*plane.to_plane(plan.implant.positions_mm[is_near]).T, linestyle="", **_DWELL)
    if cut.is_marked:
        axes.plot(*plane.to_plane(cut.through_mm), **_SPOT)


def _draw_points(axes: Axes, cut: Cut, points: Sequence[NamedPoint]) -> None:
    """Mark the points. Unless they are many, their names stand at the sides, so that none covers another."""
    places_mm = {point: tuple(cut.plane.to_plane(np.array(point.position_mm))) for point in points}
    for at_mm in places_mm.values():
        axes.plot(*at_mm, **_POINT)
    if len(points) > 2 * len(_NAME_HEIGHTS):
        return
    tag: dict[str, Any] = {"size": 8, "va": "center", "bbox": {"facecolor": "w", "edgecolor": "none", "pad": 1}}
    line = {"arrowstyle": "-", "color": "w", "linewidth": 0.6, "shrinkB": 4}
    from_left = sorted(points, key=lambda point: places_mm[point][0])
    on_left = sum(across_mm < np.mean(axes.get_xlim()) for across_mm, _ in places_mm.values())
    half = int(np.clip(on_left, len(points) - len(_NAME_HEIGHTS), len(_NAME_HEIGHTS)))  # on its own side, if it fits
    for side, across, named in (("left", 0.02, from_left[:half]), ("right", 0.98, from_left[half:])):
        heights = sorted(_NAME_HEIGHTS[: len(named)], reverse=True)
        for height, point in zip(heights, sorted(named, key=lambda point: places_mm[point][1]), strict=True):
            name, at = literal(point.name[:22]), (across, height)
            axes.annotate(name, places_mm[point], at, textcoords="axes fraction", arrowprops=line, ha=side, **tag)


def _frame_slice(axes: Axes, case: Case, cut: Cut) -> None:
    """Show a square around the implant and the slice's points, with the patient's sides and a scale bar."""
    plane, points_mm = cut.plane, np.reshape([point.position_mm for point in cut.near(case.points)], (-1, 3))
    shown_mm = plane.to_plane(np.vstack([around_implant_mm(case, _MARGIN_MM), points_mm - 5, points_mm + 5]))
    (s, t), half_mm = (shown_mm.min(axis=0) + shown_mm.max(axis=0)) / 2, np.ptp(shown_mm, axis=0).max() / 2
    axes.set(xlim=(s - half_mm, s + half_mm), ylim=(t + half_mm, t - half_mm), aspect=1, xticks=[], yticks=[])
    tag = {"size": 8, "ha": "center", "va": "center", "bbox": {"facecolor": "w", "edgecolor": "none", "pad": 1}}
    for at, direction in (((0.04, 0.5), -plane.axes[0]), ((0.96, 0.5), plane.axes[0]), ((0.5, 0.96), -plane.axes[1])):
        axes.text(*at, letter(direction), tag, transform=axes.transAxes)
    bar_mm = [s - 0.92 * half_mm, s - 0.92 * half_mm + 10], [t + 0.92 * half_mm] * 2
    for colour, width in (("k", 4), ("w", 2)):  # seen on any grey
        axes.plot(*bar_mm, colour, linewidth=width, solid_capstyle="butt")
    axes.text(s - 0.92 * half_mm + 12, t + 0.92 * half_mm, "10 mm", tag | {"ha": "left"})
