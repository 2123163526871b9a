"""The left column: structures, what is drawn, the plans, and running the search."""

from textwrap import shorten

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QListWidget,
    QListWidgetItem,
    QSlider,
    QSpinBox,
    QWidget,
)

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.dialogs.warning_list import WarningLine
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.style.line_button import LineButton
from brachyplan.gui.views.choosing.plan_list import PlanList
from brachyplan.gui.views.plan.conflict_view import conflict_view
from brachyplan.model.names import counted
from brachyplan.report.text import wording
from brachyplan.report.text.margins import scales
from brachyplan.workflow.analysis.inspection import broken_positions, findings_with
from brachyplan.workflow.values import (
    DEFAULT_CONTROL_POINTS,
    METHODS,
    MOST_CONTROL_POINTS,
    MOST_SLACK_PCT,
    TUNING_SECONDS,
    RunSettings,
)

_SWITCHES = {
    "heatmap": ("Dose", "Dose as a heatmap"),
    "isodoses": ("Isodose lines", "Dashed. View ▸ Isodose levels sets their doses and colours"),
    "needles": ("Needles and dwells", "A dwell position's area follows its time. Proposed needles are pink and dashed"),
    "points": ("Points", "Point A and other named points. A slice shows those that lie near it"),
    "cold": ("Target under its aim", "Paint in blue where a target gets less than its coverage criterion asks"),
    "hot": ("Over 150 % and 200 %", "Paint the hot regions in orange and red"),
}
_METHOD_TIPS = {
    "mo-gomea": "The best plan for each coverage, one by one",
    "bezea": "One smooth curve: neighbouring plans are alike, and the slider is continuous",
    "uhv-gomea": "Improves ten plans as a set, by the area under their curve",
    "gradient": "The first stage of the other methods, on its own",
    "hipo": "The best that our HIPO-style planner can do, with the parameters for each plan",
    "ipsa": "The best that our IPSA-style planner can do, with the parameters for each plan",
}
_SLACK_TIP = (
    "How much sparing (LSI) each plan may give up, in {unit}, for less dose outside the target,\n"
    "smaller hot regions, and shorter and more even dwell times. No criterion that is met is broken for it.\n"
    "0 gives the best LSI alone. A tuning has no slack."
)
_SECONDS_TIP = (
    "Without a limit, a run ends when it has converged, and gives the same plans however busy the computer is.\n"
    "A limit in seconds can end it sooner. A tuning always has one."
)
_MOST_STRUCTURE_ROWS = 7
_MOST_CONSTRAINT_CHARACTERS = 90


class SidePanel(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self._numbers: list[int] = []
        self.structures, self.plans = widgets.named(QListWidget(), "Structures"), PlanList(session, actions)
        self.plans.setAccessibleName("Plans")
        self.structures.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.structures.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.structures.itemChanged.connect(self._hide_unticked)
        self.switches = {name: self._switch(name, *texts) for name, texts in _SWITCHES.items()}
        opacity = widgets.named(QSlider(Qt.Orientation.Horizontal), "Opacity of the heatmap")
        opacity.setValue(round(100 * session.display.opacity))
        opacity.setToolTip("Opacity of the heatmap")
        opacity.valueChanged.connect(lambda value: session.set_display(opacity=value / 100))
        self.conflict = conflict_view(session)
        self.warnings = WarningLine(actions.remedies)
        actions.warnings.triggered.connect(self.warnings.open_list)
        self._usual_s = 0
        self.seconds = widgets.named(QSpinBox(maximum=3600, suffix=" s"), "Time limit")
        self.seconds.setToolTip(_SECONDS_TIP)
        self.slack = widgets.named(QDoubleSpinBox(maximum=MOST_SLACK_PCT, decimals=1, singleStep=0.5), "Slack")
        self.slack.setPrefix("Slack ")
        self.slack.setValue(RunSettings.slack_pct)
        self.method = widgets.named(QComboBox(), "Method")
        self.method.setToolTip("How the next run searches")
        for row, (name, method) in enumerate(METHODS.items()):
            self.method.addItem(method.title, name)
            self.method.setItemData(row, _METHOD_TIPS.get(name), Qt.ItemDataRole.ToolTipRole)
        self.control_points = widgets.named(
            QSpinBox(minimum=2, maximum=MOST_CONTROL_POINTS, value=DEFAULT_CONTROL_POINTS, suffix=" points"),
            "Control points",
        )
        self.control_points.setToolTip(
            "Control points of the curve. More follow the best plans closer; fewer are smoother"
        )
        self.control_points.hide()
        self.constraints = widgets.label(kind="muted", wrap=True)
        self.method.currentIndexChanged.connect(
            lambda: self.control_points.setVisible(self.method.currentData() == "bezea")
        )

        self.next_run, self._run_settings = LineButton(), QWidget()
        self._run_settings.hide()
        self.next_run.setCheckable(True)
        self.next_run.setToolTip(actions.run_settings.toolTip())
        self.next_run.clicked.connect(actions.run_settings.trigger)
        actions.run_settings.toggled.connect(self._unfold)
        widgets.column(
            self._run_settings,
            widgets.row(self.method, self.control_points),
            self.slack,
            self.seconds,
            widgets.row(*map(widgets.action_button, (actions.protocol, actions.constraints))),
            spacing=4,
        )
        starting = widgets.row(
            widgets.action_button(actions.optimise, "primary"),
            *map(widgets.action_button, (actions.go_on, actions.stop)),
        )
        starting.setSpacing(3)
        heatmap, *others = self.switches.values()
        widgets.column(
            self,
            widgets.label("STRUCTURES", "heading"),
            self.structures,
            _spaced_heading("SHOW"),
            widgets.row(heatmap, opacity),
            *others,
            _spaced_heading("PLANS"),
            (self.plans, 1),
            self.conflict,
            self.warnings,
            self.constraints,
            self.next_run,
            self._run_settings,
            starting,
            spacing=4,
            margins=(8, 0, 4, 0),
        )
        self._suit_method()
        session.case_changed.connect(self._list_structures)
        session.anatomy_changed.connect(self._list_structures)
        session.constraints_changed.connect(self._show_constraints)
        session.plan_changed.connect(self._show_constraints)
        self.method.currentIndexChanged.connect(self._suit_method)
        for changed in (self.method.currentIndexChanged, self.slack.valueChanged, self.seconds.valueChanged):
            changed.connect(self._name_next_run)
        session.plan_changed.connect(self._warn)
        session.constraints_changed.connect(self._warn)

    def settings(self) -> RunSettings:
        """The settings of the next run."""
        method = self.method.currentData()
        control_points = self.control_points.value() if method == "bezea" else None
        return RunSettings(
            method,
            seconds=self.seconds.value() or None,
            control_points=control_points,
            constraints=self._session.constraints,
            slack_pct=self.slack.value(),
        )

    def _unfold(self, is_open: bool) -> None:
        self.next_run.setChecked(is_open)
        self._run_settings.setVisible(is_open)
        if is_open:
            self.method.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def _name_next_run(self) -> None:
        """The method, and whatever else is not as usual, so that no setting is at work unseen."""
        parts = [self.method.currentText()]
        if self.seconds.value():
            parts.append(self.seconds.text())
        if self.slack.isEnabled() and self.slack.value() != RunSettings.slack_pct:
            parts.append(f"slack {self.slack.value():g}{self.slack.suffix()}")
        self.next_run.setText(f"Next run: {', '.join(parts)}")

    def _suit_method(self) -> None:
        """A tuning has no slack, and needs a time limit. That is filled in, unless the user has set one."""
        is_tuning = METHODS[self.method.currentData()].is_tuning
        is_own = self.seconds.value() not in (0, self._usual_s)
        self._usual_s = round(TUNING_SECONDS) if is_tuning else 0
        self.slack.setEnabled(not is_tuning)
        self.seconds.setSpecialValueText("" if is_tuning else "No time limit")
        self.seconds.setMinimum(int(is_tuning))
        if not is_own:
            self.seconds.setValue(self._usual_s)

    def _show_constraints(self) -> None:
        texts = []
        if implant := self._session.needles:
            texts = wording.constraint_texts(implant, constraints := self._session.constraints_on(implant))
            if count := len(constraints.elsewhere):
                texts.append(f"without the {counted(count, 'position')} off or locked on other needles")
        self.constraints.setText(shorten(f"Next run: {'; '.join(texts)}", _MOST_CONSTRAINT_CHARACTERS, placeholder="…"))
        self.constraints.setToolTip(widgets.plain_tip("\n".join(texts)))
        self.constraints.setVisible(bool(texts))

    def _switch(self, name: str, text: str, tip: str) -> QCheckBox:
        switch = QCheckBox(text)
        switch.setToolTip(tip)
        switch.setChecked(getattr(self._session.display, name))
        switch.toggled.connect(lambda is_on: self._session.set_display(**{name: is_on}))
        return switch

    def _list_structures(self) -> None:
        if (case := self._session.case) is None:
            return
        self.slack.setSuffix(f" {scales(case)[1].symbol}")
        self._name_next_run()
        self.slack.setToolTip(_SLACK_TIP.format(unit=scales(case)[1].unit))
        self.switches["points"].setVisible(bool(case.points))
        drawn = [structure for structure in case.structures if structure.slabs]
        self._numbers = [structure.number for structure in drawn]
        with QSignalBlocker(self.structures):
            self.structures.clear()
            for structure in drawn:
                item = QListWidgetItem(
                    widgets.swatch(self._session.display.colour_of(structure)),
                    f"{structure.name}  {structure.volume_cc:.1f} cc",
                )
                is_hidden = structure.number in self._session.display.hidden_structures
                item.setCheckState(Qt.CheckState.Unchecked if is_hidden else Qt.CheckState.Checked)
                item.setToolTip(widgets.plain_tip(f"Role: {case.role_of(structure) or 'none'}"))
                self.structures.addItem(item)
        self.structures.setFixedHeight(min(len(drawn), _MOST_STRUCTURE_ROWS) * self.structures.sizeHintForRow(0) + 4)

    def _warn(self) -> None:
        if (workspace := self._session.workspace) is None:
            return
        scored = self._session.plan
        self.warnings.show_findings(
            findings_with(workspace, broken_positions(workspace, scored.plan) if scored else ())
        )

    def _hide_unticked(self) -> None:
        states = (self.structures.item(row).checkState() for row in range(self.structures.count()))
        hidden = {number for number, state in zip(self._numbers, states, strict=True) if state != Qt.CheckState.Checked}
        self._session.set_display(hidden_structures=frozenset(hidden))


def _spaced_heading(text: str) -> QWidget:
    heading = widgets.label(text, "heading")
    heading.setContentsMargins(0, 6, 0, 0)
    return heading
