"""A line of text that opens into more."""

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QSizePolicy

from brachyplan.gui.style import theme

_PAD_PX, _ARROW_PX = 4, 12
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class LineButton(QAbstractButton):
    """A flat button with an arrow at its end. Its text is cut to the room that it gets, and never widens a panel."""

    def __init__(self, kind: str = "") -> None:
        super().__init__()
        self._kind = kind
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height() + 2 * _PAD_PX)

    def event(self, event: QEvent) -> bool:
        """Enter opens it too. In a dialog, that key would otherwise press the default button, such as Export."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _ENTER:
            self.click()
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.ACCENT if self.hasFocus() or self.underMouse() else theme.LINE))
            painter.drawRoundedRect(self.rect().toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
            painter.setPen(QColor(theme.GOLD if self._kind == "warning" else theme.TEXT))
            room, middle = self.rect().adjusted(_PAD_PX + 2, 0, -_PAD_PX - 2, 0), Qt.AlignmentFlag.AlignVCenter
            text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width() - _ARROW_PX)
            painter.drawText(room, middle, text)
            painter.drawText(room, middle | Qt.AlignmentFlag.AlignRight, "▾" if self.isChecked() else "▸")
