"""The selected plan against the protocol."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from brachyplan.evaluation.outcome import Outcome, least
from brachyplan.evaluation.score import NEAR_MAX, NEAR_MAX_CC
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import EQD2, Amount
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.report.text.wording import role_title

_HEADER = ("Criterion\n", "Value\n%", "\nGy", "Aim\n%", "\nGy", "Margin\n%", "\nGy", "Holds\n%", "  Met\n")
_HOLDS = 7
_MOST_ROWS = 15
_WIDTHS = ("", "000.0", "000.0*", "< 000.0", "00.00", "Margin", "+00.0*", "Holds", "  ✗ ◂ LCI")
_USES = {
    Use.COVERAGE: "Counts towards coverage (LCI); its margin in % is one of volume.",
    Use.SPARING: "Counts towards sparing (LSI).",
    Use.LOADING: "A share of the total reference air kerma, which every optimised plan keeps to.",
    Use.REPORTED: "Only reported.",
}
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class CriteriaView(QTableWidget):
    """A row for each criterion and each organ's near-maximum dose. A click calls `go_to` with its criterion."""

    def __init__(self, session: Session, go_to: Callable[[Criterion], None]) -> None:
        super().__init__(0, len(_HEADER))
        self._session, self._go_to = session, go_to
        self._cells: list[list[QTableWidgetItem]] = []
        self._rows: list[Criterion] = []
        widgets.plain_table(self)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, (title, widest) in enumerate(zip(_HEADER, _WIDTHS, strict=True)):
            self.setHorizontalHeaderItem(column, _cell(column, title))
            if widest:
                self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest) + 10)
        # Any narrower, and a shortened name would lose part of its index.
        shown_px = sum(self.columnWidth(column) for column in range(1, len(_HEADER)) if column != _HOLDS)
        self.setMinimumWidth(shown_px + self.fontMetrics().horizontalAdvance("Prostate D0.01cc") + 12)
        self.cellClicked.connect(self._visit)
        self.cellActivated.connect(self._visit)
        session.opened.connect(self.clearSelection)
        session.case_changed.connect(self._lay_out)
        session.plan_changed.connect(self._fill)

    def _visit(self, row: int) -> None:
        self._go_to(self._rows[row])

    def _lay_out(self) -> None:
        if (case := self._session.case) is None:
            return
        has_eqd2 = any(criterion.limit.unit == EQD2 for criterion in case.criteria)
        self.setHorizontalHeaderItem(0, _cell(0, _HEADER[0] + ("* is total EQD2" if has_eqd2 else "")))
        near_maxima = (
            Criterion(role, Use.REPORTED, "D", Amount(NEAR_MAX_CC, "cc"), False, Amount(0, "%")) for role in case.organs
        )
        self._rows = [*case.criteria, *near_maxima]
        self.setRowCount(len(self._rows))
        self._cells = [[_cell(column) for column in range(len(_HEADER))] for _ in self._rows]
        for row, criterion in enumerate(self._rows):
            about = (
                f"{criterion}. {_USES[criterion.use]}"
                if row < len(case.criteria)
                else f"{NEAR_MAX}, the near-maximum dose."
            )
            spot = "largest cold spot" if criterion.is_minimum else "hottest spot"
            for column, cell in enumerate(self._cells[row]):
                cell.setToolTip(widgets.plain_tip(f"{role_title(criterion.role)} {about}\nClick to go to the {spot}."))
                cell.setForeground(QColor(theme.MUTED if criterion.use is Use.REPORTED else theme.TEXT))
                self.setItem(row, column, cell)
            self._cells[row][0].setText(f"{case.subject_of(criterion)} {criterion.index}")
        rows_px = min(len(self._rows), _MOST_ROWS) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows_px + 2)

    def _fill(self) -> None:
        if (plan := self._session.plan) is None or (case := self._session.case) is None:
            self.setColumnHidden(_HOLDS, True)
            for cell in (cell for cells in self._cells for cell in cells[1:]):
                cell.setText("")
            return
        case = case.in_pulses_of(plan.plan)
        deciding = {least(plan.outcomes, Use.COVERAGE): " ◂ LCI", least(plan.outcomes, Use.SPARING): " ◂ LSI"}
        tested = self._session.robustness
        self.setColumnHidden(_HOLDS, tested is None)
        self.setColumnHidden(_HOLDS - 1, tested is not None)
        holds = [f"{pct:.0f}" for pct in tested.holds_pct] if tested else [""] * len(plan.outcomes)
        for cells, dose_gy in zip(self._cells[len(plan.outcomes) :], plan.near_maxima_gy.values(), strict=True):
            cells[1].setText(f"{100 * dose_gy / case.aim_gy:.1f}")
            cells[2].setText(f"{dose_gy:.2f}")
        for cells, outcome, held in zip(self._cells, plan.outcomes, holds, strict=False):
            verdict = ("  ✓" if outcome.met else "  ✗") + deciding.get(outcome, "")
            for cell, text in zip(cells[1:], [*_numbers(case, outcome), held, verdict], strict=True):
                cell.setText(text)
            for cell in (*cells[_HOLDS - 2 : _HOLDS], cells[-1]):
                cell.setForeground(QColor(theme.GOOD if outcome.met else theme.BAD))


def _cell(column: int, text: str = "") -> QTableWidgetItem:
    cell = QTableWidgetItem(text)
    cell.setTextAlignment(_RIGHT if 0 < column < len(_HEADER) - 1 else _LEFT)
    return cell


def _numbers(case: Case, outcome: Outcome) -> list[str]:
    """Value, aim and margin, each in percent and, for a dose, in Gy."""
    criterion, sign = outcome.criterion, ">" if outcome.criterion.is_minimum else "<"
    both = outcome.value, criterion.limit.value
    if criterion.is_of_part:
        return [f"{outcome.value:.1f}", "", f"{sign} {criterion.limit.value:g}", "", f"{outcome.margin_pct:+.1f}", ""]
    if not criterion.is_dose:
        value_pct, aim_pct = (
            100 * replace(criterion.limit, value=figure).share_of(case.roles[criterion.role].volume_cc)
            for figure in both
        )
        return [f"{value_pct:.1f}", "", f"{sign} {round(aim_pct, 1):g}", "", f"{outcome.margin_pct:+.1f}", ""]
    value_gy, aim_gy = (case.dose_gy(criterion, figure) for figure in both)
    value_pct, aim_pct = 100 * value_gy / case.aim_gy, 100 * aim_gy / case.aim_gy
    style, mark = ".2f", ""
    if criterion.limit.unit == EQD2:
        (value_gy, aim_gy), style, mark = both, ".1f", "*"
    margin_gy = (value_gy - aim_gy) * (1 if criterion.is_minimum else -1)
    value, aim, margin = f"{value_gy:{style}}{mark}", f"{aim_gy:{style}}{mark}", f"{margin_gy:+{style}}{mark}"
    return [f"{value_pct:.1f}", value, f"{sign} {round(aim_pct, 1):g}", aim, f"{outcome.margin_pct:+.1f}", margin]
