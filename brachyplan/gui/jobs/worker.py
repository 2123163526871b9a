"""Long work off the window's thread."""

import os
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal

Basis = TypeVar("Basis")
Result = TypeVar("Result")


def _give_way_to_the_window() -> None:
    """With every core busy, painting must come first."""
    if sys.platform == "linux":
        os.nice(10)  # here it holds for this thread alone, and for those that it starts
    else:
        QThread.currentThread().setPriority(QThread.Priority.LowPriority)


class Abandoned(Exception):
    """Ends work whose result nobody waits for."""


class Job:
    """`stop` asks the work to wind up with what it has. After `abandon`, nothing more of it is heard."""

    def __init__(self, post: Callable[["Job", Callable[[], None]], None]) -> None:
        self._post = post
        self.should_stop = False
        self.is_abandoned = False

    def stop(self) -> None:
        self.should_stop = True

    def abandon(self) -> None:
        self.should_stop = self.is_abandoned = True

    def tell(self, listener: Callable[..., None], *news: Any) -> None:
        """From the work: call `listener` on the window's thread."""
        self._post(self, lambda: listener(*news))

    def progress(self, listener: Callable[[str, float], None], stage: str) -> Callable[[float], None]:
        """For work that reports a fraction. It ends there once it is abandoned."""

        def report(fraction: float) -> None:
            if self.is_abandoned:
                raise Abandoned
            self.tell(listener, stage, fraction)

        return report


class Worker(QObject):
    """Runs one job for each purpose. A new job for a purpose abandons the one before."""

    failed = Signal(Exception)
    busy_changed = Signal()
    _posted = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs: dict[str, Job] = {}
        self._threads: list[threading.Thread] = []
        self._is_shut_down = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def is_busy(self, *purposes: str) -> bool:
        return any(purpose in self._jobs for purpose in purposes or self._jobs)

    def start(self, purpose: str, work: Callable[[Job], Result], on_done: Callable[[Result], None]) -> None:
        if self._is_shut_down:
            return
        job, finish = self._begin(purpose), partial(self._finish, purpose)

        def run() -> None:
            _give_way_to_the_window()
            try:
                job.tell(finish, on_done, work(job))
            except Exception as error:
                job.tell(finish, self.failed.emit, error)

        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(threading.Thread(target=run, name=f"brachyplan-{purpose}"))
        self._threads[-1].start()
        self.busy_changed.emit()

    def start_from(
        self,
        purpose: str,
        basis: Callable[[], Basis | None],
        work: Callable[[Job, Basis], Result],
        on_done: Callable[[Result], None],
    ) -> None:
        """For work whose result holds only for the state that `basis` gives; None if there is nothing to work on.

        If that state has changed when the result arrives, the work is done again on the present state.
        """
        if (based_on := basis()) is None:
            return

        def done(result: Result) -> None:
            if basis() == based_on:
                on_done(result)
            else:
                self.start_from(purpose, basis, work, on_done)

        self.start(purpose, lambda job: work(job, based_on), done)

    def once_painted(self, purpose: str, then: Callable[[], None]) -> None:
        """A job that only waits for the window to catch up. Work begun sooner would double the time that takes."""
        job = self._begin(purpose)
        # With no delay at all, Qt would queue it among the paints.
        QTimer.singleShot(1, self, lambda: self._deliver(job, partial(self._finish, purpose, then)))

    def stop(self, purpose: str) -> None:
        if job := self._jobs.get(purpose):
            job.stop()

    def abandon(self, *purposes: str) -> None:
        for purpose in set(purposes) & set(self._jobs):
            self._jobs.pop(purpose).abandon()
            self.busy_changed.emit()

    def shut_down(self) -> None:
        """Waits for the threads, so that a file being written is finished."""
        self._is_shut_down = True
        self.abandon(*self._jobs)
        for thread in self._threads:
            thread.join()

    def _begin(self, purpose: str) -> Job:
        self.abandon(purpose)
        self._jobs[purpose] = job = Job(self._posted.emit)
        return job

    def _finish(self, purpose: str, listener: Callable[..., None], *outcome: object) -> None:
        del self._jobs[purpose]
        listener(*outcome)
        self.busy_changed.emit()

    def _deliver(self, job: Job, call: Callable[[], None]) -> None:
        if not job.is_abandoned:
            call()
