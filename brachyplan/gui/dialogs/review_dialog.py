"""The import review: everything that was found and assumed, on one page, to be confirmed or changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QGridLayout, QLabel, QScrollArea, QSpinBox, QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.parts_form import PartsForm
from brachyplan.gui.style import widgets
from brachyplan.gui.style.screen_fit import room_for
from brachyplan.model.case import Case
from brachyplan.model.findings import Kind
from brachyplan.model.implant.unused_positions import missing_count
from brachyplan.model.names import counted, plain, role_title
from brachyplan.model.protocol.protocol import MOST_AIM_GY
from brachyplan.model.records import FileChoices, Records
from brachyplan.report.text.concerns import concerns
from brachyplan.report.text.times import total_time_text
from brachyplan.report.text.wording import course_text, patient_text, strength, without_flags
from brachyplan.workflow.case.amendments import SURROUNDINGS
from brachyplan.workflow.case.case_files import Reading
from brachyplan.workflow.case.parts import are_parts_asked
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.case.strength import strengths_of
from brachyplan.workflow.installation import known_sources, protocol_names

_MOST_NOTES = 8
_LEAST_FORM_PX = 150
_FILE_TITLES = {"plan": "RT Plan", "structures": "Structure set"}


class ReviewDialog(widgets.Dialog):
    """Shows a field for each choice about a case, with what was assumed or must be answered.

    `earlier` is the open case, when its choices are being revisited. `read_again` is called when another RT Plan or
    structure set is picked, and answers through `take`.
    """

    def __init__(
        self,
        parent: QWidget,
        reading: Reading,
        choices: Choices,
        earlier: Case | None,
        read_again: Callable[[FileChoices], None],
    ) -> None:
        verb = "Confirm and plan needles" if reading.records.is_pre_plan else "Confirm and optimise"
        super().__init__(parent, "Check the case", "Apply" if earlier else verb, self.accept)
        self._reading, self.choices, self._earlier, self._read_again = reading, choices, earlier, read_again
        self._asked = {question.topic: question for question in reading.questions}
        self._answers = choices.files
        self._sources = known_sources()
        self.review = review(reading.records, choices, earlier)
        self.fields: dict[str, Any] = {}
        self.marks: dict[str, QLabel] = {}
        self._patient, self._contents = widgets.label(kind="strong"), widgets.label(kind="muted", wrap=True)
        self._form = QScrollArea(widgetResizable=True)  # a cervix has more fields than a small screen has room for
        self._form.setFrameShape(QScrollArea.Shape.NoFrame)
        self._form.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.parts: PartsForm | None = None
        self.fill = QCheckBox()
        self.fill.setChecked(choices.fill_positions)
        self.fill.toggled.connect(lambda is_on: self._choose(fill_positions=is_on))
        self.spare = QCheckBox("The case has a target but no organs. Spare the tissue around the target")
        self.spare.setAccessibleName("Spare the tissue around the target")
        self.spare.setChecked(choices.amendments.spare_surroundings)
        self.spare.toggled.connect(lambda is_on: self._amend(spare_surroundings=is_on))
        self.course = widgets.label(wrap=True)
        self.fractions = QSpinBox(minimum=1, maximum=100, prefix="Fractions still to come: ")
        self.fractions.setAccessibleName("Fractions still to come")
        self.fractions.setToolTip("In the whole course, on later implants too. Each is counted like this one")
        self.fractions.installEventFilter(self)
        self.fractions.valueChanged.connect(lambda count: self._amend(fractions=count))
        course = widgets.row(self.course, self.fractions)
        course.setStretch(0, 1)
        self.dose_check = widgets.label(wrap=True)
        self.warnings = widgets.label(kind="warning", wrap=True)
        self.waiting = widgets.button("", "Go to that field", self._go_to_question)

        parts = self._patient, self._contents, self._form, self.fill, self.spare, course, self.dose_check
        self._layout = self.lay_out(
            *parts, self.warnings, buttons=(None, self.waiting, self.cancel, self.confirm), spacing=10
        )
        self._layout.insertStretch(self._layout.count() - 1)
        self.setMinimumWidth(880)
        self.resize(880, 400)
        self._make_form()
        (*self._unanswered(), self.confirm)[0].setFocus()

    def take(self, reading: Reading) -> None:
        """Show the records of the files that were picked. Roles and parts chosen for other files no longer hold."""
        self._reading, self.choices = reading, replace(self.choices, roles={}, parts={})
        self._asked = {topic: asked for topic, asked in self._asked.items() if getattr(self._answers, topic)}
        self._asked |= {question.topic: question for question in reading.questions}
        self.review = review(reading.records, self.choices)
        self._make_form()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The wheel scrolls the page, and never changes the field that happens to pass under it."""
        if is_wheel := event.type() == QEvent.Type.Wheel:
            event.ignore()
        return is_wheel

    def _make_form(self) -> None:
        reviewed, records = self.review, self._reading.records
        self._patient.setText(patient_text(records.patient))
        self._contents.setText(_contents(records))
        self.fields, self.marks = {}, {}
        form = QWidget()
        grid = QGridLayout(form)
        grid.setContentsMargins(0, 4, 0, 4)
        grid.setHorizontalSpacing(12)
        grid.setColumnStretch(2, 1)

        # Models differ in their last letters, as mHDR-v2 and mHDR-v2r do.
        field_px = min(max(self.fontMetrics().horizontalAdvance(one.name) for one in self._sources) + 40, 400)

        def add(topic: str, title: str, field: QWidget) -> None:
            field.setFixedWidth(field_px)
            field.setAccessibleName(title)
            self.fields[topic], self.marks[topic] = field, widgets.label(wrap=True)
            row = grid.rowCount()
            for column, widget in enumerate((widgets.label(title), field, self.marks[topic])):
                grid.addWidget(widget, row, column)

        for topic, question in self._asked.items():
            entries: list[tuple[str, object]] = [(name, name) for name in question.choices]
            add(topic, _FILE_TITLES[topic], _choice(entries, partial(self._pick_file, topic)))
        sources = {source.id: source.name for source in (*self._sources, reviewed.source) if source}
        add("source", "Source", _choice([(name, id_) for id_, name in sources.items()], self._pick_source))
        aim = QDoubleSpinBox(maximum=MOST_AIM_GY, decimals=2, singleStep=0.5, suffix=" Gy a fraction")
        aim.setSpecialValueText("Enter the aim")
        aim.valueChanged.connect(lambda aim_gy: self._choose(aim_gy=aim_gy or None))
        add("aim", "Aim", aim)
        if records.is_pre_plan and not self._earlier:  # later, there are dwell times that hold for it
            strength_u = QDoubleSpinBox(decimals=0, singleStep=100, suffix=" U")
            strength_u.valueChanged.connect(lambda value_u: self._choose(strength_u=value_u))
            add("strength", "Source strength", strength_u)
        protocols = [(reviewed.protocol.name, None), *((name, name) for name in protocol_names()), ("From a file…", "")]
        add("protocol", "Protocol", _choice(protocols, self._pick_protocol))
        drawn = [structure for structure in records.structures if structure.slabs]
        structures = [(f"{structure.name}  ({structure.volume_cc:.1f} cc)", structure.name) for structure in drawn]
        points = [(f"{point.name}  ({point.origin})", point.name) for point in reviewed.points]
        for role in (role for role in reviewed.protocol.roles if not (role.derived or role.parts)):
            offered, none = (points, "No point") if role.is_point else (structures, "No structure")
            entries = [*offered, *([] if role.required else [(none, "")])]
            add(f"role:{role.name}", role_title(role.name), _choice(entries, partial(self._pick_role, role.name)))
        self.parts = None
        if are_parts_asked(reviewed.records.implant, reviewed.protocol):
            self.parts, row = PartsForm(reviewed.records.implant, self._pick_part), grid.rowCount()
            grid.addWidget(widgets.label("Applicator"), row, 0)
            grid.addWidget(self.parts, row, 1, 1, 2)

        had_focus = focused.accessibleName() if (focused := self.focusWidget()) else ""
        scrolled_px = self._form.verticalScrollBar().value()
        if old := self._form.takeWidget():
            old.setParent(self)  # which hides it, and keeps it until its field has finished signalling
            old.deleteLater()
        self._form.setWidget(form)
        for field in (*form.findChildren(QComboBox), *form.findChildren(QDoubleSpinBox)):
            field.installEventFilter(self)
        widgets.tab_through([self.confirm, *self.fields.values(), *(self.parts.fields.values() if self.parts else ())])
        if had_focus in (fields := {field.accessibleName(): field for field in form.findChildren(QComboBox)}):
            fields[had_focus].setFocus()
        self._fill()
        self._form.verticalScrollBar().setValue(scrolled_px)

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
        self._choose(roles={**self.choices.roles, role: name})

    def _pick_part(self, channel: int, part: str) -> None:
        """The form is made anew, since the channels' names and a constructed point A follow the parts."""
        catheters = self.review.records.implant.catheters
        chosen = {catheter.number: catheter.part.value for catheter in catheters if catheter.is_part_chosen}
        self._choose(parts=chosen | {channel: part})
        self._make_form()

    def _pick_protocol(self, name: str | Path | None) -> None:
        """None stands for the protocol in use, and an empty name for one whose file is still to be picked."""
        if name == "":
            self._fill()
            prompts.pick_file(self, "Open a protocol", "Protocols (*.toml)", self._pick_protocol)
        elif name:
            self._choose(protocol=name, roles={})
            self._make_form()

    def _choose(self, **changes: Any) -> None:
        choices = replace(self.choices, **changes)
        with prompts.showing_errors(self):
            self.review, self.choices = review(self._reading.records, choices, self._earlier), choices
        self._fill()

    def _amend(self, **changes: Any) -> None:
        self._choose(amendments=replace(self.choices.amendments, **changes))

    def _fill(self) -> None:
        self._fill_fields()
        self._fill_notes()
        self.confirm.setEnabled(not (self.review.questions or self._reading.questions))
        titles = [field.accessibleName() for field in self._unanswered()]
        more = f", and {len(titles) - 1} more" if len(titles) > 1 else ""
        self.waiting.setText(f"? Answer first: {titles[0]}{more}".replace("&", "&&") if titles else "")
        self.waiting.setVisible(bool(titles))
        self._fit()

    def _unanswered(self) -> list[QWidget]:
        """The fields that Confirm waits for, from the top."""
        topics = {question.topic for question in (*self.review.questions, *self._reading.questions)}
        fields = [field for topic, field in self.fields.items() if topic in topics]
        fields += [self.spare] if SURROUNDINGS in topics else []
        return fields or ([self.fields["protocol"]] if topics else [])

    def _go_to_question(self) -> None:
        for field in self._unanswered()[:1]:
            self._form.ensureWidgetVisible(field)
            field.setFocus()
            if isinstance(field, QComboBox):
                field.showPopup()
            elif isinstance(field, QDoubleSpinBox):
                field.selectAll()

    def _fit(self) -> None:
        """Make the page as high as its content. Where the screen is too low for that, the fields scroll."""
        margins, form = self._layout.contentsMargins(), self._form.widget()
        wanted_px = form.heightForWidth(self.width() - margins.left() - margins.right()) if form else 0
        self._form.setFixedHeight(wanted_px)
        self._layout.activate()
        room_px = room_for(self).height()
        excess_px = max(self._layout.totalHeightForWidth(self.width()) - room_px, 0)
        self._form.setFixedHeight(max(wanted_px - excess_px, min(wanted_px, _LEAST_FORM_PX)))
        self._layout.activate()
        self.resize(self.width(), self._layout.totalHeightForWidth(self.width()))
        self.stay_on_screen()

    def _fill_fields(self) -> None:
        """Give each field its value, and mark it as asked, chosen or assumed."""
        reviewed, choices = self.review, self.choices
        questions = {question.topic: question.cause for question in (*reviewed.questions, *self._reading.questions)}
        values = {**vars(self._reading.files), "source": reviewed.source and reviewed.source.id}
        values |= {f"role:{role}": structure.name for role, structure in reviewed.roles.items()}
        values |= {f"role:{role}": point.name for role, point in reviewed.point_roles.items()}
        of_points = {f"role:{role.name}" for role in reviewed.protocol.roles if role.is_point}
        chosen = {*_FILE_TITLES, *(f"role:{role}" for role in choices.roles)}
        chosen |= {topic for topic, value in (("source", choices.source), ("aim", choices.aim_gy)) if value}
        for topic, field in self.fields.items():
            with QSignalBlocker(field):
                if topic == "strength":
                    if not field.hasFocus():
                        field.setRange((usual := strengths_of(reviewed.source)).least_u, usual.most_u)
                        field.setValue(reviewed.records.implant.air_kerma_strength_u)
                elif topic != "aim":
                    index = 0 if topic == "protocol" else field.findData(values.get(topic, ""))
                    field.setCurrentIndex(-1 if topic in questions else index)
                elif not (field.hasFocus() and topic in chosen):
                    field.setValue(0 if topic in questions else reviewed.aim_gy)
            decision = next((choice for choice in reviewed.choices if choice.topic == topic), None)
            if topic in questions:
                widgets.relabel(self.marks[topic], f"? Your answer is needed. {questions[topic]}", "bad")
            elif topic == "protocol":
                count, note = len(reviewed.protocol.criteria), reviewed.protocol.note
                widgets.relabel(
                    self.marks[topic], f"{count} criteria. {note}" if note else f"{count} criteria", "muted"
                )
                lines = (f"{role_title(one.role)} {one} ({one.use})" for one in reviewed.protocol.criteria)
                field.setToolTip(widgets.plain_tip("\n".join(lines)))
            elif topic in chosen or (decision and decision.is_chosen):
                widgets.relabel(self.marks[topic], "Your choice", "")
            elif decision and decision.role and plain(values.get(topic, "")) == plain(decision.role):
                widgets.relabel(self.marks[topic], "Assumed, as it has that name.", "muted")
            else:
                kind = "point" if topic in of_points else "structure"
                reason = without_flags(decision.text) if decision else f"No {kind} has such a name."
                widgets.relabel(self.marks[topic], f"Assumed: {reason}", "warning")

    def _fill_notes(self) -> None:
        """Show the offers, the check of the vendor's dose and the warnings under the fields."""
        reviewed, missing = self.review, missing_count(self._reading.records.implant)
        topics = {choice.topic for choice in reviewed.choices}
        self.fill.setText(f"The RT Plan lists only some positions. Fill in the {counted(missing, 'other')}")
        self.fill.setVisible(not self._earlier and "positions" in topics)
        self.spare.setVisible(self.spare.isChecked() or SURROUNDINGS in topics)
        self.course.setText(course_text(reviewed.case()) if reviewed.source else "")
        self.course.setVisible(bool(self.course.text()))
        self.fractions.setVisible(bool(reviewed.source and (self.course.text() or self.choices.amendments.fractions)))
        with QSignalBlocker(self.fractions):
            self.fractions.setValue(reviewed.case().fractions_to_come if reviewed.source else 1)
        checks = [choice for choice in reviewed.choices if choice.kind is Kind.VENDOR_DOSE]
        alarms = "\n".join(f"⚠ {check.text}" for check in checks if check.is_warning)
        agreements = "\n".join(f"✓ {check.text}" for check in checks)
        widgets.relabel(self.dose_check, alarms or agreements, "alarm" if alarms else "good")
        self.dose_check.setVisible(bool(checks))
        notes = reviewed.records.notes
        lines = [
            f"⚠ {concern.text}"
            for concern in concerns(note for note in (*reviewed.choices, *notes) if note not in checks)
        ]
        remarks = (choice for choice in reviewed.choices if choice.kind in (Kind.NO_VENDOR_DOSE, Kind.POINTS))
        lines += [f"• {note.text}" for note in (*remarks, *notes) if not note.is_warning]
        if len(lines) > _MOST_NOTES:
            lines[_MOST_NOTES:] = [f"…and {len(lines) - _MOST_NOTES} more, which the Log will list."]
        self.warnings.setText(without_flags("\n".join(lines)))


def _choice(entries: Sequence[tuple[str, object]], on_pick: Callable[[Any], None]) -> QComboBox:
    choice = QComboBox(placeholderText="Choose…")
    for text, value in entries:
        choice.addItem(text, value)
    choice.currentIndexChanged.connect(lambda index: on_pick(choice.itemData(index)))
    return choice


def _contents(records: Records) -> str:
    implant = records.implant
    plans = [f"“{imported.plan.label}” ({total_time_text(imported.plan)})" for imported in records.plans[:3]]
    images = [f"{image.label} ({counted(len(image.voxels), 'slice')})" for image in records.images[:4]]
    channels = f"{counted(len(implant.catheters), 'channel')} with {counted(len(implant.positions), 'dwell position')}"
    return (
        f"{'A pre-plan, without needles' if records.is_pre_plan else channels}, {strength(implant)}; "
        f"{counted(sum(bool(structure.slabs) for structure in records.structures), 'structure')}.\n"
        f"RT Plans: {', '.join(plans) or 'none'}{' and more' if len(records.plans) > 3 else ''}.\n"
        f"Images: {', '.join(images) or 'none'}{' and more' if len(records.images) > 4 else ''}."
    )
