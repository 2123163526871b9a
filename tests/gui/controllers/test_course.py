"""The Course tab and its dialogs."""

from dataclasses import replace

import brachyplan
from brachyplan.gui.dialogs.course_dialog import CourseDialog, GivenPlanDialog


def test_fractions_are_added_typed_and_removed(planner, cervix, tmp_path):
    few = replace(cervix, fronts=(replace(cervix.front, plans=cervix.front.plans[::30]),))
    brachyplan.save(few, path := tmp_path / "first.h5")
    planner.open_workspace(path)
    planner.page.reveal(view := planner.page.course)
    planner.click(view.change)
    dialog = planner.dialog(CourseDialog)
    planner.click(dialog.add_workspace)
    planner.pick_file(path)
    which = planner.dialog(GivenPlanDialog)
    assert not which.confirm.isEnabled()  # nothing was exported, so nothing is guessed
    which.plan.setCurrentIndex(0)
    planner.click(which.confirm)
    planner.wait(lambda: dialog.columns)
    planner.click(dialog.add_typed)
    dialog.columns[1].doses["rectum", "D2cc"].setText("4")
    assert dialog.counts.text() == "2 given, 2 to come with this plan"
    planner.settle()
    planner.click(dialog.keep)
    planner.settle()
    rectum = next(row for row in range(view.table.rowCount()) if view.table.item(row, 0).text() == "Rectum")
    assert view.table.item(rectum, 7).text() == "4.00 (5.6)"
    assert any("same implant" in warning for warning in planner.session.case.warnings)
    assert (planner.session.case.protocol, planner.session.is_unsaved) == (cervix.case.protocol, True)

    planner.click(view.change)
    dialog = planner.dialog(CourseDialog)
    planner.click(dialog.columns[0].remove)
    planner.click(dialog.keep)
    planner.settle()
    assert (view.table.item(rectum, 6).text(), planner.session.case.fractions_to_come) == ("4.00 (5.6)", 3)
