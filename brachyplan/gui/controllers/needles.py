"""Planning needles: the search, and the clicks on the template with their undo."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.dialogs.needles_dialog import NeedlesDialog
from brachyplan.gui.jobs.tasks import ADDING, OPENING, RESCORING, SEARCHING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.report.text.needles import fewest_text
from brachyplan.workflow.plans.needle_edits import TemplateMap, front_on_needles, with_needle, without_needle
from brachyplan.workflow.plans.needles import plan_needles
from brachyplan.workflow.plans.search import search
from brachyplan.workflow.values import Front, NeedleRequest, RunSettings, Watcher, Workspace


@dataclass(eq=False)
class _Clicks:
    """A series of changes to one implant, which leaves one run."""

    implant: Implant  # before the first
    active: int  # the run that was active then
    imported: ScoredPlan | None  # the plan that was selected then, unless it was of that run
    fronts: list[Front] = field(default_factory=list)  # after each change
    at: int = 0  # how many of them are in force


class Needles(QObject):
    """Starts the searches for needles, and applies changes to the selected plan's needles."""

    began = Signal()  # the needles have come to be what the user works on
    changed = Signal()

    def __init__(self, window: QWidget, session: Session, tasks: Tasks, settings: Callable[[], RunSettings]) -> None:
        """`settings` gives those of the next run."""
        super().__init__(window)
        self._window, self._session, self._tasks, self._settings = window, session, tasks, settings
        self._clicks: _Clicks | None = None
        self._wanted: Implant | None = None  # while the run on it is going
        self._asked: NeedleRequest | None = None
        session.opened.connect(lambda: setattr(self, "_asked", None))
        session.case_changed.connect(self.forget_clicks)  # their fronts have the old figures
        tasks.worker.busy_changed.connect(self._notice_end_of_run)

    @property
    def implant(self) -> Implant | None:
        """The needles that a click changes: those of the selected plan, with the clicks that it has yet to follow."""
        return self._wanted or self._session.needles

    def ask(self) -> None:
        """Open the dialog that starts a search."""
        if (case := self._session.case) and (present := self.implant):
            self.began.emit()
            NeedlesDialog(self._window, case, present, self._session.needle_rules, self._asked, self.search).open()

    def search(self, request: NeedleRequest) -> None:
        """Start a search. Each count's front becomes a run, and in the end the recommended one is selected."""
        session, tasks, present, settings = self._session, self._tasks, self.implant, self._settings()
        if (case := session.case) is None:
            return

        def find(job: Job, watcher: Watcher, on_compile: Callable[[], None]) -> Workspace:
            running = tasks.device_name, watcher, on_compile, partial(job.tell, add)
            return plan_needles(Workspace(case), request, settings, *running, present)

        def add(front: Front) -> None:
            session.add_front(front)
            session.select(front.best)
            tasks.log_last_run()

        def done(found: Workspace) -> None:
            session.select(found.front.best)
            if request.counts:
                tasks.log(fewest_text(case, found.fronts))

        self._asked = request
        if not request.remove:  # which uses no hole
            session.set_needle_rules(request.rules)
        tasks.start_search(find, done, keeps_coverage=False)

    def show(self, front: Front) -> None:
        """Select a run's most balanced plan. If the case's own needles have no run to set beside it, start one."""
        session, tasks = self._session, self._tasks
        session.select(front.best)
        case = session.case
        if case is None or session.clinical_front or not case.implant.catheters or self._is_busy:
            return
        settings = self._settings()

        def find(_: Job, watcher: Watcher, on_compile: Callable[[], None]) -> Front:
            return search(Workspace(case), settings, tasks.device_name, watcher, on_compile).front

        def done(clinical: Front) -> None:
            session.add_front_beside(clinical)
            tasks.log_last_run("On the imported needles, to compare with. ")

        tasks.start_search(find, done, keeps_coverage=True)

    def add(self, through: TemplateMap, hole: str) -> None:
        """Put a needle through a hole. Raises `InputError`."""
        if (case := self._session.case) and (implant := self.implant):
            self._follow(implant, with_needle(case, implant, through, hole, self._session.needle_rules))

    def remove(self, needle: Catheter) -> None:
        """Take a needle out. If the last click added it, that click is undone instead. Raises `InputError`."""
        if implant := self.implant:
            fewer = without_needle(implant, needle)
            if (earlier := self._needles_after_undo()) and earlier.catheters == fewer.catheters:
                self.move(-1)
            else:
                self._follow(implant, fewer)

    def forbid_or_allow(self, hole: str) -> None:
        """Forbid a hole and take its needle out, or allow it again. Raises `InputError`."""
        rules, implant = self._session.needle_rules, self.implant
        others = tuple(other for other in rules.forbidden if other != hole)
        self._session.set_needle_rules(replace(rules, forbidden=others if hole in rules.forbidden else (*others, hole)))
        needles = implant.catheters if implant and implant.template else ()
        needle = next((needle for needle in needles if needle.hole == hole), None)
        if needle and hole not in rules.forbidden:
            try:
                self.remove(needle)
            except InputError:
                self._session.set_needle_rules(rules)
                raise

    def forget_clicks(self) -> None:
        self._clicks = None

    def can_move(self, steps: int) -> bool:
        if self._wanted:
            return steps < 0
        clicks = self._shown_clicks()
        return clicks is not None and not self._is_busy and 0 <= clicks.at + steps <= len(clicks.fronts)

    def move(self, steps: int) -> None:
        """Undo with −1, or redo with 1. Clicks whose run is still going are taken back together."""
        session, clicks = self._session, self._clicks
        if clicks is None or not self.can_move(steps):
            return
        self._tasks.log(f"{'Done again' if steps > 0 else 'Taken back'}: the change of needles.")
        if self._wanted:
            self._tasks.worker.abandon(SEARCHING)
        else:
            clicks.at += steps
            front = clicks.fronts[clicks.at - 1] if clicks.at else None
            kept = [run for run, other in enumerate(session.fronts) if front and other.plans is front.plans]
            if front and not kept:
                session.add_front(front, clicks)
            else:  # a run whose plans were put to use has stayed
                session.return_to(kept[0] if kept else clicks.active, (), clicks)
        if not clicks.at and clicks.imported in session.imported and clicks.imported:
            session.select(clicks.imported)
        elif session.front and session.number is None:
            session.select(session.front.best)
        rules, held = session.needle_rules, {needle.hole for needle in (self.implant or clicks.implant).catheters}
        session.set_needle_rules(replace(rules, forbidden=tuple(hole for hole in rules.forbidden if hole not in held)))
        self.changed.emit()

    @property
    def _is_busy(self) -> bool:
        return self._tasks.worker.is_busy(SEARCHING, OPENING, ADDING, RESCORING)

    def _shown_clicks(self) -> _Clicks | None:
        """The series of clicks, if the needles in view are still those that it left."""
        if (clicks := self._clicks) is None or self._wanted:
            return clicks
        if not clicks.at:
            return clicks if self.implant is clicks.implant else None
        front = self._session.front
        return clicks if front and self._session.number and front.plans is clicks.fronts[clicks.at - 1].plans else None

    def _needles_after_undo(self) -> Implant | None:
        if (clicks := self._clicks) is None or not self.can_move(-1):
            return None
        at = clicks.at if self._wanted else clicks.at - 1
        return clicks.fronts[at - 1].implant if at else clicks.implant

    def _follow(self, before: Implant, implant: Implant) -> None:
        """Start the run on the changed needles, in place of that for the click before."""
        session, tasks, workspace = self._session, self._tasks, self._session.workspace
        if workspace is None:
            return
        if self._is_busy and not (self._wanted or session.is_evolving):
            raise InputError("Other work is going on. Change the needles once it has ended, or stop it.")
        settings, rules = self._settings(), session.needle_rules
        imported = session.plan if session.plan in session.imported else None
        active = session.fronts.index(workspace.front) if session.fronts else -1
        self._clicks = clicks = self._shown_clicks() or _Clicks(before, active, imported)

        def find(_: Job, watcher: Watcher, on_compile: Callable[[], None]) -> Front:
            running = tasks.device_name, watcher, on_compile
            return front_on_needles(workspace.case, clicks.implant, implant, rules, settings, *running)

        def done() -> None:
            clicks.fronts[clicks.at :] = [session.fronts[-1]]
            clicks.at += 1

        # An imported plan must not stay selected, as it has other needles.
        tasks.start_run(find, settings.title, clicks, keeps_coverage=session.number is not None, then=done)
        self._wanted = implant
        self.changed.emit()

    def _notice_end_of_run(self) -> None:
        if self._wanted and not self._tasks.worker.is_busy(SEARCHING):
            self._wanted = None
            self.changed.emit()
