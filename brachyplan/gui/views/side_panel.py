"""The left column: structures, what is drawn, the plans, and running the search."""

from collections.abc import Callable
from functools import partial
from textwrap import shorten

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QListWidget,
    QListWidgetItem,
    QScrollArea,
    QSlider,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from brachyplan.evaluation.constraint_check import position_violations
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.style.appearance import structure_colour
from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.planning.front.front import (
    DEFAULT_CONTROL_POINTS,
    DEFAULT_SECONDS,
    METHODS,
    MOST_CONTROL_POINTS,
    ROBUST_SECONDS,
    TUNING_SECONDS,
    Front,
    RunSettings,
)
from brachyplan.planning.workspace import ExportRecord
from brachyplan.report.text.violations import violation_text
from brachyplan.report.text.wording import (
    constraint_texts,
    export_text,
    export_time,
    limits_text,
    run_text,
    without_flags,
)

_SWITCHES = {
    "heatmap": ("Dose", "Dose as a heatmap"),
    "isodoses": ("Isodose lines", "At 50, 80, 100, 150 and 200 % of the aim"),
    "needles": ("Needles and dwells", "A dwell position's area follows its time"),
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
_MOST_STRUCTURE_ROWS = 7
_MOST_CONSTRAINT_CHARACTERS = 90


class SidePanel(QWidget):
    def __init__(
        self, session: Session, optimise: QAction, go_on: QAction, stop: QAction, asking: tuple[QAction, ...]
    ) -> None:
        super().__init__()
        self._session = session
        self._numbers: list[int] = []
        self._choices: list[Callable[[], None]] = []
        self.structures, self.plans = QListWidget(), QListWidget()
        for listing in (self.structures, self.plans):
            listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            listing.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.structures.itemChanged.connect(self._hide_unticked)
        self.plans.setMinimumHeight(50)
        self.plans.setToolTip("Click a plan to select it, or a run to make it the active one")
        self.plans.clicked.connect(lambda index: self._choices[index.row()]())
        self.switches = {name: self._switch(name, *texts) for name, texts in _SWITCHES.items()}
        opacity = QSlider(Qt.Orientation.Horizontal)
        opacity.setValue(round(100 * session.display.opacity))
        opacity.setToolTip("Opacity of the heatmap")
        opacity.valueChanged.connect(lambda value: session.set_display(opacity=value / 100))
        self.warnings = widgets.label(kind="warning", wrap=True)
        self.warnings.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self._warning_area = QScrollArea(widgetResizable=True)
        self._warning_area.setFrameShape(QScrollArea.Shape.NoFrame)
        self._warning_area.setWidget(self.warnings)
        self._usual_s = round(DEFAULT_SECONDS)
        self.seconds = QSpinBox(minimum=1, maximum=3600, value=self._usual_s, suffix=" s")
        self.seconds.setToolTip("How long a run searches")
        self.method = QComboBox()
        self.method.setToolTip("How the next run searches")
        for row, (method, name) in enumerate(METHODS.items()):
            self.method.addItem(name, method)
            self.method.setItemData(row, _METHOD_TIPS[method], Qt.ItemDataRole.ToolTipRole)
        self.control_points = QSpinBox(
            minimum=2, maximum=MOST_CONTROL_POINTS, value=DEFAULT_CONTROL_POINTS, suffix=" points"
        )
        self.control_points.setToolTip(
            "Control points of the curve. More follow the best plans closer; fewer are smoother"
        )
        self.control_points.hide()
        self.constraints = widgets.label(kind="muted", wrap=True)
        self.method.currentIndexChanged.connect(
            lambda: self.control_points.setVisible(self.method.currentData() == "bezea")
        )

        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 0, 4, 0)
        layout.setSpacing(4)
        layout.addWidget(widgets.label("STRUCTURES", "heading"))
        layout.addWidget(self.structures)
        layout.addSpacing(6)
        layout.addWidget(widgets.label("SHOW", "heading"))
        heatmap, *others = self.switches.values()
        layout.addLayout(widgets.row(heatmap, opacity))
        for switch in others:
            layout.addWidget(switch)
        layout.addSpacing(6)
        layout.addWidget(widgets.label("PLANS", "heading"))
        layout.addWidget(self.plans, 1)
        layout.addWidget(self._warning_area, 1)
        layout.addWidget(self.constraints)
        layout.addLayout(widgets.row(*map(widgets.action_button, asking)))
        layout.addLayout(widgets.row(self.method, self.control_points))
        layout.addLayout(widgets.row(widgets.action_button(optimise, "primary"), self.seconds))
        layout.addLayout(widgets.row(widgets.action_button(go_on), widgets.action_button(stop)))
        session.case_changed.connect(self._list_structures)
        session.plans_changed.connect(self._list_plans)
        session.constraints_changed.connect(self._show_constraints)
        session.constraints_changed.connect(self._offer_seconds)
        self.method.currentIndexChanged.connect(self._offer_seconds)
        session.plan_changed.connect(self._warn)
        session.constraints_changed.connect(self._warn)

    def settings(self) -> RunSettings:
        """For the next run."""
        method = self.method.currentData()
        control_points = self.control_points.value() if method == "bezea" else None
        return RunSettings(
            method, seconds=self.seconds.value(), control_points=control_points, constraints=self._session.constraints
        )

    def _offer_seconds(self) -> None:
        """As many as the next run needs, unless the user has set others."""
        usual_s = ROBUST_SECONDS if self._session.constraints.robust else DEFAULT_SECONDS
        usual_s = round(TUNING_SECONDS if self.method.currentData() in PLANNERS else usual_s)
        if self.seconds.value() == self._usual_s:
            self.seconds.setValue(usual_s)
        self._usual_s = usual_s

    def _show_constraints(self) -> None:
        texts = constraint_texts(self._session.case.implant, self._session.constraints) if self._session.case else []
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
        drawn = [structure for structure in case.structures if structure.slabs]
        self._numbers = [structure.number for structure in drawn]
        with QSignalBlocker(self.structures):
            self.structures.clear()
            for structure in drawn:
                item = QListWidgetItem(
                    widgets.swatch(structure_colour(structure)), f"{structure.name}  {structure.volume_cc:.1f} cc"
                )
                is_hidden = structure.number in self._session.display.hidden_structures
                item.setCheckState(Qt.CheckState.Unchecked if is_hidden else Qt.CheckState.Checked)
                item.setToolTip(widgets.plain_tip(f"Role: {case.role_of(structure) or 'none'}"))
                self.structures.addItem(item)
        self.structures.setFixedHeight(min(len(drawn), _MOST_STRUCTURE_ROWS) * self.structures.sizeHintForRow(0) + 4)

    def _warn(self) -> None:
        if (workspace := self._session.workspace) is None or (scored := self._session.plan) is None:
            return
        broken = position_violations(workspace.case.implant, scored.plan, workspace.constraints)
        warnings = [*(violation_text(scored.plan, workspace.constraints, one) for one in broken), *workspace.warnings]
        self.warnings.setText("\n".join(f"⚠ {without_flags(warning)}" for warning in warnings))
        self._warning_area.setVisible(bool(warnings))

    def _hide_unticked(self) -> None:
        states = (self.structures.item(row).checkState() for row in range(self.structures.count()))
        hidden = {number for number, state in zip(self._numbers, states, strict=True) if state != Qt.CheckState.Checked}
        self._session.set_display(hidden_structures=frozenset(hidden))

    def _list_plans(self) -> None:
        session = self._session
        self.plans.clear()
        self._choices = []

        def add(text: str, colour: str, choose: Callable[[], None], tip: str = "") -> None:
            item = QListWidgetItem(text, self.plans)
            item.setToolTip(widgets.plain_tip(tip))
            item.setForeground(QColor(colour))
            self._choices.append(choose)

        for plan in session.imported:
            mark = "✎" if plan.plan.edits else "◆"
            tip = "\n".join(plan.plan.edits[-20:]) or str(plan.plan.parameters or "")
            add(f"{mark} {plan.label}", theme.IMPORTED, partial(session.select, plan), tip)
        for run, front in enumerate(session.fronts, start=1):
            mark, colour = ("●", theme.ACCENT) if front is session.front else ("○", theme.MUTED)
            kinds = ["robust"] * bool(front.settings.constraints.robust) + ["stopped early"] * front.stopped_early
            lines = [
                f"{mark} Run {run}: {front.settings.title}",
                f"{front.seconds:.0f} s, smoothness {front.smoothness:.2f}",
                ", ".join(kinds),
            ]
            add(
                "\n    ".join(filter(None, lines)),
                colour,
                partial(self._activate, front),
                f"{run_text(front)}, on {front.device}.\n{limits_text(front)}",
            )
            for number in sorted(front.bookmarks):
                add(f"    ★ {front.named_plan(number).label}", theme.GOLD, partial(self._visit, front, number))
        for record in session.workspace.exports if session.workspace else ():
            text = f"↗ {record.label}\n    exported {export_time(record)}"
            add(text, theme.GOOD, partial(self._select_exported, record), export_text(record))

    def _select_exported(self, record: ExportRecord) -> None:
        session = self._session
        plans = (*session.imported, *(plan for front in session.fronts for plan in front.plans))
        if plan := next((plan for plan in plans if record.is_of(plan.plan)), None):
            session.select(plan)
        else:
            session.logged.emit(f"No listed plan has the times that were exported as {record.label}.")

    def _visit(self, front: Front, number: float) -> None:
        self._session.select(front.plans[round(number) - 1])
        if self._session.front is front:
            self._session.select_number(number)

    def _activate(self, front: Front) -> None:
        self._session.select(self._session.counterpart(front))
