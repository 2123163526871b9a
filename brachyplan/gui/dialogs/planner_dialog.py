"""A parameter set as a table, to read, change, save and run."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QLineEdit, QVBoxLayout, QWidget

from brachyplan.catalog import load_parameter_set, parameter_set_names, parameter_set_toml
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.penalties import NORMAL_TISSUE, PLACES, PLANNERS, ParameterSet, Penalty
from brachyplan.planning.penalty.planner import check_roles
from brachyplan.workflow.files.output import write_files

_COLUMNS = {"lower_pct": "At least (%)", "lower_weight": "Weight", "upper_pct": "At most (%)", "upper_weight": "Weight"}
_EVENNESS = {"hipo": "Dwell time gradient restriction", "ipsa": "Dwell time deviation constraint"}
_NOTICE = (
    "Doses are in percent of the aim; a weight of 0 turns a limit off. "
    "These planners follow the publications, and are not the vendors' programs."
)


class PlannerDialog(widgets.Dialog):
    """It opens on `start`, the selected plan's parameters, or else on a class solution."""

    def __init__(
        self, parent: QWidget, case: Case, start: ParameterSet | None, run: Callable[[ParameterSet], None]
    ) -> None:
        super().__init__(parent, "Run a penalty planner")
        self._case, self._run = case, run
        self.preset, self.planner, self.name = QComboBox(placeholderText="The selected plan"), QComboBox(), QLineEdit()
        self.preset.addItems(parameter_set_names())
        self.preset.textActivated.connect(self._load)
        for planner, title in PLANNERS.items():
            self.planner.addItem(title, planner)
        self._evenness_title, self.evenness = widgets.label(), QDoubleSpinBox(maximum=1, singleStep=0.1)
        self.planner.currentIndexChanged.connect(self._name_evenness)
        self.fault = widgets.label(_NOTICE, "muted", wrap=True)
        self.confirm = widgets.button("Run", "Add the plan that these parameters give", self._confirm, "primary")
        self.confirm.setDefault(True)

        layout = QVBoxLayout()
        self.setLayout(layout)
        layout.setSpacing(10)
        layout.addLayout(
            widgets.row(
                widgets.label("Start from"),
                self.preset,
                widgets.label("Planner"),
                self.planner,
                widgets.label("Label"),
                self.name,
            )
        )
        layout.addLayout(self._lay_out_table())
        layout.addLayout(widgets.row(self._evenness_title, self.evenness, None))
        layout.addWidget(self.fault)
        load = widgets.button("Open…", "A parameter set's TOML file", self._pick)
        save = widgets.button("Save…", "As a TOML file", self._save)
        layout.addLayout(widgets.row(load, save, None, widgets.button("Cancel", "", self.reject), self.confirm))
        self._name_evenness()
        if start:
            self.show_parameters(start)
        else:
            self.preset.setCurrentText("hipo-m")
            self._load("hipo-m")

    def parameters(self) -> ParameterSet:
        penalties = [
            Penalty(role, self.places[role].currentData(), **{key: box.value() for key, box in boxes.items()})
            for role, boxes in self.boxes.items()
        ]
        used = tuple(one for one in penalties if one.lower_weight or one.upper_weight)
        name = self.name.text().strip() or self.planner.currentText()
        return ParameterSet(name, self.planner.currentData(), used, self.evenness.value())

    def show_parameters(self, parameters: ParameterSet) -> None:
        self.name.setText(parameters.name)
        self.planner.setCurrentIndex(self.planner.findData(parameters.planner))
        self.evenness.setValue(parameters.evenness)
        for role, boxes in self.boxes.items():
            penalty = next((one for one in parameters.penalties if one.role == role), Penalty(role))
            self.places[role].setCurrentIndex(PLACES.index(penalty.points))
            for key, box in boxes.items():
                box.setValue(getattr(penalty, key))

    def _lay_out_table(self) -> QGridLayout:
        grid = QGridLayout()
        for column, title in enumerate(("Structure", "Points", *_COLUMNS.values())):
            grid.addWidget(widgets.label(title, "muted"), 0, column)
        self.places: dict[str, QComboBox] = {}
        self.boxes: dict[str, dict[str, QDoubleSpinBox]] = {}
        for row, role in enumerate((*(one.name for one in self._case.protocol.roles), NORMAL_TISSUE), start=1):
            self.places[role] = QComboBox()
            for place in PLACES:
                self.places[role].addItem(place.replace("both", "surface and volume").capitalize(), place)
            self.boxes[role] = {
                key: QDoubleSpinBox(
                    maximum=9999, decimals=2 if key.endswith("pct") else 3, singleStep=1 if key.endswith("pct") else 0.1
                )
                for key in _COLUMNS
            }
            is_present = role in (*self._case.roles, NORMAL_TISSUE)
            name = widgets.label(role.capitalize() + " (absent)" * (not is_present))
            for column, widget in enumerate((name, self.places[role], *self.boxes[role].values())):
                widget.setEnabled(is_present)
                grid.addWidget(widget, row, column)
        return grid

    def _name_evenness(self) -> None:
        self._evenness_title.setText(f"{_EVENNESS[self.planner.currentData()]} (0 is off)")

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
            widgets.relabel(self.fault, _NOTICE, "muted")
        except InputError as error:
            widgets.relabel(self.fault, str(error), "bad")

    def _load(self, name: str | Path) -> None:
        self._attempt(lambda: self.show_parameters(self._checked(load_parameter_set(name))))

    def _checked(self, parameters: ParameterSet) -> ParameterSet:
        check_roles(self._case, parameters)
        return parameters

    def _pick(self) -> None:
        prompts.pick_file(self, "Open a parameter set", "Parameter sets (*.toml)", self._load)

    def _save(self) -> None:
        def write(path: Path) -> None:
            self._attempt(lambda: write_files([(path, parameter_set_toml(self.parameters()).encode())]))

        prompts.pick_new_file(self, "Save the parameter set", Path.home() / "parameters.toml", write)

    def _confirm(self) -> None:
        def run() -> None:
            self._run(self._checked(self.parameters()))
            self.accept()

        self._attempt(run)
