"""The second-level figures of the plans in view, computed off the window's thread."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, QTimer, Signal

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.model.implant.implant import Plan
from brachyplan.workflow.plans.scores import kept_second_level, second_level
from brachyplan.workflow.values import SecondLevel

_MEASURING = "measuring the second level"
_REST_MS = 120
_PLANS_AHEAD = 36  # in one job, which a new run or another selection has to wait out


class SecondLevels(QObject):
    """Once the selection rests, it measures the selected and the compared plan, and then the rest of the front.

    Figures are looked up by plan, source, aim and targets, so they cannot be another's, however late they arrive.
    """

    arrived = Signal()

    def __init__(self, session: Session, worker: Worker) -> None:
        super().__init__(worker)
        self._session, self._worker = session, worker
        self.resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self.resting.timeout.connect(self._measure)
        for changed in (session.plan_changed, session.plans_changed, session.reference_changed):
            changed.connect(self.resting.start)

    def of(self, scored: ScoredPlan | None) -> SecondLevel | None:
        """The plan's figures, or None until they have arrived."""
        case = self._session.case
        return kept_second_level(case, scored.plan) if case and scored else None

    def _measure(self) -> None:
        session, case = self._session, self._session.case
        if case is None or self.resting.isActive() or self._worker.is_busy(_MEASURING):
            return
        ahead = session.front.plans if session.front and not session.is_searching else ()  # a run needs the cores
        if plans := self._unmeasured([session.plan, session.reference]) or self._unmeasured(ahead)[:_PLANS_AHEAD]:
            self._worker.start(_MEASURING, lambda _: second_level(case, plans), self._announce)

    def _unmeasured(self, plans: Iterable[ScoredPlan | None]) -> list[Plan]:
        return [scored.plan for scored in plans if scored and not self.of(scored)]

    def _announce(self, _: object) -> None:
        self.arrived.emit()
        self._measure()
