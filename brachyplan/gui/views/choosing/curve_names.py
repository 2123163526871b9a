"""The names on the chart of the curve: those of the diamonds, and that of the golden corner."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QPointF

from brachyplan.gui.style import theme
from brachyplan.report.slices.label_places import Box, Label, label_places

Place = tuple[float, float]  # in the chart's units
_DIAMOND_PX, _DOT_PX = 8, 2  # a diamond may have the ring of the selected plan around it
_MARGIN_PX = 3  # of a text, which may lie over its neighbour's


class CurveNames:
    """Writes each name where it covers no diamond and no other text and, if there is room, not the curve.

    A name that finds no place is left to its diamond's tooltip.
    """

    def __init__(self, plot: pg.PlotWidget) -> None:
        self._plot, self._box = plot, plot.getViewBox()
        self.items: list[pg.TextItem] = []
        self._places: list[Place] = []
        self._curve: Sequence[Place] = ()
        self._texts: Sequence[pg.TextItem] = ()
        self.corner, self._corner_meaning = pg.TextItem(color=theme.GOLD, anchor=(1, 0)), ""
        plot.addItem(self.corner, ignoreBounds=True)
        self._box.sigResized.connect(self._arrange)

    def explain_corner(self, meaning: str) -> None:
        """Set the rich text that follows the corner's name wherever no plan lies under it."""
        self._corner_meaning = meaning

    def show(self, names: Sequence[tuple[str, Place]], curve: Sequence[Place], texts: Sequence[pg.TextItem]) -> None:
        """Write these names in place of the last ones. `texts` are the chart's other texts."""
        for item in self.items:
            self._plot.removeItem(item)
        self.items = [pg.TextItem(name, theme.IMPORTED) for name, _ in names]
        self._places, self._curve, self._texts = [place for _, place in names], curve, texts
        for item in self.items:
            self._plot.addItem(item, ignoreBounds=True)
        self._arrange()

    def _arrange(self) -> None:
        self._name_corner()
        if not self.items:
            return
        labels = tuple(
            Label(*self._pixel(place), _DIAMOND_PX, *_size_px(item))
            for item, place in zip(self.items, self._places, strict=True)
        )
        texts = tuple(self._covered(text) for text in (self.corner, *self._texts) if text.toPlainText())
        dots = tuple((x - _DOT_PX, y - _DOT_PX, x + _DOT_PX, y + _DOT_PX) for x, y in map(self._pixel, self._curve))
        area = self._box.sceneBoundingRect().getCoords()
        choices = [label_places(labels, area, taken) for taken in (texts + dots, texts)]
        for item, box in zip(self.items, min(choices, key=lambda boxes: boxes.count(None)), strict=True):
            item.setVisible(box is not None)
            if box:
                item.setPos(self._box.mapSceneToView(QPointF(box[0] - _MARGIN_PX, box[1] - _MARGIN_PX)))

    def _name_corner(self) -> None:
        def write(words: str) -> None:
            self.corner.setHtml(f'<div align="right" style="color:{theme.GOLD}">Golden corner{words}</div>')

        write(self._corner_meaning and f":<br>{self._corner_meaning}")
        left, _, _, bottom = self._covered(self.corner)
        if any(x > left and y < bottom for x, y in map(self._pixel, (*self._curve, *self._places))):
            write("")

    def _pixel(self, place: Place) -> Place:
        at = self._box.mapViewToScene(QPointF(*place))
        return at.x(), at.y()

    def _covered(self, text: pg.TextItem) -> Box:
        (x, y), size = self._pixel((text.x(), text.y())), text.textItem.boundingRect()
        left, top = x - text.anchor.x() * size.width(), y - text.anchor.y() * size.height()
        return left, top, left + size.width(), top + size.height()


def _size_px(item: pg.TextItem) -> tuple[float, float]:
    size = item.textItem.boundingRect()
    return size.width() - 2 * _MARGIN_PX, size.height() - 2 * _MARGIN_PX
