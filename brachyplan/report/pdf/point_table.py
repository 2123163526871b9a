"""A report's doses at the case's points."""

from brachyplan.evaluation.named_points import named_point_doses_gy
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.report.pdf import layout


def point_table(case: Case, plan: Plan) -> list[layout.Part]:
    """Each point with its origin, this plan's dose, and where there is an RT Plan its dose and the one it stored."""
    if not case.points:
        return []
    columns_mm = {"Point": 40, "Origin": 22, "x, y, z (mm)": 36, ">This plan": 22}
    rows = [
        [point.name, point.origin.value, ", ".join(f"{mm:z.1f}" for mm in point.position_mm), f"{dose_gy:.3f}"]
        for point, dose_gy in zip(case.points, named_point_doses_gy(case, plan), strict=True)
    ]
    if imported := case.records.first_plan:
        columns_mm |= {">Imported plan": 26, ">As it was stored": 30}
        stored_gy = {(point.name, *point.position_mm.tolist()): point.dose_gy for point in imported.dose_points}
        for row, point, dose_gy in zip(rows, case.points, named_point_doses_gy(case, imported.plan), strict=True):
            stored = stored_gy.get((point.name, *point.position_mm))
            row += [f"{dose_gy:.3f}", f"{stored:.3f}" if stored else ""]
    return [layout.heading("Dose points"), layout.note("Gy in one fraction."), layout.table(columns_mm, rows)]
