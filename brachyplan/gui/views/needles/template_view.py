"""The template as it is seen from the feet, with the structures and needles projected on it."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QTransform
from PySide6.QtWidgets import QWidget

from brachyplan.gui.display import Display
from brachyplan.gui.session import Session
from brachyplan.gui.style import dark, theme
from brachyplan.gui.views.slices.layers import path_of, pen
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.report.template_map import projected_needle_mm
from brachyplan.workflow.plans.needle_edits import TemplateMap

Spot = str | Catheter  # a hole, or a needle that is in none of them
_Key = Qt.Key
_STEPS = {_Key.Key_Left: (0, -1), _Key.Key_Right: (0, 1), _Key.Key_Up: (-1, 0), _Key.Key_Down: (1, 0)}
_KEYS = (*_STEPS, _Key.Key_Space, _Key.Key_F, _Key.Key_Delete)
_LABELS_PX = 24
_NEEDLE_RADIUS = 0.47  # of the spacing, like the next
_RECONSTRUCTED_RADIUS = 0.33


class TemplateView(QWidget):
    """Draws what `show_map` gives it, and says what the mouse or the keys pick."""

    toggled = Signal(object)  # a `Spot` that is to gain or lose its needle
    barred = Signal(str)  # a hole that is to be forbidden, or allowed again
    pointed = Signal(object)  # the `Spot` under the mouse or the keys' cursor, or None

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._map: TemplateMap | None = None
        self._proposed_mm: dict[str, float] = {}  # the depths, by hole
        self._reconstructed_mm: dict[Catheter, Floats] = {}
        self._forbidden: tuple[str, ...] = ()
        self._pointed: Spot | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(120, 120)
        self.setAccessibleName("Template")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # after a click, the arrows should still move along the curve

    def show_map(self, shown: TemplateMap | None, implant: Implant, forbidden: tuple[str, ...]) -> None:
        self._map, self._forbidden = shown, forbidden
        in_holes = implant.proposed_catheters if implant.template else []  # an RT Plan may not say where that stands
        self._proposed_mm = {needle.hole: implant.depth_mm(needle) for needle in in_holes}
        real = [catheter for catheter in implant.used_catheters if catheter not in in_holes]
        self._reconstructed_mm = {one: projected_needle_mm(one, shown.placed) for one in real} if shown else {}
        if not (shown and self._pointed in (*shown.placed.template.holes, *real)):
            self._pointed = None
        self.pointed.emit(self._pointed)
        self.update()

    def position_of(self, spot: Spot) -> QPointF:
        """Where a hole or a reconstructed needle is drawn, in pixels."""
        assert self._map
        template = self._map.placed.template
        if isinstance(spot, str):
            return self._pixel(template.offsets_mm[template.holes.index(spot)])
        return self._pixel(self._reconstructed_mm[spot].mean(axis=0))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PANEL))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._map is None:
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Preparing…")
                return
            font = painter.font()
            font.setPixelSize(int(np.clip(0.46 * self._spacing_px, 7, 13)))
            painter.setFont(font)
            self._paint_structures(painter, self._map)
            self._paint_labels(painter, self._map)
            self._paint_holes(painter, self._map)
            self._paint_needles(painter)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and event.key() in _KEYS:
            event.accept()  # or the arrows would move along the curve
            return True
        return super().event(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._point(self._spot_at(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self._point(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._point(spot := self._spot_at(event.position()))
        if spot and event.button() == Qt.MouseButton.LeftButton:
            self.toggled.emit(spot)
        elif isinstance(spot, str) and event.button() == Qt.MouseButton.RightButton:
            self.barred.emit(spot)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._map is None or event.key() not in _KEYS:
            event.ignore()
            return
        template = self._map.placed.template
        holes = np.array(template.holes).reshape(len(template.rows), -1)
        if not isinstance(hole := self._pointed, str):
            self._point(template.holes[len(template.holes) // 2])
        elif step := _STEPS.get(_Key(event.key())):
            row, column = np.clip(np.argwhere(holes == hole)[0] + step, 0, np.array(holes.shape) - 1)
            self._point(str(holes[row, column]))
        elif event.key() == _Key.Key_F:
            self.barred.emit(hole)
        elif event.key() == _Key.Key_Space:
            self.toggled.emit(hole)
        elif needle := self._nearest([*self._proposed_mm, *self._reconstructed_mm], self.position_of(hole), 0.75):
            self.toggled.emit(needle)

    @property
    def _spacing_px(self) -> float:
        assert self._map
        template = self._map.placed.template
        return min(
            (self.width() - _LABELS_PX) / len(template.columns), (self.height() - _LABELS_PX) / len(template.rows)
        )

    def _pixel(self, offset_mm: Floats) -> QPointF:
        assert self._map
        across, up = offset_mm * self._spacing_px / self._map.placed.template.spacing_mm
        return QPointF((self.width() + _LABELS_PX) / 2 + across, (self.height() - _LABELS_PX * 0.7) / 2 - up)

    def _point(self, spot: Spot | None) -> None:
        if spot != self._pointed:
            self._pointed = spot
            self.pointed.emit(spot)
            self.update()

    def _spot_at(self, position: QPointF) -> Spot | None:
        if self._map is None:
            return None
        needle = self._nearest([*self._proposed_mm], position, _NEEDLE_RADIUS)  # these are drawn on top
        needle = needle or self._nearest([*self._reconstructed_mm], position, _RECONSTRUCTED_RADIUS)
        return needle or self._nearest([*self._map.placed.template.holes], position, 0.6)

    def _nearest(self, spots: list[Spot], position: QPointF, within_spacings: float) -> Spot | None:
        away_px = {spot: np.hypot((way := self.position_of(spot) - position).x(), way.y()) for spot in spots}
        near = [spot for spot in spots if away_px[spot] <= within_spacings * self._spacing_px]
        return min(near, key=away_px.__getitem__, default=None)

    def _paint_structures(self, painter: QPainter, shown: TemplateMap) -> None:
        holes, margin = shown.placed.template.holes, QPointF(1, 1) * self._spacing_px / 2
        frame = QRectF(self.position_of(holes[0]) - margin, self.position_of(holes[-1]) + margin)
        painter.fillRect(frame, QColor(theme.GROUND))
        painter.setClipRect(frame)
        paint_projections(painter, shown, self._session.display, self._pixel)
        painter.setClipping(False)

    def _paint_labels(self, painter: QPainter, shown: TemplateMap) -> None:
        template, beyond_px = shown.placed.template, self._spacing_px / 2
        for column in template.columns:
            _write(
                painter, self.position_of(column + template.rows[0]) + QPointF(0, beyond_px + 8), column, theme.MUTED
            )
        for row in template.rows:
            _write(painter, self.position_of(template.columns[0] + row) - QPointF(beyond_px + 12, 0), row, theme.MUTED)

    def _paint_holes(self, painter: QPainter, shown: TemplateMap) -> None:
        radius_px = 0.13 * self._spacing_px
        for hole in shown.placed.template.holes:
            centre = self.position_of(hole)
            if hole in self._forbidden:
                painter.setPen(pen(dark.BAD, 2))
                for way in (QPointF(2, 2) * radius_px, QPointF(2, -2) * radius_px):
                    painter.drawLine(centre - way, centre + way)
            elif hole in shown.holes.needles:
                painter.setPen(pen(dark.TEXT, 1.2))
                painter.drawEllipse(centre, radius_px, radius_px)
            else:
                _disc(painter, centre, 0.6 * radius_px, "#4d5666")

    def _paint_needles(self, painter: QPainter) -> None:
        for needle, offsets_mm in self._reconstructed_mm.items():
            painter.setPen(pen(QColor(255, 255, 255, 170), 2))
            painter.drawPolyline([self._pixel(offset_mm) for offset_mm in offsets_mm])
            colour = dark.PROPOSED if needle.hole else "white"
            _disc(painter, self.position_of(needle), _RECONSTRUCTED_RADIUS * self._spacing_px, colour)
            _write(painter, self.position_of(needle), str(needle.number), theme.GROUND)
        radius_px = _NEEDLE_RADIUS * self._spacing_px
        for hole, depth_mm in self._proposed_mm.items():
            _disc(painter, self.position_of(hole), radius_px, dark.PROPOSED)
            _write(painter, self.position_of(hole), f"{depth_mm:.0f}", theme.GROUND)
        if self._pointed:
            painter.setPen(pen(dark.GOLD, 1.5))
            painter.drawEllipse(self.position_of(self._pointed), radius_px + 1, radius_px + 1)


def paint_projections(
    painter: QPainter, shown: TemplateMap, display: Display, pixel: Callable[[Floats], QPointF]
) -> None:
    """Paint the structures as they are seen through the template."""
    origin, across, up = map(pixel, np.array([[0.0, 0], [1, 0], [0, 1]]))
    to_pixels = QTransform((across - origin).x(), 0, 0, (up - origin).y(), origin.x(), origin.y())
    for structure, outlines_mm in shown.outlines_mm.items():
        path, colour = to_pixels.map(path_of(outlines_mm)), display.colour_of(structure)
        painter.fillPath(path, QColor(*colour, 26))
        painter.strokePath(path, pen(QColor(*colour, 200), 1.3))


def _disc(painter: QPainter, centre: QPointF, radius_px: float, colour: str) -> None:
    disc = QPainterPath()
    disc.addEllipse(centre, radius_px, radius_px)
    painter.fillPath(disc, QColor(colour))


def _write(painter: QPainter, centre: QPointF, text: str, colour: str) -> None:
    painter.setPen(QColor(colour))
    painter.drawText(QRectF(centre.x() - 20, centre.y() - 10, 40, 20), Qt.AlignmentFlag.AlignCenter, text)
