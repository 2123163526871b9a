"""The gradient's front is in the user's hands while the evolution goes on."""

import threading
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QApplication

import brachyplan
from brachyplan.gui.jobs import tasks
from brachyplan.planning.front.front import numbered


class Evolution:
    """A search that hands over every other plan of the open front, and ends with the rest when it is told to."""

    def __init__(self, opened, monkeypatch):
        self.opened, self.first, self.may_end = opened, opened.session.front, threading.Event()
        monkeypatch.setattr(tasks, "search", self.search)

    def front(self, plans, **record):
        return replace(self.first, plans=numbered(plans, None)[0], **record)

    def search(self, workspace, settings, device, watcher, *_):
        watcher.on_gradient_front(self.front(self.first.plans[::2], stages=("Gradient descent",)))
        watcher.on_preview(self.front(self.first.plans[::9]))
        while not (self.may_end.wait(0.005) or watcher.should_stop()):
            watcher.on_progress("MO-GOMEA", 0.5)
        record = {"stages": ("Gradient descent", "MO-GOMEA"), "generations": 3, "improved_plans": self.improved}
        return workspace.with_front(self.front(self.first.plans[1::2], is_cut_short=True, **record))

    def begin(self, improved=7):
        self.improved = improved
        self.may_end.clear()
        self.opened.commands.optimise.trigger()
        self.opened.wait(lambda: self.opened.session.is_evolving)
        self.opened.session.select_number(12)
        return self.opened.session.plan

    def end(self):
        self.may_end.set()
        self.opened.finish_run()


@pytest.fixture
def evolution(opened, monkeypatch):
    return Evolution(opened, monkeypatch)


def entries(opened):
    plans = opened.page.side.plans
    return [" ".join(plans.item(row).text().split()) for row in range(plans.count())]


def test_the_final_front_takes_the_place_of_one_that_is_not_in_use(opened, evolution):
    session, selected = opened.session, evolution.begin()
    assert opened.commands.export.isEnabled()
    assert "Run 2: Gradient descent MO-GOMEA goes on" in entries(opened)[-1]
    evolution.end()
    assert (len(session.fronts), session.front.improved_plans, session.preview) == (2, 7, None)
    assert session.plan is min(session.front.plans, key=lambda plan: abs(plan.lci_pct - selected.lci_pct))
    assert "Gradient descent and MO-GOMEA cut short by the time limit" in entries(opened)[-1]
    assert "3 generations, which improved 7 plans" in opened.page.side.plans.currentItem().toolTip()
    assert "take the place of the gradient's" in opened.page.log.toPlainText()

    evolution.begin()
    session.select(elsewhere := session.fronts[0].plans[3])
    evolution.end()
    assert (len(session.fronts), session.plan, session.number) == (3, elsewhere, 4)


def test_a_plan_that_is_in_use_keeps_its_number_and_its_times(opened, evolution, tmp_path):
    session, editor = opened.session, opened.window.editor
    uses = {
        "bookmarked": lambda: session.bookmark("Mine"),
        "being bookmarked": opened.commands.bookmark.trigger,
        "being dragged": lambda: editor.drag_needle(40, 1.2),
        "compared with": session.hold,
        "saved": opened.commands.save.trigger,
        "being exported": lambda: opened.export_dialog(tmp_path / "out"),
    }
    for name, use in uses.items():
        if dialog := QApplication.activeModalWidget():
            dialog.reject()
        editor.release()
        selected, run = evolution.begin(), len(session.fronts)
        use()
        shown = session.plan
        evolution.end()
        assert (len(session.fronts), session.plan) == (run + 1, shown), name
        assert session.front is session.fronts[run - 1], name
        assert session.front.plans[11] is selected, name
        assert f"Run {run} is in use and stays as it is" in opened.page.log.toPlainText(), name
    dialog = QApplication.activeModalWidget()
    opened.click(dialog.confirm)
    opened.settle()
    assert (session.workspace.exports[0].run, session.workspace.exports[0].is_of(selected.plan)) == (run, True)
    assert brachyplan.open_case(session.path).front.stages == ("Gradient descent",)


def test_an_evolution_that_is_stopped_without_a_gain_adds_no_run(opened, evolution):
    session, selected = opened.session, evolution.begin(improved=0)
    session.bookmark("Mine")
    opened.commands.stop.trigger()
    opened.finish_run()
    assert (len(session.fronts), session.plan, session.title) == (2, selected, "Run 2, Plan 12: Mine")
    assert session.front.generations == 3
    assert "improved no plan" in opened.page.log.toPlainText()

    selected = evolution.begin()
    opened.window.documents._rescoring.apply(lambda case: replace(case, aim_gy=10.0))
    opened.settle()
    assert (len(session.fronts), session.plan.plan, session.is_evolving) == (3, selected.plan, False)
    assert "goes on" not in entries(opened)[-1]
