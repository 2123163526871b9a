"""The list of plans, runs, bookmarks and exports."""

from collections.abc import Callable
from functools import partial
from textwrap import wrap

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.report.text import wording
from brachyplan.report.text.needles import needles_text
from brachyplan.workflow.plans.list_changes import Entry
from brachyplan.workflow.values import ExportRecord, Front

_RUN_CHARACTERS = 27  # of a line in the list of plans
_SMOOTHNESS = "Curve smoothness, from 0 to 1, says how steadily one plan turns into the next along the curve."


class PlanList(QListWidget):
    """Its marked row follows the selected plan, and is what Rename and Delete act on."""

    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self._choices: list[Callable[[], None]] = []
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._entries: list[Entry | None] = []
        self._rows: dict[object, int] = {}  # by plan, by run, and by run and bookmarked number
        self.addActions([actions.rename, actions.delete])
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setMinimumHeight(50)
        self.setToolTip(
            "Click a plan to select it, or a run to make it the active one. Right-click to rename or delete"
        )
        self.clicked.connect(lambda index: self._choices[index.row()]())
        self.currentRowChanged.connect(
            lambda row: actions.list_edits.point_at(self._entries[row] if row >= 0 else None)
        )
        session.plans_changed.connect(self._list_plans)
        session.plan_changed.connect(self._mark_selected)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space) and self.currentRow() >= 0:
            self._choices[self.currentRow()]()
        else:
            super().keyPressEvent(event)

    def _mark_selected(self) -> None:
        session = self._session
        keys = [(session.front, session.number), session.front] if session.number else [session.plan]
        self.setCurrentRow(next((self._rows[key] for key in keys if key in self._rows), -1))

    def _list_plans(self) -> None:
        session = self._session
        self.setCurrentRow(-1)
        self.clear()
        self._choices, self._entries, self._rows = [], [], {}
        if (workspace := session.workspace) is None:
            return

        def add(
            key: object, entry: Entry | None, text: str, colour: str, choose: Callable[[], None], tip: str = ""
        ) -> None:
            self._rows[key] = self.count()
            self._entries.append(entry)
            item = QListWidgetItem(text, self)
            item.setToolTip(widgets.plain_tip(tip))
            item.setForeground(QColor(colour))
            self._choices.append(choose)

        for plan in session.imported:
            mark = "✎" if plan.plan.edits else "◆"
            tip = "\n".join(plan.plan.edits[-20:]) or str(plan.plan.parameters or "")
            add(
                plan,
                Entry.of_plan(workspace, plan.plan),
                f"{mark} {plan.label}",
                theme.IMPORTED,
                partial(session.select, plan),
                tip,
            )
        for run, front in enumerate(session.fronts, start=1):
            mark, colour = ("●", theme.ACCENT) if front is session.front else ("○", theme.MUTED)
            tip = f"{wording.run_text(front)}, on {front.device}.\n{wording.limits_text(front)}\n{_SMOOTHNESS}"
            lines = _run_lines(
                workspace.run_title(front), front, is_evolving=session.is_evolving and run == len(session.fronts)
            )
            add(front, Entry.of_run(workspace, front), f"{mark} {lines}", colour, partial(self._activate, front), tip)
            if front is session.front:
                self.scrollToItem(self.item(self.count() - 1))
            for number in sorted(front.bookmarks):
                text, entry = f"    ★ {front.named_plan(number).label}", Entry.of_bookmark(front, number)
                add((front, number), entry, text, theme.GOLD, partial(self._visit, front, number))
        for record in workspace.exports:
            text = f"↗ {wording.exported_plan_text(record)}\n    exported {wording.export_time(record)}"
            text += "\n    since deleted" if record.is_deleted else ""
            add(record, None, text, theme.GOOD, partial(self._select_exported, record), wording.export_text(record))
        self._mark_selected()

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


def _run_lines(name: str, front: Front, is_evolving: bool) -> str:
    """A run's name, what ran or on which planned needles, and any unusual ending, in lines that fit the list."""
    title = needles_text(front.implant) if front.proposal else front.title
    lines = wrap(f"{name}: {title}", _RUN_CHARACTERS, break_on_hyphens=False)
    if is_evolving:
        lines.append(f"{front.settings.title} goes on…")
    remarks = {
        "robust": front.settings.constraints.robust,
        "stopped early": front.stopped_early,
        "cut short by the time limit": front.is_cut_short,
    }
    return "\n    ".join([*lines, *(remark for remark, is_so in remarks.items() if is_so)])
