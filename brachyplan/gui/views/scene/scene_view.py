"""The 3D view: it shows the renderer's frames, and turns the camera.

With VTK in another process, a slow frame never holds up the window, and a machine without OpenGL loses this view alone.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget
from scipy.spatial.transform import Rotation

from brachyplan.gui.jobs.worker import Job, Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.gui.style.keyboard import ARROWS, ZOOMS, key_drag
from brachyplan.gui.views.scene.content import Camera, Part, Request
from brachyplan.gui.views.scene.parts import DOSE, IMPLANT, anatomy_parts, pick_parts, plan_parts
from brachyplan.gui.views.scene.process import render, serve_the_window
from brachyplan.gui.views.slices.annotations import Mark, paint_marks, write
from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.report.dose_display import around_implant_mm
from brachyplan.report.orientation import letter

# From where the patient is seen, and what is up.
VIEWPOINTS = {
    "Oblique": ((0.85, -0.6, 0.3), (0, 0, 1)),
    "Front": ((0, -1, 0), (0, 0, 1)),
    "Back": ((0, 1, 0), (0, 0, 1)),
    "Left": ((1, 0, 0), (0, 0, 1)),
    "Right": ((-1, 0, 0), (0, 0, 1)),
    "Feet": ((0, 0, -1), (0, -1, 0)),
    "Head": ((0, 0, 1), (0, -1, 0)),
}
NO_OPENGL = (
    "The 3D view needs OpenGL 3.2, which did not start on this computer. Everything else works without it.\n"
    "Install or update the graphics driver (on Linux, Mesa will do)."
)
_REST_MS = 200
_ANATOMY, _PLAN, _FRAME = "anatomy", "isodose", "frame"


def _axes(viewpoint: str) -> Floats:
    """The `Camera.axes` of a viewpoint."""
    towards_viewer, up = unit_vectors(np.array(VIEWPOINTS[viewpoint], dtype=float))
    right = unit_vectors(np.cross(up, towards_viewer))
    return np.array([right, np.cross(towards_viewer, right), towards_viewer])


class SceneView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.worker = Worker(self)
        self._process: ProcessPoolExecutor | None = None
        self._unsent: dict[str, Part] = {}
        self._is_new_case = self._has_anatomy = self._is_outdated = False
        self._camera = Camera(np.zeros(3), _axes("Oblique"), 1.0)
        self._isodose_pct: float = 100
        self._frame: tuple[QImage, Camera] | None = None
        self._dragged_from = QPointF()
        self.failure = ""
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._build_plan)
        self.setMinimumSize(160, 130)
        self.setAccessibleName("3D view")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.worker.failed.connect(self._give_up)
        session.anatomy_changed.connect(self._take_case)
        session.opened.connect(lambda: self.look_from("Oblique"))
        session.plan_changed.connect(self._rest.start)
        session.display_changed.connect(self._want_frame)
        session.crosshair_changed.connect(lambda: self._add({}))

    @property
    def is_settled(self) -> bool:
        return not (self.worker.is_busy() or self._rest.isActive())

    @property
    def isodose(self) -> tuple[float, str] | None:
        """The level that is shown, in percent of the aim, with its colour."""
        if not (self._isodose_pct and (case := self._session.case)):
            return None
        levels = self._session.display.levels.colours_by_pct(case.aim_gy).items()
        return min(levels, key=lambda level: abs(level[0] - self._isodose_pct))

    def look_from(self, viewpoint: str) -> None:
        """Fit the implant in the view, as seen from one of the `VIEWPOINTS`."""
        if case := self._session.case:
            bounds_mm = around_implant_mm(case, 20)
            self._camera = Camera(bounds_mm.mean(axis=0), _axes(viewpoint), float(np.ptp(bounds_mm, axis=0).max()) / 2)
            self._want_frame()

    def show_isodose(self, level_pct: float) -> None:
        """Show the surface of the level nearest to this percentage of the aim, or with 0 none."""
        self._isodose_pct = level_pct
        self._build_plan()

    def shut_down(self) -> None:
        self._rest.stop()
        self.failure = self.failure or "Closed."
        self.worker.shut_down()
        if self._process:
            self._process.shutdown()

    def paintEvent(self, event: QPaintEvent) -> None:
        area, align = QRectF(self.rect()), Qt.AlignmentFlag
        with QPainter(self) as painter:
            painter.fillRect(area, QColor(theme.GROUND))
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            if self.failure or self._frame is None:
                painter.setPen(QColor(theme.MUTED))
                flags = align.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(area.adjusted(16, 24, -16, 0), flags, self.failure or "Preparing…")
            else:
                painter.drawImage(area, self._frame[0])
                paint_marks(painter, area, [Mark(*point) for point in self._points_seen_by(self._frame[1])])
                _paint_compass(painter, QPointF(34, area.bottom() - 34), self._frame[1].axes)
            write(painter, area.adjusted(6, 3, 0, 0), align.AlignLeft, "3D")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._want_frame()

    def showEvent(self, event: QShowEvent) -> None:
        self._want_frame()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        event.ignore()  # the frame enlarges the view

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._dragged_from = event.position() - self._dragged_from, event.position()
        self._move(moved, is_turning=event.buttons() == Qt.MouseButton.LeftButton and not event.modifiers())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(event.angleDelta().y() / 120)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ARROWS:
            self._move(key_drag(event), is_turning=not event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        elif event.key() in ZOOMS:
            self._zoom(ZOOMS[event.key()])
        else:
            event.ignore()

    def _move(self, moved: QPointF, is_turning: bool) -> None:
        """Turn or pan the scene, as a drag of so many pixels does."""
        camera, (right, up, _) = self._camera, self._camera.axes
        if is_turning:
            turn = Rotation.from_rotvec(-0.008 * (moved.x() * up + moved.y() * right))
            self._camera = replace(camera, axes=turn.apply(camera.axes))
        else:
            shift_mm = (moved.y() * up - moved.x() * right) * 2 * camera.half_height_mm / self.height()
            self._camera = replace(camera, centre_mm=camera.centre_mm + shift_mm)
        self._want_frame()

    def _zoom(self, steps: float) -> None:
        half_height_mm = self._camera.half_height_mm / 1.15**steps
        self._camera = replace(self._camera, half_height_mm=float(np.clip(half_height_mm, 3, 500)))
        self._want_frame()

    def _points_seen_by(self, camera: Camera) -> list[tuple[str, QPointF]]:
        """The name and pixel of each named point. They are painted over the frame, so that no surface hides them."""
        case, px_per_mm = self._session.case, self.height() / (2 * camera.half_height_mm)
        seen = []
        for point in case.points if case and self._session.display.points else ():
            right_px, up_px, _ = px_per_mm * camera.axes @ (np.array(point.position_mm) - camera.centre_mm)
            seen.append((point.name, QPointF(self.width() / 2 + right_px, self.height() / 2 - up_px)))
        return seen

    def _take_case(self) -> None:
        self.worker.abandon(_ANATOMY, _PLAN, _FRAME)
        self._unsent, self._frame, self._is_new_case = {}, None, True
        self._has_anatomy = False
        self._rest.start()
        self.update()

    def _build_plan(self) -> None:
        case, scored, display, isodose = self._session.case, self._session.plan, self._session.display, self.isodose
        if self._session.is_searching and self._session.front is None and scored:
            self._rest.start()  # the first plans come before the 3D view
        elif case and not self.failure:
            if not self._has_anatomy:
                self._has_anatomy = True
                self.worker.start(_ANATOMY, lambda _: anatomy_parts(case, display), self._add)
            self.worker.start(_PLAN, lambda _: plan_parts(case, scored.plan, isodose) if scored else {}, self._add)

    def _add(self, parts: dict[str, Part]) -> None:
        self._unsent |= parts | pick_parts(self._session)  # another plan may have other needles
        self._want_frame()

    def _want_frame(self) -> None:
        """One frame is drawn at a time; whatever changes meanwhile goes into the next."""
        self._is_outdated = True
        case, display = self._session.case, self._session.display
        is_waiting = self.worker.is_busy(_FRAME, _ANATOMY) or not self._has_anatomy
        if case is None or is_waiting or self.failure or not self.isVisible():
            return
        shown = set(map(str, {structure.number for structure in case.structures} - display.hidden_structures))
        if self._session.plan:
            shown.update(IMPLANT if display.needles else (), [DOSE] if self._isodose_pct else [])
        width_px, height_px = (round(size * self.devicePixelRatioF()) for size in (self.width(), self.height()))
        request = Request(self._unsent, frozenset(shown), self._camera, width_px, height_px, self._is_new_case)
        self._unsent, self._is_new_case, self._is_outdated = {}, False, False
        if self._process is None:
            self._process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), serve_the_window)
        process = self._process

        def draw(_: Job) -> tuple[QImage, Camera]:
            rows = np.frombuffer(process.submit(render, request).result(), np.uint8).reshape(height_px, -1)[::-1].copy()
            image = QImage(rows.data, width_px, height_px, 3 * width_px, QImage.Format.Format_RGB888)
            return image.copy(), request.camera

        self.worker.start(_FRAME, draw, self._show_frame)

    def _show_frame(self, frame: tuple[QImage, Camera]) -> None:
        self._frame = frame
        self.update()
        if self._is_outdated:
            self._want_frame()

    def _give_up(self, error: Exception) -> None:
        self.failure = NO_OPENGL
        self._session.logged.emit(f"The 3D view is off: {error}")
        self.update()


def _paint_compass(painter: QPainter, centre: QPointF, axes: Floats) -> None:
    """Where the patient's left, front and head lie."""
    for direction in np.diag([1.0, -1.0, 1.0]):
        right, up, _ = axes @ direction
        if np.hypot(right, up) > 0.3:
            painter.setPen(QColor(theme.MUTED))
            painter.drawLine(centre, centre + QPointF(right, -up) * 18)
            painter.setPen(QColor(theme.GOLD))
            at = centre + QPointF(right, -up) * (18 + 8 / np.hypot(right, up))
            painter.drawText(QRectF(at.x() - 8, at.y() - 8, 16, 16), Qt.AlignmentFlag.AlignCenter, letter(direction))
