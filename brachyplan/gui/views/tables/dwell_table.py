"""The table of dwell times, which can be typed and pasted into."""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QModelIndex, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QAction, QFocusEvent, QKeyEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from brachyplan.gui.controllers.editor import BUSY, Editor
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.tables.copying import CORNER
from brachyplan.gui.views.tables.dwell_cells import DwellCells, Index
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.dwell_table import corner_title, times_title
from brachyplan.workflow.plans.typed_times.block import Answer, Cell, Doubt, placed_cells
from brachyplan.workflow.plans.typed_times.times import BadCells

Cells = Callable[[Plan, Collection[Answer]], Mapping[Cell, str]]
_Hint = QAbstractItemDelegate.EndEditHint
_ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter
_HINT = "Pos 1 is at the tip. Type, or paste from a spreadsheet."


class _Fields(QStyledItemDelegate):
    """Takes a time as soon as Enter is pressed. Qt would do so later, and the next time's digits could join it."""

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        field = QLineEdit(parent, alignment=Qt.AlignmentFlag.AlignRight)
        field.setStyleSheet(f"border: 1px solid {theme.ACCENT};")  # tells a time that is not yet taken
        return field

    def eventFilter(self, field: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _ENTER:
            self.commitData.emit(field)
            self.closeEditor.emit(field, _Hint.SubmitModelCache)
            return True
        return super().eventFilter(field, event)


class _Grid(QTableView):
    """Keeps the keys that would otherwise choose another plan. Enter goes on along the channel."""

    focused = Signal()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            is_plain = not event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier)
            if is_plain and (event.text().isalnum() or event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right)):
                event.accept()
                return True
        return super().event(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        super().closeEditor(editor, hint)
        here = self.currentIndex()
        following = here.siblingAtColumn(here.column() + 1)
        if hint == _Hint.SubmitModelCache and following.isValid() and not QApplication.activeModalWidget():
            self.setCurrentIndex(following)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.focused.emit()


class DwellTable(QWidget):
    """The selected plan's times, above a line that says what the last entry did. Its current cell is the crosshair's.

    Times are taken while `may_edit` is enabled, and each entry or paste is one step of the editor.
    """

    menu_wanted = Signal(int, QPoint)

    def __init__(self, session: Session, editor: Editor, may_edit: QAction) -> None:
        super().__init__()
        self._session, self._editor, self._may_edit = session, editor, may_edit
        self._is_following = self._is_typing = False
        self.cells, self.grid, self.note = DwellCells(self), _Grid(), widgets.label(kind="muted", wrap=True)
        grid, triggers = widgets.plain_table(self.grid), QTableView.EditTrigger
        grid.setModel(self.cells)
        grid.setItemDelegate(_Fields(grid))
        grid.setAccessibleName("Dwell times, by channel and position")
        grid.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed | triggers.AnyKeyPressed)
        grid.setTabKeyNavigation(False)
        grid.verticalHeader().show()
        grid.horizontalHeader().setDefaultSectionSize(self.fontMetrics().horizontalAdvance("Pos 00") + 8)
        self.paste = self._add("Paste times", QKeySequence(QKeySequence.StandardKey.Paste), self._paste)
        self.clear = self._add("Set to 0", QKeySequence("Del"), lambda: self._enter_block("0"))
        self._add("Switch off, lock or free…", QKeySequence(), self._offer_constraints)
        widgets.column(self, (grid, 1), self.note, spacing=2)
        grid.focused.connect(editor.get_ready)
        grid.selectionModel().currentChanged.connect(self._go_to)
        self.cells.typed.connect(self._type)
        session.plan_changed.connect(self._fill)
        session.constraints_changed.connect(self._fill)
        session.crosshair_changed.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()
        self._follow()

    def finish_typing(self) -> None:
        """Take a time that is still being typed. Otherwise a dialog would get the plan just before that changes it."""
        if (field := self.grid.indexWidget(self.grid.currentIndex())) and not self._is_typing:
            self.grid.commitData(field)
            self.grid.closeEditor(field, _Hint.NoHint)

    def _add(self, text: str, keys: QKeySequence, slot: Callable[[], None]) -> QAction:
        action = QAction(text, self)
        action.setShortcut(keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: slot())
        self.grid.addAction(action)
        return action

    def _fill(self) -> None:
        if not self.isVisible():
            return
        session = self._session
        plan = session.plan.plan if session.plan else None
        is_other = plan is not self.cells.plan
        field = self.grid.indexWidget(self.grid.currentIndex())
        if is_other and field and not self._is_typing:  # what it holds was meant for the last plan
            self.grid.closeEditor(field, _Hint.NoHint)
        self.cells.show(plan, session.constraints_on(plan.implant) if plan else Constraints())
        if is_other:
            self.grid.setProperty(CORNER, corner_title(plan.implant) if plan else "")
            widgets.relabel(self.note, f"{times_title(plan.implant)}. {_HINT}" if plan else "", "muted")

    def _go_to(self, index: QModelIndex) -> None:
        is_by_hand = not self._is_following and self.grid.hasFocus()
        if is_by_hand and self.cells.plan and (dwell := self.cells.dwell_in(index)) is not None:
            self._session.move_crosshair(self.cells.plan.implant.positions_mm[dwell])

    def _follow(self) -> None:
        plan, own = self.cells.plan, self.cells.dwell_in(self.grid.currentIndex())
        if not (self.isVisible() and plan) or (dwell := self._session.dwell) is None:
            return
        if own is None or not np.array_equal(*plan.implant.positions_mm[[own, dwell]]):
            self._is_following = True
            self.grid.setCurrentIndex(self.cells.index(*self.cells.cell_of(dwell)))
            self._is_following = False

    def _offer_constraints(self) -> None:
        if (dwell := self.cells.dwell_in(index := self.grid.currentIndex())) is not None:
            self.menu_wanted.emit(dwell, self.grid.viewport().mapToGlobal(self.grid.visualRect(index).bottomLeft()))

    def _type(self, row: int, column: int, text: str) -> None:
        self._is_typing = True
        self._enter(self.cells.plan, lambda *_: {(row, column): text})
        self._is_typing = False

    def _paste(self) -> None:
        self._enter_block(QApplication.clipboard().text())

    def _enter_block(self, text: str) -> None:
        indices = self.grid.selectionModel().selectedIndexes() or [self.grid.currentIndex()]
        selected = [(max(index.row(), 0), max(index.column(), 0)) for index in indices]
        self._enter(self.cells.plan, lambda plan, answers: placed_cells(plan.implant, text, selected, answers))

    def _enter(self, plan: Plan | None, cells: Cells, answers: tuple[Answer, ...] = ()) -> None:
        """Set times of `plan`, asking first whatever is in doubt."""
        if plan is None:
            return
        try:
            if self._session.plan is None or self._session.plan.plan is not plan:
                raise InputError("Another plan has been selected meanwhile, so nothing was changed. Enter it again.")
            if not self._may_edit.isEnabled():
                raise InputError(BUSY)
            self._editor.set_times(cells(plan, answers), answers, self._say)
        except Doubt as doubt:
            choices = {answer.value: partial(self._enter, plan, cells, (*answers, answer)) for answer in doubt.answers}
            prompts.ask(self.window(), str(doubt), choices, has_default=False)
        except InputError as error:
            if isinstance(error, BadCells) and self.cells.dwell_in(bad := self.cells.index(*error.first)) is not None:
                self.grid.scrollTo(bad)
            prompts.show_error(self.window(), error)

    def _say(self, said: str) -> None:
        """A second sentence tells of a time that is not as it was entered."""
        widgets.relabel(self.note, said, "warning" if ". " in said else "muted")
