"""The course's table in a plan's report."""

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.report.pdf import layout
from brachyplan.report.text.course import course_table

_FIXED_MM = {"Index": 13, ">External": 16, ">Earlier": 14, ">Total": 12, ">Aim": 11, ">Limit": 11, "Met": 20}
_NAME_MM = 24
_MOST_FRACTIONS = 4  # columns of them that fit beside the others


def course_section(case: Case, plan: ScoredPlan) -> list[layout.Part]:
    """The table with its notes, if a criterion is in EQD2. The columns of a long course go on in further tables."""
    table = course_table(case, plan)
    if not table.rows:
        return []
    fractions = [title for title in table.header[1:] if title not in _FIXED_MM]
    parts = [layout.heading("Course"), layout.note(" ".join(table.notes), leads=True)]
    most = _MOST_FRACTIONS - (">Earlier" in table.header)
    for start in range(0, len(fractions), most):
        shown = fractions[start : start + most]
        before, after = table.header[2 : table.header.index(fractions[0])], table.header[table.header.index(">Total") :]
        titles = [*table.header[:2], *(() if start else before), *shown, *(after if shown[-1] == fractions[-1] else ())]
        spare_mm = layout.WIDTH_MM - _NAME_MM - sum(_FIXED_MM.get(title, 0) for title in titles)
        each_mm = min(spare_mm / len(shown), 30)
        widths_mm = {title: _FIXED_MM.get(title, each_mm) for title in titles}
        widths_mm[titles[0]] = _NAME_MM + spare_mm - each_mm * len(shown)
        rows = [[row[table.header.index(title)] for title in titles] for row in table.rows]
        parts += [*([layout.note("Continued:")] if start else []), layout.table(widths_mm, rows)]
    return parts
