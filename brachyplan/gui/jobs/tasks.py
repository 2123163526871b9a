"""The workflow's verbs, run in the background on the session. No widgets here."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from PySide6.QtCore import QObject, QTimer, Signal

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.jobs.worker import Abandoned, Job, Result, Worker
from brachyplan.gui.session import Ending, Session
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.report.text.needles import needles_text, proposal_texts
from brachyplan.report.text.verdict import grades_text, is_graded, qualified
from brachyplan.report.text.wording import export_text, run_text
from brachyplan.workflow.analysis.inspection import where_decided
from brachyplan.workflow.files.export import export_plans
from brachyplan.workflow.files.export_log import export_records
from brachyplan.workflow.files.workspace_files import save_workspace
from brachyplan.workflow.installation import COMPILING, choose_device, prepare_kernels
from brachyplan.workflow.plans.picked_plans import Picked
from brachyplan.workflow.plans.scores import score_imported, score_plans
from brachyplan.workflow.plans.search import search
from brachyplan.workflow.values import Device, Front, RunSettings, Watcher, Workspace

Search: TypeAlias = Callable[[Job, Watcher, Callable[[], None]], Result]  # the last is called before compiling
OPENING, SEARCHING, SAVING, EXPORTING, _LOCATING = "opening", "searching", "saving", "exporting", "locating"
ADDING, RESCORING, _SCORING = "adding", "rescoring", "scoring"
_PROGRESS_EVERY_S = 0.1
_REST_MS = 80
_ENDINGS = {
    Ending.REPLACED: "The final plans take the place of the gradient's. ",
    Ending.ADDED: "Run {run} is in use and stays as it is; the evolution's plans are a further run. ",
    Ending.KEPT: "The evolution improved no plan, so the plans in use stay as they are. ",
}


class Tasks(QObject):
    """Starts the jobs that open, search, add, save and export, and applies their results to the session."""

    device_found = Signal(Device)

    def __init__(self, session: Session, device: str, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self.device_name = session, device
        self.worker = Worker(self)
        self.worker.busy_changed.connect(self._notice_end_of_run)
        self.resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self.resting.timeout.connect(self._score_wanted)
        session.between_wanted.connect(self.resting.start)
        self._last_save: threading.Event | None = None  # set once it has ended
        self._one_search = threading.Lock()  # an abandoned search gives up its dose rates before the next takes any

    def prepare(self) -> None:
        """Load the kernels and find the device while the user is still choosing a case."""

        def work(job: Job) -> Device:
            prepare_kernels(partial(self._say_compiling, job))
            return self.device

        self.worker.start("preparing", work, self.device_found.emit)

    @property
    def device(self) -> Device:
        return choose_device(self.device_name)

    def log(self, text: str) -> None:
        self._session.logged.emit(text)

    def start_scoring(
        self, purpose: str, work: Callable[[Job, Case], Result], on_done: Callable[[Result], None], dropped: str = ""
    ) -> None:
        """Start work that depends on the protocol, source, aim and roles, but not on the case's other plans.

        If those change meanwhile it is done again, unless there is a text `dropped`, which is then logged instead.
        """
        if_outdated = partial(self.log, dropped) if dropped else None
        self.worker.start_from(purpose, lambda: self._session.scoring_case, work, on_done, if_outdated=if_outdated)

    def shut_down(self) -> None:
        self.resting.stop()
        self.worker.shut_down()

    def show(
        self,
        make: Callable[[], Workspace],
        path: Path | None,
        is_unsaved: bool,
        then: Callable[[], None] | None,
        if_changed: Callable[[], None],
    ) -> None:
        """Replace the open case once its successor is ready. If it has new unsaved work by then, call `if_changed`."""

        def work(_: Job, __: object) -> tuple[Workspace, tuple[ScoredPlan, ...]]:
            workspace = make()
            self._session.display.coloured(workspace.case)  # the colours are kept, and then cost the window no time
            return workspace, score_imported(workspace.case)

        def done(ready: tuple[Workspace, tuple[ScoredPlan, ...]]) -> None:
            self.worker.abandon_dependent()
            self._session.open(*ready, path, is_unsaved)
            if then:
                self.worker.once_painted(OPENING, then)

        stage = "Scoring the imported plans"
        self.worker.start_from(OPENING, lambda: [self._session.unsaved], work, done, stage, if_changed)

    def optimise(self, settings: RunSettings, series: object = None) -> None:
        """Start a run on the selected plan's needles or, if it goes on from the active run, on that one's.

        Runs of one `series` follow a changing limit: each takes the last one's place, and keeps the chosen coverage.
        """
        if (workspace := self._session.workspace) is None:
            return
        needles_of = None
        if settings.start != "front" and (implant := self._session.other_needles):
            runs = (workspace.front, *workspace.fronts) if workspace.fronts else ()
            needles_of = next((front for front in runs if front.implant.is_same_as(implant)), None)

        def find(_: Job, watcher: Watcher, on_compile: Callable[[], None]) -> Front:
            return search(workspace, settings, self.device_name, watcher, on_compile, needles_of).front

        self.start_run(find, settings.title, series, keeps_coverage=series is not None)

    def start_run(
        self,
        find: Search[Front],
        title: str,
        series: object,
        keeps_coverage: bool,
        then: Callable[[], None] = lambda: None,
    ) -> None:
        """Start a search for one front, in place of any that is going. Its previews and fronts go to the session."""
        session, own_series = self._session, series or object()

        def watched(job: Job, watcher: Watcher, on_compile: Callable[[], None]) -> Front:
            on_preview, on_front = partial(job.tell, show_preview), partial(job.tell, show_gradient_front)
            return find(job, replace(watcher, on_preview=on_preview, on_gradient_front=on_front), on_compile)

        def show_preview(front: Front) -> None:
            if not session.is_evolving:
                session.show_preview(front)

        def show_gradient_front(front: Front) -> None:
            session.add_front(front, own_series, is_evolving=True)
            self.log(f"Run {len(session.fronts)}: the gradient's plans can be used, while {title} goes on.")

        def done(front: Front) -> None:
            run, fate = len(session.fronts), ""
            if session.is_evolving:
                fate = _ENDINGS[session.end_evolution(front)].format(run=run)
            else:
                session.add_front(front, own_series)
            self.log_last_run(fate)
            then()

        self.start_search(watched, done, keeps_coverage)

    def start_search(self, find: Search[Result], on_done: Callable[[Result], None], keeps_coverage: bool) -> None:
        """Start any search, in place of one that is going. It shows its progress, and can be stopped."""

        def work(job: Job, _: Case) -> Result:
            told_at = 0.0

            def on_progress(stage: str, fraction: float) -> None:
                nonlocal told_at
                if job.is_abandoned:
                    raise Abandoned
                if fraction >= 1 or time.monotonic() - told_at > _PROGRESS_EVERY_S:
                    told_at = time.monotonic()
                    job.tell(show_progress, stage, fraction)

            def show_progress(stage: str, fraction: float) -> None:
                if not job.should_stop:
                    self.worker.progressed.emit(stage, fraction)

            with self._one_search:
                if job.is_abandoned:
                    raise Abandoned
                return find(job, Watcher(on_progress, lambda: job.should_stop), partial(self._say_compiling, job))

        self.worker.abandon(SEARCHING)
        self._session.begin_run(keeps_coverage)
        self.worker.progressed.emit("Preparing dose points", 0)
        dropped = "The run was for the earlier choices, and has ended. Optimise again."
        self.start_scoring(SEARCHING, work, on_done, dropped)

    def log_last_run(self, before: str = "") -> None:
        session = self._session
        if case := session.case:
            front = session.fronts[-1]
            needles = [f"It has {needles_text(front.implant)}.", *proposal_texts(case, front)] if front.proposal else []
            self.log(" ".join([f"{before}Run {len(session.fronts)}: {_result_text(case, front)}.", *needles]))

    def add_plans(self, add: Callable[[Case], Case]) -> None:
        """Add plans to the open case, and score them. `add` returns the case that it is given, with the new plans."""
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

        self.worker.start_from(ADDING, lambda: session.case, work, done, "Adding a plan")

    def stop(self) -> None:
        """End the run early, and keep its best plans so far."""
        self.worker.stop(SEARCHING)
        if self.worker.is_busy(SEARCHING):
            self.worker.progressed.emit("Stopping", -1)

    def save(self, path: Path, then: Callable[[], None] | None = None) -> None:
        """Write the workspace as it is now. Work done meanwhile stays unsaved."""
        session = self._session
        if (workspace := session.workspace) is None or (snapshot := session.snapshot) is None:
            return
        session.pin(session.fronts[-1].best if session.fronts else None)  # the file's plans keep their numbers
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

        self.worker.start(SAVING, work, done, "Saving")

    def export(
        self,
        workspace: Workspace,
        picked: Picked,
        folder: Path,
        with_dose: bool,
        overwrite: bool,
        then: Callable[[list[Path]], None],
    ) -> None:
        """Write one plan of `workspace` as DICOM, and record that if the patient is still open."""

        def done(files: list[Path]) -> None:
            if self._session.holds(workspace.case):
                self._session.add_exports(records := export_records(workspace, [picked], folder))
                self.log(f"Exported {export_text(records[0])}.")
            then(files)

        def work(_: Job) -> list[Path]:
            return export_plans(workspace.case, [picked], folder, with_dose, overwrite, self.device_name)

        self.worker.start(EXPORTING, work, done, "Exporting")

    def go_to(self, criterion: Criterion) -> None:
        """Move the crosshair to where the criterion is decided for the selected plan."""
        if (scored := self._session.plan) is None:
            return

        def done(spot: tuple[Floats, str]) -> None:
            self._session.move_crosshair(spot[0])
            self.log(f"{spot[1]} at the crosshair.")

        dropped = "The criteria have changed meanwhile. Click the criterion again."
        self.start_scoring(_LOCATING, lambda _, case: where_decided(case, scored.plan, criterion), done, dropped)

    def _say_compiling(self, job: Job) -> None:
        job.tell(self.worker.progressed.emit, COMPILING, -1)

    def _score_wanted(self) -> None:
        """Score the plan between two numbered ones of a curve, on which the slider has come to rest."""
        if (front := self._session.front) and (wanted := self._session.wanted):
            plan = front.plan(round(wanted[1], 3))
            self.start_scoring(
                _SCORING, lambda _, case: score_plans(case, [plan])[0], partial(self._session.select_between, wanted)
            )

    def _notice_end_of_run(self) -> None:
        if self._session.is_searching and not self.worker.is_busy(SEARCHING):
            self._session.end_run()


def _result_text(case: Case, front: Front) -> str:
    count = sum(plan.satisfactory for plan in front.plans)
    golden = f"{count} {'is' if count == 1 else 'are'} in the golden corner"
    met = grades_text(case, front.plans) if is_graded(case) else qualified(case, golden)
    return f"{run_text(front)}{', stopped early' if front.stopped_early else ''}; {met}"
