"""Changing criteria, their limits and the user's own points, with the curve following. No widgets here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.controllers.rescoring import Rescoring
from brachyplan.gui.jobs.tasks import OPENING, RESCORING, SEARCHING, Tasks
from brachyplan.gui.session import Session
from brachyplan.model.arrays import Floats
from brachyplan.model.errors import InputError
from brachyplan.model.names import role_title
from brachyplan.model.protocol.criterion import Criterion, Use
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.report.text.wording import bounds_text
from brachyplan.workflow.case.limits import with_criterion, with_limits, with_steering, with_typed_limit
from brachyplan.workflow.case.point_changes import PointChange, point_change
from brachyplan.workflow.plans.search import repeating
from brachyplan.workflow.values import RunSettings

_REST_MS = 120
_BUSY = "The case is being opened or scored again. Try again once that has ended."


@dataclass(eq=False)
class _Change:
    """One step of undo: a changed limit, new criteria, or a point. It is also the series of the runs that follow it."""

    gesture: object
    before: Protocol
    after: Protocol
    roles: Mapping[str, str]  # what plays each role that `after` adds
    active: int  # the run that was active before
    current: frozenset[int]  # the runs that were made for `before`
    follows_edit: bool  # a plan was edited between the change before and this one
    point: PointChange | None = None


class Limits(QObject):
    """Applies a changed limit: all plans are scored again, and then a run goes on from the active one.

    A drag calls `set` many times with one `gesture`, and then `release`. That makes one step, and leaves one run.
    """

    changed = Signal()

    def __init__(
        self, session: Session, tasks: Tasks, editor: Editor, rescoring: Rescoring, first_run: Callable[[], RunSettings]
    ) -> None:
        """`first_run` gives the settings for a case that has no run yet."""
        super().__init__(tasks)
        self._session, self._tasks, self._rescoring, self._first_run = session, tasks, rescoring, first_run
        self._done: list[_Change] = []
        self._undone: list[_Change] = []
        self._wanted: tuple[Protocol, Callable[[], None]] | None = None  # until it is applied, with what comes then
        self._held: Criterion | None = None  # as the hand last set it
        self._is_held = self._is_run_due = False
        self._is_edited = False  # a plan has been edited since the last change
        self._resting = QTimer(self, singleShot=True)
        self._resting.timeout.connect(self._follow)
        session.opened.connect(self.forget)
        session.rescored.connect(lambda: None if self.is_applying else self.forget())
        editor.changed.connect(lambda: setattr(self, "_is_edited", True))
        tasks.worker.failed.connect(self._notice_failure)

    @property
    def is_applying(self) -> bool:
        """Whether the plans are being scored under a changed limit."""
        return self._wanted is not None

    @property
    def is_settled(self) -> bool:
        """Whether the last change is applied, and its run has been started."""
        return not (self.is_applying or self._resting.isActive())

    @property
    def steps_done(self) -> int:
        return len(self._done)

    def close_step(self) -> int:
        """Let the next change be a step of its own, and return `steps_done`."""
        if self._done:
            self._done[-1].gesture = object()
        return self.steps_done

    def criterion(self, number: int) -> Criterion:
        """Criterion `number` of the case, with the limit that it has or is about to get."""
        case = self._session.case
        assert case
        if len(self._protocol().criteria) != len(case.protocol.criteria):  # one is being added or taken back
            return case.criteria[number]
        return self._protocol().criteria[case.protocol.criteria.index(case.criteria[number])]

    def set(self, number: int, text: str, unit: str, gesture: object) -> None:
        """Give a criterion the limit `text`, whose unit is `unit` unless it names one. Raises `InputError`."""
        if (case := self._session.case) is None:
            return
        is_alike = len(self._protocol().criteria) == len(case.protocol.criteria)
        if self._tasks.worker.is_busy(OPENING, RESCORING) and not (self.is_applying and is_alike):
            raise InputError(_BUSY)
        old = self.criterion(number)
        if (new := with_typed_limit(case, old, text, unit)) == old:
            return
        after = with_criterion(self._protocol(), old, new)  # raises before anything has changed
        if self._done and self._done[-1].gesture is gesture and not self._is_edited:
            self._done[-1].after = after
        else:
            self._done.append(self._change(gesture, after, {}))
        self._undone, self._is_held, self._held = [], True, new
        self._apply(self._done[-1].after, self._rest)

    def add(self, statements: Sequence[str], alpha_beta: str = "") -> None:
        """Steer by criteria such as "rectum D2cc < 70%", as one step. Raises `InputError`."""
        if (case := self._session.case) is None:
            return
        if self._tasks.worker.is_busy(OPENING, RESCORING):
            raise InputError(_BUSY)
        after, roles = with_steering(case, statements, alpha_beta)
        if after == case.protocol:
            raise InputError("The protocol has that criterion already.")
        self._done.append(self._change(object(), after, roles))
        self._undone = []
        self._tasks.log(f"{_change_text(case.protocol, after)} Undo takes it back.")
        self._apply(after, self._rest)

    def set_point(self, name: str, position_mm: Floats | None) -> None:
        """Add or move a point of the user's own, or with None remove it, as one step. Raises `InputError`."""
        if (case := self._session.case) is None:
            return
        if self._tasks.worker.is_busy(OPENING, RESCORING):
            raise InputError(_BUSY)
        point, after = point_change(case, name, position_mm)
        self._done.append(self._change(object(), after, {}, point))
        self._undone = []
        self._tasks.log(f"{point.text} Undo takes it back.")
        self._apply(after, self._rest, point)

    def release(self) -> None:
        """Say what was changed, now that the hand has let go."""
        if not self._is_held:
            return
        self._is_held, change = False, self._done[-1]
        if self._held and change.after.criteria == change.before.criteria:
            self._tasks.log(f"{_subject(self._held, change.before)} is {bounds_text(self._held)} again.")
            self._take_back(self._done.pop())
            return
        self._tasks.log(f"{_change_text(change.before, change.after)} Undo takes it back.")
        if self._resting.isActive():
            self._rest()

    def comes_first(self, steps: int) -> bool:
        """Whether Undo (−1) or Redo (1) should take a limit before an edit of the selected plan."""
        return not (self._undone[-1].follows_edit if steps > 0 and self._undone else self._is_edited)

    def can_move(self, steps: int) -> bool:
        return bool(self._undone if steps > 0 else self._done) and not (self._is_held or self.is_applying)

    def move(self, steps: int) -> None:
        """Undo with −1, or redo with 1."""
        if not self.can_move(steps):
            return
        if steps > 0:
            undone = self._undone.pop()
            self._done.append(change := self._change(object(), undone.after, undone.roles, undone.point))
            self._tasks.log(change.point.text if change.point else _change_text(change.before, change.after))
            self._apply(change.after, self._rest, change.point)
        else:
            self._undone.append(change := self._done.pop())
            text = change.point.reversed.text if change.point else _change_text(change.after, change.before)
            self._tasks.log(f"Taken back. {text}")
            self._take_back(change)

    def forget(self) -> None:
        """Drop the history, and what is still to be done."""
        self._resting.stop()
        self._done, self._undone, self._wanted = [], [], None
        self._is_held = self._is_run_due = self._is_edited = False
        self.changed.emit()

    def _protocol(self) -> Protocol:
        case = self._session.case
        assert case
        return self._wanted[0] if self._wanted else case.protocol

    def _change(
        self, gesture: object, after: Protocol, roles: Mapping[str, str], point: PointChange | None = None
    ) -> _Change:
        workspace = self._session.workspace
        assert workspace
        fronts = workspace.fronts
        current = frozenset(run for run, front in enumerate(fronts) if not (front.is_outdated or self.is_applying))
        active, follows_edit, self._is_edited = fronts.index(workspace.front) if fronts else -1, self._is_edited, False
        return _Change(gesture, self._protocol(), after, roles, active, current, follows_edit, point)

    def _take_back(self, change: _Change) -> None:
        def then() -> None:
            outdated = {run for run, front in enumerate(self._session.fronts) if front.is_outdated}
            if not change.point or outdated & change.current:  # a point that no search aimed at leaves the runs alone
                self._session.return_to(change.active, change.current, change)
                self._is_run_due = change.active not in change.current
            self._rest()

        self._is_edited = change.follows_edit
        self._apply(change.before, then, change.point.reversed if change.point else None)

    def _apply(self, protocol: Protocol, then: Callable[[], None], point: PointChange | None = None) -> None:
        """Score all plans under `protocol`. Of those that are asked for meanwhile, only the last is applied.

        A `point` is changed with it, and is never asked for meanwhile.
        """
        was_applying, self._wanted = self.is_applying, (protocol, then)
        counts = [criterion for criterion in protocol.criteria if criterion.use is not Use.REPORTED]
        is_steered = self._session.case and any(each not in self._session.case.protocol.criteria for each in counts)
        self._is_run_due |= bool(is_steered) or self._session.is_searching
        self._resting.stop()
        self._tasks.worker.abandon(SEARCHING)
        if not was_applying:
            self._rescore(point)
        self.changed.emit()

    def _rescore(self, point: PointChange | None = None) -> None:
        if (wanted := self._wanted) is None:
            return

        def done() -> None:
            if self._wanted is wanted:
                self._wanted = None
                wanted[1]()
                self.changed.emit()
            else:
                self._rescore()

        roles = self._done[-1].roles if self._done and self._done[-1].after is wanted[0] else {}
        revise = point.apply if point else partial(with_limits, roles=roles)
        self._rescoring.apply(lambda case: revise(case, wanted[0]), done)

    def _rest(self) -> None:
        """Start the run once the window has painted or, in a drag, once the hand rests."""
        self._resting.start(_REST_MS if self._is_held else 1)

    def _follow(self) -> None:
        if not self._is_run_due or (workspace := self._session.workspace) is None:
            return
        self._is_run_due = False
        if self._session.plan is None:  # there are no needles to run on
            return
        try:
            settings = repeating(workspace) if workspace.fronts else self._first_run()
        except InputError as error:
            self._tasks.worker.failed.emit(error)
        else:
            self._tasks.optimise(settings, series=self._done[-1] if self._done else object())

    def _notice_failure(self) -> None:
        if self.is_applying and not self._tasks.worker.is_busy(RESCORING):
            self.forget()


def _change_text(before: Protocol, after: Protocol) -> str:
    """A sentence for each criterion that is changed, added or dropped."""
    olds, news = (
        {(one.role, one.index, one.is_minimum): one for one in own.criteria if one not in other.criteria}
        for own, other in ((before, after), (after, before))
    )

    def bounds(criteria: Mapping[tuple[str, str, bool], Criterion], key: tuple[str, str, bool]) -> str:
        if key not in criteria:
            return "none"
        is_use_changed = key in olds and key in news and olds[key].use is not news[key].use
        return bounds_text(criteria[key]) + (
            " (reported)" if is_use_changed and criteria[key].use is Use.REPORTED else ""
        )

    return " ".join(
        f"{_subject(one, before)} was {bounds(olds, key)}, and is now {bounds(news, key)}."
        for key, one in (olds | news).items()
    )


def _subject(criterion: Criterion, protocol: Protocol) -> str:
    return f"{role_title(criterion.role)} {criterion.index}: the {'aim' if protocol.has_hard_limits else 'limit'}"
