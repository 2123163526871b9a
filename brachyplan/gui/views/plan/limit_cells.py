"""The aims and hard limits in the criteria table as controls: dragged sideways, typed, or stepped with keys."""

from dataclasses import dataclass

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QToolTip

from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.plan.criteria_columns import AIMS, LIMIT
from brachyplan.gui.views.plan.criteria_view import CriteriaView
from brachyplan.model.errors import InputError
from brachyplan.model.names import role_title
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.report.text.wording import bounds_text
from brachyplan.workflow.case.limits import limit_in

_STEPS = {"%": 0.5, "Gy": 0.05, "cc": 0.05, EQD2: 0.5}
_PX_PER_STEP = 4
_KEY_STEPS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
_TIP = (
    "Drag sideways to change it, or double-click to type it. The curve follows.\n"
    "With keys: F2 types, + and − step, and Ctrl+Z takes the change back."
)
_Type = QEvent.Type


@dataclass(eq=False)
class _Grip:
    """A limit that is being changed, with its value when that began."""

    row: int
    column: int
    number: int  # of the case's criterion
    unit: str
    value: float

    def stated(self, criterion: Criterion, text: str) -> str:
        """What changes the criterion, given the `text` for this cell. In a hard limit's cell, the aim stays."""
        if self.column != LIMIT:
            return text
        return f"{criterion.limit} (limit {text.strip().lstrip('<>').removesuffix(self.unit)})"

    def moved(self, steps: int) -> str:
        """The limit so many steps away, rounded to a whole step."""
        step = _STEPS[self.unit]
        return f"{(round(self.value / step) + steps) * step:g}"


class LimitCells(QObject):
    """Watches the table's mouse and keys. A plain click is left to the table."""

    def __init__(self, table: CriteriaView, session: Session, limits: Limits) -> None:
        super().__init__(table)
        self._table, self._viewport, self._session, self._limits = table, table.viewport(), session, limits
        self._pressed: tuple[_Grip, QPoint, Criterion] | None = None
        self._is_dragging = False
        self._typed: _Grip | None = None
        self._stepped: _Grip | None = None  # the keys' steps on one limit count as one change
        self.field = QLineEdit(self._viewport, alignment=Qt.AlignmentFlag.AlignRight)
        self.field.hide()
        table.setMouseTracking(True)
        table.setTabKeyNavigation(False)
        for watched in (table, self._viewport, self.field):
            watched.installEventFilter(self)
        session.case_changed.connect(self._mark)
        session.opened.connect(self._let_go)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent | QKeyEvent) and event.type() != _Type.FocusOut:
            return False
        if watched is self.field:
            return self._in_field(event)
        if isinstance(event, QMouseEvent):
            return watched is self._viewport and self._on_mouse(event)
        return isinstance(event, QKeyEvent) and event.type() == _Type.KeyPress and self._on_key(event)

    def _grip(self, row: int, column: int) -> _Grip | None:
        """The limit in a cell, if it holds one."""
        if (case := self._session.case) is None or not 0 <= row < len(self._table.rows):
            return None
        for number in self._table.rows[row]:
            criterion = self._limits.criterion(number)
            if unit := self._table.columns.unit_in(criterion, column):
                held = criterion.at_hard_limit if column == LIMIT else None
                return _Grip(row, column, number, unit, limit_in(case, held or criterion, unit))
        return None

    def _mark(self) -> None:
        """Underline the limits, and give them their tooltip."""
        font = self._table.font()
        font.setUnderline(True)
        for row in range(self._table.rowCount()):
            for column in (*AIMS, LIMIT):
                if (grip := self._grip(row, column)) and (cell := self._table.item(row, column)):
                    criterion = self._limits.criterion(grip.number)
                    cell.setToolTip(widgets.plain_tip(f"{role_title(criterion.role)} {criterion}.\n{_TIP}"))
                    if column in (self._table.columns.own_column(criterion), LIMIT):
                        cell.setFont(font)

    def _on_mouse(self, event: QMouseEvent) -> bool:
        at, kind = event.position().toPoint(), event.type()
        if self._pressed and kind == _Type.MouseMove:
            self._drag(at, event.globalPosition().toPoint())
            return True
        if kind == _Type.MouseButtonRelease:
            was_dragging, self._pressed, self._is_dragging = self._is_dragging, None, False
            self._limits.release()
            return was_dragging
        grip = self._grip(self._table.rowAt(at.y()), self._table.columnAt(at.x()))
        self._viewport.setCursor(Qt.CursorShape.SizeHorCursor if grip else Qt.CursorShape.ArrowCursor)
        if grip is None or event.button() != Qt.MouseButton.LeftButton:
            return False
        if kind == _Type.MouseButtonDblClick:
            self._open_field(grip)
            return True
        self._pressed = grip, at, self._limits.criterion(grip.number)
        return False

    def _drag(self, at: QPoint, on_screen: QPoint) -> None:
        assert self._pressed
        grip, start, before = self._pressed
        self._is_dragging |= abs(at.x() - start.x()) >= QApplication.startDragDistance()
        if self._is_dragging:
            steps = int((at.x() - start.x()) / _PX_PER_STEP)
            text = grip.moved(steps) if steps else f"{grip.value:g}" if grip.column == LIMIT else str(before.limit)
            try:
                self._limits.set(grip.number, grip.stated(before, text), grip.unit, grip)
                remark = ""
            except InputError:  # the last limit stays
                remark = "\nIt can go no further."
            tip = bounds_text(self._limits.criterion(grip.number)) + remark
            QToolTip.showText(on_screen, widgets.plain_tip(tip), self._table)

    def _on_key(self, event: QKeyEvent) -> bool:
        key, row, case = Qt.Key(event.key()), self._table.currentRow(), self._session.case
        if case is None or not 0 <= row < len(self._table.rows) or key not in (Qt.Key.Key_F2, *_KEY_STEPS):
            return False
        own = [self._table.columns.own_column(self._limits.criterion(number)) for number in self._table.rows[row]]
        grip = self._grip(row, column if (column := self._table.currentColumn()) in own else own[0])
        assert grip
        if key == Qt.Key.Key_F2:
            self._open_field(grip)
        else:
            self._stepped = self._stepped if self._stepped and self._stepped.number == grip.number else grip
            self._set(grip, grip.moved(_KEY_STEPS[key]), self._stepped)
        return True

    def _open_field(self, grip: _Grip) -> None:
        self._typed, model = grip, self._table.model()
        cells = [self._table.visualRect(model.index(grip.row, column)) for column in self._table.columns.typed_over]
        self.field.setGeometry(cells[0].united(cells[1]).adjusted(0, -1, 0, 1))
        self.field.setText(f"{grip.value:.5g} {grip.unit}")
        self.field.setSelection(0, self.field.text().index(" "))
        self.field.show()
        self.field.setFocus()

    def _in_field(self, event: QEvent) -> bool:
        """Enter takes what is typed. Escape, or leaving the field, does not."""
        key = event.key() if isinstance(event, QKeyEvent) else None
        if event.type() == _Type.FocusOut:
            self.field.hide()
        if key not in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            return False
        event.accept()  # or Escape would stop the run
        if event.type() == _Type.KeyPress and (grip := self._typed):
            self._table.setFocus()
            self.field.hide()
            if key != Qt.Key.Key_Escape and self.field.text() != f"{grip.value:.5g} {grip.unit}":
                self._set(grip, self.field.text(), grip)
        return True

    def _set(self, grip: _Grip, text: str, gesture: _Grip) -> None:
        with prompts.showing_errors(self._table.window()):
            self._limits.set(grip.number, grip.stated(self._limits.criterion(grip.number), text), grip.unit, gesture)
            self._limits.release()

    def _let_go(self) -> None:
        self._pressed, self._is_dragging, self._typed, self._stepped = None, False, None, None
        self.field.hide()
