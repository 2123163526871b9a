"""The workflow's verbs, run in the background on the session. No widgets here."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from brachyplan.dose.device import Device
from brachyplan.dose.gpu.detection import choose_device
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.deciding_spot import Spot, deciding_spot
from brachyplan.gui.jobs.worker import Abandoned, Job, Result, Worker
from brachyplan.gui.session import Session
from brachyplan.model.case import Case
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.planning.front.front import Front, RunSettings
from brachyplan.planning.kernels import prepare_kernels
from brachyplan.planning.run import COMPILING, Watcher, find_front
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.verdict import qualified
from brachyplan.report.text.wording import export_text, run_text, spot_text
from brachyplan.workflow.files.export import export_plans
from brachyplan.workflow.files.export_log import export_records
from brachyplan.workflow.files.workspace_files import save_workspace
from brachyplan.workflow.plans.picked_plans import Picked
from brachyplan.workflow.plans.scores import score_imported

OPENING, SEARCHING, SAVING, EXPORTING, _LOCATING = "opening", "searching", "saving", "exporting", "locating"
ADDING, RESCORING, _SCORING = "adding", "rescoring", "scoring"
_PROGRESS_EVERY_S = 0.1
_REST_MS = 80


class Tasks(QObject):
    progressed = Signal(str, float)  # a negative fraction is work of unknown length
    device_found = Signal(Device)

    def __init__(self, session: Session, device: str, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._device = session, device
        self.worker = Worker(self)
        self.worker.busy_changed.connect(self._notice_end_of_run)
        self.resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self.resting.timeout.connect(self._score_wanted)
        session.between_wanted.connect(self.resting.start)
        self._last_save: threading.Event | None = None  # set once it has ended

    def prepare(self) -> None:
        """Load the kernels and find the device while the user is still choosing a case."""

        def work(job: Job) -> Device:
            prepare_kernels(lambda: job.tell(self.progressed.emit, COMPILING, -1))
            return self.device

        self.worker.start("preparing", work, self.device_found.emit)

    @property
    def device(self) -> Device:
        return choose_device(self._device)

    def log(self, text: str) -> None:
        self._session.logged.emit(text)

    def start_scoring(
        self, purpose: str, work: Callable[[Job, Case], Result], on_done: Callable[[Result], None]
    ) -> None:
        """For work whose result depends on the protocol, source, aim and roles, but not on the case's other plans."""
        self.worker.start_from(purpose, lambda: self._session.scoring_case, work, on_done)

    def shut_down(self) -> None:
        self.resting.stop()
        self.worker.shut_down()

    def show(
        self,
        make: Callable[[], Workspace],
        path: Path | None,
        is_unsaved: bool,
        then: Callable[[], None] | None = None,
        if_changed: Callable[[], None] | None = None,
    ) -> None:
        """Replace the open case once its successor is ready. If it has new unsaved work by then, call `if_changed`."""
        before = self._session.workspace

        def work(_: Job) -> tuple[Workspace, tuple[ScoredPlan, ...]]:
            workspace = make()
            return workspace, score_imported(workspace.case)

        def done(ready: tuple[Workspace, tuple[ScoredPlan, ...]]) -> None:
            if if_changed and self._session.is_unsaved and self._session.workspace is not before:
                if_changed()
                return
            self.worker.abandon(SEARCHING, ADDING, RESCORING, _SCORING, _LOCATING)
            self._session.open(*ready, path, is_unsaved)
            if then:
                self.worker.once_painted(OPENING, then)

        self.progressed.emit("Scoring the imported plans", -1)
        self.worker.start(OPENING, work, done)

    def optimise(self, settings: RunSettings, go_on: bool = False) -> None:
        """A new run. With `go_on` it starts from the active one."""
        session = self._session
        if (case := session.case) is None:
            return
        earlier = session.front if go_on else None
        if earlier and earlier.settings.method not in PLANNERS:
            settings = replace(settings, max_dwell_ratio=earlier.settings.max_dwell_ratio)

        def work(job: Job) -> Front:
            told_at = 0.0

            def on_progress(stage: str, fraction: float) -> None:
                nonlocal told_at
                if job.is_abandoned and stage != COMPILING:
                    raise Abandoned
                if fraction >= 1 or time.monotonic() - told_at > _PROGRESS_EVERY_S:
                    told_at = time.monotonic()
                    job.tell(show_progress, stage, fraction)

            def show_progress(stage: str, fraction: float) -> None:
                if not job.should_stop:
                    self.progressed.emit(stage, fraction)

            watcher = Watcher(on_progress, lambda: job.should_stop, lambda front: job.tell(session.show_preview, front))
            return find_front(case, settings, watcher, earlier, self.device)

        def done(front: Front) -> None:
            session.add_front(front)
            ending = ", stopped early" if front.stopped_early else ""
            golden = qualified(case, f"{sum(plan.satisfactory for plan in front.plans)} are in the golden corner")
            self.log(f"Run {len(session.fronts)}: {run_text(front)}{ending}; {golden}.")

        session.begin_run()
        self.progressed.emit("Preparing dose points", 0)
        self.worker.start(SEARCHING, work, done)

    def add_plans(self, add: Callable[[Case], Case]) -> None:
        session = self._session

        def work(_: Job, before: Case) -> tuple[Case, Case, tuple[ScoredPlan, ...]]:
            case = add(before)
            return before, case, score_imported(case)

        def done(ready: tuple[Case, Case, tuple[ScoredPlan, ...]]) -> None:
            before, case, imported = ready
            session.add_imported(case, imported)
            for note in case.records.notes[len(before.records.notes) :]:
                self.log(note.text)
            added = [plan.label for plan in imported[len(before.records.plans) :]]
            self.log(f"Added {', '.join(added)}." if added else "That plan is in the case already.")

        self.progressed.emit("Adding a plan", -1)
        self.worker.start_from(ADDING, lambda: session.case, work, done)

    def stop(self) -> None:
        self.worker.stop(SEARCHING)
        if self.worker.is_busy(SEARCHING):
            self.progressed.emit("Stopping", -1)

    def save(self, path: Path, then: Callable[[], None] | None = None) -> None:
        session = self._session
        if (workspace := session.workspace) is None or (snapshot := session.snapshot) is None:
            return
        earlier, ended = self._last_save, threading.Event()
        self._last_save = ended

        def work(_: Job) -> None:
            try:
                if earlier:  # or a slow save could end last, and replace this one's file with older work
                    earlier.wait()
                save_workspace(snapshot, path, overwrite=True)  # the file dialog has asked about an existing file
            finally:
                ended.set()

        def done(_: None) -> None:
            if session.holds(workspace.case):
                session.mark_saved(workspace, path)
                self.log(f"Saved {path}.")
            if then:
                then()

        self.progressed.emit("Saving", -1)
        self.worker.start(SAVING, work, done)

    def export(
        self,
        workspace: Workspace,
        picked: Picked,
        folder: Path,
        with_dose: bool,
        overwrite: bool,
        then: Callable[[list[Path]], None],
    ) -> None:
        def done(files: list[Path]) -> None:
            if self._session.holds(workspace.case):
                self._session.add_exports(records := export_records(workspace, [picked], folder))
                self.log(f"Exported {export_text(records[0])}.")
            then(files)

        def work(_: Job) -> list[Path]:
            return export_plans(workspace.case, [picked], folder, with_dose, overwrite, self.device)

        self.progressed.emit("Exporting", -1)
        self.worker.start(EXPORTING, work, done)

    def go_to(self, criterion: Criterion) -> None:
        """Move the crosshair to where the criterion is decided for the selected plan."""
        session = self._session
        if (case := session.scoring_case) is None or (plan := session.plan) is None:
            return

        def done(spot: Spot) -> None:
            if session.scoring_case is case:  # or the criterion may be gone
                session.move_crosshair(spot.position_mm)
                self.log(f"{spot_text(case, criterion, spot)} at the crosshair.")

        self.worker.start(_LOCATING, lambda _: deciding_spot(case, plan.plan, criterion), done)

    def _score_wanted(self) -> None:
        """Once the hand rests between two numbered plans of a curve."""
        if (front := self._session.front) and (wanted := self._session.wanted):
            plan = front.plan(round(wanted[1], 3))
            self.start_scoring(
                _SCORING, lambda _, case: Scorer(case).score([plan])[0], partial(self._session.select_between, wanted)
            )

    def _notice_end_of_run(self) -> None:
        if self._session.is_searching and not self.worker.is_busy(SEARCHING):
            self._session.end_run()
