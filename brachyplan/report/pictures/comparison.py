"""Two plans in one picture: the curve, their DVHs, difference in dose, dwell times and second-level figures."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.score import DVH_DOSES_PCT, ScoredPlan
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.channel_names import channel_word
from brachyplan.model.implant.needles import dwell_axis
from brachyplan.planning.front.front import Front
from brachyplan.report.dose_display import DIFFERENCE_PCT
from brachyplan.report.pictures.curve import draw_curve
from brachyplan.report.pictures.figures import as_png, literal
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.side_by_side import second_level_rows
from brachyplan.report.text.times import time_unit


def comparison_png(
    case: Case, front: Front, imported: Sequence[ScoredPlan], pair: tuple[ScoredPlan, ScoredPlan]
) -> bytes:
    figure = Figure(figsize=(14, 8), layout="constrained")
    panels: list[Any] = [["curve", "dvh", "difference"], ["times", "times", "figures"]]
    axes = figure.subplot_mosaic(panels, height_ratios=(2, 1))
    draw_curve(axes["curve"], case, front, imported, pair[0])
    first, second = (literal(plan.label) for plan in pair)
    doses_gy = DVH_DOSES_PCT / 100 * case.aim_gy
    for index, (role, structure) in enumerate(case.roles.items()):
        axes["dvh"].plot(doses_gy, pair[0].dvhs_pct[role], f"C{index}", label=literal(structure.name))
        axes["dvh"].plot(doses_gy, pair[1].dvhs_pct[role], f"C{index}--")
    axes["dvh"].set(xlabel="Dose (Gy)", ylabel="Volume (%)", xlim=(0, 2.5 * case.aim_gy))
    axes["dvh"].set_title(f"{first} (solid), {second} (dashed)")
    axes["dvh"].legend(frameon=False)
    _draw_difference(axes["difference"], case, pair)

    implants = [plan.plan.implant for plan in pair]
    axis = dwell_axis(implants if any(one.proposed_catheters for one in implants) else [case.implant, *implants])
    for plan, places, shift, colour in zip(pair, axis.places[-2:], (-0.2, 0.2), ("#1f6fb4", "#c8452c"), strict=True):
        axes["times"].bar(places + shift, plan.plan.dwell_times_s, 0.4, color=colour, label=literal(plan.label))
    axes["times"].set_xticks(axis.centres, list(map(literal, axis.names)))
    title = f"{channel_word(case.implant).capitalize()} (tip to the left)"
    time_title = f"Dwell time ({time_unit(*implants)})"
    axes["times"].set(xlabel=title, ylabel=time_title, xlim=(0, axis.widths.sum()))
    axes["times"].legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    _draw_second_level(axes["figures"], case, pair)
    needles = [
        f"{plan.label} is on {needles_text(plan.plan.implant)}."
        for plan in pair
        if plan.plan.implant.proposed_catheters
    ]
    return as_png(figure, [*needles, *case.warnings])


def _draw_second_level(axes: Axes, case: Case, pair: tuple[ScoredPlan, ScoredPlan]) -> None:
    rows = [row[:3] for row in second_level_rows(second_level(case, [scored.plan for scored in pair]), pair)]
    titles = ["", *(literal(fill(scored.label, 15, max_lines=2, placeholder="…")) for scored in pair)]
    table = axes.table(rows, colLabels=titles, colLoc="right", colWidths=[4, 3, 3], edges="open", bbox=Bbox.unit())
    table.auto_set_font_size(False)
    table.set_fontsize(9.5)
    axes.set_axis_off()


def _draw_difference(axes: Axes, case: Case, pair: tuple[ScoredPlan, ScoredPlan]) -> None:
    """The first plan's dose less the second's, on the axial plane through the middle of the main target."""
    bounds_mm = case.main_target.bounds_mm
    plane = Plane.through(np.eye(3)[:2], bounds_mm.mean(axis=0))
    grid = plane.grid(bounds_mm + np.array([[-15], [15]]), 0.5)
    first_gy, second_gy = (
        DoseEngine(case.source, scored.plan.implant).doses_gy(scored.plan.dwell_times_s[None], grid.points_mm())
        for scored in pair
    )
    x_mm, y_mm = plane.to_plane(grid.points_mm()).T.reshape(2, *grid.shape[1:])
    most_gy = DIFFERENCE_PCT / 100 * case.aim_gy
    difference_gy = (first_gy - second_gy).reshape(x_mm.shape)
    mesh = axes.pcolormesh(x_mm, y_mm, difference_gy, cmap="RdBu_r", vmin=-most_gy, vmax=most_gy)
    for structure in case.roles.values():
        for line_mm in plane.outlines_mm(structure):
            axes.plot(line_mm[:, 0], line_mm[:, 1], color="0.2", linewidth=0.8)
    axes.set(xlim=(x_mm.min(), x_mm.max()), ylim=(y_mm.max(), y_mm.min()), aspect=1)
    axes.set_title(f"Axial, z {plane.origin_mm[2]:z.1f} mm")
    axes.set(xlabel="Right to left (mm)", ylabel="Anterior to posterior (mm)")
    axes.figure.colorbar(mesh, extend="both", label=f"{literal(pair[0].label)} less {literal(pair[1].label)} (Gy)")
