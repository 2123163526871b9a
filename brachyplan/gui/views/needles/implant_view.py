"""An imported implant as it would be seen through a template, without one: where that stood is not known."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from brachyplan.gui.session import Session
from brachyplan.gui.style import dark
from brachyplan.gui.views.needles.template_view import paint_projections
from brachyplan.gui.views.slices import annotations
from brachyplan.gui.views.slices.layers import pen
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.report.template_map import projected_needle_mm
from brachyplan.workflow.plans.needle_edits import TemplateMap

_MARGIN_MM = 9.0
_RADIUS_PX = 4
_GRAB_PX = 14


class ImplantView(QWidget):
    """The channels and the structures, projected along the channels' mean direction and seen from the feet."""

    chosen = Signal(object)  # the `Catheter` that is clicked

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._map: TemplateMap | None = None
        self._tracks_mm: dict[Catheter, Floats] = {}
        self._names: list[str] = []
        self._extent_mm: Floats = np.eye(2)
        self.setMinimumSize(120, 120)
        self.setAccessibleName("The implant, seen along its needles")
        session.crosshair_changed.connect(self.update)

    def show_map(self, shown: TemplateMap | None, implant: Implant) -> None:
        self._map, self._tracks_mm = shown, {}
        if shown and (case := self._session.case):
            self._tracks_mm = {one: projected_needle_mm(one, shown.placed) for one in implant.used_catheters}
            self._names = [channel_name(implant, catheter) for catheter in self._tracks_mm]
            points_mm = np.concatenate([*self._tracks_mm.values(), *shown.outlines_mm.get(case.main_target, ())])
            self._extent_mm = np.array([points_mm.min(axis=0) - _MARGIN_MM, points_mm.max(axis=0) + _MARGIN_MM])
        self.update()

    def position_of(self, catheter: Catheter) -> QPointF:
        """Where a channel is marked, in pixels: at the middle one of its dwell positions."""
        track_mm = self._tracks_mm[catheter]
        return self._pixel(track_mm[len(track_mm) // 2])

    def paintEvent(self, event: QPaintEvent) -> None:
        session, area = self._session, QRectF(self.rect())
        with QPainter(self) as painter:
            painter.fillRect(area, QColor(dark.GROUND))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._map is None:
                annotations.write(painter, area, Qt.AlignmentFlag.AlignCenter, "Preparing…", dark.MUTED)
                return
            paint_projections(painter, self._map, session.display, self._pixel)
            dwell = session.dwell
            picked = session.plan.plan.implant.locate(dwell)[0].number if session.plan and dwell is not None else None
            for catheter, track_mm in self._tracks_mm.items():
                colour = dark.GOLD if catheter.number == picked else dark.PROPOSED if catheter.hole else "white"
                painter.setPen(pen(colour, 1.5))
                painter.drawPolyline([self._pixel(offset_mm) for offset_mm in track_mm])
                painter.setBrush(QColor(colour))
                painter.drawEllipse(self.position_of(catheter), _RADIUS_PX, _RADIUS_PX)
            taken = annotations.paint_letters(painter, area, self._map.placed.axes[:2] * [[1], [-1]], [])
            taken.append(annotations.paint_scale(painter, area, self._px_per_mm))
            named = zip(self._names, map(self.position_of, self._tracks_mm), strict=True)
            annotations.paint_marks(painter, area, [annotations.Mark(*one, is_point=False) for one in named], taken)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        away_px = {one: (self.position_of(one) - event.position()).manhattanLength() for one in self._tracks_mm}
        nearest = min(away_px, key=away_px.__getitem__, default=None)
        if nearest and away_px[nearest] <= _GRAB_PX and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(nearest)

    @property
    def _px_per_mm(self) -> float:
        return float(min(np.array([self.width(), self.height()]) / np.ptp(self._extent_mm, axis=0)))

    def _pixel(self, offset_mm: Floats) -> QPointF:
        across, up = (offset_mm - self._extent_mm.mean(axis=0)) * self._px_per_mm
        return QPointF(self.width() / 2 + across, self.height() / 2 - up)
