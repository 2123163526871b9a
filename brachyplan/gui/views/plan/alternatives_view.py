"""Other plans with the selected one's scores, each with how it differs. A click compares one with it."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QWidget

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
    """The Alternatives tab. It starts the search, and lists what that finds."""

    opened = Signal()

    def __init__(self, session: Session, tasks: Tasks, actions: Actions) -> None:
        super().__init__()
        self._session, self._tasks = session, tasks
        self._result: Alternatives | None = None
        self.count, self.list = widgets.label(_PROMPT, "muted", wrap=True), QListWidget()
        self.list.setAccessibleName("Alternatives")
        self.list.setWordWrap(True)
        self.list.setSpacing(2)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setVerticalScrollMode(self.list.ScrollMode.ScrollPerPixel)
        self.list.setToolTip("Click one to open it in Compare")
        for chosen in (self.list.clicked, self.list.activated):
            chosen.connect(lambda index: self._open(index.row()))
        top = widgets.row(widgets.action_button(actions.alternatives), self.count)
        top.setStretch(1, 1)
        widgets.column(self, top, self.list, spacing=3, margins=widgets.UNDER_TAB)
        actions.alternatives.triggered.connect(self._search)
        session.case_changed.connect(self._clear)

    def _clear(self) -> None:
        self._result = None
        self.list.clear()
        self.count.setText(_PROMPT)

    def _search(self) -> None:
        session = self._session
        if (workspace := session.workspace) is None or (picked := session.picked) is None or session.plan is None:
            return
        scoring_case = session.scoring_case
        selected, title = session.plan, session.title if session.number else session.plan.label

        def work(job: Job, case: Case) -> Alternatives:
            return alternatives(replace(workspace, case=case), picked, on_progress=job.progress("Alternatives"))

        def done(result: Alternatives) -> None:
            given = selected if session.scoring_case is scoring_case else result.given
            self._result = replace(result, given=given)
            if result.found:
                added = [alternative.scored for alternative in result.found]
                session.add_imported(result.case, (*session.imported, *added))
                session.compare_with(given, title)
            self.count.setText(text := alternatives_text(result.case, given, result.found))
            self._tasks.log(text)
            for alternative in result.found:
                words = contrast_text(result.case, alternative.contrast, "\n    ")
                self.list.addItem(
                    f"{alternative.scored.label}:  {standing(result.case, alternative.scored)}\n    {words}"
                )

        self._clear()
        self._tasks.worker.start_from(ADDING, lambda: session.case, work, done, "Alternatives")

    def _open(self, row: int) -> None:
        """Compare an alternative with its plan. It is found by its times or, once it is edited, by its label."""
        session = self._session
        if result := self._result:
            found = result.found[row].scored.plan
            same = [one for one in session.imported if np.array_equal(one.plan.dwell_times_s, found.dwell_times_s)]
            if plan := next(iter(same or [one for one in session.imported if one.label == found.label]), None):
                session.select(plan)
                session.compare_with(result.given, session.title_of(result.given))
                self.opened.emit()
            else:
                self._tasks.log(f"{found.label} is no longer among the plans.")
