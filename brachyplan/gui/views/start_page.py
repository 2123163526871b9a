"""What the window shows before a case is open."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QHBoxLayout, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.style import theme, widgets
from brachyplan.model.case import NOT_A_MEDICAL_DEVICE


class StartPage(QWidget):
    """The buttons that open a case, and the recent cases."""

    def __init__(self, actions: Actions, open_path: Callable[[Path], None]) -> None:
        super().__init__()
        self._paths: list[Path] = []
        self.recent = widgets.named(QListWidget(), "Recent cases")
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setStyleSheet(
            f"QListWidget::item {{ padding: 5px; }} ::item:hover {{ background: {theme.RAISED}; }}"
        )
        self.recent.setCursor(Qt.CursorShape.PointingHandCursor)
        for chosen in (self.recent.clicked, self.recent.activated):
            chosen.connect(lambda index: open_path(self._paths[index.row()]))
        self._recent_heading = widgets.label("RECENT CASES", "heading")

        emblem = widgets.label()
        emblem.setPixmap(QApplication.windowIcon().pixmap(72))
        drop = widgets.label("…or drop a folder, zip or workspace anywhere in this window", "muted")
        drop.setStyleSheet(f"border: 1px dashed {theme.LINE}; border-radius: 6px; padding: 22px;")
        buttons = QHBoxLayout()
        for action in (
            actions.open_folder,
            actions.open_file,
            actions.demo,
            actions.cervix_demo,
            actions.pre_plan_demo,
        ):
            buttons.addWidget(
                widget := widgets.action_button(action, "primary" if action is actions.open_folder else "")
            )
            widget.setMinimumHeight(38)

        card = QWidget()
        card.setFixedWidth(700)
        column = QVBoxLayout(card)
        column.setSpacing(12)
        title = widgets.label("BrachyPlan", "title")
        purpose = widgets.label("Every best trade-off between covering the target and sparing the organs, in seconds.")
        notice = widgets.label(NOT_A_MEDICAL_DEVICE, "muted")
        for text in (emblem, title, purpose, drop, notice):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        column.addStretch(2)
        for part in (emblem, title, purpose):
            column.addWidget(part)
        column.addSpacing(14)
        column.addLayout(buttons)
        for below in (drop, self._recent_heading, self.recent):
            column.addWidget(below)
        column.addStretch(3)
        column.addWidget(notice)
        QHBoxLayout(self).addWidget(card)

    def list_recent(self, paths: list[Path]) -> None:
        self._paths = paths
        self.recent.clear()
        for path in paths:
            QListWidgetItem(f"{path.name}   —   {path.parent}", self.recent)
        self.recent.setFixedHeight(len(paths) * max(self.recent.sizeHintForRow(0), 0) + 4)
        for widget in (self._recent_heading, self.recent):
            widget.setVisible(bool(paths))
