"""What leaves the window: DICOM, PDFs and pictures."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QObject, QSettings
from PySide6.QtWidgets import QWidget

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.export_dialog import ExportDialog
from brachyplan.gui.dialogs.report_dialog import ReportDialog
from brachyplan.gui.dialogs.send_row import SendRow
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.session import Session
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.wording import commissioning_verdict
from brachyplan.workflow.analysis.commissioning import commission
from brachyplan.workflow.analysis.inspection import broken_constraints
from brachyplan.workflow.files.output import write_files
from brachyplan.workflow.files.report import write_report
from brachyplan.workflow.plans.picked_plans import Picked
from brachyplan.workflow.values import Decay, Workspace

_CHECKING = "checking constraints"


class Outputs(QObject):
    """The commands that export, report, commission and save a picture, with their dialogs."""

    def __init__(self, window: QWidget, session: Session, tasks: Tasks, settings: QSettings, actions: Actions) -> None:
        super().__init__(window)
        self._remedies, self._filters = actions.remedies, actions.filters
        self._window, self._session, self._tasks, self._settings = window, session, tasks, settings

    def export(self) -> None:
        def show(workspace: Workspace, picked: Picked, plan: ScoredPlan, broken: list[str]) -> None:
            folder, sending = self._session.suggested_path("-export"), SendRow(self._tasks, self._settings)
            ExportDialog(
                self._window,
                self._tasks,
                workspace,
                picked,
                plan,
                broken,
                folder,
                sending,
                self._remedies,
                title=self._session.title,
                missed_bounds=self._filters.missed_by(plan),
            ).open()

        self._check_selected(show)

    def report(self) -> None:
        def show(workspace: Workspace, picked: Picked, _: ScoredPlan, broken: list[str]) -> None:
            def ask_where(decay: Decay | None) -> None:
                def write(path: Path) -> str:
                    write_report(workspace, picked, path, decay, overwrite=True, isodoses=self._session.display.levels)
                    return ""

                self._write_pdf("Writing the report", self._session.suggested_path(f" plan {picked.name}.pdf"), write)

            ReportDialog(self._window, workspace, picked.plan, broken, self._remedies, ask_where).open()

        self._check_selected(show)

    def commission(self) -> None:
        def write(path: Path) -> str:
            return f"{commissioning_verdict(commission(path, self._tasks.device, overwrite=True))}\n"

        self._write_pdf("Commissioning", Path.home() / f"commissioning-{date.today()}.pdf", write)

    def save_picture(self, name: str, view: QWidget) -> None:
        png = QBuffer()
        view.grab().save(png, "PNG")
        content = bytes(png.data().data())

        def write(path: Path) -> None:
            work, done = partial(write_files, [(path, content)]), partial(self._tasks.log, f"Saved {path}.")
            self._tasks.worker.start(f"picture {path}", lambda _: work(), lambda _: done())

        prompts.pick_new_file(self._window, "Save a picture", self._session.suggested_path(f" {name}.png"), write)

    def _check_selected(self, then: Callable[[Workspace, Picked, ScoredPlan, list[str]], None]) -> None:
        """Go on with the selected plan, and a warning for each constraint that it breaks."""
        session = self._session

        def basis() -> tuple[Workspace, Plan] | None:
            return (session.workspace, session.plan.plan) if session.workspace and session.plan else None

        def done(broken: list[str]) -> None:
            if session.workspace and session.picked and session.plan:
                then(session.workspace, session.picked, session.plan, broken)

        stage = "Checking the constraints"
        self._tasks.worker.start_from(_CHECKING, basis, lambda _, basis: broken_constraints(*basis), done, stage)

    def _write_pdf(self, stage: str, suggested: Path, write: Callable[[Path], str]) -> None:
        """Ask for a file name and call `write` in the background, which returns any words to add to the message."""

        def start(path: Path) -> None:
            def done(said: str) -> None:
                self._tasks.log(text := f"{said}Wrote {path}.")
                prompts.ask(self._window, text, {"Open it": lambda: prompts.reveal(path)}, refusal="Close")

            self._tasks.worker.start(f"pdf {path}", lambda _: write(path), done, stage)

        prompts.pick_new_file(self._window, "Save as PDF", suggested, start)
