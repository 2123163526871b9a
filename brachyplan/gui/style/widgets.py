"""Small widgets in the theme's style."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from itertools import pairwise
from typing import TypeVar

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QTableView,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from brachyplan.gui.style.screen_fit import Page, fit_to_screen, room_for

_Widget = TypeVar("_Widget", bound=QWidget)
Margins = tuple[int, int, int, int]  # left, top, right and bottom, in pixels
UNDER_TAB: Margins = (0, 3, 0, 0)
TABLE = "table"  # the object name of a grid layout that can be copied as tables are
Table = TypeVar("Table", bound=QTableView)


def named(widget: _Widget, name: str) -> _Widget:
    """The widget, with the name by which a screen reader announces it."""
    widget.setAccessibleName(name)
    return widget


def name_all(names: Mapping[QWidget, str]) -> None:
    """Give each widget its name, as `named` does."""
    for widget, name in names.items():
        widget.setAccessibleName(name)


def tab_through(controls: Iterable[QWidget]) -> None:
    """Let the Tab key go from the first control through the others. Those made later would otherwise come last."""
    for before, after in pairwise(controls):
        QWidget.setTabOrder(before, after)


def label(text: str = "", kind: str = "", wrap: bool = False) -> QLabel:
    """A label of a `kind` that the theme styles. Always plain text: names from DICOM must not be read as markup."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setProperty("kind", kind)
    return widget


def alarm(texts: Sequence[str]) -> QLabel:
    """A red box with a line for each text, which is hidden if there is none."""
    widget = label("\n".join(f"⚠ {text}" for text in texts), "alarm", wrap=True)
    if not texts:
        widget.hide()
    return widget


def plain_tip(text: str) -> str:
    """A tooltip that shows `text` as it is. Qt would otherwise read it as markup if it looked like some."""
    return text and f"<p style='white-space:pre'>{escape(text)}</p>"


def relabel(widget: QLabel, text: str, kind: str) -> None:
    """Change a label's text and its kind."""
    widget.setText(text)
    if widget.property("kind") != kind:
        widget.setProperty("kind", kind)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def button(text: str, tip: str, on_click: Callable[[], object], kind: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.setProperty("kind", kind)
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: on_click())
    return widget


def menu_button(text: str, tip: str) -> tuple[QToolButton, QMenu]:
    """A button that drops a menu, and that menu."""
    widget = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    widget.setToolTip(tip)
    widget.setAccessibleName(text)
    widget.setText(f"{text} ▾")
    widget.setStyleSheet("QToolButton::menu-indicator { image: none; }")
    widget.setMenu(menu := QMenu(widget, toolTipsVisible=True))
    return widget, menu


def row(*parts: QWidget | None) -> QHBoxLayout:
    """The parts from left to right. None is a stretch."""
    layout = QHBoxLayout()
    for widget in parts:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return layout


def column(
    parent: QWidget, *parts: QWidget | QLayout | tuple[QWidget, int], spacing: int = 6, margins: Margins = (0, 0, 0, 0)
) -> QVBoxLayout:
    """Lay `parent` out from top to bottom. A widget paired with a number takes that share of the spare height."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(*margins)
    layout.setSpacing(spacing)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(*(part if isinstance(part, tuple) else (part, 0)))
    return layout


def plain_table(table: Table) -> Table:
    """Make a table compact, striped and read-only, and return it."""
    table.setShowGrid(False)
    table.setAlternatingRowColors(True)
    table.setWordWrap(False)
    table.setTabKeyNavigation(False)  # or the Tab key would never leave it
    table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    table.setEditTriggers(table.EditTrigger.NoEditTriggers)
    table.verticalHeader().hide()
    table.verticalHeader().setMinimumSectionSize(1)
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 5)
    table.horizontalHeader().setHighlightSections(False)
    return table


def swatch(colour_rgb: tuple[int, int, int]) -> QIcon:
    pixmap = QPixmap(10, 10)
    pixmap.fill(QColor(*colour_rgb))
    return QIcon(pixmap)


def still_plot(x_title: str, y_title: str) -> pg.PlotWidget:
    """A chart that the mouse does not pan or zoom."""
    plot = pg.PlotWidget(enableMenu=False)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    for side, title in (("bottom", x_title), ("left", y_title)):
        plot.setLabel(side, title)
        plot.getAxis(side).setStyle(maxTickLevel=1, tickLength=4)
    # Left to itself, an axis measures its numbers while it is painted, and the whole chart is then painted again.
    plot.getAxis("left").setStyle(
        tickTextWidth=plot.fontMetrics().horizontalAdvance("-100"), autoExpandTextSpace=False, autoReduceTextSpace=False
    )
    plot.getAxis("bottom").setStyle(
        tickTextHeight=plot.fontMetrics().height(), autoExpandTextSpace=False, autoReduceTextSpace=False
    )
    plot.getPlotItem().layout.setContentsMargins(2, 8, 10, 2)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return plot


def action_button(action: QAction, kind: str = "") -> QPushButton:
    """A button that triggers an action, and is enabled when that is."""
    widget = button(action.iconText(), action.toolTip(), action.trigger, kind)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # once disabled, it would hand the keys to the next field
    widget.setEnabled(action.isEnabled())
    action.enabledChanged.connect(widget.setEnabled)
    return widget


class Dialog(QDialog):
    """A dialog with a Cancel button and a default button that says `verb`. It is deleted once it closes."""

    _is_placed = False

    def __init__(self, parent: QWidget, title: str, verb: str, on_confirm: Callable[[], object], tip: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.cancel, self.confirm = button("Cancel", "", self.reject), button(verb, tip, on_confirm, "primary")
        self.confirm.setDefault(True)

    def lay_out(
        self, *parts: QWidget | QLayout | tuple[QWidget, int], buttons: Sequence[QWidget | None], spacing: int = 6
    ) -> QVBoxLayout:
        """Put the parts in a column, above a row of buttons."""
        return column(self, *parts, row(*buttons), spacing=spacing, margins=(18, 16, 18, 14))

    def event(self, event: QEvent) -> bool:
        """Grow with a wrapped text, for which Qt makes no room, and stay on the screen."""
        is_handled = super().event(event)
        self._is_placed |= event.type() == QEvent.Type.Show
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Show) and (layout := self.layout()):
            wanted_px = layout.minimumHeightForWidth(self.width())
            if self.findChild(Page):
                wanted_px = max(layout.heightForWidth(self.width()), layout.sizeHint().height())
            self.resize(self.width(), max(self.height(), min(wanted_px, room_for(self).height())))
            self.stay_on_screen()
        return is_handled

    def stay_on_screen(self) -> None:
        """Fit the screen, once Qt has centred the dialog on its window. Moved sooner, it would stay in the corner."""
        if self._is_placed:
            fit_to_screen(self)
