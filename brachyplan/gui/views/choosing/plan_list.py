"""The list of plans, runs, bookmarks and exports."""

from collections.abc import Callable
from functools import partial
from textwrap import wrap

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.report.text import wording
from brachyplan.report.text.needles import needles_text
from brachyplan.workflow.values import ExportRecord, Front

_RUN_CHARACTERS = 27  # of a line in the list of plans


class PlanList(QListWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._choices: list[Callable[[], None]] = []
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setMinimumHeight(50)
        self.setToolTip("Click a plan to select it, or a run to make it the active one")
        self.clicked.connect(lambda index: self._choices[index.row()]())
        session.plans_changed.connect(self._list_plans)

    def _list_plans(self) -> None:
        session = self._session
        self.clear()
        self._choices = []

        def add(text: str, colour: str, choose: Callable[[], None], tip: str = "") -> None:
            item = QListWidgetItem(text, self)
            item.setToolTip(widgets.plain_tip(tip))
            item.setForeground(QColor(colour))
            self._choices.append(choose)

        for plan in session.imported:
            mark = "✎" if plan.plan.edits else "◆"
            tip = "\n".join(plan.plan.edits[-20:]) or str(plan.plan.parameters or "")
            add(f"{mark} {plan.label}", theme.IMPORTED, partial(session.select, plan), tip)
        for run, front in enumerate(session.fronts, start=1):
            mark, colour = ("●", theme.ACCENT) if front is session.front else ("○", theme.MUTED)
            tip = f"{wording.run_text(front)}, on {front.device}.\n{wording.limits_text(front)}"
            lines = _run_lines(run, front, is_evolving=session.is_evolving and run == len(session.fronts))
            add(f"{mark} {lines}", colour, partial(self._activate, front), tip)
            if front is session.front:
                self.scrollToItem(self.item(self.count() - 1))
            for number in sorted(front.bookmarks):
                add(f"    ★ {front.named_plan(number).label}", theme.GOLD, partial(self._visit, front, number))
        for record in session.workspace.exports if session.workspace else ():
            text = f"↗ {record.label}\n    exported {wording.export_time(record)}"
            add(text, theme.GOOD, partial(self._select_exported, record), wording.export_text(record))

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


def _run_lines(run: int, front: Front, is_evolving: bool) -> str:
    """What ran, what its evolution did, and how it ended, in lines short enough for the list.

    A run on planned needles may be one of a dozen, so it names its needles and leaves the rest to its tooltip.
    """
    title = needles_text(front.implant) if front.proposal else front.title
    lines = wrap(f"Run {run}: {title}", _RUN_CHARACTERS, break_on_hyphens=False)
    if is_evolving:
        lines.append(f"{front.settings.title} goes on…")
    elif front.has_evolution and not front.proposal:
        lines += wrap(wording.evolution_text(front), _RUN_CHARACTERS)
    if not front.proposal:
        lines.append(f"{front.seconds:.0f} s, smoothness {front.smoothness:.2f}")
    remarks = {
        "robust": front.settings.constraints.robust,
        "stopped early": front.stopped_early,
        "cut short by the time limit": front.is_cut_short,
    }
    return "\n    ".join([*lines, *(remark for remark, is_so in remarks.items() if is_so)])
