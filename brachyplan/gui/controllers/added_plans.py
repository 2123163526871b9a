"""The commands that add a plan to compare with, and their dialogs."""

from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.planner_dialog import PlannerDialog
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.session import Session
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.workflow.plans.added_plans import add_penalty_plan, add_rt_plans


class AddedPlans(QObject):
    """The Compare menu."""

    def __init__(self, window: QWidget, session: Session, tasks: Tasks) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks = window, session, tasks

    def add_plan(self) -> None:
        def ask_label(path: Path) -> None:
            def add(label: str) -> None:
                self._tasks.add_plans(lambda case: add_rt_plans(case, path, label.strip()))

            prompts.ask_text(self._window, "Add RT Plan", "A label for it. Leave it empty to keep its own.", "", add)

        prompts.pick_file(self._window, "Add an RT Plan of this implant", "DICOM (*.dcm *.DCM *.zip)", ask_label)

    def run_planner(self) -> None:
        def run(parameters: ParameterSet) -> None:
            implant = self._session.other_needles
            self._tasks.add_plans(lambda case: add_penalty_plan(case, parameters, implant=implant))

        if (case := self._session.case) and (plan := self._session.plan):
            PlannerDialog(self._window, case, plan.plan.parameters, run).open()
