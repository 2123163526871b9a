"""Changing the colours that widgets already hold, so that no view needs code of its own for a change of theme."""

import re
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QModelIndex, QSignalBlocker, Qt
from PySide6.QtGui import QBrush, QColor, QPen
from PySide6.QtWidgets import (
    QAbstractGraphicsShapeItem,
    QAbstractItemView,
    QGraphicsItem,
    QGraphicsLineItem,
    QGraphicsTextItem,
    QLabel,
    QListWidget,
    QTableWidget,
    QTextBrowser,
    QTreeWidget,
    QWidget,
)

_CELL_ROLES = (Qt.ItemDataRole.ForegroundRole, Qt.ItemDataRole.BackgroundRole)


class Recolouring:
    """Replaces each old colour by its new one, both given as "#rrggbb". Opacity, width and style are kept."""

    def __init__(self, changes: dict[str, str]) -> None:
        self._changes = changes

    def apply(self, widget: QWidget) -> None:
        """Recolour a widget's own style sheet, and its text, cells or chart."""
        if sheet := widget.styleSheet():
            widget.setStyleSheet(self._new(sheet))
        if isinstance(widget, QLabel) and widget.textFormat() != Qt.TextFormat.PlainText and widget.text():
            widget.setText(self._new(widget.text()))
        elif isinstance(widget, QTextBrowser):
            widget.document().setDefaultStyleSheet(self._new(widget.document().defaultStyleSheet()))
            place = widget.verticalScrollBar().value()
            widget.reload()
            widget.verticalScrollBar().setValue(place)
        elif isinstance(widget, QListWidget | QTableWidget | QTreeWidget):  # other views ask their models anew
            with QSignalBlocker(widget):  # a new colour is no edit
                self._cells(widget)
        elif isinstance(widget, pg.GraphicsView):
            widget.setBackground(self._new(widget.backgroundBrush().color()))
            for item in widget.scene().items():
                self._chart_item(item)
        QWidget.update(widget)

    def _new(self, value: Any) -> Any:
        """A colour, pen, brush or text in the new colours. Anything else is returned as it is."""
        if isinstance(value, str):
            return re.sub("#[0-9a-f]{6}", lambda old: self._changes.get(old[0], old[0]), value)
        if isinstance(value, QColor):
            colour = QColor(self._new(value.name()))
            colour.setAlpha(value.alpha())
            return colour
        if isinstance(value, QPen | QBrush):
            tool: Any = QPen(value) if isinstance(value, QPen) else QBrush(value)
            tool.setColor(self._new(value.color()))
            return tool
        return [self._new(part) for part in value] if isinstance(value, list) else value

    def _cells(self, view: QAbstractItemView) -> None:
        model, parents = view.model(), [QModelIndex()]
        while parents:
            parent = parents.pop()
            for row in range(model.rowCount(parent)):
                cell = model.index(row, 0, parent)
                parents += [cell] if isinstance(view, QTreeWidget) else []
                while cell.isValid():
                    for role in _CELL_ROLES:
                        if (old := cell.data(role)) is not None:
                            model.setData(cell, self._new(old), role)
                    cell = cell.siblingAtColumn(cell.column() + 1)

    def _chart_item(self, item: QGraphicsItem | Any) -> None:
        new = self._new
        if isinstance(item, pg.AxisItem):
            item.labelText = new(item.labelText)
            item.setPen(new(item.pen()))
            item.setTextPen(new(item.textPen()))
        elif isinstance(item, pg.ScatterPlotItem):
            for key in ("pen", "brush"):
                item.opts[key] = new(item.opts[key])
                item.data[key] = new(list(item.data[key]))
            item.data["sourceRect"] = 0  # or the symbols would be taken from the cache
            item.updateSpots()
        elif isinstance(item, pg.BarGraphItem):
            item.setOpts(**{key: new(item.opts[key]) for key in ("pen", "brush", "pens", "brushes")})
        elif isinstance(item, pg.PlotCurveItem | pg.PlotDataItem | pg.LegendItem):
            item.opts.update({key: new(value) for key, value in item.opts.items()})
        elif isinstance(item, pg.LabelItem):
            item.setText(item.text, color=new(item.opts["color"]))
        elif isinstance(item, pg.InfiniteLine):
            item.setPen(new(item.pen))
            item.setHoverPen(new(item.hoverPen))
        elif isinstance(item, pg.LinearRegionItem):
            item.setBrush(new(item.brush))
        elif isinstance(item, pg.TextItem):
            item.fill, item.border = new(item.fill), new(item.border)
            item.setColor(new(item.color))
            self._text(item.textItem)
        elif isinstance(item, QAbstractGraphicsShapeItem | QGraphicsLineItem):
            item.setPen(new(item.pen()))
            if isinstance(item, QAbstractGraphicsShapeItem):
                item.setBrush(new(item.brush()))

    def _text(self, item: QGraphicsTextItem) -> None:
        if (html := self._new(item.toHtml())) != item.toHtml():
            item.setHtml(html)
