"""The sentence under the list of plans that says which criteria conflict."""

from textwrap import fill

from PySide6.QtWidgets import QLabel

from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.report.text.conflict import conflict_text


def conflict_view(session: Session) -> QLabel:
    """A label that shows only if no plan of the active run meets the protocol. A preview is too early to tell."""
    label = widgets.label(kind="muted", wrap=True)
    label.hide()

    def update() -> None:
        label.setText(conflict_text(session.front.plans) if session.front and not session.preview else "")
        label.setToolTip(widgets.plain_tip(fill(label.text())))  # a small screen may cut it off
        label.setVisible(bool(label.text()))

    for changed in (session.plans_changed, session.plan_changed):
        changed.connect(update)
    return label
