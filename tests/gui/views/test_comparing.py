"""Adding plans in the window, and setting two side by side."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, QRect, Qt
from PySide6.QtWidgets import QInputDialog

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.gui.dialogs.planner_dialog import PlannerDialog
from tests.support import editing


def add_rt_plan(planner, path, label):
    planner.commands.add_plan.trigger()
    planner.pick_file(path)
    dialog = planner.dialog(QInputDialog)
    dialog.setTextValue(label)
    dialog.accept()


def test_an_added_plan_is_on_the_curve_and_a_stranger_is_refused(opened, planned, tmp_path):
    brachyplan.export(planned, tmp_path, plan=40, dose=False)
    add_rt_plan(opened, tmp_path / "RP.40.dcm", "Clinic")
    opened.settle()
    session = opened.session
    assert [plan.label for plan in session.imported] == ["Starting plan", "Clinic"]
    assert session.is_unsaved
    opened.click_plan(session.imported[0])
    assert "At equal coverage, plan" in opened.page.curve.gains.text()

    with editing(tmp_path / "RP.40.dcm") as plan:
        plan.PatientID = "other"
    add_rt_plan(opened, tmp_path / "RP.40.dcm", "")
    assert "another patient" in opened.answer("OK")
    assert len(session.imported) == 2


def test_the_table_of_parameters_runs_a_planner_and_opens_on_that_plan_s_again(opened):
    opened.commands.run_planner.trigger()
    dialog = opened.dialog(PlannerDialog)
    dialog.boxes["urethra"]["upper_pct"].setValue(104.5)
    typed = dialog.parameters()
    opened.click(dialog.confirm)
    opened.settle()
    added = opened.session.imported[-1]
    assert added.plan.parameters == typed
    assert added.outcomes[-1].value == pytest.approx(104.5, abs=2)
    opened.session.select(added)
    opened.commands.run_planner.trigger()
    assert opened.dialog(PlannerDialog).parameters() == typed


def test_any_two_plans_stand_side_by_side_with_their_difference_on_the_slices(opened):
    session, view, axial = opened.session, opened.page.compare, opened.page.views.slices[0]
    opened.page.tabs.setCurrentWidget(view)
    session.select_number(1)
    opened.click(view.hold)
    session.select_number(len(session.front.plans))
    view.difference.setChecked(True)
    opened.settle()
    plan, other = session.plan, session.front.plans[0]
    assert view.other.currentText() == "Plan 1"
    assert view.table.item(0, 3).text() == f"{plan.lci_pct - other.lci_pct:+.2f}"
    assert view.dvh.others[session.case.roles["urethra"]].getData()[1] == pytest.approx(other.dvhs_pct["urethra"])
    assert view.dwells.others.getData()[1] == pytest.approx(other.plan.dwell_times_s)

    points_mm = session.crosshair_mm + np.random.default_rng(0).uniform(-15, 15, (300, 3)) * [1, 1, 0]
    change_gy = np.subtract(*(point_doses_gy(session.case.source, shown.plan, points_mm) for shown in (plan, other)))
    hotter_mm = points_mm[np.argsort(change_gy)[-30]]
    session.set_display(needles=False, hidden_structures=frozenset(range(99)))

    def redness():
        colour = axial.grab().toImage().pixelColor(axial.position_of(hotter_mm).toPoint())
        return colour.red() - colour.blue()

    assert redness() > 20
    opened.click(view.hold)
    session.select_number(1)
    assert redness() < -20
    assert axial.caption.split() == f"Plan 1 minus {plan.label}, in % of the aim".split()
    opened.page.tabs.setCurrentWidget(opened.page.dvh)
    assert (axial.caption, axial.plans) == ("", (other.plan, None))


def test_two_plans_are_shown_on_linked_slices_until_compare_is_left(opened):
    session, page = opened.session, opened.page
    own, other, difference = page.views.pair.views
    page.reveal(page.compare)
    page.compare.side_by_side.click()
    page.views.pair.choice.setCurrentIndex(2)
    opened.settle()
    assert [view.isVisible() for view in (own, other, difference, page.views.slices[0])] == [True, True, False, False]
    assert (own.caption, other.caption) == (f"Selected: {session.title}", "Other: Starting plan")

    opened.click(other, other.position_of(session.crosshair_mm + np.array([9, 0, 4])).toPoint())
    other_gy = point_doses_gy(session.case.source, session.reference.plan, session.crosshair_mm[None])[0]
    assert f"against {other_gy:.2f} Gy in Starting plan" in opened.window.status.readout.text()
    scale = own.px_per_mm
    opened.qtbot.keyClick(other, Qt.Key.Key_Plus)
    opened.qtbot.keyClick(own, Qt.Key.Key_Up)
    opened.settle()
    assert own.px_per_mm == pytest.approx(1.2 * scale)
    assert own.point_at(QPointF(30, 40)) == pytest.approx(other.point_at(QPointF(30, 40)), abs=0.3)

    def picture(view):
        return view.grab(QRect(0, 60, 200, 150)).toImage()

    first, second = picture(own), picture(other)
    session.select(session.reference)
    assert (picture(own) != first, picture(other) == second) == (True, True)
    page.compare.difference.click()
    assert (difference.isVisible(), own.plans[1], difference.plans[1]) == (True, None, session.reference.plan)
    page.reveal(page.dvh)
    assert [view.isVisible() for view in (own, difference, page.views.slices[0])] == [False, False, True]


def test_the_window_tunes_a_planner(opened):
    opened.page.side.method.setCurrentText("IPSA-style tuning")
    opened.commands.optimise.trigger()
    opened.settle()
    assert opened.session.plan.plan.parameters.planner == "ipsa"
    assert opened.commands.export.isEnabled()


def test_a_bookmark_is_offered_as_the_other_plan_and_later_named_with_its_run(opened):
    session, other = opened.session, opened.page.compare.other
    session.select_number(3)
    session.bookmark("Gentle")
    other.activated.emit(other.findText("Gentle", Qt.MatchFlag.MatchContains))
    assert session.reference is session.front.plans[2]
    session.add_front(replace(session.front, plans=tuple(map(replace, session.front.plans)), bookmarks={}))
    assert session.reference_title == other.currentText()
    assert session.reference_title.startswith("Run 1, Plan 3")


def test_a_compared_plan_that_is_edited_further_is_told_from_the_new_one(opened):
    session, editor = opened.session, opened.window.editor
    for time_s in ("7.7", "8.8"):
        session.hold()
        editor.set_times({(0, 0): time_s}, (), lambda _: None)
        opened.settle()
    assert session.reference_title == f"{session.plan.label} (as it was)"
    assert session.reference_title in opened.page.compare.other.currentText()
    opened.commands.undo.trigger()
    opened.settle()
    assert session.reference_title == session.plan.label


def test_the_slices_get_their_height_back_when_compare_is_left(opened):
    page, middle = opened.page, opened.page.splitters["middle"]
    before = middle.sizes()
    page.tabs.setCurrentWidget(page.compare)
    assert middle.sizes()[0] < before[0] - 50
    page.tabs.setCurrentWidget(page.dvh)
    assert middle.sizes() == before
