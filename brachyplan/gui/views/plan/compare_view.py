"""The selected plan beside another: criteria, second-level figures, DVHs and dwell times."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHeaderView, QSplitter, QTableWidget, QTableWidgetItem, QWidget

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.jobs.second_levels import SecondLevels
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.dvh.dvh_view import DvhView
from brachyplan.gui.views.plan.dwell_view import DwellView
from brachyplan.gui.views.tables.whole_names import WholeNames
from brachyplan.model.implant.implant import Implant
from brachyplan.report.text.side_by_side import side_by_side

_HEADER = ("", "Selected", "Other", "Change")


class CompareView(QWidget):
    """The Compare tab. The other plan is the session's `reference`."""

    def __init__(self, session: Session, second_levels: SecondLevels, worker: Worker) -> None:
        super().__init__()
        self._session, self._second_levels = session, second_levels
        self._offered: list[ScoredPlan] = []
        self.other = QComboBox(placeholderText="Choose…")
        self.other.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.other.setMinimumContentsLength(14)
        self.other.setToolTip("Its DVHs are dashed, and its dwell times orange")
        self.other.activated.connect(
            lambda row: session.compare_with(plan := self._offered[row], session.title_of(plan))
        )
        self.hold = widgets.button(
            "Use selected", "Make the selected plan the other one, then select a second", session.hold
        )
        self.difference = QCheckBox("Difference")
        self.difference.setToolTip(
            "On the slices: red where the selected plan gives more dose, blue where it gives less"
        )
        self.side_by_side = QCheckBox("Side by side")
        self.side_by_side.setToolTip("Both plans on the same slice, with one zoom and one crosshair")
        for switch in (self.side_by_side, self.difference):
            switch.toggled.connect(lambda: self._show_on_slices(self.isVisible()))
        self.table = _table()
        widgets.name_all({self.other: "Other plan", self.table: "Comparison"})
        self.names = WholeNames(self.table)
        self.dvh, self.dwells = DvhView(session, worker, is_compared=True), DwellView(session, is_compared=True)

        switches = self.side_by_side, self.difference
        choosing = widgets.row(widgets.label("Other plan", "muted"), self.other, self.hold, *switches)
        choosing.setStretch(1, 1)
        choosing.setSpacing(8)
        charts, both = QSplitter(Qt.Orientation.Vertical), QSplitter()
        charts.addWidget(self.dvh)
        charts.addWidget(self.dwells)
        both.addWidget(self.table)
        both.addWidget(charts)
        both.setSizes([360, 400])
        both.setStretchFactor(1, 1)
        widgets.column(self, choosing, (both, 1), spacing=3, margins=widgets.UNDER_TAB)
        for changed in (session.plans_changed, session.reference_changed):
            changed.connect(self._offer)
        for changed in (session.plan_changed, session.reference_changed, second_levels.arrived):
            changed.connect(self._fill)

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()
        self._show_on_slices(True)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # as it is when the window is minimised
            self._show_on_slices(False)

    def _show_on_slices(self, is_in_view: bool) -> None:
        """The slices show a comparison only while this tab does. The switches keep their state."""
        display = self._session.display
        wanted = [is_in_view and switch.isChecked() for switch in (self.side_by_side, self.difference)]
        if wanted != [display.side_by_side, display.difference]:
            self._session.set_display(side_by_side=wanted[0], difference=wanted[1])

    def _offer(self) -> None:
        session = self._session
        offered = {plan: plan.label for plan in session.imported}
        for front in session.fronts:
            offered[front.best] = f"{session.title_of(front.best)} (most balanced)"
            marked = (front.plans[int(number) - 1] for number in sorted(front.bookmarks) if number % 1 == 0)
            offered |= {plan: session.title_of(plan) for plan in marked}
        if session.reference and session.reference not in offered:
            offered[session.reference] = session.reference_title
        self._offered = list(offered)
        with QSignalBlocker(self.other):
            self.other.clear()
            self.other.addItems(list(offered.values()))
            self.other.setCurrentIndex(self._offered.index(session.reference) if session.reference else -1)
        self.other.view().setMinimumWidth(self.other.view().sizeHintForColumn(0) + 24)
        for switch in (self.side_by_side, self.difference):
            switch.setEnabled(session.reference is not None)

    def _fill(self) -> None:
        case, plan, other = self._session.case, self._session.plan, self._session.reference
        if not (self.isVisible() and case and plan and other):
            self.table.setRowCount(0)
            return
        rows = side_by_side(case, plan, other, [self._second_levels.of(plan), self._second_levels.of(other)])
        if self._session.other_needles or self._session.is_on_other_needles(other):
            rows = [*_needle_rows([plan.plan.implant, other.plan.implant]), *rows]
        self.table.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                if (cell := self.table.item(row, column)) is None:
                    self.table.setItem(row, column, cell := QTableWidgetItem())
                    side = Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft
                    cell.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                cell.setText(text)
        self.names.fit()


def _needle_rows(implants: list[Implant]) -> list[tuple[str, str, str, str]]:
    proposed = [len(implant.proposed_catheters) for implant in implants]
    real = [len(implant.used_catheters) - count for implant, count in zip(implants, proposed, strict=True)]
    counts = {"Needles that are in": real, "Proposed needles": proposed}
    return [(title, str(own), str(other), f"{own - other:+}") for title, (own, other) in counts.items()]


def _table() -> QTableWidget:
    table = widgets.plain_table(QTableWidget(0, len(_HEADER)))
    table.setHorizontalHeaderLabels(_HEADER)
    table.setSelectionMode(table.SelectionMode.NoSelection)
    table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight)
    table.horizontalHeader().setDefaultSectionSize(table.fontMetrics().horizontalAdvance("△ 000.00") + 10)
    table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    table.setColumnWidth(len(_HEADER) - 1, table.fontMetrics().horizontalAdvance("Change") + 10)
    return table
