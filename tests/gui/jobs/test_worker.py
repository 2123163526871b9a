"""What becomes of a job when the state that it rests on changes."""

import threading
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QObject

from brachyplan.gui.jobs.worker import Worker


@pytest.fixture
def jobs(qtbot):
    """A job on `state` that reports progress and then returns 12 / state. It waits until `finish` is called."""
    owner, may_go = QObject(), threading.Event()
    jobs = SimpleNamespace(worker=Worker(owner), state=1, heard=[])
    jobs.worker.failed.connect(jobs.heard.append)
    jobs.worker.progressed.connect(lambda stage, _: jobs.heard.append(stage))

    def work(job, state):
        may_go.wait()
        job.progress(f"on {state}")(0.5)
        return 12 / state

    def finish():
        may_go.set()
        qtbot.waitUntil(lambda: not jobs.worker.is_busy(), timeout=120_000)
        return jobs.heard

    jobs.start = lambda **options: jobs.worker.start_from("job", lambda: jobs.state, work, jobs.heard.append, **options)
    jobs.finish = finish
    yield jobs
    may_go.set()
    jobs.worker.shut_down()


@pytest.mark.parametrize("before", [1, 0], ids=["a result", "an error"])
def test_nothing_is_heard_of_the_old_state_and_the_work_is_done_again(jobs, before):
    jobs.state = before
    jobs.start()
    jobs.state = 3
    assert jobs.finish() == ["on 3", 4]


def test_an_outdated_job_can_be_dropped_with_a_word(jobs):
    jobs.start(if_outdated=lambda: jobs.heard.append("dropped"))
    jobs.state = 3
    assert jobs.finish() == ["dropped"]


def test_another_case_ends_the_jobs_that_depend_on_the_state_and_no_others(jobs):
    jobs.start()
    jobs.worker.start("saving", lambda _: "saved", jobs.heard.append)
    jobs.worker.abandon_dependent()
    assert jobs.finish() == ["saved"]
