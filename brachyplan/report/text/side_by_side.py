"""Two plans' figures as the rows of a table."""

from collections.abc import Sequence

from brachyplan.evaluation.score import NEAR_MAX, ScoredPlan
from brachyplan.evaluation.spatial.second_level import SecondLevel
from brachyplan.model.case import Case
from brachyplan.report.text.margins import scales
from brachyplan.report.text.second_level import FIGURES, PENDING
from brachyplan.report.text.verdict import row_verdict

Row = tuple[str, str, str, str]  # a name, each plan's value, and the first less the second


def side_by_side(
    case: Case, first: ScoredPlan, second: ScoredPlan, second_levels: Sequence[SecondLevel | None]
) -> list[Row]:
    """A row for every figure of two plans. A sign marks a criterion that is not met."""
    lci, lsi = scales(case)
    rows = [_row(lci.title, first.lci_pct, second.lci_pct, 2), _row(lsi.title, first.lsi_pct, second.lsi_pct, 2)]
    columns = [criterion.column for criterion in case.criteria]
    for a, b in zip(first.outcomes, second.outcomes, strict=True):
        index, unit = a.criterion.index, a.criterion.limit.unit
        if columns.count(a.criterion.column) > 1:
            index += f" {'>' if a.criterion.is_minimum else '<'} {a.criterion.limit.value:g}"
        marks = ["" if outcome.met else f"{row_verdict(case, [outcome]).value} " for outcome in (a, b)]
        rows.append(_row(f"{a.structure} {index} ({unit})", a.value, b.value, 1 if unit == "%" else 2, marks))
    for role, dose_gy in first.near_maxima_gy.items():
        rows.append(_row(f"{case.roles[role].name} {NEAR_MAX} (Gy)", dose_gy, second.near_maxima_gy[role], 2))
    return rows + second_level_rows(second_levels, (first, second))


def second_level_rows(second_levels: Sequence[SecondLevel | None], pair: Sequence[ScoredPlan]) -> list[Row]:
    """A row for each second-level figure. None stands for figures that are still being computed."""
    (first, second), implants = second_levels, [scored.plan.implant for scored in pair]
    return [
        _row(f"{figure.title} ({figure.unit})", figure.of(first), figure.of(second), figure.digits)
        if first and second
        else (f"{figure.title} ({figure.unit})", figure.number(first), figure.number(second), PENDING)
        for figure in (figure.on(*implants) for figure in FIGURES)
    ]


def _row(name: str, a: float, b: float, digits: int, marks: Sequence[str] = ("", "")) -> Row:
    return name, f"{marks[0]}{a:.{digits}f}", f"{marks[1]}{b:.{digits}f}", f"{a - b:+z.{digits}f}"
