"""The protocol editor: criteria, derived structures and the course."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHeaderView,
    QLineEdit,
    QSpinBox,
    QTableWidget,
    QWidget,
)

from brachyplan.gui.style import widgets
from brachyplan.model.anatomy.derivation import GRAMMAR
from brachyplan.model.case import Case, part_roles
from brachyplan.model.protocol.criterion import Use
from brachyplan.workflow.case.amendments import Amendments

_CRITERIA_HINT = (
    "A criterion with > counts towards coverage, and one with < towards sparing. Doses are in %, Gy or Gy EQD2. "
    "A hard limit follows its aim, as in D2cc < 80 Gy EQD2 (limit 90). A point takes Dpoint, and a part of the "
    "applicator TRAK."
)


class _Rows(QTableWidget):
    """Fields in rows, each with a button that drops it."""

    def __init__(self, titles: Sequence[str], widest: int) -> None:
        super().__init__(0, len(titles) + 1)
        widgets.plain_table(self)
        self.setHorizontalHeaderLabels([*titles, ""])
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 11)
        self.horizontalHeader().setDefaultSectionSize(130)
        self.horizontalHeader().setSectionResizeMode(widest, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(len(titles), 64)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # the Tab key goes straight to the fields
        self._titles = titles
        self.rows: list[tuple[Any, ...]] = []

    def add(self, *fields: QWidget, can_drop: bool = True) -> None:
        self.insertRow(row := self.rowCount())
        self.rows.append(fields)
        drop = widgets.button("Drop", "", lambda: self.drop(self.rows.index(fields)))
        for column, field in enumerate((*fields, drop) if can_drop else fields):
            self.setCellWidget(row, column, field)
        widgets.name_all({field: f"{title}, row {row + 1}" for field, title in zip(fields, self._titles, strict=True)})
        cells = (self.cellWidget(row, column) for row in range(self.rowCount()) for column in range(self.columnCount()))
        widgets.tab_through([self, *filter(None, cells)])

    def drop(self, row: int) -> None:
        del self.rows[row]
        self.removeRow(row)

    def go_to_last(self, column: int) -> None:
        self.scrollToBottom()
        self.rows[-1][column].setFocus()


class ProtocolDialog(widgets.Dialog):
    """Edits the case's protocol.

    `apply` gets the whole content and whether to optimise then, and closes the dialog once that has worked.
    """

    def __init__(
        self, parent: QWidget, case: Case, apply: Callable[[Amendments, bool], None], save: Callable[[Amendments], None]
    ) -> None:
        super().__init__(parent, "Protocol", "Apply and optimise", lambda: apply(self.content(), True))
        self._case, course = case, case.protocol.course
        self.criteria = _Rows(("Structure", "Criterion", "Only report"), widest=1)
        self.structures = _Rows(("Structure", "Formula, if it is derived", "α/β (Gy)", "Earlier EQD2 (Gy)"), widest=1)
        for role in case.protocol.roles:
            self.add_structure(role.name, role.derived, role.alpha_beta_gy, role.earlier_eqd2_gy)
        for criterion in case.protocol.criteria:
            self.add_criterion(criterion.role, str(criterion), criterion.use is Use.REPORTED)
        self.criteria.setColumnWidth(0, 170)
        self.external_gy = QDoubleSpinBox(maximum=200, decimals=2, suffix=" Gy", value=course.external_gy)
        self.external_fractions = QSpinBox(maximum=100, suffix=" fractions", value=course.external_fractions)
        self.fractions = QSpinBox(maximum=100, suffix=" fractions in all", value=course.fractions)
        self.fractions.setSpecialValueText("As the RT Plan says")
        widgets.name_all(
            {
                self.external_gy: "External beam dose",
                self.external_fractions: "External beam fractions",
                self.fractions: "Brachytherapy fractions",
            }
        )
        self.save = widgets.button("Save as file…", "To use for other patients", lambda: save(self.content()))
        self.keep = widgets.button("Apply", "Score the present plans by it", lambda: apply(self.content(), False))

        add_criterion = widgets.button("Add a criterion", "", self._new_criterion)
        add_structure = widgets.button("Derive a structure", "", self._new_structure)
        beam = widgets.label("For EQD2: external beam"), self.external_gy, widgets.label("in"), self.external_fractions
        self.lay_out(
            widgets.row(widgets.label(case.protocol.name, "strong"), None, add_criterion),
            *([widgets.label(case.protocol.note, "muted", wrap=True)] if case.protocol.note else []),
            (self.criteria, 7),
            widgets.label(_CRITERIA_HINT, "muted", wrap=True),
            widgets.row(widgets.label("STRUCTURES", "heading"), None, add_structure),
            (self.structures, 4),
            widgets.label(GRAMMAR, "muted", wrap=True),
            widgets.row(*beam, widgets.label(f"  {case.implant.mode}"), self.fractions, None),
            buttons=(self.save, None, self.cancel, self.keep, self.confirm),
        )
        self.resize(780, 700)

    def add_criterion(self, role: str, text: str, is_reported: bool = False) -> None:
        structure, reported = QComboBox(editable=True), QCheckBox()
        others = (other.name for other in self._case.structures if other.slabs and not self._case.role_of(other))
        points = (point.name for point in self._case.points if point not in self._case.point_roles.values())
        structure.addItems([*(name.text() for name, *_ in self.structures.rows), *others, *points])
        structure.setCurrentText(role)
        reported.setChecked(is_reported)
        self.criteria.add(structure, QLineEdit(text, placeholderText="D0.01cc < 120%"), reported)

    def add_structure(self, name: str, formula: str, alpha_beta_gy: float | None = None, earlier_gy: float = 0) -> None:
        is_derived = bool(formula) or not name
        drawn = self._player_of(name)
        hint = "grow(CTV2, 3) & prostate" if is_derived else drawn
        doses = (f"{dose_gy:g}" if dose_gy else "" for dose_gy in (alpha_beta_gy, earlier_gy))
        self.structures.add(
            QLineEdit(name, readOnly=not is_derived, placeholderText="boost"),
            QLineEdit(formula, readOnly=not is_derived, placeholderText=hint),
            *(QLineEdit(dose, placeholderText="none") for dose in doses),
            can_drop=is_derived,
        )

    def content(self) -> Amendments:
        """All that the dialog holds, in the words of the command line's options."""
        structures = [[field.text().strip() for field in row] for row in self.structures.rows]
        derived, alpha_betas, earlier = (
            tuple(f"{row[0]}={row[column]}" for row in structures if row[column]) for column in (1, 2, 3)
        )
        criteria = tuple(
            f"{structure.currentText()} {text.text()}{' reported' if reported.isChecked() else ''}"
            for structure, text, reported in self.criteria.rows
            if text.text().strip()
        )
        beam = f"{self.external_gy.value():g}/{self.external_fractions.value()}"
        return Amendments(criteria, (), derived, False, beam, self.fractions.value(), alpha_betas, earlier)

    def _player_of(self, role: str) -> str:
        """The name of the structure, point or parts that play a role."""
        case = self._case
        if role in part_roles(case.protocol, case.records):
            return f"channels: {', '.join(case.protocol.role(role).parts)}"
        player = case.roles.get(role) or case.point_roles.get(role)
        return player.name if player else "not in this case"

    def _new_criterion(self) -> None:
        self.add_criterion(self.structures.rows[-1][0].text(), "")
        self.criteria.go_to_last(1)

    def _new_structure(self) -> None:
        self.add_structure("", "")
        self.structures.go_to_last(0)
