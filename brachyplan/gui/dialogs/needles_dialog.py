"""What to ask of the search for needles."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QRadioButton,
    QSpinBox,
    QWidget,
)

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.template import Template
from brachyplan.report.text.needles import needles_text
from brachyplan.workflow.installation import DEFAULT_TEMPLATE, load_template, template_names
from brachyplan.workflow.plans.needles import needle_request
from brachyplan.workflow.values import NeedleRequest, NeedleRules, Placement

_USUAL_COUNTS = (12, 14)
_MOST_NEEDLES = 99
_AVOID_COLUMNS = 3


class NeedlesDialog(widgets.Dialog):
    """Makes a request for `search`. It opens on the `rules` in force, and on what was `asked` last for this case."""

    def __init__(
        self,
        parent: QWidget,
        case: Case,
        present: Implant,
        rules: NeedleRules,
        asked: NeedleRequest | None,
        search: Callable[[NeedleRequest], None],
    ) -> None:
        tip = "With the method, slack and constraints of the side panel. Each count becomes a run"
        super().__init__(parent, "Plan needles", "Plan", self._start, tip)
        self._search, self._holds_needles = search, bool(present.proposed_catheters)
        form = QFormLayout()
        self._add_uses(form, present, asked)
        self._add_template(form, asked.placement if asked else Placement())
        last = present.template.template if present.template else asked.template if asked else None
        if last and last != load_template():
            self._offer(last, "as last used")
        self._add_rules(form, case, rules)
        for use in (self.new, self.add, self.remove):
            use.toggled.connect(self._enable)
        self._enable()
        self.lay_out(form, buttons=(None, self.cancel, self.confirm))

    def _add_uses(self, form: QFormLayout, present: Implant, asked: NeedleRequest | None) -> None:
        counts, needles = asked.counts if asked and asked.counts else _USUAL_COUNTS, len(present.used_catheters)
        self.new, self.add, self.remove = map(QRadioButton, ("A new implant with", "Add", "Remove"))
        self.fewest, self.most = (_count(count, _MOST_NEEDLES) for count in (min(counts), max(counts)))
        self.added, self.removed = _count(1, _MOST_NEEDLES), _count(1, max(needles - 1, 1))
        self.fewest.valueChanged.connect(lambda count: self.most.setValue(max(count, self.most.value())))
        self.most.editingFinished.connect(lambda: self.fewest.setValue(min(self.fewest.value(), self.most.value())))
        widgets.name_all({self.fewest: "Fewest needles", self.most: "Most needles"})
        widgets.name_all({self.added: "Needles to add", self.removed: "Needles to remove"})
        self.new.setChecked(True)
        self.add.setEnabled(needles > 0)
        self.remove.setEnabled(needles > 1)
        those = f"the {needles_text(present)}" if needles else "the needles, once there are some"
        form.addRow(self.new, widgets.row(self.fewest, widgets.label("to"), self.most, widgets.label("needles"), None))
        form.addRow(self.add, widgets.row(self.added, widgets.label(f"to {those}", "muted"), None))
        form.addRow(self.remove, widgets.row(self.removed, widgets.label(f"of {those}", "muted"), None))

    def _add_template(self, form: QFormLayout, placement: Placement) -> None:
        self.template = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        for name in template_names():
            self.template.addItem(name, name)
        self.browse = widgets.button("File…", "Take a template from a TOML file", self._browse)
        self.template.setCurrentText(DEFAULT_TEMPLATE)
        self.shift, self.tilt = (
            [_number(value, -most, most, unit, way) for value, way in zip(pair, ("Left ", "Front "), strict=True)]
            for pair, most, unit in ((placement.shift_mm, 100, " mm"), (placement.tilt_deg, 45, "°"))
        )
        self.template.setAccessibleName("Kind of template")
        for title, fields in (("Shift", self.shift), ("Tilt", self.tilt)):
            widgets.name_all({field: f"{title} to the {field.prefix().strip().lower()}" for field in fields})
        form.addRow(widgets.label("TEMPLATE", "heading"))
        form.addRow("Kind", widgets.row(self.template, self.browse, None))
        form.addRow("Shift from the target's centre", widgets.row(*self.shift))
        form.addRow("Tilt of the tips", widgets.row(*self.tilt))

    def _browse(self) -> None:
        prompts.pick_file(self, "Open a template", "Templates (*.toml)", self._take_file)

    def _take_file(self, path: Path) -> None:
        with prompts.showing_errors(self):
            self._offer(load_template(path), path.name)

    def _offer(self, template: Template, origin: str) -> None:
        self.template.addItem(f"{template.name} ({origin})", template)
        self.template.setCurrentIndex(self.template.count() - 1)

    def _add_rules(self, form: QFormLayout, case: Case, rules: NeedleRules) -> None:
        self.clearance = _number(rules.clearance_mm, 0, 20, " mm")
        self.displacement = _number(rules.displacement_mm, 0, 20, " mm", "Up to ")
        self.displacement.setToolTip("Each proposal is also scored with its needles so far off, and new times")
        self.forbidden = QLineEdit(", ".join(rules.forbidden), placeholderText="Such as D4, c3.5; or right-click them")
        self.required = QLineEdit()
        others = (structure.name for structure in case.structures if structure.slabs and not case.role_of(structure))
        self.avoid = {name: QCheckBox(name.replace("&", "&&")) for name in dict.fromkeys([*others, *rules.avoid])}
        grid = QGridLayout()
        for index, (name, box) in enumerate(self.avoid.items()):
            box.setChecked(name in rules.avoid)
            grid.addWidget(box, *divmod(index, _AVOID_COLUMNS))
        organs = ", ".join(case.roles[role].name for role in case.organs)
        form.addRow(widgets.label("NEEDLES", "heading"))
        form.addRow("Clearance from the urethra", self.clearance)
        form.addRow("Always kept out of", widgets.label(organs or "Nothing: no organ is contoured", "muted", wrap=True))
        if self.avoid:
            form.addRow("Also avoid", grid)
        form.addRow("Forbidden holes", self.forbidden)
        form.addRow("Required holes", self.required)
        form.addRow("Displacement", self.displacement)

    def _enable(self) -> None:
        """Removing uses no hole, and a template that holds needles stays where it is."""
        is_new, is_adding = self.new.isChecked(), self.add.isChecked()
        conditions: list[tuple[list[QWidget], bool]] = [
            ([self.fewest, self.most], is_new),
            ([self.added], is_adding),
            ([self.removed], self.remove.isChecked()),
            ([self.template, self.browse, *self.shift, *self.tilt], is_new or (is_adding and not self._holds_needles)),
            ([self.clearance, *self.avoid.values(), self.forbidden, self.required], is_new or is_adding),
        ]
        for fields, is_enabled in conditions:
            for field in fields:
                field.setEnabled(is_enabled)

    def _start(self) -> None:
        with prompts.showing_errors(self):
            self._search(self._request())
            self.accept()

    def _request(self) -> NeedleRequest:
        avoid = tuple(name for name, box in self.avoid.items() if box.isChecked())
        forbidden, required = (
            (field.text(),) if field.isEnabled() and field.text() else () for field in (self.forbidden, self.required)
        )
        shift_mm, tilt_deg = ((left.value(), front.value()) for left, front in (self.shift, self.tilt))
        fewest, most = sorted((self.fewest.value(), self.most.value()))
        return needle_request(
            range(fewest, most + 1) if self.new.isChecked() else None,
            self.added.value() if self.add.isChecked() else None,
            self.removed.value() if self.remove.isChecked() else None,
            self.template.currentData(),
            NeedleRules(self.clearance.value(), avoid, forbidden, required, self.displacement.value()),
            Placement(shift_mm, tilt_deg) if self.template.isEnabled() else None,
        )


def _count(value: int, most: int) -> QSpinBox:
    return QSpinBox(minimum=1, maximum=most, value=value)


def _number(value: float, least: float, most: float, unit: str, prefix: str = "") -> QDoubleSpinBox:
    return QDoubleSpinBox(
        minimum=least, maximum=most, decimals=1, singleStep=0.5, prefix=prefix, suffix=unit, value=value
    )
