"""The import review: everything that was found and assumed, on one page, to be confirmed or changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QLabel,
    QVBoxLayout,
    QWidget,
)

from brachyplan.catalog import known_sources, protocol_names
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.unused_positions import missing_count
from brachyplan.model.protocol.protocol import MOST_AIM_GY
from brachyplan.model.records import FileChoices, Records
from brachyplan.report.text.wording import course_text, patient_text, role_title, strength, without_flags
from brachyplan.workflow.case.amendments import SURROUNDINGS
from brachyplan.workflow.case.case_files import Reading
from brachyplan.workflow.case.review import AS_CHOSEN, Choices, review

_FROM_FILE = "From a file…"
_MOST_NOTES = 8
_FILE_TITLES = {"plan": "RT Plan", "structures": "Structure set"}


class ReviewDialog(widgets.Dialog):
    """`earlier` is the open case, when its choices are being revisited. `read_again` takes other files."""

    def __init__(
        self,
        parent: QWidget,
        reading: Reading,
        choices: Choices,
        earlier: Case | None,
        read_again: Callable[[FileChoices], None],
    ) -> None:
        super().__init__(parent, "Check the case")
        self._reading, self._choices, self._earlier, self._read_again = reading, choices, earlier, read_again
        self._asked = {one.topic: one for one in reading.questions}
        self._answers = choices.files
        self._sources = known_sources()
        self.review = review(reading.records, choices, earlier)
        self.fields: dict[str, Any] = {}
        self.marks: dict[str, QLabel] = {}
        self._patient, self._found = widgets.label(kind="strong"), widgets.label(kind="muted", wrap=True)
        self._form = QWidget()
        self.fill = QCheckBox()
        self.fill.setChecked(choices.fill_positions)
        self.fill.toggled.connect(lambda is_on: self._choose(fill_positions=is_on))
        self.spare = QCheckBox("The case has a target but no organs. Spare the tissue around the target")
        self.spare.setChecked(choices.amendments.spare_surroundings)
        self.spare.toggled.connect(
            lambda is_on: self._choose(amendments=replace(self._choices.amendments, spare_surroundings=is_on))
        )
        self.course = widgets.label(wrap=True)
        self.dose_check = widgets.label(wrap=True)
        self.warnings = widgets.label(kind="warning", wrap=True)
        self.confirm = widgets.button("Apply" if earlier else "Confirm and optimise", "", self.accept, "primary")
        self.confirm.setDefault(True)

        self._layout = QVBoxLayout()
        self.setLayout(self._layout)
        self._layout.setSpacing(10)
        notes = self.course, self.dose_check, self.warnings
        for widget in (self._patient, self._found, self._form, self.fill, self.spare, *notes):
            self._layout.addWidget(widget)
        self._layout.addStretch()
        self._layout.addLayout(widgets.row(None, widgets.button("Cancel", "", self.reject), self.confirm))
        self.setMinimumWidth(880)
        self.resize(880, 400)
        self._lay_out()

    @property
    def choices(self) -> Choices:
        return self._choices

    def take(self, reading: Reading) -> None:
        """The records of the files that were picked. Roles chosen for other structures no longer hold."""
        self._reading, self._choices = reading, replace(self._choices, roles={})
        self._asked = {topic: one for topic, one in self._asked.items() if getattr(self._answers, topic)}
        self._asked |= {one.topic: one for one in reading.questions}
        self.review = review(reading.records, self._choices)
        self._lay_out()

    def _lay_out(self) -> None:
        found, records = self.review, self._reading.records
        self._patient.setText(patient_text(records.patient))
        self._found.setText(_contents(records))
        self.fields, self.marks = {}, {}
        form = QWidget()
        grid = QGridLayout(form)
        grid.setContentsMargins(0, 4, 0, 4)
        grid.setHorizontalSpacing(12)
        grid.setColumnStretch(2, 1)

        def add(topic: str, title: str, field: QWidget) -> None:
            field.setFixedWidth(270)
            self.fields[topic], self.marks[topic] = field, widgets.label(wrap=True)
            row = grid.rowCount()
            for column, widget in enumerate((widgets.label(title), field, self.marks[topic])):
                grid.addWidget(widget, row, column)

        for topic, question in self._asked.items():
            entries: list[tuple[str, object]] = [(name, name) for name in question.choices]
            add(topic, _FILE_TITLES[topic], _choice(entries, partial(self._pick_file, topic)))
        sources = {source.id: source.name for source in (*self._sources, found.source) if source}
        add("source", "Source", _choice([(name, id_) for id_, name in sources.items()], self._pick_source))
        aim = QDoubleSpinBox(maximum=MOST_AIM_GY, decimals=2, singleStep=0.5, suffix=" Gy a fraction")
        aim.setSpecialValueText("Enter the aim")
        aim.valueChanged.connect(lambda aim_gy: self._choose(aim_gy=aim_gy or None))
        add("aim", "Aim", aim)
        protocols = [
            (found.protocol.name, None),
            *((name, name) for name in protocol_names()),
            (_FROM_FILE, _FROM_FILE),
        ]
        add("protocol", "Protocol", _choice(protocols, self._pick_protocol))
        structures = [(f"{one.name}  ({one.volume_cc:.1f} cc)", one.name) for one in records.structures if one.slabs]
        for role in (role for role in found.protocol.roles if not role.derived):
            entries = [*structures, *([] if role.required else [("No structure", "")])]
            add(f"role:{role.name}", role_title(role.name), _choice(entries, partial(self._pick_role, role.name)))

        self._layout.replaceWidget(self._form, form)
        self._form.hide()
        self._form.deleteLater()
        self._form = form
        self._fill()

    def _pick_file(self, topic: str, name: str) -> None:
        """Another plan may refer to other structures, so that answer no longer holds."""
        self._answers = FileChoices(name) if topic == "plan" else replace(self._answers, structures=name)
        self.confirm.setEnabled(False)
        self._read_again(self._answers)

    def _pick_source(self, source_id: str) -> None:
        if any(source.id == source_id for source in self._sources):
            self._choose(source=source_id)
        else:
            self._fill()  # the entry of a source from a file stands only for what is chosen now

    def _pick_role(self, role: str, name: str) -> None:
        self._choose(roles={**self._choices.roles, role: name})

    def _pick_protocol(self, name: str | Path | None) -> None:
        if name == _FROM_FILE:
            self._fill()
            prompts.pick_file(self, "Open a protocol", "Protocols (*.toml)", self._pick_protocol)
        elif name:
            self._choose(protocol=name, roles={})
            self._lay_out()

    def _choose(self, **changes: Any) -> None:
        choices = replace(self._choices, **changes)
        try:
            self.review, self._choices = review(self._reading.records, choices, self._earlier), choices
        except InputError as error:
            prompts.show_error(self, error)
        self._fill()

    def _fill(self) -> None:
        found, choices = self.review, self._choices
        questions = {one.topic: one.cause for one in (*found.questions, *self._reading.questions)}
        values = {**vars(self._reading.files), "source": found.source and found.source.id}
        values |= {f"role:{role}": structure.name for role, structure in found.roles.items()}
        chosen = {
            *_FILE_TITLES,
            *(topic for topic, value in (("source", choices.source), ("aim", choices.aim_gy)) if value),
        }
        chosen |= {f"role:{role}" for role in choices.roles}
        for topic, field in self.fields.items():
            with QSignalBlocker(field):
                if topic != "aim":
                    index = 0 if topic == "protocol" else field.findData(values.get(topic, ""))
                    field.setCurrentIndex(-1 if topic in questions else index)
                elif not (field.hasFocus() and topic in chosen):
                    field.setValue(0 if topic in questions else found.aim_gy)
            reason = next((one.text for one in found.choices if one.topic == topic), "No structure has such a name.")
            if topic in questions:
                widgets.relabel(self.marks[topic], f"? Your answer is needed. {questions[topic]}", "bad")
            elif topic == "protocol":
                widgets.relabel(self.marks[topic], f"{len(found.protocol.criteria)} criteria", "muted")
                field.setToolTip(
                    widgets.plain_tip("\n".join(f"{one.role} {one} ({one.use})" for one in found.protocol.criteria))
                )
            elif topic in chosen or reason.endswith(AS_CHOSEN):
                widgets.relabel(self.marks[topic], "✓ Your choice", "good")
            else:
                widgets.relabel(self.marks[topic], f"Assumed: {reason}", "warning")
        self.fill.setText(
            f"The RT Plan lists only some positions. Fill in the {missing_count(self._reading.records.implant)} others"
        )
        self.fill.setVisible(not self._earlier and any(one.topic == "positions" for one in found.choices))
        self.spare.setVisible(self.spare.isChecked() or any(one.topic == SURROUNDINGS for one in found.choices))
        self.course.setText(course_text(found.case()) if found.source else "")
        self.course.setVisible(bool(self.course.text()))
        checks = [one for one in found.choices if one.topic == "vendor"]
        alarms = [f"⚠ {one.text}" for one in checks if one.is_warning]
        widgets.relabel(
            self.dose_check, "\n".join(alarms or [f"✓ {one.text}" for one in checks]), "alarm" if alarms else "good"
        )
        self.dose_check.setVisible(bool(checks))
        lines = [
            f"⚠ {one.text}" for one in (*found.choices, *found.records.notes) if one.is_warning and one not in checks
        ]
        lines += [f"• {one.text}" for one in found.records.notes if not one.is_warning]
        more = [f"…and {len(lines) - _MOST_NOTES} more, which the Log will list."] * (len(lines) > _MOST_NOTES)
        self.warnings.setText(without_flags("\n".join(lines[:_MOST_NOTES] + more)))
        self.confirm.setEnabled(not questions)
        self._layout.activate()
        self.resize(self.width(), self._layout.totalHeightForWidth(self.width()))


def _choice(entries: Sequence[tuple[str, object]], on_pick: Callable[[Any], None]) -> QComboBox:
    choice = QComboBox(placeholderText="Choose…")
    for text, value in entries:
        choice.addItem(text, value)
    choice.currentIndexChanged.connect(lambda index: on_pick(choice.itemData(index)))
    return choice


def _contents(records: Records) -> str:
    implant = records.implant
    plans = [f"“{one.plan.label}” ({one.plan.total_time_s:.1f} s)" for one in records.plans[:3]]
    images = [f"{image.label} ({len(image.voxels)} slices)" for image in records.images[:4]]
    return (
        f"{len(implant.catheters)} channels with {len(implant.positions_mm)} dwell positions, "
        f"{strength(implant)}; "
        f"{sum(bool(structure.slabs) for structure in records.structures)} structures.\n"
        f"RT Plans: {', '.join(plans)}{' and more' * (len(records.plans) > 3)}.\n"
        f"Images: {', '.join(images) or 'none'}{' and more' * (len(records.images) > 4)}."
    )
