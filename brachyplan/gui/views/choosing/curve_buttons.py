"""The one row of buttons under the curve."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QToolButton

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets


def curve_buttons(session: Session, actions: Actions) -> QHBoxLayout:
    """The named plans are in one menu. Undo, Redo and Repair take the bookmark's place during fine-tuning."""
    go_to, menu = widgets.menu_button("Go to", "The most balanced plan, and others by name")
    menu.addActions([actions.balanced, actions.within_limits])
    menu.addSeparator()
    menu.addActions(actions.five_plans)
    narrow, bookmark = _button(actions.filter), _button(actions.bookmark)
    edits = [_button(action) for action in (actions.undo, actions.redo, actions.repair)]

    def suit_editing() -> None:
        bookmark.setVisible(not session.is_editing)
        for button in edits:
            button.setVisible(session.is_editing)

    for button in edits:
        button.hide()
    session.editing_changed.connect(suit_editing)
    row = widgets.row(go_to, narrow, bookmark, None, *edits, _button(actions.fine_tune))
    row.setSpacing(3)
    return row


def _button(action: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(action)
    return button
