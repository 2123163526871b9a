"""Names in a table's first column that are never cut: one that is too long for it goes on in a further line."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableWidget

_PADDING_PX = 8
_NEW_LINE = "\u2028"  # the one at which a cell breaks its text


class WholeNames(QStyledItemDelegate):
    """Draws the first column of `table`. Call `fit` once its texts change; a change of its width is seen to."""

    fitted = Signal()

    def __init__(self, table: QTableWidget) -> None:
        super().__init__(table)
        self._table = table
        self._lines: dict[str, list[str]] = {}
        self._width_px = table.columnWidth(0)
        table.setItemDelegateForColumn(0, self)
        table.horizontalHeader().sectionResized.connect(self._follow)

    def lines(self, name: str) -> list[str]:
        """The lines in which a name is drawn."""
        if name not in self._lines:
            self._lines[name] = _wrapped(name, self._table.fontMetrics(), self._width_px - _PADDING_PX)
        return self._lines[name]

    def fit(self) -> None:
        """Make each row as high as its name needs."""
        table = self._table
        usual_px, line_px = table.verticalHeader().defaultSectionSize(), table.fontMetrics().lineSpacing()
        for row in range(table.rowCount()):
            if cell := table.item(row, 0):
                table.setRowHeight(row, max(usual_px, len(self.lines(cell.text())) * line_px + 2))
        self.fitted.emit()

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> None:
        super().initStyleOption(option, index)
        option.text, option.textElideMode = _NEW_LINE.join(self.lines(option.text)), Qt.TextElideMode.ElideNone

    def _follow(self, column: int, _: int, width_px: int) -> None:
        if column == 0:  # the table does not know its new width yet
            self._width_px, self._lines = width_px, {}
            self.fit()


def _wrapped(name: str, metrics: QFontMetrics, width_px: int) -> list[str]:
    """Lines that end before a unit's bracket, or else after a space or an underscore, or else within a word."""
    lines = []
    while len(name) > 1 and metrics.horizontalAdvance(name) > width_px:
        fitting = next(count for count in range(2, len(name) + 1) if metrics.horizontalAdvance(name[:count]) > width_px)
        end = max(name.rfind(" ", 1, fitting), name.rfind("_", 1, fitting - 1)) + 1 or fitting - 1
        end = name.rfind(" (", 1, fitting + 1) + 1 or end
        lines.append(name[:end].rstrip())
        name = name[end:]
    return [*lines, name]
