"""Fine-tuning the selected plan, with undo and redo. No widgets here."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.controllers.history import History, PositionChange, Step
from brachyplan.gui.jobs.tasks import ADDING, OPENING, RESCORING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import needle_of
from brachyplan.workflow.plans.edits import (
    DraftScorer,
    Edits,
    draft_of,
    edited,
    with_edited_plan,
    with_positions_set,
    without_plan,
)
from brachyplan.workflow.plans.locks import times_at_s, with_positions_as_in
from brachyplan.workflow.plans.typed_times.block import Answer, Cell
from brachyplan.workflow.plans.typed_times.times import with_typed_times
from brachyplan.workflow.values import Draft, positions_title

Change = Callable[[Case, Draft], Draft]
REPAIRING, _SETTLING = "repairing", "settling"
BUSY = "No time can be changed while plans are being made or scored. Wait, or stop the run."
_REST_MS = 120
_MOST_AT_ONCE = 20  # the dose of more pasted times is computed in the background


class Editor(QObject):
    """Applies edits to the selected plan, and keeps their history.

    The first change to a plan makes a copy of it among the imported plans, and later ones change that copy. A drag
    calls a `drag_` method many times and then `release`, which makes one step of it.
    """

    changed = Signal()

    def __init__(self, session: Session, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._tasks = session, tasks
        self._histories: list[History] = []  # the one last used comes first
        self._live: DraftScorer | None = None
        self._dragged: tuple[History, Step] | None = None
        self._resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self._resting.timeout.connect(self._settle)
        session.opened.connect(self._forget)
        session.rescored.connect(self._take_figures)
        session.plan_changed.connect(self._rest)
        session.editing_changed.connect(self._rest)

    @property
    def is_settled(self) -> bool:
        """Whether the figures that are shown are exact."""
        return not (self._resting.isActive() or self._tasks.worker.is_busy(_SETTLING, REPAIRING))

    @property
    def is_waiting(self) -> bool:
        """Whether a job is under way that takes no edits meanwhile."""
        return self._tasks.worker.is_busy(REPAIRING, ADDING, RESCORING, OPENING)

    @property
    def held_plans(self) -> list[ScoredPlan]:
        """Every plan that undo or redo can bring back."""
        return [step.scored for step in self._steps()]

    @property
    def steps(self) -> frozenset[Step]:
        """The steps of all plans that are in force."""
        return frozenset(step for history in self._histories for step in history.steps[: history.at + 1])

    def step_to_move(self, steps: int) -> Step | None:
        """The selected plan's step that Undo (−1) or Redo (1) would take. None leads back into a deleted run."""
        if (history := self._history()) is None or not 0 <= history.at + steps < len(history.steps):
            return None
        shown = history.steps[history.at + steps].scored
        is_there = shown.plan.edits or self._session.lists(shown)
        return history.steps[max(history.at, history.at + steps)] if is_there else None

    def can_move(self, steps: int) -> bool:
        return self.step_to_move(steps) is not None

    def relabel(self, old: Plan, new: Plan) -> None:
        """Let a plan keep its history under another label."""
        for step in self._steps():
            if step.scored.plan is old:
                step.draft, step.scored = replace(step.draft, plan=new), replace(step.scored, plan=new)

    def move(self, steps: int) -> None:
        """Undo with −1, or redo with 1."""
        if (history := self._history()) and self.can_move(steps) and not self.is_waiting:
            step = history.steps[max(history.at, history.at + steps)]
            self._tasks.log(f"{'Done again' if steps > 0 else 'Taken back'}: {step.text}.")
            if change := step.change:
                self._set_positions(change.after if steps > 0 else change.before, change.dwells)
            self._show(history, history.scored, history.at + steps)

    def drag_time(self, dwell: int, time_s: float) -> None:
        self._drag(lambda _, draft: draft.with_time(draft.free_among([dwell]), time_s))

    def drag_needle(self, dwell: int, factor: float) -> None:
        self._drag(lambda _, draft: draft.scaled(draft.free_among(needle_of(draft.plan.implant, dwell)), factor))

    def drag_isodose(self, dose_pct: float, point_mm: Floats) -> None:
        self._drag(lambda case, draft: draft.pulled(case, point_mm, dose_pct))

    def release(self) -> None:
        if dragged := self._dragged:
            self._dragged = None
            self._commit(*dragged)

    def change(self, change: Change) -> None:
        """Make one change, as one step. Raises `InputError`."""
        self._try(change)
        self.release()

    def set_times(self, cells: Mapping[Cell, str], answers: Collection[Answer], then: Callable[[str], None]) -> None:
        """Take typed or pasted times as one step, and tell `then` what that did. Raises `InputError`."""
        self.release()
        if self.is_waiting or (case := self._session.case) is None or (history := self._begin()) is None:
            raise InputError(BUSY)
        before = history.draft

        def typed(case: Case, constraints: Constraints) -> tuple[Draft, str]:
            return with_typed_times(with_positions_set(case, before, constraints), cells, answers, constraints)

        draft, said = typed(case, self._session.constraints)
        if (draft.plan.dwell_times_s != before.plan.dwell_times_s).sum() > _MOST_AT_ONCE and len(cells) > 1:
            self._change_later(history, lambda *basis: typed(*basis)[0], "Computing the dose", partial(then, said))
            return
        if draft.plan is not before.plan:
            self.change(lambda *_: draft)
        then(said)

    def get_ready(self) -> None:
        """Compute the doses that an edit of the selected plan starts from."""
        self._resting.start()

    def switch_off(self, dwells: Sequence[int]) -> None:
        """Take the positions' time out of the selected plan, and give them none in the next run."""
        self._constrain(
            dwells, Constraints(off=tuple(dwells)), "switched off", lambda draft: draft.switched_off(dwells)
        )

    def lock(self, dwells: Sequence[int]) -> None:
        """Hold the positions at the times that they have in the selected plan."""
        if (workspace := self._session.workspace) and (scored := self._session.plan):
            locked = Constraints(locked_s=times_at_s(workspace, scored.plan, list(dwells), self._session.needles))
            self._constrain(dwells, locked, "locked", lambda draft: draft)

    def free(self, dwells: Sequence[int]) -> None:
        """Let a drag, a repair or a run change the positions again. Their times stay for now."""
        self._constrain(
            dwells, Constraints(), "freed", lambda draft: replace(draft, touched=draft.touched - set(dwells))
        )

    def normalise(self, text: str) -> None:
        """Scale the plan to a goal such as "prostate D90% = 105%". Raises `InputError`."""
        self.change(lambda case, draft: self._scorer(case, draft).normalised(draft, text))

    def repair(self) -> None:
        """Re-optimise the positions that were not edited, in the background."""
        self.release()
        if (history := self._begin()) is None or self._tasks.worker.is_busy(REPAIRING):
            return
        draft = history.draft

        def repaired(case: Case, constraints: Constraints) -> Draft:
            return edited(case, with_positions_set(case, draft, constraints), Edits(repair=True))

        self._change_later(history, repaired, "Repairing")

    def shut_down(self) -> None:
        self._resting.stop()

    def _change_later(
        self,
        history: History,
        make: Callable[[Case, Constraints], Draft],
        stage: str,
        then: Callable[[], None] = lambda: None,
    ) -> None:
        """Make a draft and score it in the background, as one step. No other edit is taken meanwhile."""
        session = self._session

        def basis() -> tuple[Case, Constraints] | None:
            return (session.scoring_case, session.constraints) if session.scoring_case else None

        def work(_: Job, basis: tuple[Case, Constraints]) -> tuple[Step, DraftScorer]:
            result = make(*basis)
            live = DraftScorer(basis[0], result.plan)
            return Step(result, live.score(result.plan)), live

        def done(ready: tuple[Step, DraftScorer]) -> None:
            step, self._live = ready
            self._commit(history, step, select=history is self._history())
            then()

        self._tasks.worker.start_from(REPAIRING, basis, work, done, stage)

    def _constrain(self, dwells: Sequence[int], wanted: Constraints, what: str, edit: Callable[[Draft], Draft]) -> None:
        """Give the positions the constraints of `wanted`, and edit the plan, as one step. A preview takes no edits."""
        self.release()
        if (case := self._session.case) is None or (implant := self._session.needles) is None or self.is_waiting:
            return
        change = PositionChange(tuple(dwells), self._session.constraints_on(implant), wanted)
        self._set_positions(wanted, dwells)
        if history := self._begin():
            draft = edit(history.draft)
            is_same = draft.plan is history.draft.plan
            scored = history.scored if is_same else self._scorer(case, history.draft).score(draft.plan)
            self._commit(history, Step(draft, scored, change), f"{positions_title(implant, dwells)} {what}")

    def _set_positions(self, wanted: Constraints, dwells: Sequence[int]) -> None:
        if implant := self._session.needles:
            constraints = with_positions_as_in(self._session.constraints_on(implant), wanted, dwells)
            self._session.set_constraints(constraints, stated_on=implant)

    def _drag(self, change: Change) -> None:
        with suppress(InputError):  # the hand has gone too far, or holds what is off or locked; the last plan stays
            self._try(change)

    def _try(self, change: Change) -> None:
        """Show a change to the plan as it was when the drag began, without making a step of it."""
        history = self._dragged[0] if self._dragged else self._begin()
        if (case := self._session.case) and history and not self.is_waiting:
            draft = change(case, with_positions_set(case, history.draft, self._session.constraints))
            step = Step(draft, self._scorer(case, history.draft).score(draft.plan))
            self._dragged = history, step
            self._session.select(step.scored)

    def _scorer(self, case: Case, draft: Draft) -> DraftScorer:
        if self._live is None or self._live.plan.implant is not draft.plan.implant:
            self._live = DraftScorer(case, draft.plan)
        return self._live

    def _steps(self) -> Iterator[Step]:
        for history in self._histories:
            yield from history.steps
        if self._dragged:
            yield self._dragged[1]

    def _history(self) -> History | None:
        plan = self._session.plan
        return next((history for history in self._histories if plan and history.scored.plan is plan.plan), None)

    def _begin(self) -> History | None:
        session = self._session
        if (history := self._history()) is None and session.workspace and session.picked and session.plan:
            session.pin(session.plan)
            history = History([Step(draft_of(session.workspace, session.picked), session.plan)])
            self._histories.append(history)
        return history

    def _commit(self, history: History, step: Step, what: str = "", select: bool = True) -> None:
        before = history.scored
        history.steps[history.at + 1 :] = [step]
        step.text = what or step.draft.plan.edits[-1]
        self._tasks.log(f"{step.text.capitalize()}.")
        self._show(history, before, history.at + 1, select)

    def _show(self, history: History, before: ScoredPlan, at: int, select: bool = True) -> None:
        if (case := self._session.case) is None:
            return
        step = history.steps[at]
        if step.scored.plan is not before.plan:
            case = without_plan(case, before.plan) if before.plan.edits else case
            if step.scored.plan.edits:
                case, plan = with_edited_plan(case, step.scored.plan)
                step.draft, step.scored = replace(step.draft, plan=plan), replace(step.scored, plan=plan)
        history.at = at
        self._histories.sort(key=lambda other: other is not history)
        self._session.show_edited(case, step.scored, select)
        self.changed.emit()

    def _rest(self) -> None:
        if self._session.is_editing or self._history():
            self._resting.start()

    def _settle(self) -> None:
        """Once the hand rests, compute the plan's exact figures and the doses that the next drag starts from."""
        scored = self._session.plan
        if scored is None or self._dragged or (self._live and self._live.plan is scored.plan):
            return

        def work(_: Job, case: Case) -> tuple[DraftScorer, ScoredPlan]:
            live = DraftScorer(case, scored.plan)
            return live, live.score(scored.plan)

        self._tasks.start_scoring(_SETTLING, work, partial(self._take_exact, self._history()))

    def _take_exact(self, history: History | None, ready: tuple[DraftScorer, ScoredPlan]) -> None:
        self._live, exact = ready
        is_shown = history and history is self._history() and history.scored.plan is exact.plan
        if history and is_shown and exact.plan.edits and self._session.case:
            history.steps[history.at].scored = exact
            self._session.show_edited(self._session.case, exact)

    def _take_figures(self, scored: Mapping[Plan, ScoredPlan]) -> None:
        self._live = None
        for step in self._steps():
            step.scored = scored[step.scored.plan]
            if (plan := step.scored.plan).implant is not step.draft.plan.implant:  # a part was corrected
                base = step.draft.base and replace(step.draft.base, implant=plan.implant)
                step.draft = replace(step.draft, plan=plan, base=base)

    def _forget(self) -> None:
        self._histories, self._live, self._dragged = [], None, None
