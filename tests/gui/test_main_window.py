"""Open, review, optimise, choose and export; and what can come in between."""

import threading
import time
from dataclasses import replace

import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QLabel, QPushButton

import brachyplan
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.jobs import tasks
from brachyplan.gui.main_window import MainWindow
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.planning.front.named_plans import five_plans
from brachyplan.workflow.plans.search import search
from tests.few_points import FEW_POINTS
from tests.support import channels, editing, reference_data


@pytest.mark.parametrize(
    ("name", "most_points"), [("phantom", None), ("oncentra-prostate", FEW_POINTS), ("vitesse-prostate", FEW_POINTS)]
)
def test_the_exported_plan_is_the_one_clicked(planner, imaged_folder, tmp_path, name):
    """The phantom goes the whole way on the scoring points that we ship."""
    review = planner.review(imaged_folder if name == "phantom" else reference_data("cases", name))
    assert all(review.marks[topic].text().startswith("Assumed") for topic in ("source", "aim", "role:prostate"))
    planner.click(review.confirm)
    planner.finish_run()

    clicked = planner.session.front.plans[20]
    planner.click_plan(clicked)
    assert f"LCI {clicked.lci_pct:+.2f} %" in planner.page.header.verdict.text()
    assert planner.page.criteria.item(0, 1).text() == f"{clicked.outcomes[0].value:.1f}"
    dialog = planner.export_dialog(tmp_path / "out", with_dose=True)
    assert dialog.verdict.text().count("Not met") == sum(not outcome.met for outcome in clicked.outcomes)
    assert f"{clicked.plan.total_time_s:.1f} s" in dialog.figures.text()
    assert "source is taken to be" in dialog.assumptions.toPlainText()
    planner.click(dialog.confirm)
    planner.wait(lambda: dialog.files)
    assert str(tmp_path / "out") in dialog.result_text.text()

    (exported,) = brachyplan.open_case(tmp_path / "out").case.records.plans
    assert exported.file_name == "RP.21.dcm"
    assert exported.plan.dwell_times_s == pytest.approx(clicked.plan.dwell_times_s)
    assert exported.dose is not None


def choose(field, value):
    field.setCurrentIndex(field.findData(value))


def test_the_review_asks_what_the_command_line_would(planner, folder):
    with editing(folder / "RP.dcm") as plan:
        del plan.SourceSequence[0].SourceDescription
        plan.DoseReferenceSequence[0].TargetPrescriptionDose = 19
        del plan.DoseReferenceSequence[0].ReferencedROINumber
    with editing(folder / "RP.dcm", folder / "second.dcm") as plan:
        plan.SOPInstanceUID += "1"
        del channels(plan)[0]
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.StructureSetROISequence[0].ROIName = "<b>Boost</b>"

    review = planner.review(folder)
    assert {topic for topic, mark in review.marks.items() if "needed" in mark.text()} == {
        "plan",
        "source",
        "aim",
        "role:prostate",
    }
    assert review.waiting.text() == "? Answer first: RT Plan, and 3 more"
    choose(review.fields["plan"], "second.dcm")
    planner.wait(lambda: "needed" not in review.marks["plan"].text())
    choose(review.fields["source"], "ir192-vs2000")
    review.fields["aim"].setValue(9.5)
    assert (review.confirm.isEnabled(), review.waiting.text()) == (False, "? Answer first: Prostate")
    choose(review.fields["role:prostate"], "<b>Boost</b>")
    assert not review.waiting.isVisible()
    assert "• The files hold no dose" in review.warnings.text()
    assert not review.dose_check.isVisible()  # no tick for what was not checked
    choose(review.fields["role:bladder"], "")
    assert "Not checked: bladder" in review.warnings.text()
    planner.click(review.confirm)
    planner.finish_run()

    case = planner.session.case
    assert (case.records.plans[0].file_name, case.source.id, case.aim_gy) == ("second.dcm", "ir192-vs2000", 9.5)
    assert list(case.roles) == ["prostate", "vesicles", "rectum", "urethra"]
    assert "Not checked: bladder" in planner.warnings()
    assert {label.textFormat() for label in planner.page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}


def test_changing_the_aim_later_scores_the_same_plans_again(opened):
    before = opened.session.front.plans[5]
    opened.commands.review.trigger()
    review = opened.dialog(ReviewDialog)
    review.fields["aim"].setValue(6.5)
    opened.click(review.confirm)
    opened.settle()
    assert opened.session.front.plans[5].outcomes[-1].value == pytest.approx(2 * before.outcomes[-1].value, rel=1e-5)
    assert opened.session.is_unsaved
    assert "Optimise again" in opened.warnings()


def test_the_curve_fills_in_and_stopping_keeps_it(planner, phantom_folder, monkeypatch):
    def search_until_the_first_preview(workspace, settings, device, watcher, *others):
        def show_and_wait(front):
            watcher.on_preview(front)
            while not watcher.should_stop():
                time.sleep(0.01)

        return search(workspace, settings, device, replace(watcher, on_preview=show_and_wait), *others)

    monkeypatch.setattr(tasks, "search", search_until_the_first_preview)
    planner.start_long_run(phantom_folder)
    session, stages = planner.session, []
    assert not planner.commands.export.isEnabled()
    assert planner.page.curve.slider.maximum() == len(session.preview.plans)
    assert planner.page.header.plan.text().startswith("Preview")
    planner.press(Qt.Key.Key_Left)
    assert (picked := session.plan) in session.preview.plans
    planner.window.tasks.worker.progressed.connect(lambda stage, _: stages.append(stage))
    planner.press(Qt.Key.Key_Escape)
    planner.finish_run()
    assert stages[-1] == "Stopping"
    assert session.front.stopped_early
    assert "stopped early" in planner.page.side.plans.item(planner.page.side.plans.count() - 1).text()
    assert session.plan is min(session.front.plans, key=lambda plan: abs(plan.lci_pct - picked.lci_pct))
    assert planner.commands.export.isEnabled()


def test_a_run_is_dropped_with_a_word_when_the_choices_change_under_it(opened):
    session, rescoring = opened.session, opened.window.documents._rescoring
    opened.page.side.seconds.setValue(600)
    opened.commands.optimise.trigger()
    opened.wait(lambda: session.preview)
    rescoring.apply(lambda case: replace(case, aim_gy=10.0))
    opened.settle()
    assert (session.case.aim_gy, len(session.fronts), session.preview) == (10, 1, None)
    assert session.plan in session.front.plans
    assert "The run was for the earlier choices" in opened.page.log.toPlainText()


def test_keys_choose_a_plan_after_a_run_was_started_from_its_fields(opened):
    side = opened.page.side
    side.seconds.setFocus()
    opened.click(next(button for button in side.findChildren(QPushButton) if button.text() == "Optimise"))
    opened.settle()
    opened.press(Qt.Key.Key_1)
    assert side.seconds.value() == 1
    assert opened.session.number == five_plans(opened.session.front)["High sparing"]


def test_only_a_tuning_has_a_clock_until_one_is_set_and_it_has_no_slack(planner):
    side = planner.page.side
    side.seconds.setValue(0)
    side.slack.setValue(2)
    planner.session.set_constraints(Constraints(robust=Uncertainty()))
    assert (side.settings().seconds, side.seconds.text(), side.settings().slack_pct) == (None, "No time limit", 2)
    planner.session.set_constraints(Constraints())
    choose(side.method, "hipo")
    assert (side.settings().seconds, side.settings().slack_pct, side.slack.isEnabled()) == (120, 0, False)
    choose(side.method, "bezea")
    assert side.settings().seconds is None
    side.seconds.setValue(7)
    choose(side.method, "ipsa")
    assert side.settings().seconds == 7


def test_a_continued_run_keeps_the_cap_and_overlays_the_first_and_either_can_be_active(opened):
    session = opened.session
    first = replace(session.front, settings=replace(session.front.settings, max_dwell_ratio=9))
    session.open(replace(session.workspace, fronts=(first,)), session.imported, None, False)
    opened.commands.go_on.trigger()
    opened.finish_run()
    assert (session.front.settings.start, session.front.settings.max_dwell_ratio) == ("front", 9)
    assert session.front is session.fronts[1]
    assert "Run 2" in opened.page.header.plan.text()
    plans = opened.page.side.plans
    opened.click(plans.viewport(), plans.visualItemRect(plans.item(1)).center())
    assert session.front is first is session.workspace.front


def test_a_worker_that_fails_says_so_and_leaves_the_case_as_it_was(opened, monkeypatch):
    before = opened.session.workspace

    def fail(workspace, settings, device, watcher, *_):
        watcher.on_preview(replace(before.front, plans=tuple(map(replace, before.front.plans[::9]))))
        raise ZeroDivisionError

    monkeypatch.setattr(tasks, "search", fail)
    previews = []
    opened.session.plans_changed.connect(lambda: previews.append(opened.session.preview))
    opened.commands.optimise.trigger()
    assert "try again" in opened.answer("OK")
    assert any(previews)
    assert (opened.session.workspace, opened.session.preview) == (before, None)
    assert opened.session.plan in before.front.plans
    assert opened.commands.optimise.isEnabled()


def test_a_bad_folder_says_what_to_do_and_leaves_the_case_as_it_was(opened, tmp_path):
    before = opened.session.workspace
    (tmp_path / "empty").mkdir()
    opened.window.documents.open(tmp_path / "empty")
    assert "Choose the folder or zip" in opened.answer("OK")
    assert opened.session.workspace is before


@pytest.mark.with_3d
def test_nothing_of_the_first_patient_remains_when_a_second_is_opened_in_mid_run(
    planner, imaged_folder, workspace_file
):
    planner.start_long_run(imaged_folder)
    planner.open_workspace(workspace_file)
    planner.wait(lambda: not any(thread.name == "brachyplan-searching" for thread in threading.enumerate()))
    planner.settle()
    assert (len(planner.session.fronts), planner.session.preview) == (1, None)
    assert "Phantom 8" in planner.window.windowTitle()

    fresh = type(planner)(planner.qtbot)
    try:
        fresh.page.side.seconds.setValue(600)
        fresh.open_workspace(workspace_file)
        assert planner.page.log.toPlainText() == fresh.page.log.toPlainText()
        for name, view in planner.page.pictures().items():
            if name != "Whole window":
                assert view.grab().toImage() == fresh.page.pictures()[name].grab().toImage(), name
    finally:
        fresh.window.close_without_asking()


def test_closing_in_mid_run_ends_every_thread(planner, phantom_folder):
    planner.start_long_run(phantom_folder)
    assert not planner.window.close()
    assert "still going" in planner.answer("Close")
    assert not planner.window.isVisible()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("brachyplan-s")]


def test_closing_with_unsaved_work_asks_first_and_bookmarks_are_kept(opened):
    opened.session.select_number(7)
    opened.commands.bookmark.trigger()
    dialog = QApplication.activeModalWidget()
    dialog.setTextValue("For Dr Ö")
    dialog.accept()
    assert "Plan 7: For Dr Ö" in opened.page.header.plan.text()

    opened.window.close()
    assert "not saved" in opened.answer("Cancel")
    assert opened.window.isVisible()
    opened.window.close()
    opened.answer("Save")
    opened.wait(lambda: not opened.window.isVisible())
    assert brachyplan.open_case(opened.session.path).front.bookmarks == {7: "For Dr Ö"}


def test_opening_the_open_workspace_again_loses_nothing_that_is_saved_on_the_way(opened):
    opened.session.bookmark("Keep me")
    opened.window.documents.open(opened.session.path)
    opened.answer("Save")
    opened.settle()
    assert list(opened.session.front.bookmarks.values()) == ["Keep me"]


def test_a_save_that_fails_keeps_the_window_open(opened, tmp_path):
    opened.session.bookmark("Unsaved")
    opened.session.path = tmp_path / "case.h5" / "impossible.h5"
    opened.window.close()
    opened.answer("Save")
    assert "Choose another place" in opened.answer("OK")
    assert opened.window.isVisible()
    assert opened.session.is_unsaved


def test_export_asks_before_it_replaces(opened, tmp_path):
    (tmp_path / f"RP.{opened.session.number}.dcm").write_bytes(b"earlier")
    dialog = opened.export_dialog(tmp_path)
    opened.click(dialog.confirm)
    opened.answer("Cancel")
    assert (tmp_path / f"RP.{opened.session.number}.dcm").read_bytes() == b"earlier"
    opened.click(dialog.confirm)
    opened.answer("Replace")
    opened.wait(lambda: dialog.files)


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent:DeprecationWarning")  # older Qt has no other form
def test_a_dropped_case_opens_and_it_and_the_layout_are_remembered(planner, workspace_file):
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(workspace_file)])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(
            QPoint(9, 99), Qt.DropAction.CopyAction, dropped, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(planner.window, event)
    planner.settle()
    planner.page.splitters["middle"].setSizes([300, 400])
    sizes = planner.page.splitters["middle"].sizes()
    planner.window.close()

    again = MainWindow()
    try:
        again.show()
        recent = again.start_page.recent
        planner.click(recent.viewport(), recent.visualItemRect(recent.item(0)).center())
        planner.wait(lambda: again.session.path == workspace_file)
        assert again.workstation.splitters["middle"].sizes() == pytest.approx(sizes, abs=3)
    finally:
        again.close_without_asking()


def test_any_view_can_be_saved_as_a_picture(opened, tmp_path):
    for index, (name, view) in enumerate(opened.page.pictures().items()):
        opened.window.outputs.save_picture(name, view)
        opened.pick_file(path := tmp_path / f"{index}.png")
        opened.wait(path.exists)
        assert path.stat().st_size > 3000, name
