"""A parameter set as a table, to read, change, save and run."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QLineEdit, QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.penalties import NORMAL_TISSUE, PLACES, PLANNERS, ParameterSet, Penalty
from brachyplan.workflow.files.workspace_files import save_parameter_set
from brachyplan.workflow.installation import parameter_set_names
from brachyplan.workflow.plans.added_plans import checked_parameters

_COLUMNS = {"lower_pct": "At least (%)", "lower_weight": "Weight", "upper_pct": "At most (%)", "upper_weight": "Weight"}
_EVENNESS = {"hipo": "Dwell time gradient restriction", "ipsa": "Dwell time deviation constraint"}
_NOTICE = (
    "Doses are in percent of the aim; a weight of 0 turns a limit off. "
    "These planners follow the publications, and are not the vendors' programs."
)


class PlannerDialog(widgets.Dialog):
    """A table of penalties. It opens on `start`, the selected plan's parameters, or else on a class solution."""

    def __init__(
        self, parent: QWidget, case: Case, start: ParameterSet | None, run: Callable[[ParameterSet], None]
    ) -> None:
        super().__init__(
            parent, "Run a penalty planner", "Run", self._confirm, "Add the plan that these parameters give"
        )
        self._case, self._run = case, run
        self.preset, self.planner, self.name = QComboBox(placeholderText="The selected plan"), QComboBox(), QLineEdit()
        self.preset.addItems(parameter_set_names())
        self.preset.textActivated.connect(self._load)
        for planner, title in PLANNERS.items():
            self.planner.addItem(title, planner)
        self._evenness_title, self.evenness = widgets.label(), QDoubleSpinBox(maximum=1, singleStep=0.1)
        self.planner.currentIndexChanged.connect(self._name_evenness)
        self.fault = widgets.label(_NOTICE, "muted", wrap=True)

        titled = {"Start from": self.preset, "Planner": self.planner, "Label": self.name}
        widgets.name_all({field: title for title, field in titled.items()})
        top = widgets.row(*(part for title, field in titled.items() for part in (widgets.label(title), field)))
        evenness = widgets.row(self._evenness_title, self.evenness, None)
        load = widgets.button("Open…", "A parameter set's TOML file", self._pick)
        save = widgets.button("Save…", "As a TOML file", self._save)
        buttons = load, save, None, self.cancel, self.confirm
        self.lay_out(top, self._lay_out_table(), evenness, self.fault, buttons=buttons, spacing=10)
        self._name_evenness()
        if start:
            self.show_parameters(start)
        else:
            self.preset.setCurrentText("hipo-m")
            self._load("hipo-m")

    def parameters(self) -> ParameterSet:
        """The parameter set that the table holds."""
        penalties = [
            Penalty(role, self.places[role].currentData(), **{key: box.value() for key, box in boxes.items()})
            for role, boxes in self.boxes.items()
        ]
        used = tuple(penalty for penalty in penalties if penalty.lower_weight or penalty.upper_weight)
        name = self.name.text().strip() or self.planner.currentText()
        return ParameterSet(name, self.planner.currentData(), used, self.evenness.value())

    def show_parameters(self, parameters: ParameterSet) -> None:
        self.name.setText(parameters.name)
        self.planner.setCurrentIndex(self.planner.findData(parameters.planner))
        self.evenness.setValue(parameters.evenness)
        by_role = {penalty.role: penalty for penalty in reversed(parameters.penalties)}
        for role, boxes in self.boxes.items():
            penalty = by_role.get(role, Penalty(role))
            self.places[role].setCurrentIndex(PLACES.index(penalty.points))
            for key, box in boxes.items():
                box.setValue(getattr(penalty, key))

    def _lay_out_table(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setObjectName(widgets.TABLE)
        for column, title in enumerate(("Structure", "Points", *_COLUMNS.values())):
            grid.addWidget(widgets.label(title, "muted"), 0, column)
        self.places: dict[str, QComboBox] = {}
        self.boxes: dict[str, dict[str, QDoubleSpinBox]] = {}
        for row, role in enumerate(
            (*(role.name for role in self._case.protocol.structure_roles), NORMAL_TISSUE), start=1
        ):
            self.places[role] = QComboBox()
            for place in PLACES:
                self.places[role].addItem(place.replace("both", "surface and volume").capitalize(), place)
            self.boxes[role] = {key: _box(is_dose=key.endswith("_pct")) for key in _COLUMNS}
            is_present = role in (*self._case.roles, NORMAL_TISSUE)
            name = widgets.label(role.capitalize() + ("" if is_present else " (absent)"))
            self.places[role].setAccessibleName(f"{role}: points")
            widgets.name_all(
                {
                    box: f"{role}: {key.replace('_pct', ' dose').replace('_', ' ')}"
                    for key, box in self.boxes[role].items()
                }
            )
            for column, widget in enumerate((name, self.places[role], *self.boxes[role].values())):
                widget.setEnabled(is_present)
                grid.addWidget(widget, row, column)
        return grid

    def _name_evenness(self) -> None:
        self._evenness_title.setText(f"{_EVENNESS[self.planner.currentData()]} (0 is off)")
        self.evenness.setAccessibleName(self._evenness_title.text())

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
            widgets.relabel(self.fault, _NOTICE, "muted")
        except InputError as error:
            widgets.relabel(self.fault, str(error), "bad")

    def _load(self, name: str | Path) -> None:
        self._attempt(lambda: self.show_parameters(checked_parameters(self._case, name)))

    def _pick(self) -> None:
        prompts.pick_file(self, "Open a parameter set", "Parameter sets (*.toml)", self._load)

    def _save(self) -> None:
        def write(path: Path) -> None:
            self._attempt(lambda: save_parameter_set(self.parameters(), path))

        prompts.pick_new_file(self, "Save the parameter set", Path.home() / "parameters.toml", write)

    def _confirm(self) -> None:
        def run() -> None:
            self._run(checked_parameters(self._case, self.parameters()))
            self.accept()

        self._attempt(run)


def _box(is_dose: bool) -> QDoubleSpinBox:
    """A field for a dose in percent, or else for a weight."""
    return QDoubleSpinBox(maximum=9999, decimals=2 if is_dose else 3, singleStep=1 if is_dose else 0.1)
