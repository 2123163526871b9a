"""The window does not mislead, and loses no work."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

import brachyplan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.gui.dialogs.protocol_dialog import ProtocolDialog
from brachyplan.gui.dialogs.report_dialog import ReportDialog
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.jobs.tasks import RESCORING
from brachyplan.model.errors import Question
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.workspace import Selection
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.case.revision import with_case
from brachyplan.workflow.files.recovery import Recovery
from tests.support import pdf_text


def from_the_menu(opened, dwell, text):
    opened.window.refinements.offer_constraints(dwell, QPoint())
    menu = QApplication.activePopupWidget()
    action = next(action for action in menu.actions() if action.text() == text)
    assert action.isEnabled()
    action.trigger()
    menu.close()


def test_a_needle_that_is_switched_off_has_no_time_and_undo_takes_both_back(opened, tmp_path):
    session, bars, original = opened.session, opened.page.dwells, opened.session.plan
    needle = positions_named(session.case.implant, "4")
    assert original.plan.dwell_times_s[needle].sum() > 1
    opened.commands.fine_tune.trigger()
    from_the_menu(opened, needle[0], "Switch off needle 4")
    opened.window.editor.drag_time(needle[2], 5)
    opened.window.editor.release()
    assert not session.plan.plan.dwell_times_s[needle].any()
    assert len(bars.off.data) == len(needle)
    assert "Switched off" in bars.describe(needle[2])

    opened.commands.undo.trigger()
    assert (session.plan, session.constraints, len(bars.off.data)) == (original, Constraints(), 0)
    opened.commands.redo.trigger()
    opened.commands.repair.trigger()
    opened.settle()
    assert not opened.export(tmp_path / "out").warnings.alarm.isVisible()
    assert not brachyplan.dwell_times(brachyplan.open_case(tmp_path / "out"), "imported")[0, needle].any()


def test_another_plan_with_time_in_that_needle_does_not_look_off_and_is_warned_of(opened, tmp_path):
    session, bars = opened.session, opened.page.dwells
    needle = positions_named(session.case.implant, "4")
    opened.page.reveal(bars)
    from_the_menu(opened, needle[0], "Switch off needle 4")
    session.select_number(21)
    times_s = session.plan.plan.dwell_times_s[needle]
    warning = f"Plan 21 breaks a constraint: it has {times_s.sum():.1f} s in what is switched off"
    assert (len(bars.off.data), len(bars.broken.opts["x"])) == ((times_s == 0).sum(), (times_s > 0).sum())
    assert warning in opened.warnings()
    dialog = opened.export_dialog(tmp_path / "out")
    assert dialog.warnings.alarm.isVisible()
    assert warning in dialog.warnings.alarm.text()
    opened.click(dialog.cancel)
    opened.commands.report.trigger()
    dialog = opened.dialog(ReportDialog)
    assert warning in dialog.warnings.alarm.text()
    opened.click(dialog.confirm)
    opened.pick_file(tmp_path / "plan.pdf")
    opened.answer("Close")
    assert warning in pdf_text(tmp_path / "plan.pdf")


def test_a_lock_holds_against_drags_and_repair_and_is_undone_like_an_edit(opened):
    session, editor, original = opened.session, opened.window.editor, opened.session.plan
    needle = positions_named(session.case.implant, "4")
    dwell = needle[int(original.plan.dwell_times_s[needle].argmax())]
    editor.lock([dwell])
    assert session.plan is original
    editor.drag_needle(dwell, 0.5)
    editor.release()
    editor.drag_isodose(200, session.case.implant.positions_mm[dwell] + np.array([5, 0, 0]))
    editor.release()
    opened.commands.repair.trigger()
    opened.settle()
    assert len(session.plan.plan.edits) == 3
    assert session.plan.plan.dwell_times_s[dwell] == original.plan.dwell_times_s[dwell]
    while opened.commands.undo.isEnabled():
        opened.commands.undo.trigger()
    assert (session.plan, session.constraints) == (original, Constraints())


def protocol_dialog(opened):
    opened.commands.protocol.trigger()
    dialog = opened.dialog(ProtocolDialog)
    dialog.add_criterion("urethra", "D0.01cc < 90%")
    return dialog


def test_applying_a_protocol_keeps_the_plan_its_history_and_the_slices(opened):
    session, view = opened.session, opened.page.views.slices[0]
    session.select_number(21)
    opened.window.editor.drag_needle(40, 1.3)
    opened.window.editor.release()
    session.move_crosshair(session.crosshair_mm + np.array([3, -4, 6]))
    view._zoom = 2.0
    session.set_display(hidden_structures=frozenset({session.case.roles["rectum"].number}))
    times_s, place, display = session.plan.plan.dwell_times_s, view.position_of(np.zeros(3)), session.display
    crosshair_mm = session.crosshair_mm
    opened.click(protocol_dialog(opened).keep)
    opened.settle()
    assert (session.title, session.display, view.position_of(np.zeros(3))) == ("Plan 21, edited", display, place)
    assert np.array_equal(session.plan.plan.dwell_times_s, times_s)
    assert np.array_equal(session.crosshair_mm, crosshair_mm)
    opened.commands.undo.trigger()
    assert session.title == "Plan 21"
    assert "of 13 criteria not met" in opened.page.header.verdict.text()
    assert session.plan.lsi_pct == pytest.approx(Scorer(session.case).score([session.plan.plan])[0].lsi_pct, abs=1e-3)


def test_apply_and_then_cancel_leaves_the_protocol_as_it_was(opened):
    before, dialog = opened.session.workspace, protocol_dialog(opened)
    opened.click(dialog.keep)
    assert opened.window.tasks.worker.is_busy(RESCORING)
    dialog.reject()
    for thread in opened.window.tasks.worker._threads:
        thread.join()
    opened.settle()
    assert (opened.session.workspace, opened.session.is_unsaved) == (before, False)


def test_a_plan_between_two_of_a_curve_stays_selected_through_other_choices_and_a_save(planner, curved, tmp_path):
    session = planner.session
    brachyplan.save(curved, tmp_path / "case.h5")
    planner.open_workspace(tmp_path / "case.h5")
    session.select_number(7.25)
    planner.settle()
    before = session.plan
    planner.commands.review.trigger()
    review = planner.dialog(ReviewDialog)
    review.fields["aim"].setValue(session.case.aim_gy / 2)
    planner.click(review.confirm)
    planner.settle()
    assert session.number == 7.25
    assert session.plan.outcomes[-1].value == pytest.approx(2 * before.outcomes[-1].value, rel=1e-5)
    planner.commands.save.trigger()
    planner.settle()
    planner.open_workspace(tmp_path / "case.h5")
    assert session.number == 7.25


def test_a_reopened_workspace_has_its_selection_constraints_and_exports(opened, tmp_path):
    session = opened.session
    session.select_number(21)
    assert not session.is_unsaved
    session.set_constraints(constraints := Constraints(max_dwell_s=30, off=(0, 1)), Uncertainty(2, 2, 0))
    assert session.is_unsaved
    opened.click(opened.export(tmp_path / "out").cancel)
    session.select_number(9)
    opened.commands.save.trigger()
    opened.settle()
    session.set_constraints(Constraints(), Uncertainty())
    opened.window.documents.open(session.path)
    opened.answer("Discard")
    opened.settle()
    assert (session.number, session.constraints, session.uncertainty) == (9, constraints, Uncertainty(2, 2, 0))
    assert "Exported: Plan 21 of run 1" in opened.page.log.toPlainText()
    plans = opened.page.side.plans
    plans.scrollToBottom()
    opened.click(plans.viewport(), plans.visualItemRect(plans.item(plans.count() - 1)).center())
    assert session.number == 21


def test_work_that_arrives_while_another_case_is_opened_is_asked_about(opened, workspace_file):
    show = opened.window.tasks.show

    def show_and_go_on_working(*arguments, **keywords):
        show(*arguments, **keywords)
        opened.session.bookmark("Late")

    opened.window.tasks.show = show_and_go_on_working
    opened.window.documents.open(workspace_file)
    assert "not saved" in opened.answer("Cancel")
    assert list(opened.session.front.bookmarks.values()) == ["Late"]


def test_a_partial_check_does_not_look_like_a_full_one(opened, tmp_path):
    header = opened.page.header
    assert (header.verdict.text()[:21], header.verdict.property("kind")) == ("✓ All 12 criteria met", "good")
    assert not header.course.isVisible()
    opened.commands.review.trigger()
    review = opened.dialog(ReviewDialog)
    review.fields["role:bladder"].setCurrentText("No structure")
    opened.click(review.confirm)
    opened.settle()
    for label in (header.verdict, opened.export_dialog(tmp_path).verdict):
        assert label.text().startswith("⚠ 10 of 12 checked, all met")
        assert label.property("kind") == "warning"


def test_a_restored_copy_with_a_question_about_an_organ_is_answered_with_no_structure(planner, planned):
    question = Question("role:urethra", "The urethra could not be read.", "Choose it with --role urethra=NAME")
    asking = with_case(planned, replace(planned.case, questions=(question,)))
    (copy := Recovery()).keep(replace(asking, selection=Selection(number=21)))
    copy.release()
    planner.window.autosave.offer(lambda: None)
    planner.answer("Restore")
    review = planner.dialog(ReviewDialog)
    review.fields["role:urethra"].setCurrentText("No structure")
    planner.click(review.confirm)
    planner.settle()
    assert (planner.session.title, planner.session.is_unsaved, planner.session.path) == ("Plan 21", True, None)
    assert "11 of 12 checked" in planner.page.header.verdict.text()


def test_the_review_and_the_header_show_the_course_of_eqd2(planner, tmp_path):
    write_phantom(tmp_path / "cervix", seed=1, with_images=False, site="cervix")
    review = planner.review(tmp_path / "cervix")
    review.fields["protocol"].setCurrentText("cervix-embrace-ii")
    course = "EQD2 assumes 4 HDR fractions like this one; external beam of 45 Gy in 25 fractions."
    assert (review.course.isVisible(), review.course.text()) == (True, course)
    planner.click(review.confirm)
    planner.finish_run()
    assert (planner.page.header.course.isVisible(), planner.page.header.course.text()) == (True, course)
