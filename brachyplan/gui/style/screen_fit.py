"""Keeping a window, with its frame, on its screen."""

from PySide6.QtCore import QMargins, QRect, QSize
from PySide6.QtWidgets import QScrollArea, QWidget

_USUAL_FRAME = QMargins(4, 36, 4, 6)  # a window manager tells the true one only once the window is shown


class Page(QScrollArea):
    """The part of a dialog that is as high as its content, and scrolls where the screen is too low for that."""

    def __init__(self, name: str, content: QWidget, width_px: int) -> None:
        super().__init__(widgetResizable=True)
        self._content = content
        self.setAccessibleName(name)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setMinimumWidth(width_px)
        self.setWidget(content)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumWidth(), self._content.heightForWidth(self.minimumWidth()))


def room_for(window: QWidget) -> QRect:
    """The part of the screen that the window's content may take: without any task bar, and without its own frame."""
    handle = window.windowHandle()
    frame = handle.frameMargins() if handle else QMargins()
    return window.screen().availableGeometry().marginsRemoved(_USUAL_FRAME if frame.isNull() else frame)


def fit_to_screen(window: QWidget) -> None:
    """Shrink and move a window no more than it takes to show all of it."""
    room, place = room_for(window), window.geometry()
    if window.isMaximized() or window.isFullScreen() or room.contains(place):
        return
    place.setSize(place.size().boundedTo(room.size()))
    place.moveLeft(max(room.left(), min(place.left(), room.right() + 1 - place.width())))
    place.moveTop(max(room.top(), min(place.top(), room.bottom() + 1 - place.height())))
    window.setGeometry(place)
