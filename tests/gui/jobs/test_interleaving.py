"""Edits, jobs, cancels and saves in any order. The window's controllers run without widgets, and jobs end on demand."""

import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test
from PySide6.QtCore import QObject

import brachyplan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.gui.controllers.editor import REPAIRING, Editor
from brachyplan.gui.controllers.rescoring import Rescoring
from brachyplan.gui.jobs import tasks, worker
from brachyplan.gui.jobs.tasks import ADDING, RESCORING, SAVING, SEARCHING, Tasks
from brachyplan.gui.session import Session
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.refine import repair
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.plans.edits import with_edited_plan
from brachyplan.workflow.plans.picked_plans import picked_number
from brachyplan.workflow.plans.scores import score_imported
from tests.few_points import score_on

NEEDLES = st.sampled_from(["2", "4", "4:3"])


class ThreadThatRunsAtOnce:
    def __init__(self, target, name):
        self.start, self.is_alive, self.join = target, lambda: False, lambda: None


def times_of(scored):
    return tuple(scored.plan.dwell_times_s.tolist())


def urethra_limit_pct(case):
    return next(
        criterion.limit.value
        for criterion in case.criteria
        if (criterion.role, criterion.index) == ("urethra", "D0.1cc")
    )


class Window(RuleBasedStateMachine):
    """Beside the window it keeps what the user has done, and so may expect to find."""

    def __init__(self, workspace, folder):
        super().__init__()
        self.owner, self.path = QObject(), Path(tempfile.mkdtemp(dir=folder)) / "case.h5"
        self.session = Session(self.owner)
        self.tasks = Tasks(self.session, "cpu", self.owner)
        self.editor = Editor(self.session, self.tasks, self.owner)
        self.rescoring = Rescoring(self.session, self.tasks, self.editor)
        self.worker, self.results = self.tasks.worker, []
        self.worker.posted.disconnect()
        self.worker.posted.connect(lambda job, call: self.results.append((job, call)))
        self.worker.failed.connect(lambda error: self.failures.append(error))
        self.session.open(workspace, score_imported(workspace.case), None, False)
        self.failures, self.limit_pct, self.bookmarks, self.exports = [], urethra_limit_pct(workspace.case), {}, 0
        self.added, self.saved, self.saved_shown = set(), None, None

    def teardown(self):
        self.editor.shut_down()
        self.tasks.shut_down()

    def shown(self):
        return times_of(self.session.plan), self.session.constraints

    def work(self):
        """All that a save must keep."""
        session = self.session
        return (
            [times_of(scored) for scored in session.imported],
            [dict(front.bookmarks) for front in session.fronts],
            (session.case.protocol, session.constraints, session.workspace.exports),
        )

    def can_edit(self):
        return not self.editor.is_waiting

    @rule(index=st.integers(0, 9))
    def select(self, index):
        plans = [*self.session.front.plans, *self.session.imported]
        self.session.select(plans[index % len(plans)])

    @precondition(can_edit)
    @rule(name=NEEDLES, verb=st.sampled_from(["switch_off", "lock", "free"]))
    def constrain(self, name, verb):
        dwells, before = positions_named(self.session.case.implant, name), self.shown()
        getattr(self.editor, verb)(dwells)
        after = self.shown()
        assert all((dwell in self.session.constraints.off) == (verb == "switch_off") for dwell in dwells)
        assert verb != "switch_off" or not self.session.plan.plan.dwell_times_s[dwells].any()
        self.editor.move(-1)
        assert self.shown() == before
        self.editor.move(1)
        assert self.shown() == after

    @precondition(can_edit)
    @rule(name=NEEDLES, factor=st.sampled_from([0.5, 1.5]))
    def drag_a_needle(self, name, factor):
        held = [*self.session.constraints.off, *dict(self.session.constraints.locked_s)]
        before_s = self.session.plan.plan.dwell_times_s[held]
        self.editor.drag_needle(positions_named(self.session.case.implant, name)[0], factor)
        self.editor.release()
        assert self.session.plan.plan.dwell_times_s[held] == pytest.approx(before_s)

    @rule(steps=st.sampled_from([-1, 1]))
    def undo_or_redo(self, steps):
        self.editor.move(steps)

    @precondition(lambda self: self.session.number)
    @rule(name=st.sampled_from(["A", "B"]))
    def bookmark(self, name):
        self.session.bookmark(name)
        self.bookmarks[self.session.fronts.index(self.session.front), self.session.number] = name

    @precondition(lambda self: not self.worker.is_busy(REPAIRING))
    @rule()
    def start_a_repair(self):
        self.editor.repair()

    @rule(limit_pct=st.sampled_from([101, 125]))
    def start_applying_a_protocol(self, limit_pct):
        choices = Choices(amendments=Amendments((f"urethra D0.1cc < {limit_pct}%",)))
        self.rescoring.apply(
            lambda case: review(case.records, choices, case).case(), lambda: setattr(self, "limit_pct", limit_pct)
        )

    @precondition(lambda self: self.worker.is_busy(RESCORING))
    @rule()
    def cancel_the_protocol(self):
        self.rescoring.cancel()

    @precondition(lambda self: not self.worker.is_busy(ADDING))
    @rule()
    def start_adding_a_plan(self):
        plan = replace(self.session.imported[0].plan, label=f"Added {len(self.added)}")
        self.tasks.add_plans(lambda case: with_edited_plan(case, plan)[0])

    @precondition(lambda self: len(self.session.fronts) < 2 and not self.worker.is_busy(SEARCHING))
    @rule()
    def start_a_run(self):
        self.tasks.optimise(RunSettings())

    @precondition(lambda self: not self.worker.is_busy(tasks.EXPORTING))
    @rule()
    def start_an_export(self):
        def count(_):
            self.exports += 1

        workspace = self.session.workspace
        self.tasks.export(workspace, picked_number(workspace, 1), self.path.parent, False, True, count)

    @precondition(lambda self: (self.saved, self.saved_shown) != (self.work(), self.shown()))
    @rule()
    def start_a_save(self):
        self.tasks.save(self.path)
        self.saved, self.saved_shown = self.work(), self.shown()
        saved, reopened = brachyplan.open_case(self.path), Session(self.owner)
        reopened.open(saved, score_imported(saved.case), self.path, False)
        assert (times_of(reopened.plan), reopened.constraints) == self.shown()
        assert saved.exports == self.session.workspace.exports

    @precondition(lambda self: self.results)
    @rule(index=st.integers(0, 3))
    def let_a_job_end(self, index):
        self._end(index)

    @precondition(lambda self: self.results)
    @rule(index=st.integers(0, 3))
    def let_all_jobs_end(self, index):
        while self.results:
            self._end(index)

    def _end(self, index):
        session, editor = self.session, self.editor
        job, call = self.results.pop(index % len(self.results))
        purpose = next((name for name, active in self.worker._jobs.items() if active is job), None)
        plans, shown = [times_of(scored) for scored in session.imported], self.shown()
        history, repairs = (editor.can_move(-1), editor.can_move(1)), self.repairs()
        self.worker._deliver(job, call)
        is_done = purpose and not self.worker.is_busy(purpose)
        if purpose == REPAIRING and is_done:
            assert self.repairs() == repairs + 1
        else:
            assert [times_of(scored) for scored in session.imported][: len(plans)] == plans
            if purpose != SEARCHING:
                assert (self.shown(), (editor.can_move(-1), editor.can_move(1))) == (shown, history)
        if purpose == ADDING and is_done:
            self.added.add(f"Added {len(self.added)}")
        assert session.constraints == shown[1]

    def repairs(self):
        return sum(scored.plan.edits.count("repaired") for scored in self.session.imported)

    @invariant()
    def nothing_that_was_done_is_lost_and_nothing_cancelled_is_done(self):
        session = self.session
        assert not self.failures
        assert urethra_limit_pct(session.case) == self.limit_pct
        assert len(session.workspace.exports) == self.exports
        assert self.added <= {scored.label for scored in session.imported}
        assert self.bookmarks == {
            (run, number): name for run, front in enumerate(session.fronts) for number, name in front.bookmarks.items()
        }

    @invariant()
    def every_figure_is_of_the_present_protocol(self):
        session = self.session
        assert [scored.plan for scored in session.imported] == [scored.plan for scored in session.case.records.plans]
        assert session.number or session.plan.plan in [scored.plan for scored in session.imported]
        on_fronts = [plan for front in session.fronts for plan in front.plans]
        for scored in (session.plan, session.reference, *session.imported, *on_fronts, *self.editor.held_plans):
            assert tuple(outcome.criterion for outcome in scored.outcomes) == session.case.criteria
        (exact,) = Scorer(session.case).score([session.plan.plan])
        assert (session.plan.lci_pct, session.plan.lsi_pct) == pytest.approx((exact.lci_pct, exact.lsi_pct), abs=0.2)

    @invariant()
    def work_counts_as_saved_only_if_the_file_holds_it(self):
        if self.saved and not self.session.is_unsaved and not self.worker.is_busy(SAVING):
            assert self.work() == self.saved


@pytest.fixture
def new_window(qapp, planned, phantom_folder, tmp_path, monkeypatch):
    """Makes windows on three plans, with few points and short repairs. A run finds those plans again."""
    score_on(monkeypatch, 2048)
    monkeypatch.setattr(repair, "_STEPS", 3)
    monkeypatch.setattr(worker, "threading", SimpleNamespace(Thread=ThreadThatRunsAtOnce))
    monkeypatch.setattr(worker, "_give_way_to_the_window", lambda: None)
    monkeypatch.setattr(tasks, "export_plans", lambda *_: [])
    empty = brachyplan.open_case(phantom_folder)

    def search(workspace, *_):
        case = workspace.case
        plans = [replace(scored.plan, implant=case.implant) for scored in planned.front.plans[10:40:10]]
        return workspace.with_front(replace(planned.front, plans=Scorer(case).score(plans)))

    monkeypatch.setattr(tasks, "search", search)
    workspace = search(empty)
    return lambda: Window(workspace, tmp_path)


def test_no_order_of_edits_jobs_cancels_and_saves_loses_work_or_shows_stale_figures(new_window):
    quick = settings(max_examples=12, stateful_step_count=30, phases=[Phase.generate])
    run_state_machine_as_test(new_window, settings=quick)


@pytest.mark.parametrize("first_to_end", [0, 1])
@pytest.mark.parametrize("other_job", ["protocol", "plan"])
def test_a_repair_and_another_job_both_take_effect(new_window, other_job, first_to_end):
    window = new_window()
    window.constrain("4", "switch_off")
    window.start_a_repair()
    window.start_applying_a_protocol(101) if other_job == "protocol" else window.start_adding_a_plan()
    window.let_all_jobs_end(first_to_end)
    window.nothing_that_was_done_is_lost_and_nothing_cancelled_is_done()
    window.every_figure_is_of_the_present_protocol()
    assert window.session.plan.plan.edits == ("needle 4 switched off", "repaired")
    assert window.limit_pct == 101 or window.added
    assert not window.session.plan.plan.dwell_times_s[list(window.session.constraints.off)].any()
    window.teardown()
