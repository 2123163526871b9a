"""Renaming and deleting in the list of plans, with undo."""

from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.controllers.history import Step
from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.controllers.needles import Needles
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.jobs.tasks import EXPORTING, SEARCHING, Tasks
from brachyplan.gui.session import Session
from brachyplan.model.errors import InputError
from brachyplan.workflow.plans.list_changes import Entry, ListChange


@dataclass(eq=False)
class _Step:
    """A change that can be undone or redone, and where it stands among the steps of the plans, limits and needles."""

    change: ListChange
    limits: int  # how many changes of limits came before it
    edits: frozenset[Step]  # those that came before it
    gone: ScoredPlan | None = None  # the plan that `change` brings back
    selected: ScoredPlan | None = None  # that went with it, like `compared`
    compared: ScoredPlan | None = None
    precedes_needles: bool = False


class ListEdits(QObject):
    """Renames and deletes `entry`, which the list of plans sets. Undo takes its steps in their turn."""

    changed = Signal()

    def __init__(
        self, window: QWidget, session: Session, tasks: Tasks, editor: Editor, limits: Limits, needles: Needles
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks = window, session, tasks
        self._editor, self._limits, self._needles = editor, limits, needles
        self.entry: Entry | None = None
        self._done: list[_Step] = []
        self._undone: list[_Step] = []
        session.opened.connect(self._forget)
        session.rescored.connect(lambda: None if limits.is_applying else self._forget())
        needles.changed.connect(self._note_needles)

    @property
    def is_waiting(self) -> bool:
        """Whether a job is under way that counts on the runs and plans as they are."""
        return self._editor.is_waiting or self._tasks.worker.is_busy(SEARCHING, EXPORTING)

    def point_at(self, entry: Entry | None) -> None:
        if entry != self.entry:
            self.entry = entry
            self.changed.emit()

    def rename(self) -> None:
        def name_it(entry: Entry, name: str) -> None:
            with prompts.showing_errors(self._window):
                if (workspace := self._session.workspace) and name != entry.name:
                    self.apply(entry.renaming(workspace, name))

        if entry := self.entry:
            prompts.ask_text(self._window, "Rename", f"A name for {entry.title}", entry.name, partial(name_it, entry))

    def delete(self) -> None:
        with prompts.showing_errors(self._window):
            if self.entry:
                self.apply(self.entry.deletion)

    def apply(self, change: ListChange) -> None:
        """Make a change as one step. Raises `InputError`."""
        if self.is_waiting or not (self._session.workspace and change.fits(self._session.workspace)):
            raise InputError("Other work is changing the list of plans. Try again once it has ended.")
        step = _Step(change, self._limits.close_step(), self._editor.steps)
        self._done.append(self._make(step, " Undo takes that back."))
        self._undone = []
        self.changed.emit()

    def comes_first(self, steps: int) -> bool:
        """Whether Undo (−1) or Redo (1) should take a step of the list, and not one of another kind."""
        if (step := self._next(steps)) is None:
            return False
        if self._needles.can_move(steps) and step.precedes_needles == (steps < 0):
            return False
        edit = self._editor.step_to_move(steps)
        return edit is None or (edit in step.edits) == (steps < 0)

    def can_move(self, steps: int) -> bool:
        return self._next(steps) is not None and not self.is_waiting

    def move(self, steps: int) -> None:
        """Undo with −1, or redo with 1."""
        source, other = (self._undone, self._done) if steps > 0 else (self._done, self._undone)
        with prompts.showing_errors(self._window):
            if (step := self._next(steps)) and self.can_move(steps):
                source.remove(step)
                other.append(self._make(step))
        self.changed.emit()

    def _next(self, steps: int) -> _Step | None:
        """The latest step that can be taken. One from before a change of a limit waits until that is undone."""
        workspace, limits = self._session.workspace, self._limits.steps_done
        latest = reversed(self._undone if steps > 0 else self._done)
        return next((one for one in latest if workspace and one.limits == limits and one.change.fits(workspace)), None)

    def _make(self, step: _Step, hint: str = "") -> _Step:
        """Make the step's change, and return the step that takes it back."""
        session = self._session
        assert session.workspace
        workspace, undo, text = step.change.apply(session.workspace)
        known = {scored.plan: scored for scored in session.imported}
        listed = [imported.plan for imported in workspace.case.records.plans]
        gone = next((scored for scored in session.imported if scored.plan not in listed), None)
        selected, compared = session.plan, session.reference
        if (new := next((plan for plan in listed if plan not in known), None)) and (old := gone or step.gone):
            known[new] = old if old.plan is new else replace(old, plan=new)
            self._editor.relabel(old.plan, new)
            selected, compared = (known[new] if held is old else held for held in (selected, compared))
        if len(workspace.fronts) != len(session.fronts):
            self._needles.forget_clicks()
        session.relist(
            workspace, tuple(map(known.__getitem__, listed)), step.selected or selected, step.compared or compared
        )
        if compared and session.reference not in (compared, step.compared):
            text += f" Plans are now compared with {session.reference_title or 'none'}."
        self._tasks.log(text + hint)
        selected, compared = (held if held and not session.lists(held) else None for held in (selected, compared))
        return replace(step, change=undo, gone=gone, selected=selected, compared=compared)

    def _note_needles(self) -> None:
        for step in self._done:
            step.precedes_needles = True

    def _forget(self) -> None:
        """Drop the history, whose plans have figures that no longer hold."""
        self._done, self._undone = [], []
        self.changed.emit()
