import subprocess
import sys

import pytest
from PySide6.QtCore import QDateTime, Qt
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QLabel

from brachyplan.gui.dialogs.report_dialog import ReportDialog
from brachyplan.gui.style.widgets import plain_tip
from brachyplan.model.implant.constraints import Constraints
from brachyplan.workflow.files.recovery import recovery_folder
from tests.support import editing, free_port, pdf_text, reference_data, storescp


def test_the_export_dialog_sends_and_can_try_again(opened, tmp_path):
    dialog = opened.export_dialog(tmp_path / "out", with_dose=True)
    row = dialog.sending
    assert not row.wanted.isChecked()
    row.wanted.setChecked(True)
    row.host.setText("127.0.0.1")
    row.port.setValue(free_port())
    opened.click(dialog.confirm)
    opened.wait(lambda: "Arrived: none" in row.outcome.text())
    (arrived := tmp_path / "arrived").mkdir()
    with storescp(arrived) as port:
        row.port.setValue(port)
        opened.click(row.test)
        opened.wait(lambda: "answers" in row.outcome.text())
        opened.click(dialog.confirm)
        opened.wait(lambda: "All 3 file(s) arrived" in row.outcome.text())
    assert sorted(path.name[:2] for path in arrived.iterdir()) == ["RD", "RP", "RS"]


def test_the_report_is_of_the_selected_plan(opened, tmp_path):
    opened.session.select_number(9)
    opened.commands.report.trigger()
    dialog = opened.dialog(ReportDialog)
    dialog.is_dated.setChecked(True)
    reference = QDateTime.fromString(opened.session.case.implant.reference_date, Qt.DateFormat.ISODate)
    dialog.date.setDateTime(reference.addDays(1000))
    assert not dialog.confirm.isEnabled()
    dialog.date.setDateTime(reference.addDays(300))
    opened.qtbot.wait(50)
    assert dialog.decayed.height() >= dialog.decayed.heightForWidth(dialog.decayed.width())
    dialog.date.setDateTime(reference.addDays(10))
    opened.click(dialog.confirm)
    opened.pick_file(tmp_path / "plan.pdf")
    assert "Wrote" in opened.answer("Close")
    assert all(words in pdf_text(tmp_path / "plan.pdf") for words in ("Plan 9 ", f"{2 ** (10 / 73.827):.4f}"))


@pytest.mark.parametrize("most_points", [None])  # the points are among what it checks
def test_commissioning_from_the_menu(planner, tmp_path):
    planner.commands.commission.trigger()
    planner.pick_file(tmp_path / "record.pdf")
    assert "PASS" in planner.answer("Close")


def test_a_mismatch_with_the_vendor_s_dose_stays_in_view(planner):
    dialog = planner.review(reference_data("cases", "vitesse-prostate"))
    assert "agrees" in dialog.dose_check.text()
    dialog.fields["source"].setCurrentIndex(dialog.fields["source"].findData("ir192-vs2000"))
    assert "MISMATCH" in dialog.dose_check.text()
    planner.click(dialog.confirm)
    planner.wait(planner.page.header.alarm.isVisible)


def test_the_structure_set_is_asked_for_and_the_dwell_limits_hold(planner, folder):
    with editing(folder / "RS.dcm", folder / "other.dcm") as other:
        other.SOPInstanceUID = "1.2.3"
        other.StructureSetROISequence[0].ROIName = "Prostaat"
    with editing(folder / "RP.dcm") as plan:
        del plan.ReferencedStructureSetSequence
    planner.session.set_constraints(Constraints(min_dwell_s=0.8, max_dwell_s=4))
    dialog = planner.review(folder)
    assert not dialog.confirm.isEnabled()
    dialog.fields["structures"].setCurrentText("other.dcm")
    planner.wait(dialog.confirm.isEnabled)
    planner.click(dialog.confirm)
    planner.finish_run()
    assert planner.session.case.main_target.name == "Prostaat"
    times_s = planner.session.plan.plan.dwell_times_s
    constraints = planner.session.front.settings.constraints
    assert constraints.min_dwell_s == 0.8 <= times_s[times_s > 0].min() < times_s.max() <= 4 == constraints.max_dwell_s


CRASH = """
import os, signal, sys
from pathlib import Path
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from brachyplan.gui.main_window import MainWindow
application, window, timer = QApplication([]), MainWindow(), QTimer(interval=50)
window.workstation.views.shut_down()
window.session.case_changed.connect(lambda: window.session.bookmark("Before the crash"))
window.documents.open(Path(sys.argv[1]))
timer.timeout.connect(lambda: window.autosave.kept and os.kill(os.getpid(), signal.SIGKILL))
timer.start()
application.exec()
"""


@pytest.mark.with_idle_work
def test_after_a_crash_the_unsaved_work_is_offered(planner, workspace_file, tmp_path):
    assert subprocess.run([sys.executable, "-c", CRASH, workspace_file], timeout=300).returncode == -9
    net, begun = planner.window.autosave, []
    net.offer(lambda: begun.append(1))
    assert "unsaved work" in planner.answer("Not now")
    net.offer(lambda: begun.append(2))
    planner.answer("Restore")
    planner.wait(lambda: net.kept)
    assert begun == [1]
    assert list(planner.session.front.bookmarks.values()) == ["Before the crash"]
    assert planner.session.is_unsaved
    assert list(recovery_folder().glob("*.h5")) == [net.own.path]
    planner.commands.save.trigger()
    planner.pick_file(tmp_path / "Synthetic.h5")
    planner.wait(lambda: not list(recovery_folder().iterdir()))
    assert "Saved" in planner.page.log.toPlainText()
    assert "Synthetic" not in planner.page.log.toPlainText()


def test_markup_in_names_is_shown_as_it_is(planner, folder):
    for file in ("RP.dcm", "RS.dcm"):
        with editing(folder / file) as dataset:
            dataset.PatientName, dataset.RTPlanLabel = "<h1>Doe</h1>", "<b>Plan</b>"
    dialog = planner.review(folder)
    labels = dialog.findChildren(QLabel)
    named = [(label.text(), label.textFormat()) for label in labels if "<" in label.text()]
    planner.click(dialog.confirm)
    planner.finish_run()
    named += [
        (label.text(), label.textFormat()) for label in planner.window.findChildren(QLabel) if "</" in label.text()
    ]
    assert len(named) >= 4
    assert {kind for _, kind in named} == {Qt.TextFormat.PlainText}
    (tip := QTextDocument()).setHtml(plain_tip("<b>T2</b> & more"))
    assert tip.toPlainText() == "<b>T2</b> & more"
