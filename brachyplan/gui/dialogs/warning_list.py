"""The warnings: one line with their count, and the list that it opens."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QDialog, QWidget

from brachyplan.gui.style import widgets
from brachyplan.gui.style.line_button import LineButton
from brachyplan.gui.style.screen_fit import Page
from brachyplan.model.findings import Finding
from brachyplan.model.names import capitalised
from brachyplan.report.text.concerns import Concern, Remedy, concerns, concerns_text
from brachyplan.report.text.wording import without_flags
from brachyplan.workflow.analysis.inspection import findings_with
from brachyplan.workflow.values import Workspace

Remedies = Mapping[Remedy, QAction]
_WIDTH_PX = 640
_MOST_WRITTEN_OUT = 2


class WarningLine(LineButton):
    """Counts the warnings and names the gravest first. It is hidden while there are none."""

    def __init__(self, remedies: Remedies, findings: Iterable[Finding] = ()) -> None:
        super().__init__("warning")
        self._remedies = remedies
        self.concerns: list[Concern] = []
        self.clicked.connect(self.open_list)
        self.show_findings(findings)

    def show_findings(self, findings: Iterable[Finding]) -> None:
        listed = concerns(findings)
        if listed != self.concerns:
            self.concerns = listed
            self.setText(f"⚠ {concerns_text(listed)}")
            self.setToolTip(f"{concerns_text(listed)}. Click for the list, with each one's way out")
            if self.parent():  # without one, it would open as a window
                self.show()
        if not listed:
            self.hide()

    def open_list(self) -> None:
        WarningList(self.window(), self.concerns, self._remedies).open()


class LastWarnings(QWidget):
    """The warnings before a plan leaves the window. What could change its dose is written out, not behind a click."""

    def __init__(self, remedies: Remedies, workspace: Workspace, broken_constraints: Sequence[str]) -> None:
        super().__init__()
        self.line = WarningLine(remedies, findings_with(workspace, broken_constraints))
        alarms = [concern.text for concern in self.line.concerns if concern.is_alarm]
        alarms += map(without_flags, broken_constraints)
        doubts = [concern.text for concern in self.line.concerns if concern.could_change_dose]
        doubts = _first_few([text for text in doubts if text not in alarms])
        self.alarm = widgets.alarm(_first_few(alarms))
        self.doubts = widgets.label("\n".join(f"⚠ {text}" for text in doubts), "warning", wrap=True)
        widgets.column(self, self.alarm, self.doubts, self.line)
        self.doubts.setVisible(bool(doubts))
        if not self.line.concerns:
            self.hide()


def _first_few(texts: list[str]) -> list[str]:
    """As many as a small screen has room for, and the count of the rest."""
    if len(texts) <= _MOST_WRITTEN_OUT + 1:
        return texts
    return [
        *texts[:_MOST_WRITTEN_OUT],
        f"{len(texts) - _MOST_WRITTEN_OUT} more could change the dose. Open the list below.",
    ]


class WarningList(widgets.Dialog):
    """Each warning with its way out. A button there leaves this list, and any dialog that it was opened from."""

    def __init__(self, parent: QWidget, listed: Sequence[Concern], remedies: Remedies) -> None:
        super().__init__(parent, "Warnings", "Close", self.accept)
        self._remedies = remedies
        entries = QWidget()
        widgets.column(entries, *map(self._entry, listed), spacing=14, margins=(0, 0, 6, 0)).addStretch()
        order = "Those that could change the dose most come first."
        about = widgets.label(order if len(listed) > 1 else "" if listed else "There are no warnings.", "muted")
        self.lay_out((Page("Warnings", entries, _WIDTH_PX), 1), buttons=(about, None, self.confirm), spacing=10)
        self.confirm.setFocus()

    def _entry(self, concern: Concern) -> QWidget:
        entry = QWidget()
        texts = [
            widgets.label(capitalised(concern.title), "strong"),
            widgets.label(concern.text, "alarm" if concern.is_alarm else "warning", wrap=True),
            *([widgets.label(concern.details, "muted", wrap=True)] if concern.details else []),
            widgets.label(concern.way_out, wrap=True),
        ]
        for text in texts:
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        buttons = []
        for action in (self._remedies[remedy] for remedy in concern.remedies):
            title = action.text().replace("&", "")
            buttons.append(button := widgets.button(title, action.toolTip(), partial(self._go_to, action)))
            button.setEnabled(action.isEnabled())
            button.setAccessibleDescription(concern.text)
            action.enabledChanged.connect(button.setEnabled)
        widgets.column(entry, *texts, widgets.row(*buttons, None), spacing=3)
        return entry

    def _go_to(self, action: QAction) -> None:
        opener = self.parent()
        self.accept()
        if isinstance(opener, QDialog):  # it describes a plan under the choices that are about to change
            opener.reject()
        action.trigger()
