"""Narrowing the curve to the plans whose figures lie within bounds. No widgets here."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary, WeakSet

from PySide6.QtCore import QObject, Signal

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.wording import without_flags
from brachyplan.workflow.plans.figures import Figure, figure_named, known_values, values
from brachyplan.workflow.plans.filters import Bound, passes, why_none_passes

_MEASURING = "measuring for the filter"


class Filters(QObject):
    """The figures that the curve is filtered by, and which plans pass. A bound counts once its figure is measured."""

    changed = Signal()
    refused = Signal(str)  # why a figure was dropped

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(tasks)
        self._session, self._tasks = session, tasks
        self.figures: dict[Figure, tuple[Bound, ...]] = {}  # each with no bound, one or two
        self.outside: frozenset[ScoredPlan] = frozenset()  # of the active run and the imported plans
        self.is_measuring = False
        self._measured: dict[Figure, WeakKeyDictionary[ScoredPlan, float]] = {}
        self._is_move_due = False  # the selection has yet to follow a changed bound, or a new run
        self._seen: WeakSet[Plan] = WeakSet()  # the first plan of each run so far
        session.opened.connect(self.clear)
        session.rescored.connect(self._follow_case)
        session.plans_changed.connect(self._follow_runs)
        session.plan_changed.connect(lambda: self._refresh() if (session.number or 0) % 1 else None)

    @property
    def bounds(self) -> list[Bound]:
        return [bound for bounds in self.figures.values() for bound in bounds]

    @property
    def numbers(self) -> list[int]:
        """The numbers of the active run's plans that pass."""
        return [number for number, plan in enumerate(self._along, start=1) if plan not in self.outside]

    @property
    def status(self) -> str:
        """What the filter does to the curve, in a sentence or two; empty without a bound."""
        if not self.bounds:
            return ""
        if self.is_measuring or not self._along:
            return "Filter on: still measuring the plans…" if self.is_measuring else "Filter on."
        if not self.numbers:
            found = {figure: self.values(figure) for figure in self.figures}
            return f"Filter on. {why_none_passes(self.bounds, found)}"
        selected = ", but not the selected one" if self._session.plan in self.outside else ""
        return f"Filter on: {len(self.numbers)} of {len(self._along)} plans pass{selected}."

    def values(self, figure: Figure) -> list[float]:
        """The figure of each plan of the active run; empty until all are measured."""
        return self._values(figure, self._along) or []

    def missed_by(self, plan: ScoredPlan) -> list[Bound]:
        """The bounds that a plan is known to lie outside."""
        found = {figure: self._values(figure, [plan]) for figure in self.figures}
        return [bound for bound in self.bounds if (own := found[bound.figure]) and not bound.admits(own[0])]

    def add(self, figure: Figure) -> None:
        """Offer a figure, as yet without bounds."""
        self.figures.setdefault(figure, ())
        self._refresh()

    def set_bound(self, figure: Figure, is_minimum: bool, bound: Bound | None) -> None:
        """Set or lift a figure's lower or upper bound. A selected plan that falls outside gives way to the nearest."""
        other = [one for one in self.figures.get(figure, ()) if one.is_minimum != is_minimum]
        self.figures[figure], self._is_move_due = (*other, bound) if bound else tuple(other), True
        self._refresh()

    def remove(self, *figures: Figure) -> None:
        for figure in figures:
            self.figures.pop(figure, None)
            self._measured.pop(figure, None)
        self._judge()

    def clear(self) -> None:
        self.remove(*self.figures)

    def step(self, steps: int) -> None:
        """Select the next plan that passes, to the left (−1) or to the right (1)."""
        session, number = self._session, self._session.number
        if not self.outside:
            session.step(steps)
        elif number is None and session.front:
            self.select_near(self._along.index(session.counterpart(session.front)) + 1)
        elif number and (ahead := [other for other in self.numbers if (other - number) * steps > 0]):
            session.select_number(ahead[0 if steps > 0 else -1])

    def select_near(self, number: float) -> None:
        """Select that plan if it passes, or else the nearest that does. One between two needs both to pass."""
        if numbers := self.numbers:
            is_inside = {math.floor(number), math.ceil(number)} <= set(numbers)
            self._session.select_number(number if is_inside else min(numbers, key=lambda one: abs(one - number)))

    @property
    def _along(self) -> Sequence[ScoredPlan]:
        return front.plans if (front := self._session.front) else ()

    @property
    def _judged(self) -> list[ScoredPlan]:
        session = self._session
        between = [session.plan] if session.plan and (session.number or 0) % 1 else []
        return [*self._along, *session.imported, *between]

    def _values(self, figure: Figure, plans: Sequence[ScoredPlan]) -> list[float] | None:
        measured, case = self._measured.get(figure), self._session.case
        if measured and all(plan in measured for plan in plans):
            return [measured[plan] for plan in plans]
        return known_values(case, figure, plans) if case else None

    def _follow_runs(self) -> None:
        """A new run comes with a selected plan that nobody chose, so that gives way to one that passes."""
        session = self._session
        if self.bounds and session.front and not session.preview and self._along[0].plan not in self._seen:
            self._is_move_due = True
        self._seen.update(front.plans[0].plan for front in session.fronts)
        self._refresh()

    def _refresh(self) -> None:
        if self.figures:
            self._judge()

    def _judge(self) -> None:
        outside, unknown, session = set[ScoredPlan](), [], self._session
        judged, count = self._judged, len(self._along)
        for figure, bounds in self.figures.items():
            for plans in filter(None, (judged[:count], judged[count:])):  # a new edit must not lift the curve's filter
                if (found := self._values(figure, plans)) is None:
                    unknown.append(figure)
                else:
                    passed = passes(bounds, {figure: found}, len(plans))
                    outside |= {plan for plan, has_passed in zip(plans, passed, strict=True) if not has_passed}
        self.outside, self.is_measuring = frozenset(outside), bool(unknown)
        if unknown and not self._tasks.worker.is_busy(_MEASURING):
            self._measure(unknown[0], judged)
        is_move_due, self._is_move_due = self._is_move_due, self._is_move_due and bool(unknown)
        self.changed.emit()
        if is_move_due and session.number and session.plan in outside:
            self.select_near(session.number)

    def _measure(self, figure: Figure, judged: list[ScoredPlan]) -> None:
        if (case := self._session.case) is None:
            return
        plans = [plan for plan in judged if plan not in self._measured.get(figure, ())]

        def work(_: Job, __: Case) -> list[float] | InputError:
            try:
                return values(case, figure, plans)
            except InputError as error:
                return error

        def done(found: list[float] | InputError) -> None:
            if isinstance(found, InputError):
                self._drop(figure, found)
            elif figure in self.figures:
                self._measured.setdefault(figure, WeakKeyDictionary()).update(zip(plans, found, strict=True))
            self._judge()

        self._tasks.worker.start_from(
            _MEASURING, lambda: self._session.scoring_case, work, done, if_outdated=self._refresh
        )

    def _follow_case(self) -> None:
        """Find the figures again under other choices. One that the case no longer has is dropped."""
        before, self.figures, self._measured, case = self.figures, {}, {}, self._session.case
        assert case
        for old, bounds in before.items():
            try:
                figure = figure_named(case, old.name, old.unit)
                self.figures[figure] = tuple(bound.on(figure) for bound in bounds)
            except InputError as error:
                self._drop(old, error)
        if before:
            self._judge()

    def _drop(self, figure: Figure, error: InputError) -> None:
        self.figures.pop(figure, None)
        self._tasks.log(text := f"The curve is not filtered by {figure.name}. {without_flags(str(error))}")
        self.refused.emit(text)
