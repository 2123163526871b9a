"""The line under the list of plans that opens into which criteria conflict."""

from textwrap import fill

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.style.line_button import LineButton
from brachyplan.report.text.conflict import conflict_text


def conflict_view(session: Session) -> LineButton:
    """A line that shows only if no plan of the active run meets the protocol. A preview is too early to tell."""
    line = LineButton()
    line.setText("No plan meets all aims")
    line.hide()
    line.clicked.connect(lambda: prompts.tell(line.window(), line.accessibleDescription()))

    def update() -> None:
        text = conflict_text(session.front.plans) if session.front and not session.preview else ""
        line.setAccessibleDescription(text)
        line.setToolTip(widgets.plain_tip(fill(text)))
        line.setVisible(bool(text))

    for changed in (session.plans_changed, session.plan_changed):
        changed.connect(update)
    return line
