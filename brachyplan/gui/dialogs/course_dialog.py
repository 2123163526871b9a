"""The dialogs of the course: its external beam and given fractions, and which plan of a workspace was given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QPushButton, QSpinBox, QTableWidget, QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.names import role_title
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.given import GivenFraction, given_count, given_titles, summed_index
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.course.changes import ALL, GivenChanges, Stated
from brachyplan.workflow.course.statements import MOST_GIVEN, typed_dose, typed_pulses

_HINT = (
    "Type the physical dose of one fraction in Gy, not its EQD2. Grey doses are from the fraction's workspace, and a "
    "typed one takes their place. Where a dose is not known, this plan's is counted, with a warning."
)
_ABOVE = ("From", "Equal fractions", "PDR pulses")


@dataclass(frozen=True, eq=False)
class _Column:
    """The fields of one given fraction."""

    fraction: GivenFraction
    count: QSpinBox
    pulses: QLineEdit
    doses: dict[tuple[str, str], QLineEdit]  # by role and index
    remove: QPushButton

    def stated(self) -> Stated:
        typed = tuple(
            typed_dose(" ".join(key), field.text()) for key, field in self.doses.items() if field.text().strip()
        )
        unlisted = {key: dose_gy for key, dose_gy in self.fraction.typed_gy.items() if key not in self.doses}
        if not (self.fraction.origin or typed or unlisted):
            raise InputError("A typed fraction has no dose at all. Type its doses, or remove it.")
        pulses = self.fraction.pulses if self.fraction.origin else typed_pulses(self.pulses.text())
        return Stated(replace(self.fraction, count=self.count.value(), pulses=pulses, typed_gy=unlisted), typed)


class CourseDialog(widgets.Dialog):
    """Edits the course. `apply` gets the choices and whether to optimise then; `pick` asks for a workspace to `add`."""

    def __init__(
        self, parent: QWidget, case: Case, apply: Callable[[Choices, bool], None], pick: Callable[[], None]
    ) -> None:
        super().__init__(parent, "Course", "Apply and optimise", lambda: self._send(True))
        self._case, self._apply, course = case, apply, case.protocol.course
        self._criteria = {(one.role, summed_index(one)): one for one in case.criteria if one.dose.unit == EQD2}
        self.columns: list[_Column] = []
        self.table = widgets.plain_table(QTableWidget(len(_ABOVE) + len(self._criteria) + 1, 0))
        self.table.setSelectionMode(self.table.SelectionMode.NoSelection)
        self.table.setVerticalHeaderLabels(
            [*_ABOVE, *(f"{role_title(role)} {index}" for role, index in self._criteria), ""]
        )
        self.table.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # the Tab key goes straight to the fields
        self.table.verticalHeader().show()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 11)
        self.table.setRowHeight(0, 2 * self.fontMetrics().height() + 4)  # for a workspace's name and its plan's
        self.table.horizontalHeader().setDefaultSectionSize(180)
        self.external_gy = QDoubleSpinBox(maximum=200, decimals=2, suffix=" Gy", value=course.external_gy)
        self.external_fractions = QSpinBox(maximum=100, suffix=" fractions", value=course.external_fractions)
        self.fractions = QSpinBox(maximum=100, suffix=" fractions in all", value=course.fractions)
        self.fractions.setSpecialValueText("Given, and the RT Plan's")
        self.fractions.valueChanged.connect(self._recount)
        widgets.name_all(
            {
                self.external_gy: "External beam dose",
                self.external_fractions: "External beam fractions",
                self.fractions: "Brachytherapy fractions",
            }
        )
        self.counts = widgets.label(kind="strong")
        self.add_workspace = widgets.button("Add from a workspace…", "The plan that was exported from it", pick)
        self.add_typed = widgets.button("Type a fraction", "From its printed doses", lambda: self.add(GivenFraction()))
        self.keep = widgets.button("Apply", "Score the present plans by it", lambda: self._send(False))
        self.lay_out(
            widgets.row(
                widgets.label("External beam"), self.external_gy, widgets.label("in"), self.external_fractions, None
            ),
            widgets.row(widgets.label("Brachytherapy"), self.fractions, self.counts, None),
            widgets.row(widgets.label("GIVEN FRACTIONS", "heading"), None, self.add_workspace, self.add_typed),
            (self.table, 1),
            widgets.label(_HINT, "muted", wrap=True),
            buttons=(None, self.cancel, self.keep, self.confirm),
        )
        for fraction in case.given:
            self.add(fraction)
        self._recount()
        self.resize(780, 640)

    def add(self, fraction: GivenFraction) -> None:
        """Give a fraction a column after the others."""
        doses, of_workspace = {}, replace(fraction, typed_gy={})
        for key, criterion in self._criteria.items():
            typed_gy, read_gy = fraction.typed_gy.get(key), of_workspace.dose_gy(criterion)
            hint = "not known" if read_gy is None else f"{read_gy:.2f}"
            doses[key] = QLineEdit("" if typed_gy is None else f"{typed_gy:g}", placeholderText=hint)
        pulses = f"{fraction.pulses.count} x {fraction.pulses.interval_s / 3600:g} h" if fraction.pulses else ""
        column = _Column(
            fraction,
            QSpinBox(minimum=1, maximum=MOST_GIVEN, value=fraction.count),
            QLineEdit(
                pulses, readOnly=bool(fraction.origin), placeholderText="HDR" if fraction.origin else "HDR, or 20 x 1 h"
            ),
            doses,
            widgets.button("Remove", "", lambda: self._remove(column)),
        )
        column.count.valueChanged.connect(self._recount)
        origin = widgets.label(fraction.origin or "Typed in", wrap=True)
        origin.setToolTip(widgets.plain_tip(fraction.origin))
        if fraction.patient not in (None, self._case.records.patient):
            widgets.relabel(origin, "⚠ Another patient", "alarm")
        self.table.insertColumn(place := len(self.columns))
        self.columns.append(column)
        for row, field in enumerate((origin, column.count, column.pulses, *doses.values(), column.remove)):
            self.table.setCellWidget(row, place, field)
            if field is not origin and (title := self.table.verticalHeaderItem(row)):
                field.setAccessibleName(f"{title.text() or 'Remove'}, column {place + 1}")
        fields = ((given.count, given.pulses, *given.doses.values(), given.remove) for given in self.columns)
        widgets.tab_through([self.table, *chain.from_iterable(fields)])
        self._recount()

    def choices(self) -> Choices:
        """All that the dialog holds. Raises `InputError`."""
        total, stated = self.fractions.value(), tuple(column.stated() for column in self.columns)
        if self._to_come() < 1:
            raise InputError("The given fractions leave none for this plan. Raise the number in all, or remove one.")
        beam = f"{self.external_gy.value():g}/{self.external_fractions.value()}"
        amendments = Amendments(external_beam=beam, fractions=self._to_come() if total else 0)
        return Choices(amendments=amendments, given=GivenChanges(stated, (ALL,)))

    def _send(self, then_optimise: bool) -> None:
        with prompts.showing_errors(self):
            self._apply(self.choices(), then_optimise)

    def _remove(self, column: _Column) -> None:
        self.table.removeColumn(self.columns.index(column))
        self.columns.remove(column)
        self._recount()

    def _given(self) -> list[GivenFraction]:
        return [replace(column.fraction, count=column.count.value()) for column in self.columns]

    def _to_come(self) -> int:
        total = self.fractions.value()
        return total - given_count(self._given()) if total else self._case.fractions

    def _recount(self) -> None:
        self.table.setHorizontalHeaderLabels(given_titles(self._given()))
        left = self._to_come()
        text = f"{given_count(self._given())} given, {left if left > 0 else 'none'} to come with this plan"
        widgets.relabel(self.counts, text, "strong" if left > 0 else "bad")


class GivenPlanDialog(widgets.Dialog):
    """Asks which of a workspace's `plans` was given, and how often. What is in doubt starts without an answer."""

    def __init__(
        self,
        parent: QWidget,
        name: str,
        plans: Mapping[str, Plan],
        is_first_likely: bool,
        planned_fractions: int,
        then: Callable[[Plan, int], None],
    ) -> None:
        def send() -> None:
            then(plans[self.plan.currentText()], self.count.value())
            self.accept()

        super().__init__(parent, "Given fraction", "Add", send)
        self.plan = QComboBox(placeholderText="Choose the plan")
        self.plan.addItems(list(plans))
        self.plan.setCurrentIndex(0 if is_first_likely else -1)
        self.count = QSpinBox(maximum=MOST_GIVEN, value=int(planned_fractions == 1))
        self.count.setSpecialValueText("Choose")
        widgets.name_all({self.plan: "The plan that was given", self.count: "Number of fractions"})
        self.lay_out(
            widgets.label(f"Which plan of {name} did the patient get?", wrap=True),
            self.plan,
            widgets.row(widgets.label(f"In how many fractions? Its RT Plan has {planned_fractions}."), self.count),
            buttons=(None, self.cancel, self.confirm),
        )
        self.plan.currentIndexChanged.connect(self._enable)
        self.count.valueChanged.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        self.confirm.setEnabled(self.plan.currentIndex() >= 0 and self.count.value() > 0)
