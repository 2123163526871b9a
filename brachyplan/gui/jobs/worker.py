"""Long work off the window's thread."""

import os
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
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


@dataclass(eq=False)
class Job:
    """One piece of work, as its own thread sees it."""

    purpose: str
    worker: "Worker"
    is_outdated: Callable[[], bool] | None = None  # None if the job depends on no state
    if_outdated: Callable[[], None] = lambda: None
    should_stop: bool = False  # the work is asked to wind up with what it has
    is_abandoned: bool = False  # nothing more of it will be heard

    def abandon(self) -> None:
        self.should_stop = self.is_abandoned = True

    def tell(self, listener: Callable[..., None], *news: Any) -> None:
        """Call `listener` on the window's thread."""
        self.worker.posted.emit(self, lambda: listener(*news))

    def progress(self, stage: str) -> Callable[[float], None]:
        """A function to which the work reports the fraction done. It raises `Abandoned` once the job is."""

        def report(fraction: float) -> None:
            if self.is_abandoned:
                raise Abandoned
            self.tell(self.worker.progressed.emit, stage, fraction)

        return report


class Worker(QObject):
    """Runs one job for each purpose, each on a thread of its own. A new job abandons the last of its purpose.

    `work` runs on the job's thread, and `on_done` gets its result on the window's. `stage` is for the status bar.
    """

    failed = Signal(Exception)
    busy_changed = Signal()
    progressed = Signal(str, float)  # a stage, and the fraction done; negative for work of unknown length
    posted = Signal(object, object)  # by a job, with a call to make on the window's thread

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs: dict[str, Job] = {}
        self._threads: list[threading.Thread] = []
        self._is_shut_down = False
        self.posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def is_busy(self, *purposes: str) -> bool:
        """Whether a job for one of the purposes is under way; without purposes, whether any is."""
        return any(purpose in self._jobs for purpose in purposes or self._jobs)

    def start(
        self, purpose: str, work: Callable[[Job], Result], on_done: Callable[[Result], None], stage: str = ""
    ) -> None:
        """Start work whose result holds whatever happens meanwhile, such as reading or writing a file."""
        self._run(Job(purpose, self), work, on_done, stage)

    def start_from(
        self,
        purpose: str,
        basis: Callable[[], Basis | None],
        work: Callable[[Job, Basis], Result],
        on_done: Callable[[Result], None],
        stage: str = "",
        if_outdated: Callable[[], None] | None = None,
    ) -> None:
        """Start work whose result holds only for the state that `basis` returns; None means that there is no work.

        Once `basis` returns something else, no progress, result or error of the job is passed on. The work is done
        again on the present state, or `if_outdated` is called instead.
        """
        if (based_on := basis()) is not None:
            again = partial(self.start_from, purpose, basis, work, on_done, stage)
            job = Job(purpose, self, lambda: basis() != based_on, if_outdated or again)
            self._run(job, lambda job: work(job, based_on), on_done, stage)

    def once_painted(self, purpose: str, then: Callable[[], None]) -> None:
        """Call `then` when the window has caught up. Work begun sooner would double the time that this takes."""
        self._begin(job := Job(purpose, self))
        # With no delay at all, Qt would queue it among the paints.
        QTimer.singleShot(1, self, lambda: self._deliver(job, partial(self._finish, purpose, then)))

    def stop(self, purpose: str) -> None:
        """Ask a job to end early. Its result still arrives."""
        if job := self._jobs.get(purpose):
            job.should_stop = True

    def abandon(self, *purposes: str) -> None:
        for purpose in set(purposes) & set(self._jobs):
            self._jobs.pop(purpose).abandon()
            self.busy_changed.emit()

    def abandon_dependent(self) -> None:
        """Abandon every job of `start_from`, for when the state is replaced as a whole."""
        self.abandon(*(purpose for purpose, job in self._jobs.items() if job.is_outdated))

    def shut_down(self) -> None:
        """Abandon all jobs and wait for their threads, so that a file being written is finished."""
        self._is_shut_down = True
        self.abandon(*self._jobs)
        for thread in self._threads:
            thread.join()

    def _begin(self, job: Job) -> None:
        self.abandon(job.purpose)
        self._jobs[job.purpose] = job

    def _run(self, job: Job, work: Callable[[Job], Result], on_done: Callable[[Result], None], stage: str) -> None:
        if self._is_shut_down:
            return
        self._begin(job)
        if stage:
            self.progressed.emit(stage, -1)

        def run() -> None:
            _give_way_to_the_window()
            try:
                job.tell(self._finish, job.purpose, on_done, work(job))
            except Exception as error:
                job.tell(self._finish, job.purpose, self.failed.emit, error)

        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(threading.Thread(target=run, name=f"brachyplan-{job.purpose}"))
        self._threads[-1].start()
        self.busy_changed.emit()

    def _finish(self, purpose: str, listener: Callable[..., None], *outcome: object) -> None:
        del self._jobs[purpose]
        listener(*outcome)
        self.busy_changed.emit()

    def _deliver(self, job: Job, call: Callable[[], None]) -> None:
        if job.is_abandoned:
            return
        if job.is_outdated and job.is_outdated():
            job.abandon()
            self._finish(job.purpose, job.if_outdated)
        else:
            call()
