"""Exports of plans whose needles are proposed, or fewer than the RT Plan's."""

import json
from dataclasses import replace

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dicom.write import export as dicom_export
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.needles import needle_rows
from brachyplan.workflow.plans.edits import with_edited_plan
from tests.dicom.write.test_rt_plan import say_everything
from tests.support import channels, dciodvfy_errors, editing, move_points, with_proposed

HOLES = ["C4.5", "E3"]


def export(workspace, implant, folder, dose=False):
    """The RT Plan's path, for a plan of rising times on the implant."""
    plan = Plan("Plan 7", implant, 1 + 0.1 * np.arange(len(implant.positions)), edits=("rising",))
    workspace = replace(workspace, case=with_edited_plan(workspace.case, plan)[0])
    brachyplan.export(workspace, folder, plan="Plan 7", dose=dose)
    return folder / "RP.Plan-7.dcm"


@pytest.fixture
def pre_plan(folder):
    (folder / "RP.dcm").unlink()
    workspace = brachyplan.open_case(folder, source="ir192-flexisource", aim_gy=13)
    return workspace, with_proposed(workspace.case, [], HOLES)


def test_a_pre_plan_is_valid_and_has_each_needles_hole_and_path(pre_plan, tmp_path):
    workspace, implant = pre_plan
    path = export(workspace, implant, tmp_path / "out", dose=True)
    assert dciodvfy_errors(path) == dciodvfy_errors(path.with_name("RD.Plan-7.dcm")) == []
    plan, structure_set = pydicom.dcmread(path), pydicom.dcmread(path.with_name("RS.dcm"))
    assert (plan.RTPlanLabel, plan.RTPlanName) == ("Pre-plan 7", "Pre-plan 7 (2 of 2 needles proposed)")
    assert "PRE-PLAN: 2 of 2" in plan.RTPlanDescription
    assert plan.ApplicationSetupSequence[0].TemplateName.startswith("Prostate, 13 x 13")
    assert plan.ReferencedStructureSetSequence[0].ReferencedSOPInstanceUID == structure_set.SOPInstanceUID
    assert structure_set.SOPInstanceUID != structure_set.PredecessorStructureSetSequence[0].ReferencedSOPInstanceUID
    rois = {roi.ReferencedROINumber: roi.ContourSequence[0] for roi in structure_set.ROIContourSequence}
    assert [channel.SourceApplicatorID for channel in channels(plan)] == HOLES
    for channel, needle in zip(channels(plan), implant.catheters, strict=True):
        assert np.allclose(rois[channel.ReferencedROINumber].ContourData, needle.path_mm.ravel(), atol=1e-3)


def test_opened_again_its_needles_are_still_proposed_and_can_change(pre_plan, tmp_path):
    workspace, implant = pre_plan
    reopened = brachyplan.open_case(export(workspace, implant, tmp_path / "first").parent)
    found = reopened.case.implant
    assert needle_rows(found) == needle_rows(implant)
    assert any("proposed 2 of its 2 needles" in text for text in reopened.case.warnings)
    second = export(reopened, replace(found, catheters=found.catheters[1:]), tmp_path / "second")
    assert needle_rows(brachyplan.open_case(second.parent).case.implant) == needle_rows(implant)[1:]
    names = [roi.ROIName for roi in pydicom.dcmread(second.with_name("RS.dcm")).StructureSetROISequence]
    assert [name for name in names if name.startswith("Proposed")] == ["Proposed E3"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda plan: plan.remove_private_tags(),
        lambda plan: [
            move_points(point, "ControlPoint3DPosition", lambda points_mm: points_mm + 1)
            for point in channels(plan)[0].BrachyControlPointSequence
        ],
    ],
)
def test_without_its_template_or_off_its_holes_it_has_no_depths(pre_plan, tmp_path, spoil, run):
    with editing(path := export(*pre_plan, tmp_path / "out")) as plan:
        spoil(plan)
    assert [row[1:3] for row in needle_rows(brachyplan.open_case(path.parent).case.implant)] == [
        (hole, "not known") for hole in HOLES
    ]
    assert json.loads(run("info", path.parent, "--json").out)["plans"][0]["proposed_needles"] == 2


@pytest.mark.parametrize(("kept", "holes"), [([0, 2], HOLES), ([1], []), ([], HOLES)])
def test_kept_channels_keep_their_hardware_and_proposed_ones_get_none(folder, tmp_path, kept, holes):
    with editing(folder / "RP.dcm") as original:
        say_everything(original)
    workspace = brachyplan.open_case(folder)
    needles = [workspace.case.implant.catheters[index] for index in kept]
    path = export(workspace, with_proposed(workspace.case, needles, holes), tmp_path / "out")
    assert dciodvfy_errors(path) == []
    plan = pydicom.dcmread(path)
    delivered = [channel for setup in plan.ApplicationSetupSequence[:-1] for channel in setup.ChannelSequence]
    keywords = ("ChannelLength", "TransferTubeNumber", "AfterloaderChannelID", "ChannelEffectiveLength")

    def hardware(channel):
        return [*map(channel.get, keywords), len(channel.get("ChannelShieldSequence", []))]

    of_kept = [hardware(original.ApplicationSetupSequence[index].ChannelSequence[0]) for index in kept]
    assert list(map(hardware, delivered)) == of_kept + [[None, None, None, None, 0]] * len(holes)
    assert plan.RTPlanLabel == ("Pre-plan 7" if holes else "Plan 7")
    case = brachyplan.open_case(path.parent).case
    assert (case.aim_gy, case.fractions, case.questions) == (13, 3, ())
    assert [needle.hole for needle in case.implant.catheters] == [""] * len(kept) + holes


@pytest.mark.parametrize(("keyword", "value"), [("SourceApplicatorName", "Needle"), ("ChannelLength", 1240)])
def test_the_read_back_checks_the_mark_and_that_no_hardware_is_made_up(pre_plan, tmp_path, monkeypatch, keyword, value):
    build = dicom_export.build_plan

    def spoilt(*arguments):
        setattr(channels(plan := build(*arguments))[0], keyword, value)
        return plan

    monkeypatch.setattr(dicom_export, "build_plan", spoilt)
    with pytest.raises(InputError, match="its proposed needles differ"):
        export(*pre_plan, tmp_path / "out")
