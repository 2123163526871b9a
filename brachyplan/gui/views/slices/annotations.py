"""What is written over a slice, in the widget's pixels."""

from collections.abc import Iterable

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter

from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.gui.views.slices.layers import pen
from brachyplan.report.colours.isodoses import PERCENT
from brachyplan.report.orientation import Orientation, letter

_Align = Qt.AlignmentFlag
_SHADE = QColor(11, 13, 17, 170)
_CROSSHAIR_GAP_PX = 9


def write(painter: QPainter, area: QRectF, alignment: Qt.AlignmentFlag, text: str, colour: str = theme.TEXT) -> None:
    """Write a text on a dark patch, which keeps it legible over any image."""
    painter.fillRect(painter.boundingRect(area, alignment, text).adjusted(-3, 0, 3, 0), _SHADE)
    painter.setPen(QColor(colour))
    painter.drawText(area, alignment, text)


def paint_crosshair(painter: QPainter, area: QRectF, at: QPointF) -> None:
    x, y, gap = round(at.x()) + 0.5, round(at.y()) + 0.5, _CROSSHAIR_GAP_PX
    painter.setPen(pen(QColor(255, 255, 255, 80)))
    painter.drawLines(
        [
            QLineF(area.left(), y, x - gap, y),
            QLineF(x + gap, y, area.right(), y),
            QLineF(x, area.top(), x, y - gap),
            QLineF(x, y + gap, x, area.bottom()),
        ]
    )


def paint_points(painter: QPainter, area: QRectF, points: Iterable[tuple[str, QPointF]]) -> None:
    """Mark each named point with a cross, and write its name where no other name stands."""
    painter.save()
    font = painter.font()
    font.setPixelSize(10)
    painter.setFont(font)
    inner = area.adjusted(20, 18, -20, -18)  # preferred, for the letters at the edges
    shown = [(name, at) for name, at in points if area.contains(at)]
    taken = [QRectF(at.x() - 4, at.y() - 4, 8, 8) for _, at in shown]
    for name, at in shown:
        for stroke in (pen(_SHADE, 4), pen(theme.POINT, 1.5)):
            painter.setPen(stroke)
            painter.drawLines([QLineF(at - arm, at + arm) for arm in (QPointF(3.5, 3.5), QPointF(3.5, -3.5))])
        width = painter.fontMetrics().horizontalAdvance(name) + 2
        # Outwards first, which keeps the names off the implant.
        sides = (9, -9 - width) if at.x() >= area.center().x() else (-9 - width, 9)
        places = [QRectF(at.x() + side, at.y() + down, width, 13) for down in (-6, -20, 8) for side in sides]
        places.sort(key=lambda place: not inner.contains(place))
        free = (place for place in places if area.contains(place) and not any(map(place.intersects, taken)))
        if place := next(free, None):
            taken.append(place.adjusted(-3, 0, 3, 0))
            write(painter, place, _Align.AlignLeft, name, theme.POINT)
    painter.restore()


def paint_letters(painter: QPainter, area: QRectF, orientation: Orientation) -> None:
    """Mark the patient's directions at the four edges."""
    right, down = orientation.axes
    inner = area.adjusted(5, 3, -5, -3)
    write(painter, inner, _Align.AlignRight | _Align.AlignVCenter, letter(right), theme.GOLD)
    write(painter, inner, _Align.AlignLeft | _Align.AlignVCenter, letter(-right), theme.GOLD)
    write(painter, inner, _Align.AlignBottom | _Align.AlignHCenter, letter(down), theme.GOLD)
    write(painter, inner, _Align.AlignTop | _Align.AlignHCenter, letter(-down), theme.GOLD)


def paint_scale(painter: QPainter, area: QRectF, px_per_mm: float) -> None:
    length_mm = max([1, *(mm for mm in (2, 5, 10, 20, 50, 100) if mm * px_per_mm <= area.width() / 5)])
    left, bottom, right = area.left() + 8.5, area.bottom() - 6.5, area.left() + 8.5 + length_mm * px_per_mm
    write(painter, area.adjusted(9, 0, 0, -12), _Align.AlignLeft | _Align.AlignBottom, f"{length_mm} mm")
    ruler = [QLineF(left, bottom, right, bottom), *(QLineF(x, bottom, x, bottom - 4) for x in (left, right))]
    for stroke in (pen(_SHADE, 3), pen(theme.TEXT)):
        painter.setPen(stroke)
        painter.drawLines(ruler)


def paint_colour_bar(painter: QPainter, area: QRectF, levels: dict[float, str], unit: str) -> None:
    """Paint the colours of rising dose levels at the lower right, evenly spaced so that close ones can be read."""
    font = painter.font()
    font.setPixelSize(9)
    painter.setFont(font)
    height = max(min(area.height() / 2 - 28, 22 * len(levels)), 10 * len(levels))
    bar = QRectF(area.right() - 11, area.bottom() - 5 - height, 6, height)
    painter.fillRect(bar.adjusted(-28, -13, 3, 3), _SHADE)
    colours = QLinearGradient(bar.bottomLeft(), bar.topLeft())
    painter.setPen(QColor(theme.TEXT))
    for index, (level, colour) in enumerate(levels.items()):
        share = (index + 0.5) / len(levels)
        colours.setColorAt(share, QColor(colour))
        beside = QRectF(bar.left() - 40, bar.bottom() - share * height - 6, 37, 12)
        sign = "+" if min(levels) < 0 < level else ""
        painter.drawText(beside, _Align.AlignRight | _Align.AlignVCenter, f"{sign}{level:g}")
    title = "% aim" if unit == PERCENT else unit
    painter.drawText(QRectF(bar.left() - 26, bar.top() - 13, 34, 12), _Align.AlignCenter, title)
    painter.fillRect(bar, colours)
