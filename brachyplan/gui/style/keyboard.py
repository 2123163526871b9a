"""What the keyboard needs in a window and all its dialogs: a ring around the focus, and keys that reach it."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QCheckBox,
    QDateTimeEdit,
    QMenu,
    QMenuBar,
    QRadioButton,
    QSlider,
    QTabBar,
    QWidget,
)

from brachyplan.gui.style import theme

_Key = Qt.Key
ARROWS: dict[int, tuple[int, int]] = {
    _Key.Key_Left: (-1, 0),
    _Key.Key_Right: (1, 0),
    _Key.Key_Up: (0, -1),
    _Key.Key_Down: (0, 1),
}
ZOOMS: dict[int, int] = {_Key.Key_Plus: 1, _Key.Key_Equal: 1, _Key.Key_Minus: -1}
_DRAG_PX = 20
_RING_PX = 2


def key_drag(event: QKeyEvent) -> QPointF:
    """The drag of the mouse, in pixels, that an arrow key stands for."""
    return QPointF(*ARROWS[event.key()]) * _DRAG_PX


class FocusRing(QWidget):
    """A ring on the edge of a control, until that loses the focus."""

    def __init__(self, control: QWidget) -> None:
        super().__init__(control)
        self._control = control
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        control.installEventFilter(self)
        self._fit()
        self.show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit()
        elif event.type() == QEvent.Type.FocusOut:
            watched.removeEventFilter(self)
            self.hide()
            self.deleteLater()
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            # Left and right choose plans, except on a control that has no other keys.
            is_sideways = event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right)
            if is_sideways and isinstance(watched, QTabBar):
                event.accept()
                return True
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            is_blue = self._control.property("kind") == "primary"
            painter.fillRect(self.rect(), QColor(theme.TEXT if is_blue else theme.ACCENT))

    def _fit(self) -> None:
        """Only the ring itself is masked in, so that painting the control does not paint this too."""
        area = self._control.rect()
        width_px = 1 if isinstance(self._control, QCheckBox | QRadioButton | QSlider) else _RING_PX
        self.setGeometry(area)
        self.setMask(QRegion(area) - QRegion(area.adjusted(width_px, width_px, -width_px, -width_px)))


class Keyboard(QObject):
    """Rings whatever the keys give the focus to, and steps through the window's `panes`."""

    def __init__(self, window: QWidget, panes: Sequence[QWidget]) -> None:
        super().__init__(window)
        self._window, self._panes = window, panes
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self._ring)
            application.focusChanged.connect(self._select_number)

    def next_pane(self) -> None:
        """Give the focus to the pane that the Tab key would come to next."""
        start = widget = self._window.focusWidget() or self._window
        while (following := widget.nextInFocusChain()) and (widget := following) is not start:
            if widget in self._panes and widget.isVisible() and widget.isEnabled():
                widget.setFocus(Qt.FocusReason.ShortcutFocusReason)
                return

    def _select_number(self, _: QWidget | None, control: QWidget | None) -> None:
        """Let typing replace a clicked field's number. With the cursor in its unit or its words, Qt drops digits."""
        if isinstance(control, QAbstractSpinBox) and not isinstance(control, QDateTimeEdit):
            QTimer.singleShot(0, control, control.selectAll)  # after the click has placed the cursor

    def _ring(self, _: QWidget | None, control: QWidget | None) -> None:
        if control is None or control.isWindow() or isinstance(control, QMenu | QMenuBar):
            return
        window = control.window()
        if QApplication.mouseButtons():
            window.setAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange, False)
        if window.testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange):  # Qt sets it when a key moves the focus
            FocusRing(control)
