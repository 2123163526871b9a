"""The DVH's legend, which is also its read-out."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from brachyplan.gui.style import theme
from brachyplan.report.colours.srgb import Rgb

_GAP_PX, _LINE_PX, _EDGE_PX = 6, 12, 3


class Entry(NamedTuple):
    name: str
    colour: Rgb
    values: tuple[str, ...] = ()


class Legend(QWidget):
    """A title over a line for each structure, in as many columns as the height needs. The mouse passes through it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.title = ""
        self.entries: Sequence[Entry] = ()
        self._rows, self._name_px, self._value_px, self._column_px = 1, 0, 0, 0

    def __str__(self) -> str:
        return "; ".join([self.title, *(" ".join([entry.name, *entry.values]) for entry in self.entries)])

    def fill(self, title: str, entries: Sequence[Entry], room: QRect, is_left: bool) -> None:
        """Show these, in a top corner of `room`."""
        self.title, self.entries, metrics = title, entries, self.fontMetrics()
        columns = max(ceil(len(entries) / max(room.height() // metrics.height() - bool(title), 1)), 1)
        self._rows = ceil(len(entries) / columns)
        values = max((len(entry.values) for entry in entries), default=0)
        texts = ("100.0 %", *(value for entry in entries for value in entry.values))
        self._value_px = max(map(metrics.horizontalAdvance, texts)) + _GAP_PX
        self._name_px = max((metrics.horizontalAdvance(entry.name) + 2 for entry in entries), default=0)
        others_px = _LINE_PX + 2 * _GAP_PX + values * self._value_px
        self._name_px = min(self._name_px, max(room.width() // columns - others_px, 0))
        self._column_px = self._name_px + others_px
        width_px = max(columns * self._column_px, metrics.horizontalAdvance(title)) + 2 * _EDGE_PX
        left_px = room.left() if is_left else room.right() - width_px
        height_px = (self._rows + bool(title)) * metrics.height() + 2 * _EDGE_PX
        self.setGeometry(left_px, room.top() - _EDGE_PX, width_px, height_px)
        self.show()
        self.update()

    def fill_beside(self, title: str, entries: Sequence[Entry], chart: QWidget) -> None:
        """Show these to the left of `chart`, over whatever the window has there."""
        if self.parentWidget() is not (window := chart.window()):
            self.setParent(window)
            self.setAutoFillBackground(True)
        corner = chart.mapTo(window, QPoint())
        self.fill(title, entries, QRect(0, corner.y(), corner.x(), window.height() - corner.y()), is_left=False)
        self.raise_()

    def paintEvent(self, event: QPaintEvent) -> None:
        ground, metrics = QColor(theme.PANEL), self.fontMetrics()
        ground.setAlpha(215 if self.title else 0)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), ground)
            if self.title:
                painter.setPen(QColor(theme.LINE))
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            painter.translate(_EDGE_PX, _EDGE_PX)
            painter.setPen(QColor(theme.GOLD))
            painter.drawText(0, metrics.ascent(), self.title)
            painter.setPen(QColor(theme.TEXT))
            for place, (name, colour, values) in enumerate(self.entries):
                column, row = divmod(place, self._rows)
                x, y = column * self._column_px, (row + bool(self.title)) * metrics.height()
                painter.fillRect(x, y + metrics.height() // 2 - 1, _LINE_PX, 2, QColor(*colour))
                x += _LINE_PX + _GAP_PX
                shown = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, self._name_px)
                painter.drawText(x, y + metrics.ascent(), shown)
                for count, value in enumerate(values, start=1):
                    right = x + self._name_px + count * self._value_px
                    painter.drawText(right - metrics.horizontalAdvance(value), y + metrics.ascent(), value)
