"""A slice on the screen: what is painted, and which pixel is which point."""

from enum import Enum, auto

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent, QPixmap, QTransform
from PySide6.QtWidgets import QWidget

from brachyplan.gui.controllers.slice_tools import SliceTools
from brachyplan.gui.session import Session
from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.gui.style.appearance import DIFFERENCES_PCT
from brachyplan.gui.views.slices import annotations
from brachyplan.gui.views.slices.layers import Layers
from brachyplan.gui.views.slices.slice import Slice
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.report.colours.isodoses import PERCENT
from brachyplan.report.dose_display import NEAR_MM
from brachyplan.report.orientation import Orientation
from brachyplan.workflow.analysis.point_doses import doses_at_gy

_SMOOTH = QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
_WAIT_MS = 40
_NEEDLE_MM = 1.6  # the room that a number leaves around its needle


class Shown(Enum):
    """Whose dose a view shows."""

    USUAL = auto()  # the selected plan's, or the difference while that is switched on
    SELECTED = auto()
    OTHER = auto()
    DIFFERENCE = auto()


class SlicePicture(QWidget):
    """Paints a `Slice` with one plan, or with the difference of two."""

    def __init__(self, session: Session, tools: SliceTools, shown_slice: Slice, shown: Shown = Shown.USUAL) -> None:
        super().__init__()
        self._session, self._tools, self.slice, self._shown = session, tools, shown_slice, shown
        self._kept_backdrop: tuple[object, QPixmap] | None = None
        self.setMinimumSize(160, 110)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        plans = session.case_changed, session.plan_changed, session.reference_changed
        for changed in (*plans, session.display_changed, tools.changed, shown_slice.changed):
            changed.connect(self._redraw)
        # New plans or figures redraw every chart and table. The slices follow in a later turn of the event loop.
        self._waiting = QTimer(self, singleShot=True, interval=_WAIT_MS)
        self._waiting.timeout.connect(self.update)
        session.rescored.connect(lambda: self._wait())
        session.plans_changed.connect(lambda: self._wait() if session.is_searching else None)

    @property
    def orientation(self) -> Orientation:
        return self.slice.orientation

    @property
    def image(self) -> Volume | None:
        return self.slice.image

    @property
    def px_per_mm(self) -> float:
        return float(min(np.array([self.width(), self.height()]) / self.slice.field_mm))

    @property
    def plans(self) -> tuple[Plan | None, Plan | None]:
        """The plan that is drawn, and the one whose dose is taken from it in a difference."""
        own, other = (scored.plan if scored else None for scored in (self._session.plan, self._session.reference))
        if self._shown is Shown.OTHER:
            return other, None
        is_difference = self._shown is not Shown.SELECTED and self._session.display.difference
        return own, other if is_difference else None

    @property
    def caption(self) -> str:
        """Whose dose it is, where that is not simply the selected plan's."""
        session = self._session
        if self.plans[1]:
            return f"{session.title} minus {session.reference_title}, in %\u00a0of\u00a0the\u00a0aim"
        captions = {Shown.SELECTED: f"Selected: {session.title}", Shown.OTHER: f"Other: {session.reference_title}"}
        return captions.get(self._shown, "")

    def show_slice(self, shown_slice: Slice) -> None:
        self.slice.changed.disconnect(self._redraw)
        self.slice = shown_slice
        shown_slice.changed.connect(self._redraw)
        self.update()

    def position_of(self, point_mm: Floats) -> QPointF:
        """Where an LPS point is drawn, in the widget's pixels."""
        return self._pixel(self.slice.plane, point_mm)

    def point_at(self, position: QPointF) -> Floats:
        """The LPS point of the plane under a pixel."""
        plane = self.slice.plane
        flat = self._transform(plane).inverted()[0].map(position)
        return plane.to_patient(np.array([flat.x(), flat.y()]))

    def points_shown(self) -> list[tuple[str, QPointF]]:
        """The name and pixel of each named point near the plane, unless points are hidden."""
        return [(point.name, self.position_of(np.array(point.position_mm))) for point in self._near_points()]

    def marks(self) -> list[annotations.Mark]:
        """The named points with their doses, and then the channels, that are in view."""
        case, layers, (plan, other) = self._session.case, self.slice.layers, self.plans
        if case is None or layers is None:
            return []
        points, marks = self._near_points(), []
        texts, points_mm = [point.name for point in points], np.array([point.position_mm for point in points])
        if points and plan and not other:
            doses_gy = doses_at_gy(case, plan, points_mm)
            texts = [f"{name}\n{dose_gy:.2f} Gy" for name, dose_gy in zip(texts, doses_gy, strict=True)]
        for text, point_mm in zip(texts, points_mm, strict=True):
            marks.append(annotations.Mark(text, self._pixel(layers.plane, point_mm)))
        if plan and self._session.display.needles and self._tools.numbers.isChecked():
            transform, scale = self._transform(layers.plane), self.px_per_mm
            for name, flat_mm in layers.channel_places_mm(plan.implant):
                pixels = flat_mm * scale + (transform.dx(), transform.dy())
                if len(seen := pixels[np.all((pixels > 4) & (pixels < (self.width() - 4, self.height() - 4)), axis=1)]):
                    marks.append(annotations.Mark(name, QPointF(*seen[0]), _NEEDLE_MM * scale, is_point=False))
        return marks

    def paintEvent(self, event: QPaintEvent) -> None:
        session, area, layers, (plan, other) = self._session, QRectF(self.rect()), self.slice.layers, self.plans
        with QPainter(self) as painter:
            if layers is None:
                self._kept_backdrop = None
                painter.fillRect(area, QColor(theme.GROUND))
                return
            painter.drawPixmap(0, 0, self._backdrop(layers))
            painter.setRenderHints(_SMOOTH)
            painter.setTransform(self._transform(layers.plane))
            if plan:
                layers.paint_dose(painter, plan, other, session.display)
            layers.paint_contours(painter, session.display)
            if plan and session.display.isodoses and not other:
                layers.paint_isodoses(painter, plan)
            if plan and session.display.needles:
                is_on_own = session.plan is not None and plan.implant is session.plan.plan.implant
                layers.paint_implant(painter, plan, session.dwell if is_on_own else None)
            painter.resetTransform()
            self._annotate(painter, area, layers.plane)

    def hideEvent(self, event: QHideEvent) -> None:
        self._waiting.stop()

    def _annotate(self, painter: QPainter, area: QRectF, plane: Plane) -> None:
        display, (plan, other) = self._session.display, self.plans
        annotations.paint_crosshair(painter, area, self._pixel(plane, self._session.crosshair_mm))
        taken = [QRectF(child.geometry()) for child in self.findChildren(QWidget) if child.isVisible()]
        title = self.slice.title if self._shown in (Shown.USUAL, Shown.SELECTED) else ""
        taken += annotations.paint_titles(painter, area, title, self.caption)
        taken += annotations.paint_letters(painter, area, plane.axes, taken)
        taken.append(annotations.paint_scale(painter, area, self.px_per_mm))
        if other:
            taken.append(annotations.paint_colour_bar(painter, area, DIFFERENCES_PCT, PERCENT))
        elif plan and (display.heatmap or display.isodoses):
            taken.append(annotations.paint_colour_bar(painter, area, dict(display.levels.levels), display.levels.unit))
        annotations.paint_marks(painter, area, self.marks(), [*taken, *self._paint_ruler(painter, area, plane)])

    def _paint_ruler(self, painter: QPainter, area: QRectF, plane: Plane) -> list[QRectF]:
        """Paint the ruler where both ends are near or, on the slice that it was begun on, one of them."""
        if (ruler := self._tools.ruler_line) is None:
            return []
        ends_mm = np.array([ruler.start_mm, ruler.end_mm])
        is_near = np.abs(depths_mm := plane.depth_mm(ends_mm)) <= NEAR_MM
        if not (is_near.any() if ruler.slice_index == self.slice.index else is_near.all() and ruler.length_mm):
            return []
        ends = [self._pixel(plane, end_mm) for end_mm in ends_mm]
        return [annotations.paint_ruler(painter, area, ends, ruler.length_mm, is_flat=bool(np.ptp(depths_mm) < 0.05))]

    def _wait(self) -> None:
        if self.isVisible():
            self._waiting.start()

    def _redraw(self) -> None:
        if not self._waiting.isActive():
            self.update()

    def _near_points(self) -> list[NamedPoint]:
        case, layers = self._session.case, self.slice.layers
        if not (case and layers and self._session.display.points):
            return []
        return [point for point in case.points if abs(layers.plane.depth_mm(np.array(point.position_mm))) <= NEAR_MM]

    def _backdrop(self, layers: Layers) -> QPixmap:
        """The image at the view's size. It is kept, since scaling it is slow and another plan does not change it."""
        window, ratio = self.slice.grey_window(layers.image) if layers.image else None, self.devicePixelRatio()
        transform = self._transform(layers.plane)
        key = layers, window, transform, self.size(), ratio
        if self._kept_backdrop is None or self._kept_backdrop[0] != key:
            pixmap = QPixmap(self.size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(theme.GROUND)
            if window:
                with QPainter(pixmap) as painter:
                    painter.setRenderHints(_SMOOTH)
                    painter.setTransform(transform)
                    layers.paint_image(painter, window)
            self._kept_backdrop = key, pixmap
        return self._kept_backdrop[1]

    def _pixel(self, plane: Plane, point_mm: Floats) -> QPointF:
        return self._transform(plane).map(QPointF(*plane.to_plane(point_mm)))

    def _transform(self, plane: Plane) -> QTransform:
        """From a plane's coordinates to pixels."""
        scale = self.px_per_mm
        left, top = np.array([self.width(), self.height()]) / 2 - scale * plane.to_plane(self.slice.centre_mm)
        return QTransform(scale, 0, 0, scale, left, top)
