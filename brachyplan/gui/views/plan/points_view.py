"""The Points tab: each named point's dose in each plan, and adding and removing the user's own."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence, QShowEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.controllers.slice_tools import SliceTools
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.report.text.points import beside_source_note
from brachyplan.workflow.analysis.point_doses import PointTable
from brachyplan.workflow.case.point_changes import unused_point_name


class PointsView(QWidget):
    """A row for each point. Its changes are steps of `limits`, and so can be undone."""

    added = Signal()

    def __init__(self, session: Session, limits: Limits, tools: SliceTools) -> None:
        super().__init__()
        self._session, self._limits = session, limits
        self._doses: PointTable | None = None
        self._listed: tuple[NamedPoint, ...] = ()
        self._awaited = ""  # the name of the point that is being added
        self.table = widgets.named(widgets.plain_table(QTableWidget()), "The dose at each point")
        self.table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.table.setTabKeyNavigation(False)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.criterion = QAction("Make a criterion…", self, toolTip="Limit the marked point's dose, and plan again")
        self.remove = QAction("Remove", self, toolTip="The marked point, if it is your own, with its criteria (Del)")
        self.remove.setShortcut(QKeySequence("Del"))
        self.remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.table.addActions([self.criterion, self.remove])
        buttons = [widgets.action_button(action) for action in (tools.point, self.criterion, self.remove)]
        above = widgets.row(*buttons, None, widgets.label("Dose of one fraction", "muted"))
        self.notes = widgets.label(kind="warning", wrap=True)
        widgets.column(self, above, (self.table, 1), self.notes, spacing=3, margins=widgets.UNDER_TAB)

        tools.point_wanted.connect(self._ask_name)
        self.criterion.triggered.connect(self._ask_limit)
        self.remove.triggered.connect(lambda: self._set(self.point.name, None) if self.point else None)
        self.table.itemSelectionChanged.connect(self._enable)
        for chosen in (self.table.clicked, self.table.activated):
            chosen.connect(self._go_to_point)
        session.case_changed.connect(self._take_case)
        for changed in (session.plan_changed, session.plans_changed):
            changed.connect(self._fill)
        self._enable()

    @property
    def point(self) -> NamedPoint | None:
        """The marked point."""
        rows = self.table.selectionModel().selectedRows()
        return self._listed[rows[0].row()] if rows and rows[0].row() < len(self._listed) else None

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _take_case(self) -> None:
        case, marked = self._session.case, self._awaited or (self.point.name if self.point else "")
        self._doses, self._listed = PointTable(case) if case else None, case.points if case else ()
        names, is_added, self._awaited = [point.name for point in self._listed], bool(self._awaited), ""
        self.table.clearSelection()
        self.table.setRowCount(len(names))
        if marked in names:
            if is_added:
                self.added.emit()
            self._fill()
            self.table.selectRow(names.index(marked))
            QTimer.singleShot(0, self, lambda: self.table.scrollTo(self.table.currentIndex()))  # once it is laid out
        self._enable()

    def _fill(self) -> None:
        session = self._session
        if not (self.isVisible() and self._doses):
            return
        run = [scored.plan for scored in session.front.plans] if session.front else []
        others = [scored.plan for scored in session.imported]
        columns = self._doses.columns(session.plan.plan if session.plan else None, run, others)
        self.notes.setText(beside_source_note(session.plan.plan, self._listed) if session.plan else "")
        self.notes.setVisible(bool(self.notes.text()))
        self.table.setColumnCount(len(columns))
        self.table.setHorizontalHeaderLabels([title for title, _ in columns])
        if first := self.table.horizontalHeaderItem(0):
            first.setTextAlignment(Qt.AlignmentFlag.AlignLeft)
        for column, (_, texts) in enumerate(columns):
            for row, text in enumerate(texts):
                if (cell := self.table.item(row, column)) is None:
                    self.table.setItem(row, column, cell := QTableWidgetItem())
                cell.setText(text)
                side = Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft
                cell.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)

    def _enable(self) -> None:
        self.criterion.setEnabled(self.point is not None)
        self.remove.setEnabled(self.point is not None and self.point.origin is PointOrigin.USER)

    def _go_to_point(self) -> None:
        if self.point:
            self._session.move_crosshair(np.array(self.point.position_mm))

    def _ask_name(self, position_mm: Floats) -> None:
        if case := self._session.case:
            prompt = "A name for the point. That of another point of your own moves it here."
            name = unused_point_name(case)
            prompts.ask_text(self.window(), "Dose point", prompt, name, lambda typed: self._set(typed, position_mm))

    def _set(self, name: str, position_mm: Floats | None) -> None:
        with prompts.showing_errors(self.window()):
            self._limits.set_point(name, position_mm)
            self._awaited = "" if position_mm is None else " ".join(name.split())

    def _ask_limit(self) -> None:
        case, scored, point = self._session.case, self._session.plan, self.point
        if not (case and self._doses and point):
            return

        role = case.role_of_point(point)

        def add(text: str, alpha_beta: str = "") -> None:
            with prompts.showing_errors(self.window()):
                limit = parse_criterion("", Use.REPORTED, f"Dpoint {text}")
                if limit.dose.unit == EQD2 and not (alpha_beta or (role and case.protocol.role(role).alpha_beta_gy)):
                    prompt = f"EQD2 needs the α/β at {point.name}, in Gy: mostly 3 for an organ, and 10 for a tumour."
                    prompts.ask_text(
                        self.window(), "α/β", prompt, "10" if limit.is_minimum else "3", partial(add, text)
                    )
                else:
                    self._limits.add([f"{role or point.name} Dpoint {text}"], alpha_beta)

        dose_gy = self._doses.doses_gy([scored.plan])[0, self._listed.index(point)] if scored else case.aim_gy
        held = (one for one in case.criteria if one.role == role)
        bound = next((f"{'>' if one.is_minimum else '<'} {one.limit}" for one in held), f"< {dose_gy:.2f} Gy")
        units = "Gy and % of the aim are of one fraction, and Gy EQD2 of the course."
        prompt = f"A limit for {point.name}: < spares it, and > covers it.\n{units}"
        prompts.ask_text(self.window(), "Criterion", prompt, bound, add)
