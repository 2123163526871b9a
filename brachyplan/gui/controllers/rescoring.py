"""Another protocol, source, aim or role for the open case. Its plans are scored again, and all else stays."""

from collections.abc import Callable

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.jobs.tasks import RESCORING, SEARCHING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.revision import with_case

_Basis = tuple[Workspace, frozenset[Plan]]
_Rescored = tuple[Workspace, dict[Plan, ScoredPlan]]


class Rescoring:
    def __init__(self, session: Session, tasks: Tasks, editor: Editor) -> None:
        self._session, self._tasks, self._editor = session, tasks, editor

    def apply(self, revise: Callable[[Case], Case], then: Callable[[], None] = lambda: None) -> None:
        """`revise` gives the open case under the new choices, or the case itself if they change nothing."""

        def work(_: Job, basis: _Basis) -> _Rescored | None:
            workspace, others = basis
            if (case := revise(workspace.case)) is workspace.case:
                return None
            revised = with_case(workspace, case)
            plans = [*(one.plan for one in case.records.plans), *others]
            scored = dict(zip(plans, Scorer(case).score(plans), strict=True))
            for before, after in zip(workspace.fronts, revised.fronts, strict=True):
                scored |= {old.plan: new for old, new in zip(before.plans, after.plans, strict=True)}
            return revised, scored

        def done(rescored: _Rescored | None) -> None:
            if rescored:
                if self._tasks.worker.is_busy(SEARCHING):
                    self._tasks.worker.abandon(SEARCHING)
                    self._tasks.log("The run was for the earlier choices, and is dropped. Optimise again.")
                self._session.rescore(*rescored)
            then()

        self._tasks.progressed.emit("Scoring the plans again", -1)
        self._tasks.worker.start_from(RESCORING, self._basis, work, done)

    def cancel(self) -> None:
        """Nothing that is still being worked out will be applied."""
        self._tasks.worker.abandon(RESCORING)

    def _basis(self) -> _Basis | None:
        """The workspace, and the plans outside it that the window holds: to undo to, or between two of a curve."""
        session = self._session
        if session.workspace is None:
            return None
        held = {one.plan for one in (session.plan, session.reference, *self._editor.held_plans) if one}
        inside = (*session.imported, *(one for front in session.fronts for one in front.plans))
        return session.workspace, frozenset(held - {one.plan for one in inside})
