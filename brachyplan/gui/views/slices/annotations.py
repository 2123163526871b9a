"""What is written over a slice, in the widget's pixels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter

from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.gui.views.slices.layers import pen
from brachyplan.model.arrays import Floats
from brachyplan.report.colours.isodoses import PERCENT
from brachyplan.report.orientation import letters
from brachyplan.report.slices.label_places import Box, Label, label_places

_Align = Qt.AlignmentFlag
_SHADE = QColor(11, 13, 17, 170)
_CROSSHAIR_GAP_PX = 9


class Mark(NamedTuple):
    """A named point, or the place where a channel is named."""

    text: str
    at: QPointF
    radius_px: float = 5
    is_point: bool = True


def write(painter: QPainter, area: QRectF, alignment: int, text: str, colour: str = theme.TEXT) -> QRectF:
    """Write a text on a dark patch, which keeps it legible over any image. Returns the patch."""
    patch = painter.boundingRect(area, alignment, text).adjusted(-3, 0, 3, 0)
    painter.fillRect(patch, _SHADE)
    painter.setPen(QColor(colour))
    painter.drawText(area, alignment, text)
    return patch


def paint_titles(painter: QPainter, area: QRectF, title: str, caption: str) -> list[QRectF]:
    """Write the plane's title at the upper left, and below it whose dose is shown. Returns where they stand."""
    taken = [write(painter, area.adjusted(6, 3, 0, 0), _Align.AlignLeft, title)] if title else []
    if caption:
        below = area.adjusted(6, 9 + painter.fontMetrics().height(), -6, 0)
        painter.save()
        _size_font(painter, 11)
        taken.append(write(painter, below, _Align.AlignLeft | Qt.TextFlag.TextWordWrap, caption, "white"))
        painter.restore()
    return taken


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


def paint_marks(painter: QPainter, area: QRectF, marks: Iterable[Mark], taken: Sequence[QRectF] = ()) -> None:
    """Draw a cross on each point, and write each mark's text beside it, where nothing else stands."""
    painter.save()
    _size_font(painter, 10)
    shown, metrics = [mark for mark in marks if area.contains(mark.at)], painter.fontMetrics()
    sizes = [metrics.size(0, mark.text) for mark in shown]
    labels = tuple(
        Label(mark.at.x(), mark.at.y(), mark.radius_px, size.width() + 3, size.height() - 1)
        for mark, size in zip(shown, sizes, strict=True)
    )
    for mark, place in zip(shown, label_places(labels, _box(area), tuple(map(_box, taken))), strict=True):
        if mark.is_point:
            arms = [QLineF(mark.at - arm, mark.at + arm) for arm in (QPointF(3.5, 3.5), QPointF(3.5, -3.5))]
            _stroke(painter, arms, theme.POINT, 1.5)
        if place:
            patch = QRectF(QPointF(*place[:2]), QPointF(*place[2:]))
            colour = theme.POINT if mark.is_point else "white"
            nearest = QPointF(min(max(mark.at.x(), place[0]), place[2]), min(max(mark.at.y(), place[1]), place[3]))
            if (leader := QLineF(mark.at, nearest)).length() > mark.radius_px + 4:
                _stroke(painter, [leader], colour, 1)
            painter.fillRect(patch, _SHADE)
            painter.setPen(QColor(colour))
            painter.drawText(patch, _Align.AlignCenter | Qt.TextFlag.TextDontClip, mark.text)
    painter.restore()


def paint_ruler(painter: QPainter, area: QRectF, ends: Sequence[QPointF], length_mm: float, is_flat: bool) -> QRectF:
    """Draw the ruler, and return where its length is written. One that leaves the plane is dashed, and says so."""
    line = QLineF(*ends)
    way = (line.p2() - line.p1()) / line.length() if line.length() else QPointF(1, 0)
    up = QPointF(way.y(), -way.x()) * (1 if way.x() > 0 else -1)
    _stroke(painter, [line], "white", 1.5, is_dashed=not is_flat)
    _stroke(painter, [QLineF(end - up * 5, end + up * 5) for end in ends], "white", 1.5)
    text, metrics = f"{length_mm:.1f} mm{'' if is_flat else ' in 3D'}", painter.fontMetrics()
    half = QPointF(metrics.horizontalAdvance(text) / 2 + 3, metrics.height() / 2)
    x = min(max(line.center().x() + up.x() * (half.x() + 6), half.x()), area.width() - half.x())
    y = min(max(line.center().y() + up.y() * (half.y() + 6), half.y()), area.height() - half.y())
    patch = QRectF(QPointF(x, y) - half, QPointF(x, y) + half)
    painter.fillRect(patch, _SHADE)
    return write(painter, patch, _Align.AlignCenter, text, "white")


def paint_letters(painter: QPainter, area: QRectF, axes: Floats, taken: Sequence[QRectF]) -> list[QRectF]:
    """Mark the patient's directions at the four edges, and return where. The upper gives way to what is `taken`."""
    (right, down), inner = axes, area.adjusted(5, 3, -5, -3)
    upper, top = inner, _Align.AlignTop | _Align.AlignHCenter
    for patch in sorted(taken, key=QRectF.top):
        if patch.intersects(painter.boundingRect(upper, top, letters(-down)).adjusted(-3, 0, 3, 0)):
            upper = inner.adjusted(0, patch.bottom() - inner.top() + 1, 0, 0)
    return [
        write(painter, inner, _Align.AlignRight | _Align.AlignVCenter, letters(right), theme.GOLD),
        write(painter, inner, _Align.AlignLeft | _Align.AlignVCenter, letters(-right), theme.GOLD),
        write(painter, inner, _Align.AlignBottom | _Align.AlignHCenter, letters(down), theme.GOLD),
        write(painter, upper, top, letters(-down), theme.GOLD),
    ]


def paint_scale(painter: QPainter, area: QRectF, px_per_mm: float) -> QRectF:
    """Draw a bar of a round length at the lower left, and return where it stands."""
    length_mm = max([1, *(mm for mm in (2, 5, 10, 20, 50, 100) if mm * px_per_mm <= area.width() / 5)])
    left, bottom, right = area.left() + 8.5, area.bottom() - 6.5, area.left() + 8.5 + length_mm * px_per_mm
    patch = write(painter, area.adjusted(9, 0, 0, -12), _Align.AlignLeft | _Align.AlignBottom, f"{length_mm} mm")
    ruler = [QLineF(left, bottom, right, bottom), *(QLineF(x, bottom, x, bottom - 4) for x in (left, right))]
    _stroke(painter, ruler, theme.TEXT, 1)
    return patch.united(QRectF(left, bottom - 4, right - left, 5))


def paint_colour_bar(painter: QPainter, area: QRectF, levels: dict[float, str], unit: str) -> QRectF:
    """Paint the colours of rising dose levels at the lower right, evenly spaced so that close ones can be read."""
    painter.save()
    _size_font(painter, 9)
    height = max(min(area.height() / 2 - 28, 22 * len(levels)), 10 * len(levels))
    bar = QRectF(area.right() - 11, area.bottom() - 5 - height, 6, height)
    painter.fillRect(patch := bar.adjusted(-28, -13, 3, 3), _SHADE)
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
    painter.restore()
    return patch


def _stroke(painter: QPainter, lines: list[QLineF], colour: str, width_px: float, is_dashed: bool = False) -> None:
    """Draw lines with a dark edge."""
    for stroke in (pen(_SHADE, width_px + 2), pen(colour, width_px, is_dashed)):
        painter.setPen(stroke)
        painter.drawLines(lines)


def _size_font(painter: QPainter, size_px: int) -> None:
    font = painter.font()
    font.setPixelSize(size_px)
    painter.setFont(font)


def _box(area: QRectF) -> Box:
    return area.left(), area.top(), area.right(), area.bottom()
