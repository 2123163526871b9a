"""What to put in a plan's report, and where it goes."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QDateTime
from PySide6.QtWidgets import QCheckBox, QDateTimeEdit, QWidget

from brachyplan.gui.dialogs.warning_list import LastWarnings, Remedies
from brachyplan.gui.style import widgets
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.times import total_time_text
from brachyplan.report.text.wording import delivery_text
from brachyplan.workflow.analysis.summary import decay_on
from brachyplan.workflow.values import Decay, Workspace


class ReportDialog(widgets.Dialog):
    """Asks whether the report is for a treatment date. `then` gets the source's decay up to it, or None."""

    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        plan: Plan,
        broken_constraints: Sequence[str],
        remedies: Remedies,
        then: Callable[[Decay | None], None],
    ) -> None:
        super().__init__(parent, "Report as PDF", "Save as…", self.accept)
        self._case, self._plan = workspace.case, plan
        self._decay: Decay | None = None
        self.warnings = LastWarnings(remedies, workspace, broken_constraints)
        self.is_dated = QCheckBox("Also give the times for a treatment on")
        self.date = QDateTimeEdit(QDateTime.currentDateTime(), calendarPopup=True, displayFormat="yyyy-MM-dd HH:mm")
        self.date.setAccessibleName("Date and time of the treatment")
        self.decayed = widgets.label(wrap=True)
        self.decayed.setMinimumWidth(560)
        about = widgets.label(plan.label, "strong"), widgets.label(delivery_text(plan), wrap=True)
        dating = widgets.row(self.is_dated, self.date, None), self.decayed
        self.lay_out(*about, self.warnings, *dating, buttons=(None, self.cancel, self.confirm), spacing=9)
        self.confirm.setFocus()
        self.is_dated.toggled.connect(self._update)
        self.date.dateTimeChanged.connect(self._update)
        self.accepted.connect(lambda: then(self._decay))
        self._update()

    def _update(self) -> None:
        date = self.date.dateTime().toString("yyyy-MM-ddTHH:mm") if self.is_dated.isChecked() else None
        self.date.setEnabled(date is not None)
        try:
            self._decay = decay = decay_on(self._case, date)
            refusal = decay.doubt if decay and not decay.is_possible else ""
        except InputError as error:
            decay, refusal = None, str(error)
        self.confirm.setEnabled(not refusal)
        if decay and not refusal:
            text = f"{decay} The total is {total_time_text(self._plan, decay.time_factor)}. {decay.doubt}"
            widgets.relabel(self.decayed, text, "warning" if decay.doubt else "")
        else:
            widgets.relabel(self.decayed, refusal, "bad")
