"""Another protocol, source, aim or role for the open case. Its plans are scored again, and all else stays."""

from collections.abc import Callable

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.jobs.tasks import RESCORING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.workflow.plans.scores import rescored
from brachyplan.workflow.values import Workspace

_Basis = tuple[Workspace, frozenset[Plan], tuple[ScoredPlan, ...]]
_Rescored = tuple[Workspace, dict[Plan, ScoredPlan]]


class Rescoring:
    def __init__(self, session: Session, tasks: Tasks, editor: Editor) -> None:
        self._session, self._tasks, self._editor = session, tasks, editor

    def apply(self, revise: Callable[[Case], Case], then: Callable[[], None] = lambda: None) -> None:
        """Score everything under new choices, and call `then`.

        `revise` returns the case that it is given under the new choices, or that case itself if they change nothing.
        """

        def work(_: Job, basis: _Basis) -> _Rescored | None:
            workspace, others, imported = basis
            case = revise(workspace.case)
            return None if case is workspace.case else rescored(workspace, case, others, imported)

        def done(result: _Rescored | None) -> None:
            if result:
                self._session.rescore(*result)
            then()

        self._tasks.worker.start_from(RESCORING, self._basis, work, done, "Scoring the plans again")

    def cancel(self) -> None:
        """Drop the choices that are still being applied."""
        self._tasks.worker.abandon(RESCORING)

    def _basis(self) -> _Basis | None:
        """The workspace, the plans outside it that the window holds, and the figures of its imported plans.

        Those outside are to undo to, or lie between two of a curve.
        """
        session = self._session
        if session.workspace is None:
            return None
        held = {scored.plan for scored in (session.plan, session.reference, *self._editor.held_plans) if scored}
        inside = (*session.imported, *(scored for front in session.fronts for scored in front.plans))
        return session.workspace, frozenset(held - {scored.plan for scored in inside}), session.imported
