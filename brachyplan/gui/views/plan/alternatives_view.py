"""Other plans with the selected one's scores, each with how it differs. A click compares one with it."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QVBoxLayout, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.jobs.tasks import ADDING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.report.text.wording import alternatives_text, contrast_text, standing
from brachyplan.workflow.plans.alternatives import Alternatives, alternatives

_PROMPT = "Other plans with the selected one's LCI and LSI, and another dose."


class AlternativesView(QWidget):
    opened = Signal()

    def __init__(self, session: Session, tasks: Tasks, actions: Actions) -> None:
        super().__init__()
        self._session, self._tasks = session, tasks
        self._found: Alternatives | None = None
        self._title = ""  # of the plan that they are alternatives to
        self.count, self.list = widgets.label(_PROMPT, "muted", wrap=True), QListWidget()
        self.list.setWordWrap(True)
        self.list.setSpacing(2)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setVerticalScrollMode(self.list.ScrollMode.ScrollPerPixel)
        self.list.setToolTip("Click one to open it in Compare")
        for chosen in (self.list.clicked, self.list.activated):
            chosen.connect(lambda index: self._open(index.row()))
        layout, top = QVBoxLayout(self), widgets.row(widgets.action_button(actions.alternatives), self.count)
        top.setStretch(1, 1)
        layout.setContentsMargins(0, 3, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(top)
        layout.addWidget(self.list)
        actions.alternatives.triggered.connect(self._search)
        session.case_changed.connect(self._clear)

    def _clear(self) -> None:
        self._found = None
        self.list.clear()
        self.count.setText(_PROMPT)

    def _search(self) -> None:
        session = self._session
        if (workspace := session.workspace) is None or (picked := session.picked) is None or session.plan is None:
            return
        scoring_case = session.scoring_case
        selected, title = session.plan, session.title if session.number else session.plan.label

        def work(job: Job, case: Case) -> Alternatives:
            on_progress = job.progress(self._tasks.progressed.emit, "Alternatives")
            return alternatives(replace(workspace, case=case), picked, on_progress=on_progress)

        def done(found: Alternatives) -> None:
            given = selected if session.scoring_case is scoring_case else found.given
            self._found, self._title = replace(found, given=given), title
            if found.found:
                session.add_imported(found.case, (*session.imported, *(one.scored for one in found.found)))
                session.compare_with(given, title)
            self.count.setText(text := alternatives_text(given, found.found))
            self._tasks.log(text)
            for one in found.found:
                words = contrast_text(found.case, one.contrast, "\n    ")
                self.list.addItem(f"{one.scored.label}:  {standing(found.case, one.scored)}\n    {words}")

        self._clear()
        self._tasks.progressed.emit("Alternatives", 0)
        self._tasks.worker.start_from(ADDING, lambda: session.case, work, done)

    def _open(self, row: int) -> None:
        """By its label, since it may have been edited or scored again."""
        session = self._session
        if found := self._found:
            label = found.found[row].scored.label
            if plan := next((one for one in session.imported if one.label == label), None):
                session.select(plan)
                session.compare_with(found.given, self._title)
                self.opened.emit()
