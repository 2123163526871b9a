"""A report's doses at the case's points."""

import math

from brachyplan.evaluation.named_points import named_point_doses_gy
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.names import counted
from brachyplan.report.colours.isodoses import Isodoses
from brachyplan.report.dose_display import NEAR_MM
from brachyplan.report.pdf import layout
from brachyplan.report.pictures.slices import ACROSS, draw_slices, point_cuts
from brachyplan.report.text.points import beside_source_note

_STORED = ">As it was stored"


def point_table(case: Case, plan: Plan, isodoses: Isodoses) -> list[layout.Part]:
    """Each point with its origin, this plan's dose, and where there is an RT Plan its dose and the one it stored.

    Slices through the points follow.
    """
    if not case.points:
        return []
    columns_mm = {"Point": 40, "Origin": 22, "x, y, z (mm)": 36, ">This plan": 22}
    rows = [
        [point.name, point.origin.value, ", ".join(f"{mm:z.1f}" for mm in point.position_mm), f"{dose_gy:.3f}"]
        for point, dose_gy in zip(case.points, named_point_doses_gy(case, plan), strict=True)
    ]
    if imported := case.records.first_plan:
        columns_mm |= {">Imported plan": 26, _STORED: 30}
        stored_gy = {(point.name, *point.position_mm.tolist()): point.dose_gy for point in imported.dose_points}
        for row, point, dose_gy in zip(rows, case.points, named_point_doses_gy(case, imported.plan), strict=True):
            stored = stored_gy.get((point.name, *point.position_mm))
            row += [f"{dose_gy:.3f}", f"{stored:.3f}" if stored else ""]
        if not any(row[-1] for row in rows):
            del columns_mm[_STORED]
    table = layout.table(columns_mm, [row[: len(columns_mm)] for row in rows])
    note = "Gy in one fraction." + (" The last column is the planning system's own figure." * (_STORED in columns_mm))
    note = f"{note} {beside_source_note(plan, case.points)}".strip()
    return [layout.heading("Dose points"), layout.note(note, leads=True), table, *_slices(case, plan, isodoses)]


def _slices(case: Case, plan: Plan, isodoses: Isodoses) -> list[layout.Part]:
    cuts = point_cuts(list(dict.fromkeys([*case.point_roles.values(), *case.points])))
    figure = layout.new_figure(16 + 78 * math.ceil(len(cuts) / ACROSS))
    draw_slices(figure, case.with_implant(plan.implant), plan, cuts, isodoses)
    shown = {point for cut in cuts for point in cut.near(case.points)}
    note = (
        f"The slices show {len(shown)} of {counted(len(case.points), 'point')}, within {NEAR_MM:g} mm of their planes."
    )
    return [layout.note(note, leads=True), layout.picture(figure)]
