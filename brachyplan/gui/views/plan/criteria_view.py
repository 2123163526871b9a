"""The selected plan against the protocol."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from brachyplan.evaluation.outcome import least
from brachyplan.evaluation.score import NEAR_MAX, NEAR_MAX_CC
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.plan.criteria_columns import (
    HOLDS,
    MARGIN,
    MET,
    PercentColumns,
    Row,
    columns_for,
    margin_shown,
    row_title,
)
from brachyplan.gui.views.tables.whole_names import WholeNames
from brachyplan.model.case import Case
from brachyplan.model.names import role_title
from brachyplan.model.protocol.amount import Amount
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.report.text.points import beside_source_note
from brachyplan.report.text.verdict import is_graded, row_verdict

_LEAST_PX = 150
_MOST_ROWS = 15
_USES = {
    Use.COVERAGE: "Counts towards coverage (LCI)",
    Use.SPARING: "Counts towards sparing (LSI)",
    Use.LOADING: "Every optimised plan keeps to it",
    Use.REPORTED: "Only reported",
}
_SIGNS = "✓ meets the aim.  △ misses the aim, but breaks no limit.  ✗ breaks the limit."
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class CriteriaView(QTableWidget):
    """The `rows` of criteria, then each organ's near-maximum dose. A click calls `go_to` with a row's criterion."""

    def __init__(self, session: Session, go_to: Callable[[Criterion], None]) -> None:
        super().__init__(0, MET + 1)
        self._session, self._go_to = session, go_to
        self.setAccessibleName("Criteria")
        self.columns = PercentColumns()
        self.rows: list[Row] = []
        self._cells: list[list[QTableWidgetItem]] = []
        self._visited: list[Criterion] = []  # one for each row
        widgets.plain_table(self)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._title_columns()
        self.names = WholeNames(self)
        self.names.fitted.connect(self._fit_height)
        # Any narrower, and the usual names would take two lines.
        shown_px = sum(self.columnWidth(column) for column in range(1, MET + 1) if column != HOLDS)
        shown_px += self.verticalScrollBar().sizeHint().width()
        self.setMinimumWidth(shown_px + self._width_px("Prostate D0.01cc"))
        self.cellClicked.connect(self._visit)
        self.cellActivated.connect(self._visit)
        session.opened.connect(self.clearSelection)
        session.case_changed.connect(self._lay_out)
        session.plan_changed.connect(self._fill)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_columns()
        # A scroll bar that appears during the layout is not yet taken from the names' column.
        QTimer.singleShot(0, self, lambda: self.horizontalHeader().resizeSections())

    def _show_columns(self) -> None:
        is_tested = self._session.plan and self._session.robustness
        hidden = {MARGIN if is_tested else HOLDS}
        names_px = max((self._width_px(cells[0].text()) for cells in self._cells), default=0)
        others = (text for column, text in enumerate(self.columns.widest, start=1) if column not in hidden)
        if names_px + sum(map(self._width_px, others)) > self.viewport().width():
            hidden.update(self.columns.yields_to_names)
        for column in range(1, MET):
            self.setColumnHidden(column, column in hidden)

    def _width_px(self, text: str) -> int:
        return self.fontMetrics().horizontalAdvance(text) + 10

    def sizeHint(self) -> QSize:
        """All its rows. Only on a screen too low for them does it scroll."""
        return QSize(super().sizeHint().width(), self.maximumHeight() if self.rows else _LEAST_PX)

    def _visit(self, row: int) -> None:
        self._go_to(self._visited[row])

    def _title_columns(self) -> None:
        self.setHorizontalHeaderItem(0, _cell(0, self.columns.first_title))
        for column, (title, widest) in enumerate(zip(self.columns.titles, self.columns.widest, strict=True), start=1):
            self.setHorizontalHeaderItem(column, _cell(column, title))
            self.setColumnWidth(column, self._width_px(widest))

    def _lay_out(self) -> None:
        if (case := self._session.case) is None:
            return
        self.columns = columns_for(case)
        self.rows = self.columns.rows
        self._title_columns()
        near_maxima = (
            [Criterion(role, Use.REPORTED, "D", Amount(NEAR_MAX_CC, "cc"), False, Amount(0, "%"))]
            for role in case.organs
        )
        held = [*([case.criteria[number] for number in row] for row in self.rows), *near_maxima]
        self._visited = [min(criteria, key=lambda criterion: criterion.use is Use.REPORTED) for criteria in held]
        self.setRowCount(len(held))
        self._cells = [[_cell(column) for column in range(MET + 1)] for _ in held]
        for row, criterion in enumerate(self._visited):
            about = [_about(case, each) for each in held[row]] if row < len(self.rows) else [_about_near_max(criterion)]
            tip = "\n".join([*about, *([_SIGNS] if is_graded(case) else []), f"Click to go to the {_spot(criterion)}."])
            for column, cell in enumerate(self._cells[row]):
                cell.setToolTip(widgets.plain_tip(tip))
                cell.setForeground(QColor(theme.MUTED if criterion.use is Use.REPORTED else theme.TEXT))
                self.setItem(row, column, cell)
            self._cells[row][0].setText(row_title(case, criterion))
        self.names.fit()

    def _fit_height(self) -> None:
        """Where not all rows fit, the near-maximum doses are the ones to scroll to."""
        most_px = _MOST_ROWS * self.verticalHeader().defaultSectionSize()
        if (rows_px := self.verticalHeader().length()) > most_px:
            rows_px = min(sum(map(self.rowHeight, range(len(self.rows)))), most_px)
        height_px = self.horizontalHeader().sizeHint().height() + rows_px + 2
        self.setMinimumHeight(min(height_px, _LEAST_PX))
        self.setMaximumHeight(height_px)

    def _fill(self) -> None:
        if (plan := self._session.plan) is None or (case := self._session.case) is None:
            self._show_columns()
            for cell in (cell for cells in self._cells for cell in cells[1:]):
                cell.setText("")
            return
        case = case.in_pulses_of(plan.plan)
        deciding = {least(plan.outcomes, Use.COVERAGE): " ◂ LCI", least(plan.outcomes, Use.SPARING): " ◂ LSI"}
        tested = self._session.robustness
        self._show_columns()
        for cells, dose_gy in zip(self._cells[len(self.rows) :], plan.near_maxima_gy.values(), strict=True):
            for cell, text in zip(cells[1:], self.columns.near_maximum(case, dose_gy), strict=False):
                cell.setText(text)
        for cells, row in zip(self._cells, self.rows, strict=False):
            outcomes = [plan.outcomes[number] for number in row]
            shown, verdict = margin_shown(outcomes), row_verdict(case, outcomes)
            # No scenario is both under the lower bound and over the upper one.
            held = f"{max(100 - (100 - tested.holds_pct[list(row)]).sum(), 0):.0f}" if tested else ""
            texts = [*self.columns.numbers(case, outcomes), held, f"  {verdict.value}{deciding.get(shown, '')}"]
            for cell, text in zip(cells[1:], texts, strict=True):
                cell.setText(text)
            if point := case.point_roles.get(shown.criterion.role):
                note = beside_source_note(plan.plan, [point])
                cells[1].setForeground(QColor(theme.MUTED) if note else cells[0].foreground())
                cells[1].setToolTip(widgets.plain_tip(note) if note else cells[0].toolTip())
            cells[MET].setForeground(QColor(theme.VERDICT_COLOURS[verdict]))
            for column in self.columns.margins:
                cells[column].setForeground(QColor(theme.VERDICT_COLOURS[row_verdict(case, [shown])]))


def _cell(column: int, text: str = "") -> QTableWidgetItem:
    cell = QTableWidgetItem(text)
    cell.setTextAlignment(_RIGHT if 0 < column < MET else _LEFT)
    return cell


def _about(case: Case, criterion: Criterion) -> str:
    unit = case.protocol.margin_unit(criterion)
    return f"{role_title(criterion.role)} {criterion}. {_USES[criterion.use]}; its margin is in {unit}."


def _about_near_max(criterion: Criterion) -> str:
    return f"{role_title(criterion.role)} {NEAR_MAX}, the near-maximum dose."


def _spot(criterion: Criterion) -> str:
    if not criterion.is_of_structure:
        return "point" if criterion.is_of_point else "longest dwell there"
    return "largest cold spot" if criterion.is_minimum else "hottest spot"
