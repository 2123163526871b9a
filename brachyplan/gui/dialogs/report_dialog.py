"""What to put in a plan's report, and where it goes."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QDateTime
from PySide6.QtWidgets import QCheckBox, QDateTimeEdit, QVBoxLayout, QWidget

from brachyplan.evaluation.decay import Decay, decay_to
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.wording import delivery_text


class ReportDialog(widgets.Dialog):
    def __init__(
        self,
        parent: QWidget,
        case: Case,
        plan: Plan,
        broken_constraints: Sequence[str],
        then: Callable[[Decay | None], None],
    ) -> None:
        super().__init__(parent, "Report as PDF")
        self._case, self._plan = case, plan
        self._decay: Decay | None = None
        self.broken = widgets.alarm(broken_constraints)
        self.is_dated = QCheckBox("Also give the times for a treatment on")
        self.date = QDateTimeEdit(QDateTime.currentDateTime(), calendarPopup=True, displayFormat="yyyy-MM-dd HH:mm")
        self.decayed = widgets.label(wrap=True)
        self.decayed.setMinimumWidth(560)
        self.confirm = widgets.button("Save as…", "", self.accept, "primary")
        self.confirm.setDefault(True)
        layout = QVBoxLayout()
        self.setLayout(layout)
        layout.setSpacing(9)
        layout.addWidget(widgets.label(plan.label, "strong"))
        layout.addWidget(widgets.label(delivery_text(plan), wrap=True))
        layout.addWidget(self.broken)
        layout.addLayout(widgets.row(self.is_dated, self.date, None))
        layout.addWidget(self.decayed)
        layout.addLayout(widgets.row(None, widgets.button("Cancel", "", self.reject), self.confirm))
        self.is_dated.toggled.connect(self._update)
        self.date.dateTimeChanged.connect(self._update)
        self.accepted.connect(lambda: then(self._decay))
        self._update()

    def _update(self) -> None:
        self._decay, text, kind = None, "", ""
        self.date.setEnabled(self.is_dated.isChecked())
        if self.is_dated.isChecked():
            try:
                self._decay = decay = decay_to(self._case, self.date.dateTime().toString("yyyy-MM-ddTHH:mm"))
                text = f"{decay} The total is {self._plan.total_time_s * decay.time_factor:.1f} s. {decay.doubt}"
                kind = "warning" if decay.doubt else ""
                if not decay.is_possible:
                    text, kind = decay.doubt, "bad"
            except InputError as error:
                text, kind = str(error), "bad"
        widgets.relabel(self.decayed, text, kind)
        self.confirm.setEnabled(kind != "bad")
