"""What the rows and columns of the criteria table hold. There are two layouts, with the same number of columns."""

from collections.abc import Sequence
from dataclasses import replace

from brachyplan.evaluation.outcome import Outcome
from brachyplan.model.case import Case
from brachyplan.model.names import role_title
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion, Use

AIMS = (3, 4)
LIMIT, MARGIN, HOLDS, MET = 5, 6, 7, 8
Row = tuple[int, ...]  # numbers of the case's criteria


class PercentColumns:
    """A row for each criterion, with its value, aim and margin each in percent and, for a dose, in Gy."""

    titles = ("Value\n%", "\nGy", "Aim\n%", "\nGy", "Margin\n%", "\nGy", "Holds\n%", "  Met\n")
    widest = ("000.0", "000.0*", "< 000.0", "00.00", "Margin", "+00.0*", "Holds", "  ✗ ◂ LCI")
    margins: tuple[int, ...] = (LIMIT, MARGIN)
    yields_to_names: tuple[int, ...] = ()  # the columns that go where a name would be cut short
    typed_over = AIMS  # the first and last column under the field in which an aim is typed

    def __init__(self, case: Case | None = None) -> None:
        self._criteria = case.criteria if case else ()

    @property
    def first_title(self) -> str:
        has_eqd2 = any(criterion.limit.unit == EQD2 for criterion in self._criteria)
        return "Criterion\n" + ("* is total EQD2" if has_eqd2 else "")

    @property
    def rows(self) -> list[Row]:
        return [(number,) for number in range(len(self._criteria))]

    def unit_in(self, criterion: Criterion, column: int) -> str | None:
        """The unit in which a column lets a criterion be changed, if it does. One in EQD2 is changed only as that."""
        if criterion.limit.unit == EQD2:
            return EQD2 if column == AIMS[1] else None
        return dict(zip(AIMS, ("%", "Gy" if criterion.is_dose else None), strict=True)).get(column)

    def own_column(self, criterion: Criterion) -> int:
        """The column that shows the aim in the unit in which it is stated, or else the one in percent."""
        return AIMS[criterion.limit.unit in ("Gy", EQD2)]

    def numbers(self, case: Case, outcomes: Sequence[Outcome]) -> list[str]:
        """The texts of a row's cells, from its value to its margin."""
        (outcome,) = outcomes
        criterion, sign = outcome.criterion, ">" if outcome.criterion.is_minimum else "<"
        both = outcome.value, criterion.limit.value
        if not criterion.is_dose:
            volume_cc = case.roles[criterion.role].volume_cc if criterion.is_of_structure else 0
            value_pct, aim_pct = (100 * replace(criterion.limit, value=figure).share_of(volume_cc) for figure in both)
            return [f"{value_pct:.1f}", "", f"{sign} {round(aim_pct, 1):g}", "", f"{outcome.margin_pct:+.1f}", ""]
        value_gy, aim_gy = (case.dose_gy(criterion, figure) for figure in both)
        value_pct, aim_pct = 100 * value_gy / case.aim_gy, 100 * aim_gy / case.aim_gy
        style, mark = ".2f", ""
        if criterion.limit.unit == EQD2:
            (value_gy, aim_gy), style, mark = both, ".1f", "*"
        margin_gy = (value_gy - aim_gy) * (1 if criterion.is_minimum else -1)
        value, aim, margin = f"{value_gy:{style}}{mark}", f"{aim_gy:{style}}{mark}", f"{margin_gy:+{style}}{mark}"
        return [f"{value_pct:.1f}", value, f"{sign} {round(aim_pct, 1):g}", aim, f"{outcome.margin_pct:+.1f}", margin]

    def near_maximum(self, case: Case, dose_gy: float) -> tuple[str, str]:
        """The two cells of an organ's near-maximum dose."""
        return f"{100 * dose_gy / case.aim_gy:.1f}", f"{dose_gy:.2f}"


class OwnUnitColumns(PercentColumns):
    """A row for each index, in the unit of its criteria, with its lower and upper aim and its hard limit."""

    titles = ("Value\n", "Gy a\nfract.", "Aim\n", "\n", "Limit\n", "Margin\n", "Holds\n%", "  Met\n")
    widest = ("000.0 %", "00.00", "> 00.0", "< 00.0", "< 00.0", "-000.0 %", "Holds", "  △ ◂ LCI")
    margins = (MARGIN,)
    typed_over = (AIMS[0], MET)
    yields_to_names = (2,)

    @property
    def first_title(self) -> str:
        has_eqd2 = any(criterion.limit.unit == EQD2 for criterion in self._criteria)
        return "Criterion\n" + ("in total Gy EQD2" if has_eqd2 else "")

    @property
    def rows(self) -> list[Row]:
        rows: list[Row] = []
        for number, criterion in enumerate(self._criteria):
            alone = (row for row in rows if len(row) == 1 and _are_both_bounds(self._criteria[row[0]], criterion))
            if row := next(alone, None):
                rows[rows.index(row)] = (*row, number)
            else:
                rows.append((number,))
        return rows

    def unit_in(self, criterion: Criterion, column: int) -> str | None:
        is_held = column == self.own_column(criterion) or (column == LIMIT and criterion.hard_limit is not None)
        return criterion.limit.unit if is_held else None

    def own_column(self, criterion: Criterion) -> int:
        return AIMS[not criterion.is_minimum]

    def numbers(self, case: Case, outcomes: Sequence[Outcome]) -> list[str]:
        shown, bounds = margin_shown(outcomes), dict.fromkeys((*AIMS, LIMIT), "")
        for criterion in (outcome.criterion for outcome in outcomes):
            sign = ">" if criterion.is_minimum else "<"
            bounds[self.own_column(criterion)] = f"{sign} {criterion.limit.value:g}"
            if criterion.hard_limit is not None:
                bounds[LIMIT] = f"{sign} {criterion.hard_limit:g}"
        criterion, unit = shown.criterion, shown.criterion.limit.unit
        value = f"{shown.value:.{2 if unit in ('Gy', 'cc') else 1}f} {unit}"
        fraction = f"{case.dose_gy(criterion, shown.value):.2f}" if criterion.is_dose else ""
        margin = f"{shown.margin_pct:+.1f} {case.protocol.margin_unit(criterion).symbol}"
        return [text.removesuffix(f" {EQD2}") for text in (value, fraction, *bounds.values(), margin)]

    def near_maximum(self, case: Case, dose_gy: float) -> tuple[str, str]:
        return f"{100 * dose_gy / case.aim_gy:.1f} %", f"{dose_gy:.2f}"


def columns_for(case: Case) -> PercentColumns:
    """The layout that suits a case's protocol."""
    is_stated = case.protocol.has_dose_margins or case.protocol.has_hard_limits
    return OwnUnitColumns(case) if is_stated else PercentColumns(case)


def row_title(case: Case, criterion: Criterion) -> str:
    """A row's first cell. A point has just one index, so its name is enough."""
    name = role_title(criterion.role) if criterion.is_of_part else case.subject_of(criterion)
    return name if criterion.is_of_point else f"{name} {criterion.index}"


def margin_shown(outcomes: Sequence[Outcome]) -> Outcome:
    """Of the two bounds in a row, the one whose margin stands there: the least, unless that is merely reported."""
    return min(outcomes, key=lambda outcome: (outcome.criterion.use is Use.REPORTED, outcome.margin_pct))


def _are_both_bounds(first: Criterion, second: Criterion) -> bool:
    """Whether two criteria fit in one row, which has room for one margin that counts and for one hard limit."""
    is_same_index = (first.role, first.index, first.limit.unit) == (second.role, second.index, second.limit.unit)
    is_crowded = {first.use, second.use} == {Use.COVERAGE, Use.SPARING} or (first.hard_limit and second.hard_limit)
    return is_same_index and first.is_minimum != second.is_minimum and not is_crowded
