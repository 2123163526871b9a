"""Keeps a copy of unsaved work, and offers that of a window which crashed."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from brachyplan.gui.controllers.documents import Documents
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.workflow.files.recovery import Recovery, abandoned_work
from brachyplan.workflow.values import Workspace

_COPYING = "copying"
_REST_MS = 500


class Autosave(QObject):
    """Writes this window's recovery copy shortly after each change, and removes it once the work is saved."""

    def __init__(self, window: QWidget, session: Session, documents: Documents) -> None:
        super().__init__(window)
        self._window, self._session, self._documents = window, session, documents
        self.own = Recovery()
        self._offered: Recovery | None = None
        self._restored: Recovery | None = None  # stays until our own copy has taken its place
        self.kept: Workspace | None = None
        self._worker = Worker(self)
        self._worker.failed.connect(self._warn)
        self._resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self._resting.timeout.connect(self._update)
        session.saved_changed.connect(self._resting.start)

    def offer(self, then: Callable[[], None]) -> None:
        """Offer the work that a crashed window left, and call `then` unless it is restored.

        What the user leaves undecided is offered again at the next start.
        """
        if (copy := abandoned_work()) is None:
            then()
            return

        def restored() -> None:
            self._restored = copy

        def discard() -> None:
            copy.discard()
            self.offer(then)

        def later() -> None:
            copy.release()
            then()

        self._offered = copy
        question = (
            "BrachyPlan did not close properly, and has unsaved work of "
            f"{datetime.fromtimestamp(copy.path.stat().st_mtime):%Y-%m-%d %H:%M}. Restore it?"
        )
        restore = partial(self._documents.restore, copy.path, restored)
        prompts.ask(self._window, question, {"Restore": restore, "Discard": discard}, later, "Not now")

    def shut_down(self) -> None:
        """Remove our copy, since the user has saved the work or let it go."""
        self._resting.stop()
        self._worker.shut_down()
        self.own.discard()
        self._forget_restored()
        if self._offered:
            self._offered.release()

    def _update(self) -> None:
        workspace = self._session.unsaved
        if self._worker.is_busy(_COPYING):
            self._resting.start()
        elif workspace is not self.kept or self._restored:
            snapshot = self._session.snapshot
            work = partial(self.own.keep, snapshot) if workspace and snapshot else self.own.discard
            self._worker.start(_COPYING, lambda _: work(), lambda _: self._done(workspace))

    def _done(self, workspace: Workspace | None) -> None:
        self.kept = workspace
        self._forget_restored()

    def _forget_restored(self) -> None:
        if self._restored:
            self._restored.discard()
            self._restored = None

    def _warn(self, error: Exception) -> None:
        self._session.logged.emit(f"No copy of the unsaved work could be kept; save it soon. {error}")
