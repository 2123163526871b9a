"""What the mouse and the keys do on a slice."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QMouseEvent, QWheelEvent

from brachyplan.gui.controllers.slice_tools import Ruler, SliceTools
from brachyplan.gui.session import Session
from brachyplan.gui.style.keyboard import ARROWS, ZOOMS, key_drag
from brachyplan.gui.views.slices.picture import Shown, SlicePicture
from brachyplan.gui.views.slices.slice import Slice
from brachyplan.workflow.analysis.point_doses import doses_at_gy

_Button, _Key, _Modifier = Qt.MouseButton, Qt.Key, Qt.KeyboardModifier
_ZOOM_STEP = 1.2
_WHEEL_NOTCH = 120
_GRAB_PX = 6
_CLICK_PX = 3


class SliceView(SlicePicture):
    """A slice that can be worked on."""

    hovered = Signal(object)  # the LPS point under the cursor, or None
    pulled = Signal(float, object)  # an isodose level in percent, and the LPS point that it is dragged to
    released = Signal()
    enlarged = Signal()  # by the keys; the frame sees a double click itself

    def __init__(self, session: Session, tools: SliceTools, shown_slice: Slice, shown: Shown = Shown.USUAL) -> None:
        super().__init__(session, tools, shown_slice, shown)
        self._pressed_at = self._dragged_from = QPointF()
        self._wheel = 0
        self._held_pct: float | None = None
        self._is_placing = False  # the button is down on a new dose point
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        session.crosshair_changed.connect(self._keep_crosshair_in_view)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = self._dragged_from = at = event.position()
        is_plain, tools = event.button() == _Button.LeftButton and not event.modifiers(), self._tools
        is_editing = self._session.is_editing and self._shown is not Shown.OTHER and not tools.hint
        self._held_pct = self._isodose_near(at) if is_plain and is_editing else None
        self._is_placing = is_plain and tools.point.isChecked()
        if is_plain and tools.ruler.isChecked():
            tools.measure(Ruler(self.point_at(at), self.point_at(at), self.slice.index))
        elif self._held_pct is None:
            self.mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        was_placing, self._is_placing, self._held_pct = self._is_placing, False, None
        self.released.emit()
        is_click = (event.position() - self._pressed_at).manhattanLength() <= _CLICK_PX
        if was_placing:
            self._tools.use_at_crosshair(self.slice.index)
        elif event.button() == _Button.RightButton and is_click and self._session.case:
            self._tools.offer(self.point_at(event.position()), event.globalPosition().toPoint())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        session, buttons, point_mm = self._session, event.buttons(), self.point_at(event.position())
        moved, self._dragged_from = event.position() - self._dragged_from, event.position()
        is_shifted = bool(event.modifiers() & _Modifier.ShiftModifier)
        if self._held_pct:
            self.pulled.emit(self._held_pct, point_mm)
        elif buttons & _Button.MiddleButton or (buttons & _Button.LeftButton and is_shifted):
            self._pan(moved)
        elif buttons & _Button.LeftButton and (ruler := self._tools.ruler_line):
            self._tools.measure(replace(ruler, end_mm=point_mm, is_open=False))
        elif buttons & _Button.LeftButton and self.rect().contains(event.position().toPoint()):
            session.move_crosshair(point_mm)
        elif buttons & _Button.RightButton:
            self._change_contrast(moved)
        self.hovered.emit(self.point_at(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        event.ignore()  # the frame enlarges the view

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & _Modifier.ControlModifier:
            self.slice.zoom(_ZOOM_STEP ** (event.angleDelta().y() / _WHEEL_NOTCH), self.point_at(event.position()))
            return
        self._wheel += event.angleDelta().y()  # a touchpad sends parts of a notch
        if steps := int(self._wheel / _WHEEL_NOTCH):
            self._wheel -= steps * _WHEEL_NOTCH
            self.slice.scroll(steps)
            self.hovered.emit(self.point_at(event.position()))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """The menu key. The right button opens the menu only when it is let go without a drag."""
        if event.reason() == QContextMenuEvent.Reason.Keyboard and self._session.case:
            point_mm = self._session.crosshair_mm
            self._tools.offer(point_mm, self.mapToGlobal(self.position_of(point_mm).toPoint()))

    def event(self, event: QEvent) -> bool:
        is_override = event.type() == QEvent.Type.ShortcutOverride
        if is_override and isinstance(event, QKeyEvent) and event.key() == _Key.Key_Escape and self._tools.hint:
            event.accept()  # or it would stop a run
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, session, tools = event.key(), self._session, self._tools
        if key in ARROWS and event.modifiers() & _Modifier.ShiftModifier:
            step_mm = 0.1 if event.modifiers() & _Modifier.ControlModifier else 1.0
            session.move_crosshair(session.crosshair_mm + step_mm * (ARROWS[key] @ self.orientation.axes))
        elif key in ARROWS and event.modifiers() & _Modifier.ControlModifier:
            self._pan(key_drag(event))
        elif key in ARROWS and event.modifiers() & _Modifier.AltModifier:
            self._change_contrast(key_drag(event))
        elif key in (_Key.Key_Up, _Key.Key_Down):
            self.slice.scroll(1 if key == _Key.Key_Up else -1)
        elif key in ZOOMS:
            self.slice.zoom(_ZOOM_STEP ** ZOOMS[key], session.crosshair_mm)
        elif key in (_Key.Key_Return, _Key.Key_Enter) and tools.hint:
            tools.use_at_crosshair(self.slice.index)
        elif key in (_Key.Key_Return, _Key.Key_Enter):
            self.enlarged.emit()
        elif key == _Key.Key_Escape and tools.hint:
            tools.put_down()
        else:
            event.ignore()
            return
        self.hovered.emit(session.crosshair_mm)

    def _pan(self, moved: QPointF) -> None:
        way_mm = np.array([moved.x(), moved.y()]) @ self.orientation.axes / self.px_per_mm
        self.slice.centre_on(self.slice.centre_mm - way_mm)

    def _change_contrast(self, moved: QPointF) -> None:
        """A move down raises the grey level, and one to the right widens the window."""
        if image := self.image:
            level, width = self.slice.grey_window(image)
            window = level + moved.y() * width / 300, width * 1.005 ** moved.x()
            self._session.set_display(grey_windows={**self._session.display.grey_windows, image: window})

    def _isodose_near(self, position: QPointF) -> float | None:
        """The level of the isodose line under the cursor, in percent of the aim, if there is one."""
        case, (plan, other) = self._session.case, self.plans
        if case is None or plan is None or other or not self._session.display.isodoses:
            return None
        around = [position + QPointF(*step) * _GRAB_PX for step in ((0, 0), *ARROWS.values())]
        doses_pct = 100 * doses_at_gy(case, plan, np.array(list(map(self.point_at, around)))) / case.aim_gy
        levels_pct = self._session.display.levels.colours_by_pct(case.aim_gy)
        crossing = [level for level in levels_pct if doses_pct.min() <= level <= doses_pct.max()]
        return min(crossing, key=lambda level: abs(np.log(level / doses_pct[0])), default=None)

    def _keep_crosshair_in_view(self) -> None:
        point_mm = self._session.crosshair_mm
        if self.isVisible() and not QRectF(self.rect()).contains(self.position_of(point_mm)):
            self.slice.centre_on(point_mm)
