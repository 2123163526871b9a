"""Warnings: their rank, their ways out, and what is written out before an export."""

from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

import brachyplan
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.dialogs.warning_list import WarningList
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.report.text.concerns import concerns, concerns_text

FINDINGS = (
    Finding(Kind.UNCHECKED, "Not checked: bladder D1cc.", Severity.WARNING, role="bladder"),
    Finding(Kind.UNCHECKED, "Not checked: rectum D1cc.", Severity.WARNING, role="rectum"),
    Finding(Kind.FILES, "A remark."),
    Finding(Kind.AIM, "The aim is a guess (--aim-gy).", Severity.WARNING),
    Finding(Kind.COURSE, "A fraction is another patient's.", Severity.ALARM),
)


def test_warnings_are_ranked_and_every_kind_has_a_way_out():
    listed = concerns(FINDINGS)
    assert concerns_text(listed) == "3 warnings: course, planning aim, unchecked criteria"
    assert [concern.text for concern in listed[1:]] == [
        "The aim is a guess.",
        "Not checked: criteria of Bladder, Rectum.",
    ]
    of_every_kind = concerns(Finding(kind, "", Severity.WARNING) for kind in Kind)
    assert len([concern for concern in of_every_kind if concern.way_out]) == len(Kind)


@pytest.mark.parametrize(("aim_gy", "text"), [(6.00156, "6 Gy"), (7.157785, "7.16 Gy"), (7.125, "7.125 Gy")])
def test_an_aim_is_rounded_unless_it_was_prescribed_so(aim_gy, text):
    assert aim_gy_text(aim_gy) == text


def test_an_export_writes_out_what_could_change_dose_and_leads_to_its_way_out(planner, workspace_file, tmp_path):
    workspace = brachyplan.open_case(workspace_file)
    case = replace(workspace.case, choices=(*workspace.case.choices, *FINDINGS))
    brachyplan.save(replace(workspace, case=case), path := tmp_path / "doubtful.h5")
    planner.open_workspace(path)
    warnings = planner.export_dialog(tmp_path / "out").warnings
    assert warnings.alarm.text() == "⚠ A fraction is another patient's."
    assert warnings.doubts.text() == "⚠ The aim is a guess.\n⚠ Not checked: criteria of Bladder, Rectum."
    assert warnings.doubts.isVisible()
    planner.qtbot.keyClick(warnings.line, Qt.Key.Key_Return)  # which must not export
    buttons = planner.dialog(WarningList).findChildren(QPushButton)
    planner.click(next(button for button in buttons if button.text().startswith("Source, aim")))
    planner.dialog(ReviewDialog).reject()
    assert not (QApplication.activeModalWidget())
    assert not ((tmp_path / "out").exists())
