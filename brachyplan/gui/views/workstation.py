"""The page that shows an open case."""

from datetime import datetime

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QPlainTextEdit, QSizePolicy, QSplitter, QTabWidget, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.controllers.needles import Needles
from brachyplan.gui.jobs.second_levels import SecondLevels
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.choosing.curve_view import CurveView
from brachyplan.gui.views.choosing.filter_view import FilterView
from brachyplan.gui.views.dvh.dvh_view import DvhView
from brachyplan.gui.views.needles.needles_view import NeedlesView
from brachyplan.gui.views.plan.alternatives_view import AlternativesView
from brachyplan.gui.views.plan.compare_view import CompareView
from brachyplan.gui.views.plan.course_view import CourseView
from brachyplan.gui.views.plan.criteria_view import CriteriaView
from brachyplan.gui.views.plan.dwell_view import DwellView
from brachyplan.gui.views.plan.hot_spot_view import HotSpotView
from brachyplan.gui.views.plan.limit_cells import LimitCells
from brachyplan.gui.views.plan.points_view import PointsView
from brachyplan.gui.views.plan.second_level_view import SecondLevelView
from brachyplan.gui.views.side_panel import SidePanel
from brachyplan.gui.views.view_grid import ViewGrid
from brachyplan.model.findings import Finding, Severity
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.times import total_time_text
from brachyplan.report.text.verdict import is_graded, verdict_of, verdict_text
from brachyplan.report.text.wording import course_text, export_text, patient_text, standing, without_flags, without_name


class Header(QWidget):
    """Patient, source, aim and the selected plan: always in view."""

    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self.patient, self.plan = widgets.label(kind="strong"), widgets.label(kind="strong")
        self.setting, self.verdict = widgets.label(kind="muted"), widgets.label()
        self._grid = layout = QGridLayout(self)
        layout.setContentsMargins(8, 4, 8, 4)
        layout.setVerticalSpacing(0)
        layout.setHorizontalSpacing(12)
        for index, text in enumerate((self.patient, self.plan, self.setting, self.verdict)):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # never widens the window
            text.setAlignment(Qt.AlignmentFlag.AlignRight if index % 2 else Qt.AlignmentFlag.AlignLeft)
            layout.addWidget(text, *divmod(index, 2))
        self.alarm = widgets.label(kind="alarm", wrap=True)
        self.course = widgets.label(kind="muted", wrap=True)
        for row, line in enumerate((self.course, self.alarm), start=2):
            line.hide()
            layout.addWidget(line, row, 0, 1, 3)
        layout.setColumnStretch(0, 6)
        layout.addWidget(widgets.action_button(actions.export, "primary"), 0, 2, 2, 1)
        session.plan_changed.connect(self._fill)

    def _fill(self) -> None:
        if (case := self._session.case) is None:
            return
        plan = self._session.plan
        self._grid.setColumnStretch(1, 7 if is_graded(case) else 5)  # a verdict on aims and limits is longer
        doubts = [f"⚠ {assumption.text}" for assumption in case.findings_on("vendor") if assumption.is_warning]
        doubts = list(dict.fromkeys([*doubts[:1], *doubts[-1:]]))  # the source's own is last
        doubts += [
            f"⚠ {without_flags(one.text)}" for one in case.findings_on("course") if one.severity is Severity.ALARM
        ]
        self.alarm.setText("\n".join(doubts))
        self.alarm.setVisible(bool(doubts))
        patient, implant = case.records.patient, plan.plan.implant if plan else case.implant
        self.patient.setText(patient_text(patient))
        source = f"{case.source.name}, {implant.air_kerma_strength_u:.0f} U"
        course = f" in each of {fractions} fractions" if (fractions := case.fractions) > 1 else ""
        self.course.setText(course_text(case.in_pulses_of(plan.plan) if plan else case))
        course += f", PDR in {implant.pulses}" if implant.pulses and not self.course.text() else ""
        self.setting.setText(f"Aim {aim_gy_text(case.aim_gy)}{course}   ·   {source}   ·   {case.protocol.name}")
        self.course.setVisible(bool(self.course.text()))
        if plan is None:
            widgets.relabel(self.plan, "No needles yet", "strong")
            widgets.relabel(self.verdict, "Plan needles, or click holes of the template", "muted")
            return
        needles = f"{needles_text(implant)}   ·   " if self._session.other_needles or implant.proposed_catheters else ""
        title = f"{needles}{self._session.title}   ·   {total_time_text(plan.plan)}"
        widgets.relabel(self.plan, title, "proposed" if implant.proposed_catheters else "strong")
        verdict = verdict_of(case, plan)
        words = f"{verdict.value} {verdict_text(case, plan)}   ·   {standing(case, plan)}"
        widgets.relabel(self.verdict, words, theme.VERDICT_KINDS[verdict])


class Log(QPlainTextEdit):
    """What was assumed about the open case, and what has been done with it."""

    def __init__(self, session: Session, limits: Limits) -> None:
        super().__init__()
        self._session, self._limits = session, limits
        self.setReadOnly(True)
        self.setAccessibleName("Log")
        self._listed: tuple[Finding, ...] = ()
        session.opened.connect(self._begin)
        session.rescored.connect(self._add_new_assumptions)
        session.logged.connect(self._add)

    def _begin(self) -> None:
        if workspace := self._session.workspace:
            self._listed = workspace.case.findings
            lines = [_assumption_text(assumption) for assumption in self._listed]
            lines += [f"Exported: {export_text(record)}" for record in workspace.exports]
            self.setPlainText(self._nameless("\n".join(lines)))

    def _add_new_assumptions(self) -> None:
        if case := self._session.case:
            if not self._limits.is_applying:  # a changed limit has its own line, once the hand lets go
                choices = f"{case.protocol.name}, {case.source.name}, aim {aim_gy_text(case.aim_gy)}"
                self._add(f"The plans are scored again: {choices}.")
            for assumption in case.findings:
                if assumption not in self._listed:
                    self._add(_assumption_text(assumption))
            self._listed = case.findings

    def _add(self, text: str) -> None:
        self.appendPlainText(f"{datetime.now():%H:%M:%S}  {self._nameless(text)}")

    def _nameless(self, text: str) -> str:
        """The text without the patient's name, since a log gets copied into mails."""
        return without_name(text, case.records.patient) if (case := self._session.case) else text


class Workstation(QWidget):
    """All the views, laid out: the side panel, the images above the tabs, and the curve above the criteria."""

    def __init__(self, session: Session, tasks: Tasks, actions: Actions, limits: Limits, needles: Needles) -> None:
        super().__init__()
        self.header = Header(session, actions)
        self.side = SidePanel(session, actions)
        self.views = ViewGrid(session)
        self.dvh, self.dwells, self.log = DvhView(session, tasks.worker), DwellView(session), Log(session, limits)
        self.curve, self.filter = CurveView(session, actions), FilterView(session, actions.filters, limits)
        self.criteria = CriteriaView(session, tasks.go_to)
        self.second_levels = SecondLevels(session, tasks.worker)
        self.second_level = SecondLevelView(session, self.second_levels)
        self.compare = CompareView(session, self.second_levels, tasks.worker)
        self.limit_cells = LimitCells(self.criteria, session, limits)
        self.hot_spots = HotSpotView(session, tasks.worker)
        self.alternatives = AlternativesView(session, tasks, actions)
        self.needles = NeedlesView(session, tasks.worker, actions, needles, self.views.tools)
        self.course = CourseView(session, actions.course)
        self.points = PointsView(session, limits, self.views.tools)
        self.tabs = QTabWidget()
        self.tabs.setUsesScrollButtons(False)  # where there is no room, the titles get shorter and all stay in view
        self.tabs.setElideMode(Qt.TextElideMode.ElideRight)
        self.filter.setParent(self)
        self.filter.hide()
        self.tabs.tabBar().setAccessibleName("Tabs")
        for title, page in (
            ("DVH", self.dvh),
            ("Dwell times", self.dwells),
            ("Needles", self.needles),
            ("Hot spots", self.hot_spots),
            ("Alternatives", self.alternatives),
            ("Compare", self.compare),
            ("Course", self.course),
            ("Log", self.log),
            ("Points", self.points),  # last, so that the other tabs keep their keys while it is hidden
        ):
            self.tabs.addTab(page, title)
        actions.filter.triggered.connect(self._open_filter)
        for ended in (actions.clear_filter.triggered, session.opened):
            ended.connect(lambda: self.tabs.removeTab(self.tabs.indexOf(self.filter)))

        choosing = QWidget()
        widgets.column(choosing, (self.curve, 1), self.criteria, self.second_level, spacing=4, margins=(4, 0, 8, 0))
        middle = _splitter(Qt.Orientation.Vertical, {self.views: 470, self.tabs: 200})
        across = _splitter(Qt.Orientation.Horizontal, {self.side: 200, middle: 680, choosing: 480})
        for index, stretch in enumerate((0, 3, 1)):  # a larger screen goes mostly to the images
            across.setStretchFactor(index, stretch)
        self.splitters = {"across": across, "middle": middle}
        self._sizes_before_px: list[int] = []  # of the slices and the tabs, while a tab has borrowed height
        middle.splitterMoved.connect(lambda: self._sizes_before_px.clear())
        actions.fine_tune.triggered.connect(lambda is_on: self.reveal(self.dwells) if is_on else None)
        actions.test.triggered.connect(lambda: self.reveal(self.dvh))
        actions.alternatives.triggered.connect(lambda: self.reveal(self.alternatives))
        self.alternatives.opened.connect(lambda: self.reveal(self.compare))
        self.points.added.connect(self._offer_points)
        self.points.added.connect(lambda: self.reveal(self.points))
        session.case_changed.connect(self._offer_points)
        needles.began.connect(lambda: self.reveal(self.needles))
        session.opened.connect(lambda: self.reveal(self.needles) if session.plan is None else None)
        self.tabs.currentChanged.connect(self.make_room)
        widgets.column(self, self.header, (across, 1), spacing=2)

    def _open_filter(self) -> None:
        """The filter has a tab only from when it is asked for until it is cleared."""
        if self.tabs.indexOf(self.filter) < 0:
            self.tabs.insertTab(0, self.filter, "Filter")
            self.filter.follow_in_tab_order(self.tabs.tabBar())
        self.reveal(self.filter)
        self.filter.typed.setFocus()

    def _offer_points(self) -> None:
        """Only a case that has points has their tab."""
        self.tabs.setTabVisible(self.tabs.indexOf(self.points), self.points.table.rowCount() > 0)

    def make_room(self) -> None:
        """A comparison, a list of plans, the template or a table needs more height than one chart."""
        views_px, tabs_px = self.splitters["middle"].sizes()
        is_tall = self.tabs.currentWidget() in (self.compare, self.alternatives, self.needles, self.course)
        is_tall |= self.tabs.currentWidget() is self.dwells and self.dwells.has_table
        if is_tall and tabs_px < (wanted_px := min(400, (views_px + tabs_px) // 2)):
            self._sizes_before_px = self._sizes_before_px or [views_px, tabs_px]
            self.splitters["middle"].setSizes([views_px + tabs_px - wanted_px, wanted_px])
        elif not is_tall:
            self.give_room_back()

    def give_room_back(self) -> None:
        """Let the slices have the height that a tab took from them, unless the user has since set it."""
        if self._sizes_before_px:
            self.splitters["middle"].setSizes(self._sizes_before_px)
            self._sizes_before_px = []

    def reveal(self, view: QWidget) -> None:
        """Bring a view to the front if it is on a tab, where it is not kept up to date while hidden."""
        if self.tabs.indexOf(view) >= 0:
            self.tabs.setCurrentWidget(view)

    def panes(self) -> list[QWidget]:
        """The control at which the keyboard enters each part of the page."""
        return [self.side.plans, self.views.slices[0], self.tabs.tabBar(), self.curve.slider, self.criteria]

    def pictures(self) -> dict[str, QWidget]:
        """What can be saved as a picture, by name."""
        slices: dict[str, QWidget] = {f"{view.orientation.name} view": view for view in self.views.slices}
        charts = {"Curve": self.curve.plot, "Criteria": self.criteria, "DVH": self.dvh, "Dwell times": self.dwells}
        tabs = {"Needles": self.needles, "Comparison": self.compare, "Course": self.course}
        return {**slices, "3D view": self.views.scene, "All images": self.views, **charts, **tabs, "Whole window": self}


def _assumption_text(assumption: Finding) -> str:
    return f"{'Warning' if assumption.is_warning else 'Assumed'}: {without_flags(assumption.text)}"


def _splitter(orientation: Qt.Orientation, sizes: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setChildrenCollapsible(False)
    for index, widget in enumerate(sizes):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, 1)
    splitter.setSizes(list(sizes.values()))
    return splitter
