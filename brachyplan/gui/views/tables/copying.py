"""Every table of a window and its dialogs copies whole, by Ctrl+C or its context menu. A new table need do nothing."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

from PySide6.QtCore import QAbstractItemModel, QLocale, QModelIndex, QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QTableView,
    QTreeWidget,
    QWidget,
)

from brachyplan.gui.style import widgets
from brachyplan.report.text.spreadsheet import tabbed_text

CORNER = "corner"  # the property of a table that holds the title above its rows' titles
_COPY = "copy the table"
Table = QTableView | QTreeWidget


class TableCopying(QObject):
    """Gives the action to the tables of `window`, and to those of whichever window the focus moves in."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._reach(None, window)
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self._reach)

    def _reach(self, _: QWidget | None, focused: QWidget | None) -> None:
        if focused is not None:
            window = focused.window()
            tables: list[Table] = [*window.findChildren(QTableView), *window.findChildren(QTreeWidget)]
            for table in tables:
                _let_copy(table, partial(table_cells, table))
            for grid in window.findChildren(QGridLayout, widgets.TABLE):
                _let_copy(grid.parentWidget() or window, partial(_grid_cells, grid))


def decimal_sign() -> str:
    """That of this computer's spreadsheets. With another, they would read 1.5 as a date."""
    return QLocale.system().decimalPoint()


def _let_copy(table: QWidget, cells: Callable[[], list[list[str]]]) -> None:
    if any(action.objectName() == _COPY for action in table.actions()):
        return
    action = QAction("Copy the whole table", table)
    action.setObjectName(_COPY)
    action.setShortcut(QKeySequence.StandardKey.Copy)
    action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
    action.triggered.connect(lambda: QApplication.clipboard().setText(tabbed_text(cells(), decimal_sign())))
    table.addAction(action)
    if table.contextMenuPolicy() == Qt.ContextMenuPolicy.DefaultContextMenu:
        table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    if table.focusPolicy() == Qt.FocusPolicy.NoFocus and not table.isWindow():
        table.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        table.setProperty("tabKeyNavigation", False)  # or Tab would never leave it


def table_cells(table: Table) -> list[list[str]]:
    """The titles and all rows. A column that is hidden for want of room is among them, but no hidden empty one."""
    model, columns = table.model(), range(table.model().columnCount())
    rows = list(_rows(table, model, QModelIndex()))
    titles = _full_titles([str(model.headerData(column, Qt.Orientation.Horizontal) or "") for column in columns])
    is_titled = [bool(title) and not table.isColumnHidden(column) for column, title in enumerate(titles)]
    kept = [column for column in columns if is_titled[column] or any(row[column] for row in rows)]
    lines = [[line[column] for column in kept] for line in (titles, *rows)]
    if isinstance(table, QTableView) and not table.verticalHeader().isHidden():
        shown = (row for row in range(model.rowCount()) if not table.isRowHidden(row))
        names = [table.property(CORNER), *(model.headerData(row, Qt.Orientation.Vertical) for row in shown)]
        lines = [[str(name or ""), *line] for name, line in zip(names, lines, strict=True)]
    header = table.horizontalHeader() if isinstance(table, QTableView) else table.header()
    return [line for line in lines[header.isHidden() :] if any(line)]


def _rows(table: Table, model: QAbstractItemModel, parent: QModelIndex) -> Iterator[list[str]]:
    for row in range(model.rowCount(parent)):
        if not (table.isRowHidden(row) if isinstance(table, QTableView) else table.isRowHidden(row, parent)):
            yield [_text(table, model.index(row, column, parent)) for column in range(model.columnCount())]
            if isinstance(table, QTreeWidget):
                yield from _rows(table, model, model.index(row, 0, parent))


def _full_titles(titles: list[str]) -> list[str]:
    """A title whose first line is empty stands under that of its neighbour: "Value / %", "/ Gy" is "Value Gy"."""
    full, above = [], ""
    for title in titles:
        first, is_split, second = title.partition("\n")
        above = first if first.strip() or not is_split else above
        full.append(f"{above} {second}".strip())
    return full


def _grid_cells(grid: QGridLayout) -> list[list[str]]:
    lines = [[""] * grid.columnCount() for _ in range(grid.rowCount())]
    for place in range(grid.count()):
        if (item := grid.itemAt(place)) and (field := item.widget()) and not field.isHidden():
            row, column, *_ = cast(tuple[int, ...], grid.getItemPosition(place))
            lines[row][column] = _field_text(field)
    return [line for line in lines if any(line)]


def _text(table: Table, index: QModelIndex) -> str:
    """What a cell shows, be it as text or in a field."""
    if field := table.indexWidget(index):
        return _field_text(field)
    return "" if index.data() is None else str(index.data())


def _field_text(field: QWidget) -> str:
    """What a field shows. A button is no content."""
    match field:
        case QComboBox():
            return field.currentText()
        case QLineEdit():
            return field.text() or field.placeholderText()
        case QAbstractSpinBox() | QLabel():
            return field.text()
        case QAbstractButton() if field.isCheckable():
            return "yes" if field.isChecked() else "no"
    return ""
