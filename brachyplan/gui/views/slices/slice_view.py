"""One slice through the patient, and what the mouse does on it."""

import threading

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QTransform, QWheelEvent
from PySide6.QtWidgets import QWidget

from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.gui.style.appearance import DIFFERENCES_PCT
from brachyplan.gui.views.slices import annotations
from brachyplan.gui.views.slices.layers import Layers
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.report.colours.isodoses import PERCENT, Isodoses
from brachyplan.report.dose_display import NEAR_MM, around_implant_mm, default_window
from brachyplan.report.orientation import Orientation
from brachyplan.workflow.analysis.point_doses import doses_at_gy

_Button = Qt.MouseButton
_FIT_MARGIN_MM = 13.0
_WHEEL_NOTCH = 120
_GRAB_PX = 6
_SMOOTH = QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
_one_at_a_time = threading.Lock()


def _layers(case: Case, plane: Plane, image: Volume | None, plan: Plan | None, levels: Isodoses) -> Layers:
    with _one_at_a_time:  # side by side they would be no quicker, and would keep the GIL from the window
        return Layers(case, plane, image, plan, levels)


class SliceView(QWidget):
    """The plane through the crosshair in one orientation."""

    hovered = Signal(object)  # the LPS point under the cursor, or None
    pulled = Signal(float, object)  # an isodose level in percent, and the LPS point that it is dragged to
    released = Signal()

    def __init__(self, session: Session, worker: Worker, orientation: Orientation) -> None:
        super().__init__()
        self._session, self._worker, self.orientation = session, worker, orientation
        self.series = 0
        self._layers: Layers | None = None
        self._field_mm: Floats = np.ones(2)  # what fits the view before any zoom
        self._centre_mm: Floats = np.zeros(2)
        self._zoom = 1.0
        self._default_windows: dict[Volume, tuple[float, float]] = {}
        self._kept_backdrop: tuple[object, QPixmap] | None = None
        self._dragged_from = QPointF()
        self._wheel = 0
        self._held_pct: float | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(160, 130)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        session.anatomy_changed.connect(self._take_case)
        session.opened.connect(self._start_afresh)
        session.crosshair_changed.connect(self._follow_crosshair)
        session.case_changed.connect(self.update)
        session.plan_changed.connect(self.update)
        session.reference_changed.connect(self.update)
        session.display_changed.connect(self.update)

    @property
    def plane(self) -> Plane:
        return Plane.through(self.orientation.axes, self._session.crosshair_mm)

    @property
    def image(self) -> Volume | None:
        case = self._session.case
        return case.records.images[self.series] if case and case.records.images else None

    @property
    def px_per_mm(self) -> float:
        return float(self._zoom * min(np.array([self.width(), self.height()]) / self._field_mm))

    def position_of(self, point_mm: Floats) -> QPointF:
        """Where an LPS point is drawn, in the widget's pixels."""
        return self._transform().map(QPointF(*self.plane.to_plane(point_mm)))

    def point_at(self, position: QPointF) -> Floats:
        """The LPS point of the plane under a pixel."""
        flat = self._transform().inverted()[0].map(position)
        return self.plane.to_patient(np.array([flat.x(), flat.y()]))

    def points_shown(self) -> list[tuple[str, QPointF]]:
        """The name and pixel of each named point near the plane, unless points are hidden."""
        case, layers = self._session.case, self._layers
        if not (case and layers and self._session.display.points):
            return []
        placed = ((point.name, np.array(point.position_mm)) for point in case.points)
        return [(name, self.position_of(mm)) for name, mm in placed if abs(layers.plane.depth_mm(mm)) <= NEAR_MM]

    def show_series(self, series: int) -> None:
        self.series = series
        self._want_layers()

    def fit(self) -> None:
        """Undo zooming and panning."""
        if case := self._session.case:
            corners_mm = self.plane.to_plane(around_implant_mm(case, _FIT_MARGIN_MM))
            self._field_mm, self._centre_mm, self._zoom = np.ptp(corners_mm, axis=0), corners_mm.mean(axis=0), 1.0
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        session, area = self._session, QRectF(self.rect())
        with QPainter(self) as painter:
            if self._layers is None:
                painter.fillRect(area, QColor(theme.GROUND))
                return
            painter.drawPixmap(0, 0, self._backdrop(self._layers))
            painter.setRenderHints(_SMOOTH)
            painter.setTransform(self._transform())
            other = session.reference.plan if session.display.difference and session.reference else None
            if session.plan:
                self._layers.paint_dose(painter, session.plan.plan, other, session.display)
            self._layers.paint_contours(painter, session.display)
            if session.plan and session.display.needles:
                self._layers.paint_implant(painter, session.plan.plan, session.dwell)

            painter.resetTransform()
            axis = self.orientation.axis
            title = f"{self.orientation.name}  {'xyz'[axis]} {self._layers.plane.origin_mm[axis]:z.1f}"
            annotations.paint_crosshair(painter, area, self.position_of(session.crosshair_mm))
            annotations.write(painter, area.adjusted(6, 3, 0, 0), Qt.AlignmentFlag.AlignLeft, title)
            annotations.paint_letters(painter, area, self.orientation)
            annotations.paint_scale(painter, area, self.px_per_mm)
            if other:
                annotations.paint_colour_bar(painter, area, DIFFERENCES_PCT, PERCENT)
            elif session.plan and (session.display.heatmap or session.display.isodoses):
                annotations.paint_colour_bar(
                    painter, area, dict(session.display.levels.levels), session.display.levels.unit
                )
            annotations.paint_points(painter, area, self.points_shown())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()
        is_plain = event.button() == _Button.LeftButton and not event.modifiers()
        self._held_pct = self._isodose_near(event.position()) if is_plain and self._session.is_editing else None
        if self._held_pct is None:
            self.mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held_pct = None
        self.released.emit()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        session, buttons = self._session, event.buttons()
        moved, self._dragged_from = event.position() - self._dragged_from, event.position()
        is_shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        if self._held_pct:
            self.pulled.emit(self._held_pct, self.point_at(event.position()))
        elif buttons & _Button.MiddleButton or (buttons & _Button.LeftButton and is_shifted):
            self._centre_mm = self._centre_mm - np.array([moved.x(), moved.y()]) / self.px_per_mm
            self.update()
        elif buttons & _Button.LeftButton and self.rect().contains(event.position().toPoint()):
            session.move_crosshair(self.point_at(event.position()))
        elif buttons & _Button.RightButton and (image := self.image):
            level, width = self._grey_window(image)
            window = level + moved.y() * width / 300, width * 1.005 ** moved.x()
            session.set_display(grey_windows={**session.display.grey_windows, image: window})
        self.hovered.emit(self.point_at(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        event.ignore()  # the frame enlarges the view

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            under_cursor_mm = self.plane.to_plane(self.point_at(event.position()))
            self._zoom = float(np.clip(self._zoom * 1.2 ** (event.angleDelta().y() / _WHEEL_NOTCH), 0.2, 20))
            self._centre_mm = self._centre_mm + under_cursor_mm - self.plane.to_plane(self.point_at(event.position()))
            self.update()
            return
        self._wheel += event.angleDelta().y()  # a touchpad sends parts of a notch
        if steps := int(self._wheel / _WHEEL_NOTCH):
            self._wheel -= steps * _WHEEL_NOTCH
            self._scroll(steps)
            self.hovered.emit(self.point_at(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._scroll(1 if event.key() == Qt.Key.Key_Up else -1)
        else:
            event.ignore()

    def _backdrop(self, layers: Layers) -> QPixmap:
        """The image at the view's size. It is kept, since scaling it is slow and another plan does not change it."""
        window, ratio = self._grey_window(layers.image) if layers.image else None, self.devicePixelRatio()
        key = layers, window, self._transform(), self.size(), ratio
        if self._kept_backdrop is None or self._kept_backdrop[0] != key:
            pixmap = QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(theme.GROUND)
            if window:
                with QPainter(pixmap) as painter:
                    painter.setRenderHints(_SMOOTH)
                    painter.setTransform(self._transform())
                    layers.paint_image(painter, window)
            self._kept_backdrop = key, pixmap
        return self._kept_backdrop[1]

    def _isodose_near(self, position: QPointF) -> float | None:
        """The level of the isodose line under the cursor, in percent of the aim, if there is one."""
        case, scored = self._session.case, self._session.plan
        if case is None or scored is None or not self._session.display.isodoses:
            return None
        around = [position + QPointF(*step) * _GRAB_PX for step in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))]
        doses_pct = 100 * doses_at_gy(case, scored.plan, np.array(list(map(self.point_at, around)))) / case.aim_gy
        levels_pct = self._session.display.levels.colours_by_pct(case.aim_gy)
        crossing = [level for level in levels_pct if doses_pct.min() <= level <= doses_pct.max()]
        return min(crossing, key=lambda level: abs(np.log(level / doses_pct[0])), default=None)

    def _scroll(self, steps: int) -> None:
        self._session.move_crosshair(self.orientation.scrolled_mm(self._session.crosshair_mm, steps, self.image))

    def _take_case(self) -> None:
        self._layers, self._kept_backdrop = None, None
        self._worker.once_painted(self.orientation.name, self._want_layers)

    def _start_afresh(self) -> None:
        case, self._default_windows = self._session.case, {}
        self.series = self.orientation.best_series(case.records.images) if case and case.records.images else 0
        self.fit()

    def _want_layers(self, ready: Layers | None = None) -> None:
        """One plane is worked out at a time. Meanwhile the last one stays in view, under its own position."""
        self._layers = layers = ready or self._layers
        self.update()
        case, plan, plane, image = self._session.case, self._session.plan, self.plane, self.image
        is_current = layers and layers.image is image and np.allclose(layers.plane.origin_mm, plane.origin_mm, 0, 1e-6)
        if case and not is_current and not self._worker.is_busy(self.orientation.name):
            levels = self._session.display.levels
            self._worker.start(
                self.orientation.name,
                lambda _: _layers(case, plane, image, plan.plan if plan else None, levels),
                self._want_layers,
            )

    def _follow_crosshair(self) -> None:
        if not QRectF(self.rect()).contains(self.position_of(self._session.crosshair_mm)):
            self._centre_mm = self.plane.to_plane(self._session.crosshair_mm)
        self._want_layers()

    def _grey_window(self, image: Volume) -> tuple[float, float]:
        if image not in self._default_windows:
            self._default_windows[image] = default_window(image)
        return self._session.display.grey_windows.get(image, self._default_windows[image])

    def _transform(self) -> QTransform:
        """From plane coordinates to pixels."""
        scale = self.px_per_mm
        left, top = np.array([self.width(), self.height()]) / 2 - scale * self._centre_mm
        return QTransform(scale, 0, 0, scale, left, top)
