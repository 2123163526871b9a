"""The command that changes the course, with its dialogs."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from brachyplan.gui.controllers.rescoring import Rescoring
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.course_dialog import CourseDialog, GivenPlanDialog
from brachyplan.gui.jobs.tasks import RESCORING, Tasks
from brachyplan.gui.session import Session
from brachyplan.model.implant.implant import Plan
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.course.earlier_workspace import given_from, likely_plans, plans_by_title, read_earlier
from brachyplan.workflow.values import Workspace

_READING = "reading a given fraction"


class CourseEditor:
    def __init__(
        self, window: QWidget, session: Session, tasks: Tasks, rescoring: Rescoring, optimise: Callable[[], None]
    ) -> None:
        self._window, self._session, self._worker = window, session, tasks.worker
        self._rescoring, self._optimise = rescoring, optimise

    def edit(self) -> None:
        if (case := self._session.case) is None:
            return

        def apply(choices: Choices, then_optimise: bool) -> None:
            def done() -> None:
                dialog.accept()
                if then_optimise:
                    self._worker.once_painted(RESCORING, self._optimise)

            if self._worker.is_busy(_READING):
                prompts.tell(dialog, "A workspace is still being read. Apply the course once its fraction is listed.")
            else:
                self._rescoring.apply(lambda before: review(before.records, choices, before).case(), done)

        def pick() -> None:
            prompts.pick_file(dialog, "An earlier fraction", "Workspaces (*.h5)", lambda path: self._read(dialog, path))

        dialog = CourseDialog(self._window, case, apply, pick)
        dialog.rejected.connect(self._rescoring.cancel)
        dialog.finished.connect(lambda: self._worker.abandon(_READING))
        dialog.open()

    def _read(self, dialog: CourseDialog, path: Path) -> None:
        """Add the fraction of the workspace at `path` to the dialog, and ask first if its plan or count is in doubt."""

        def choose(earlier: Workspace) -> None:
            def add(plan: Plan, count: int) -> None:
                self._worker.start(_READING, lambda _: given_from(earlier, path.name, plan, count), dialog.add, stage)

            likely, planned = likely_plans(earlier), earlier.case.fractions
            if len(likely) == planned == 1:
                add(likely[0], 1)
            else:
                GivenPlanDialog(dialog, path.name, plans_by_title(earlier), len(likely) == 1, planned, add).open()

        stage = f"Reading {path.name}"
        self._worker.start(_READING, lambda _: read_earlier(path), choose, stage)
