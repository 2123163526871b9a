"""An export says all that its original says, but for the short list in docs/dicom.md."""

import re
from collections import Counter
from copy import deepcopy
from datetime import UTC, datetime

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dicom.elements import valid_uid
from brachyplan.dicom.write import export as dicom_export
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.errors import InputError
from brachyplan.workflow.plans.edits import Edits, draft_of, edited, with_edited_plan
from brachyplan.workflow.plans.picked_plans import pick_one
from tests.support import ROOT, channels, copy_folder, dciodvfy_errors, editing, item, put_raw, reference_data

POINTS_MM = [[30.0, 0, 0], [0, 35.0, 5]]


def may_differ():
    """The keywords that the manual lists."""
    table = (ROOT / "docs" / "dicom.md").read_text(encoding="utf-8").partition("### What differs from the original")[2]
    rows = [line.split("|")[1] for line in table.partition("\n#")[0].splitlines() if line.startswith("|")]
    return set(re.findall(r"`(\w+)`", " ".join(rows)))


def differences(original, exported, path=()):
    """The path of each standard attribute with a value that the export lacks, or gives otherwise."""
    for element in original:
        here = (*path, element.keyword)
        if element.is_private or element.is_empty:
            continue
        if element.tag not in exported:
            yield here
        elif element.VR == "SQ":
            found = exported[element.tag].value
            yield from [here] * (len(found) < len(element.value))
            for old, new in zip(element.value, found, strict=False):
                yield from differences(old, new, here)
        elif not is_same(element, exported[element.tag].value):
            yield here


def is_same(element, found):
    if element.VR in ("DS", "FL"):
        return found is not None and np.allclose(element.value, found, rtol=1e-7, atol=1e-6)
    is_no_value = element.value == "UNKNOWN" and element.VR in ("DA", "CS", "UI")
    return is_no_value or found == (valid_uid(element.value) if element.VR == "UI" else element.value)


def undocumented(original, exported):
    return {path for path in differences(original, exported) if path[-1] not in may_differ()}


def final_coefficients(plan):
    sums = Counter()
    for channel in channels(plan):
        for share in channel.BrachyControlPointSequence[-1].get("BrachyReferencedDoseReferenceSequence", []):
            sums[share.ReferencedDoseReferenceNumber] += share.CumulativeDoseReferenceCoefficient
    return dict(sums)


def exported_plan(workspace, folder, plan="imported"):
    return next(path for path in brachyplan.export(workspace, folder, plan=plan, dose=False) if path.name[:2] == "RP")


@pytest.mark.parametrize("name", ["oncentra-prostate", "vitesse-prostate", "brachyvision-gynae", "oncentra-gynae"])
def test_a_clinical_plan_keeps_every_attribute(name, tmp_path):
    workspace = brachyplan.open_case(folder := reference_data("cases", name))
    original = pydicom.dcmread(folder / workspace.case.records.plans[0].file_name)
    exported = pydicom.dcmread(exported_plan(workspace, tmp_path))
    assert undocumented(original, exported) == set()
    assert exported.PlanIntent == "RESEARCH"
    assert exported.ReferencedRTPlanSequence[-1].ReferencedSOPInstanceUID == valid_uid(original.SOPInstanceUID)
    # The doses are computed anew, and with the same times they must come out the same.
    assert final_coefficients(exported) == pytest.approx(
        final_coefficients(exported) | final_coefficients(original), rel=0.01
    )
    for keyword in ("TargetPrescriptionDose", "BrachyApplicationSetupDose"):
        old, new = (
            [float(one.value) for one in plan.iterall() if one.keyword == keyword] for plan in (original, exported)
        )
        assert new[: len(old)] == pytest.approx(old, rel=0.01, abs=1e-6)


def say_everything(plan):
    """Three fractions of three setups, shields, sockets, limits and a time zone; and a setup that is not delivered."""
    plan.TimezoneOffsetFromUTC, plan.RTPlanDescription = "+1300", "Remove needle 4 first."
    plan.PrescriptionDescription, plan.TreatmentProtocols = "Boost after 46 Gy", ["P1", "P2"]
    for index, channel in enumerate(channels(plan)):
        channel.AfterloaderChannelID, channel.ChannelNumber = f"S{40 - index}", 2 * index + 3
        channel.ChannelEffectiveLength, channel.ChannelInnerLength, channel.SourceApplicatorTipLength = 1234, 1239, 4
    channels(plan)[2].ChannelShieldSequence = [
        item(
            ChannelShieldNumber=1, ChannelShieldID="W1", ChannelShieldNominalTransmission=0.3, ReferencedROINumber=None
        )
    ]
    plan.DoseReferenceSequence[0].TargetPrescriptionDose = 39
    plan.DoseReferenceSequence += [
        item(
            DoseReferenceNumber=20 + index,
            DoseReferenceUID=f"1.2.3.{index}",
            DoseReferenceStructureType="COORDINATES",
            DoseReferencePointCoordinates=point_mm,
            DoseReferenceType="ORGAN_AT_RISK",
            DeliveryMaximumDose=30 + index,
        )
        for index, point_mm in enumerate(POINTS_MM)
    ]
    group, whole = plan.FractionGroupSequence[0], plan.ApplicationSetupSequence[0]
    plan.ApplicationSetupSequence = [deepcopy(whole) for _ in range(4)]
    for index, setup in enumerate(plan.ApplicationSetupSequence):
        setup.ApplicationSetupNumber, setup.ChannelSequence = 5 + index, list(setup.ChannelSequence)[index::4]
        total_s = sum(channel.ChannelTotalTime for channel in setup.ChannelSequence)
        setup.TotalReferenceAirKerma = f"{total_s * plan.SourceSequence[0].ReferenceAirKermaRate / 3600:.12g}"
    group.NumberOfFractionsPlanned = group.NumberOfBrachyApplicationSetups = 3
    group.ReferencedBrachyApplicationSetupSequence = [
        item(ReferencedBrachyApplicationSetupNumber=5 + index, BrachyApplicationSetupDose=dose_gy)
        for index, dose_gy in enumerate([2, 4, 7])
    ]


@pytest.fixture(scope="module")
def detailed(small_folder, tmp_path_factory):
    folder = copy_folder(small_folder, tmp_path_factory.mktemp("detailed"))
    with editing(folder / "RP.dcm") as plan:
        say_everything(plan)
    return pydicom.dcmread(folder / "RP.dcm"), brachyplan.open_case(folder)


def test_all_that_a_plan_can_say_comes_through_a_workspace_and_two_exports(detailed, tmp_path):
    original, workspace = detailed
    assert workspace.case.aim_gy == 13
    assert [word in " ".join(workspace.case.warnings) for word in ("W1 on channel 7", "setup 8")] == [True, True]
    brachyplan.save(workspace, tmp_path / "case.h5")
    first = exported_plan(brachyplan.open_case(tmp_path / "case.h5"), tmp_path / "first")
    second = exported_plan(brachyplan.open_case(tmp_path / "first"), tmp_path / "second")
    for path in (first, second):
        exported = pydicom.dcmread(path)
        assert (undocumented(original, exported), dciodvfy_errors(path)) == (set(), [])
        assert exported.RTPlanDescription.startswith("Remove needle 4 first. For research")
        assert exported.PrescriptionDescription.count("BrachyPlan protocol") == 1
        assert exported.PrescriptionDescription.startswith("Boost after 46 Gy")
        assert [
            one.BrachyApplicationSetupDose
            for one in exported.FractionGroupSequence[0].ReferencedBrachyApplicationSetupSequence
        ] == [2, 4, 7]
    written = datetime.strptime(f"{exported.RTPlanDate}{exported.RTPlanTime}+1300", "%Y%m%d%H%M%S%z")
    assert abs((datetime.now(UTC) - written).total_seconds()) < 3600
    points = brachyplan.open_case(tmp_path / "second").case.records.plans[0].dose_points
    expected_gy = point_doses_gy(workspace.case.source, workspace.case.records.plans[0].plan, np.array(POINTS_MM))
    assert [point.dose_gy for point in points] == pytest.approx(expected_gy)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda plan: setattr(channels(plan)[0], "ChannelLength", 1250), "channel lengths"),
        (lambda plan: delattr(channels(plan)[0], "AfterloaderChannelID"), "afterloader channel IDs"),
        (lambda plan: setattr(channels(plan)[0], "TransferTubeNumber", 9), "transfer tubes"),
        (lambda plan: setattr(plan.FractionGroupSequence[0], "NumberOfFractionsPlanned", 1), "fractions"),
        (lambda plan: delattr(plan.ApplicationSetupSequence[2].ChannelSequence[0], "ChannelShieldSequence"), "shields"),
    ],
)
def test_the_read_back_checks_hardware_and_fractions(detailed, tmp_path, monkeypatch, spoil, message):
    build = dicom_export.build_plan
    monkeypatch.setattr(dicom_export, "build_plan", lambda *arguments: (spoil(made := build(*arguments)), made)[1])
    with pytest.raises(InputError, match=f"read back, its {message} differ"):
        exported_plan(detailed[1], tmp_path)
    assert not list(tmp_path.iterdir())


def test_each_plan_and_its_edits_leave_with_its_own_hardware(folder, tmp_path):
    with editing(folder / "RP.dcm", save_as=tmp_path / "second.dcm") as second:
        second.SOPInstanceUID, second.RTPlanLabel, second.RTPlanName = "1.2.3", "Second", "Second"
        second.FractionGroupSequence[0].NumberOfFractionsPlanned = 2
        for index, channel in enumerate(channels(second)):
            channel.ChannelLength += index
            channel.ChannelNumber = channel.TransferTubeNumber = 30 - index
    workspace = brachyplan.add_plan(brachyplan.open_case(folder), tmp_path / "second.dcm")
    assert any("other channel numbers, channel lengths, transfer tubes" in text for text in workspace.case.warnings)
    draft = edited(workspace.case, draft_of(workspace, pick_one(workspace, "Second")), Edits(factors=["all=0.9"]))
    case, _ = with_edited_plan(workspace.case, draft.plan, "Mine")
    brachyplan.save(type(workspace)(case), tmp_path / "case.h5")

    def hardware(plan):
        numbers = [(one.ChannelNumber, one.ChannelLength, one.TransferTubeNumber) for one in channels(plan)]
        return numbers, plan.FractionGroupSequence[0].NumberOfFractionsPlanned

    workspace = brachyplan.open_case(tmp_path / "case.h5")
    for label, original in (("Second", second), ("Mine", second), ("imported", pydicom.dcmread(folder / "RP.dcm"))):
        assert hardware(pydicom.dcmread(exported_plan(workspace, tmp_path / "out", label))) == hardware(original)


def test_hardware_that_is_no_number_is_left_empty_and_stops_nothing(folder, tmp_path):
    with editing(folder / "RP.dcm") as plan:
        put_raw(channels(plan)[0], ChannelLength=b"long", TransferTubeNumber=b"A")
    exported = channels(pydicom.dcmread(exported_plan(brachyplan.open_case(folder), tmp_path / "out")))
    assert [(channel.ChannelLength, channel.TransferTubeNumber) for channel in exported[:2]] == [
        (None, None),
        (1240, 2),
    ]


def test_an_aim_that_the_user_set_aside_is_not_exported_as_the_prescription(folder, tmp_path):
    exported = pydicom.dcmread(exported_plan(brachyplan.open_case(folder, aim_gy=9.5), tmp_path / "out"))
    keywords = ("TargetPrescriptionDose", "BrachyApplicationSetupDose")
    assert {float(one.value) for one in exported.iterall() if one.keyword in keywords} == {9.5}


def test_two_prescriptions_stay_and_the_chosen_one_is_recorded(folder, tmp_path):
    with editing(folder / "RP.dcm") as plan:
        plan.DoseReferenceSequence[1].TargetPrescriptionDose = 19
    exported = pydicom.dcmread(exported_plan(brachyplan.open_case(folder, aim_gy=19), tmp_path / "out"))
    assert [one.TargetPrescriptionDose for one in exported.DoseReferenceSequence[:2]] == [13, 19]
    again = brachyplan.open_case(tmp_path / "out").case
    assert (again.aim_gy, again.questions) == (19, ())
