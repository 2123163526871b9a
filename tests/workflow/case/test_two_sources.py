"""Where the files state one fact twice, the two are compared: fractions, setups, and the planning system's doses."""

import json
from copy import deepcopy

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.errors import InputError
from tests.support import copy_folder, editing, item

POINTS_MM = np.array([[30.0, 0, 0], [0, 35.0, 5], [-28.0, 4, -6]])


def plan_fractions(folder, count):
    with editing(folder / "RP.dcm") as plan:
        plan.FractionGroupSequence[0].NumberOfFractionsPlanned = count
        plan.DoseReferenceSequence[0].TargetPrescriptionDose = 13 * count


@pytest.mark.parametrize(
    ("planned", "counted", "is_warned"), [(1, 3, False), (2, 3, True), (3, 3, False), (5, 5, True)]
)
def test_eqd2_never_counts_fewer_fractions_than_the_plan_has(folder, tmp_path, planned, counted, is_warned):
    (protocol := tmp_path / "three.toml").write_text(
        'name = "Three"\naim_gy = 13\n[course]\nfractions = 3\n[roles.prostate]\ncoverage = ["V100% > 90%"]\n'
        '[roles.rectum]\nalpha_beta_gy = 3\nsparing = ["D2cc < 100 Gy EQD2"]\nreported = ["D2cc < 20Gy"]'
    )
    plan_fractions(folder, planned)
    found = brachyplan.evaluate(brachyplan.open_case(folder, protocol=protocol))
    eqd2_gy, fraction_gy = (index["value"] for index in found["plans"][0]["indices"][1:])
    assert eqd2_gy == pytest.approx(counted * fraction_gy * (fraction_gy + 3) / 5)
    assert any(f"has {planned} fractions" in text and "has 3" in text for text in found["warnings"]) == is_warned
    assert any(f"EQD2 counts {counted} fractions" in text for text in found["assumptions"])


@pytest.mark.parametrize(("doses_gy", "aim_gy"), [([6.5, 6.5], 13), ([2, 3, 9], 14), ([13, None], None)])
def test_the_doses_of_several_setups_add_up(folder, doses_gy, aim_gy):
    with editing(folder / "RP.dcm") as plan:
        del plan.DoseReferenceSequence
        whole, group = plan.ApplicationSetupSequence.pop(), plan.FractionGroupSequence[0]
        group.ReferencedBrachyApplicationSetupSequence = []
        for index, dose_gy in enumerate(doses_gy):
            part = list(whole.ChannelSequence)[index :: len(doses_gy)]
            plan.ApplicationSetupSequence.append(item(ApplicationSetupNumber=index, ChannelSequence=part))
            delivery = item(ReferencedBrachyApplicationSetupNumber=index, BrachyApplicationSetupDose=dose_gy)
            group.ReferencedBrachyApplicationSetupSequence.append(delivery)
    case = brachyplan.open_case(folder).case
    assert (None if case.questions else case.aim_gy) == aim_gy


def store_points(folder, phantom, factor):
    """As the plan's only prescription, in the way of Oncentra Brachy. Gives the doses of one fraction."""
    doses_gy = point_doses_gy(phantom.source, phantom.records.plans[0].plan, POINTS_MM)
    with editing(folder / "RP.dcm") as plan:
        plan.Manufacturer, plan.FractionGroupSequence[0].NumberOfFractionsPlanned = "Other", 4
        del plan.FractionGroupSequence[0].ReferencedBrachyApplicationSetupSequence[0].BrachyApplicationSetupDose
        plan.DoseReferenceSequence = [
            item(
                DoseReferenceNumber=index,
                DoseReferenceStructureType="COORDINATES",
                DoseReferencePointCoordinates=point_mm.tolist(),
                DoseReferenceType="ORGAN_AT_RISK" if index else "TARGET",
                TargetPrescriptionDose=f"{factor * dose_gy:.6f}",
            )
            for index, (point_mm, dose_gy) in enumerate(zip(POINTS_MM, doses_gy, strict=True))
        ]
    return doses_gy


@pytest.mark.parametrize("fractions_held", [1, 4])
def test_points_may_hold_one_fraction_or_all_and_leave_as_they_came(folder, phantom, tmp_path, fractions_held):
    doses_gy = store_points(folder, phantom, fractions_held)
    for number in range(2):
        workspace = brachyplan.open_case(folder)
        assert not workspace.case.dose_warnings
        assert workspace.case.aim_gy == pytest.approx(doses_gy[0], abs=1e-5)
        files = brachyplan.export(workspace, folder := tmp_path / f"out {number}", plan="imported", dose=False)
        stored_gy = [one.TargetPrescriptionDose for one in pydicom.dcmread(files[1]).DoseReferenceSequence[:3]]
        assert stored_gy == pytest.approx(fractions_held * doses_gy)


@pytest.mark.parametrize("factor", [1.1, 2, 4.4])
def test_points_that_fit_neither_are_a_mismatch(folder, phantom, factor):
    store_points(folder, phantom, factor)
    assert brachyplan.open_case(folder).case.warnings[0].startswith("DOSE MISMATCH")


def test_the_review_says_when_there_was_no_dose_to_check(phantom):
    assert any("no dose of the planning system" in text for text in phantom.remarks)


@pytest.fixture(scope="module")
def dosed_folder(phantom_folder, tmp_path_factory):
    """The phantom with an RT Dose, thinned out to 3 mm."""
    folder = tmp_path_factory.mktemp("dosed")
    brachyplan.export(brachyplan.open_case(phantom_folder), folder, plan="imported")
    next(folder.glob("RD.*")).rename(folder / "RD.dcm")
    with editing(folder / "RD.dcm") as dose:
        pixels = dose.pixel_array[::3, ::3, ::3]
        dose.NumberOfFrames, dose.Rows, dose.Columns = pixels.shape
        dose.PixelData, dose.PixelSpacing = pixels.tobytes(), [3, 3]
        dose.GridFrameOffsetVector = dose.GridFrameOffsetVector[::3]
    return folder


@pytest.fixture
def dosed(dosed_folder, tmp_path):
    return copy_folder(dosed_folder, tmp_path / "dosed")


def grid_of(folder):
    return brachyplan.open_case(folder).case.records.plans[0].dose


def split_into_planes(folder):
    """In a shuffled order, and each with a scaling of its own."""
    whole = pydicom.dcmread(folder / "RD.dcm")
    (folder / "RD.dcm").unlink()
    for name, index in enumerate(np.random.default_rng(0).permutation(whole.NumberOfFrames)):
        plane, finer = deepcopy(whole), 1 + index % 3
        plane.ImagePositionPatient[2] += whole.GridFrameOffsetVector[index]
        plane.SOPInstanceUID, plane.DoseGridScaling = f"1.2.{index}", f"{whole.DoseGridScaling / finer:.9g}"
        plane.BitsAllocated, plane.BitsStored, plane.HighBit = 32, 32, 31
        plane.PixelData = (whole.pixel_array[index].astype("<u4") * np.uint32(finer)).tobytes()
        del plane.NumberOfFrames, plane.GridFrameOffsetVector, plane.FrameIncrementPointer
        plane.save_as(folder / f"RD.{name}.{index}.dcm")


def test_rescale_slope_and_intercept_do_not_touch_a_dose(dosed, dosed_folder):
    with editing(dosed / "RD.dcm") as dose:
        dose.RescaleSlope, dose.RescaleIntercept = dose.DoseGridScaling, 3
    assert np.array_equal(grid_of(dosed).voxels, grid_of(dosed_folder).voxels)


def test_a_dose_with_a_file_for_each_plane_is_one_grid_and_must_be_whole(dosed, dosed_folder, run):
    split_into_planes(dosed)
    assert grid_of(dosed).voxels == pytest.approx(grid_of(dosed_folder).voxels, rel=1e-6)
    one_plane = next(dosed.glob("RD.*.7.dcm"))
    by_plane, whole = (
        json.loads(run("dvh", *words, "--from-rtdose", "--index", "D90%", "--json").out)["structures"][0]["indices"]
        for words in ((dosed, "--dose-file", one_plane.name), (dosed_folder,))
    )
    assert by_plane == pytest.approx(whole, rel=1e-5)
    one_plane.unlink()
    with pytest.raises(InputError, match="a plane is missing"):
        brachyplan.open_case(dosed)


@pytest.mark.parametrize(("correction", "cause"), [("WATER", "source model"), ("IMAGE", "tissue heterogeneity")])
def test_a_grid_that_differs_draws_the_same_warning_in_every_command(dosed, run, correction, cause):
    with editing(dosed / "RD.dcm") as dose:
        dose.DoseGridScaling, dose.TissueHeterogeneityCorrection = f"{0.94 * dose.DoseGridScaling:.8g}", correction
    (warning,) = json.loads(run("info", dosed, "--json").out)["warnings"]
    assert [one for one in ("source model", "tissue heterogeneity") if one in warning] == [cause]
    assert json.loads(run("dvh", dosed, "--from-rtdose", "--index", "D90%", "--json").out)["warnings"] == [warning]


def test_a_dose_of_no_plan_is_mentioned(dosed):
    with editing(dosed / "RD.dcm") as dose:
        dose.ReferencedRTPlanSequence[0].ReferencedSOPInstanceUID = "1.2.3"
    case = brachyplan.open_case(dosed).case
    assert case.records.plans[0].dose is None
    assert any("RD.dcm belongs to no RT Plan" in text for text in case.warnings)
