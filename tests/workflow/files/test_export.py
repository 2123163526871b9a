import csv
import errno
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dicom import DOSE_CEILING_AIMS
from brachyplan.dicom.elements import valid_uid
from brachyplan.dicom.write import export as dicom_export
from brachyplan.dose.sampling import sample_points
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.score import DVH_DOSES_PCT
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from tests.support import channels, dciodvfy_errors, editing, put_raw, reference_data, resave


@pytest.fixture(scope="module", params=["phantom", "oncentra-prostate", "vitesse-prostate", "brachyvision-gynae"])
def exported(request, tmp_path_factory, phantom_folder):
    """The original RT Plan, the workspace, the chosen plan, and the three exported files."""
    folder = phantom_folder if request.param == "phantom" else reference_data("cases", request.param)
    roles = {"vitesse-prostate": {"prostate": "CTV2"}, "brachyvision-gynae": {"prostate": "HRCTV"}}.get(request.param)
    workspace = brachyplan.optimize(brachyplan.open_case(folder, roles=roles), evaluations=120, seed=0)
    files = brachyplan.export(workspace, tmp_path_factory.mktemp("export"), plan=7)
    files = [file for file in files if file.parent.name != "images"]
    assert [file.name for file in files] == ["RS.dcm", "RP.7.dcm", "RD.7.dcm"]
    return (
        pydicom.dcmread(folder / workspace.case.records.plans[0].file_name),
        workspace,
        workspace.front.plans[6],
        files,
    )


def test_read_back_it_gives_the_same_times_and_figures(exported):
    _, workspace, chosen, files = exported
    again = brachyplan.open_case(files[0].parent)
    assert again.case.records.plans[0].plan.dwell_times_s == pytest.approx(chosen.plan.dwell_times_s, abs=1e-8)
    assert again.case.implant.is_same_as(workspace.case.implant)
    values = [index["value"] for index in brachyplan.evaluate(again)["plans"][0]["indices"]]
    assert values == pytest.approx([outcome.value for outcome in chosen.outcomes], abs=0.01)


def test_the_plan_keeps_the_implant_under_a_new_unapproved_identity(exported):
    original, workspace, chosen, files = exported
    structure_set, plan, dose = map(pydicom.dcmread, files)
    assert plan.ApprovalStatus == "UNAPPROVED"
    assert not {plan.SOPInstanceUID, plan.SeriesInstanceUID} & {original.SOPInstanceUID, original.SeriesInstanceUID}
    assert (plan.PatientID, plan.FrameOfReferenceUID) == (original.PatientID, valid_uid(original.FrameOfReferenceUID))
    assert structure_set.StructureSetROISequence[0].ReferencedFrameOfReferenceUID == plan.FrameOfReferenceUID
    assert plan.ReferencedStructureSetSequence[0].ReferencedSOPInstanceUID == structure_set.SOPInstanceUID
    assert dose.ReferencedRTPlanSequence[0].ReferencedSOPInstanceUID == plan.SOPInstanceUID
    assert not any(element.is_private for element in plan.iterall())
    assert all(warning in plan.RTPlanDescription for warning in workspace.case.warnings)

    for keyword in ("ReferenceAirKermaRate", "SourceIsotopeName", "SourceStrengthReferenceDate"):
        assert plan.SourceSequence[0].get(keyword) == pytest.approx(original.SourceSequence[0].get(keyword))
    for new, old in zip(channels(plan), channels(original), strict=True):
        for keyword in ("ChannelNumber", "ChannelLength", "SourceApplicatorStepSize", "ReferencedROINumber"):
            assert new.get(keyword) == old.get(keyword)
        for keyword in ("ControlPoint3DPosition", "ControlPointRelativePosition"):
            ours, theirs = (
                [point.get(keyword) for point in channel.BrachyControlPointSequence] for channel in (new, old)
            )
            assert np.array(ours, dtype=float) == pytest.approx(np.array(theirs, dtype=float), abs=1e-6)
    assert sum(channel.ChannelTotalTime for channel in channels(plan)) == pytest.approx(chosen.plan.total_time_s)


def test_the_dose_grid_is_the_plan_s_dose_and_covers_the_structures(exported):
    _, workspace, chosen, files = exported
    dose, rng = pydicom.dcmread(files[2]), np.random.default_rng(0)
    frame, row, column = rng.integers(dose.pixel_array.shape, size=(500, 3)).T
    steps_mm = np.c_[
        column * dose.PixelSpacing[1], row * dose.PixelSpacing[0], np.array(dose.GridFrameOffsetVector)[frame]
    ]
    expected_gy = point_doses_gy(workspace.case.source, chosen.plan, np.array(dose.ImagePositionPatient) + steps_mm)
    expected_gy = np.minimum(expected_gy, DOSE_CEILING_AIMS * workspace.case.aim_gy)
    assert dose.pixel_array[frame, row, column] * dose.DoseGridScaling == pytest.approx(
        expected_gy, rel=3e-3, abs=0.004
    )

    grid = brachyplan.open_case(files[0].parent).case.records.plans[0].dose
    for structure in workspace.case.roles.values():
        assert np.isfinite(grid.values_at(sample_points(structure, 2000, rng))).all()


def test_dciodvfy_finds_no_error(exported):
    assert [dciodvfy_errors(file) for file in exported[-1][1:]] == [[], []]


def test_plastimatch_agrees_on_the_dvh(exported, tmp_path):
    _, workspace, chosen, files = exported
    for file in files:
        shutil.copy(file, tmp_path)
    masks, dose, table = tmp_path / "masks", tmp_path / "dose.mha", tmp_path / "dvh.csv"
    convert = ["plastimatch", "convert", "--input", tmp_path]
    subprocess.run(
        [*convert, "--output-dose-img", dose, "--output-ss-img", f"{masks}.nrrd", "--output-ss-list", f"{masks}.txt"],
        check=True,
        capture_output=True,
    )
    bins = ["--num-bins", "2500", "--bin-width", "0.02", "--cumulative", "--normalization", "pct"]
    inputs = ["--input-ss-img", f"{masks}.nrrd", "--input-ss-list", f"{masks}.txt", "--input-dose", dose]
    subprocess.run(["plastimatch", "dvh", *inputs, "--output-csv", table, *bins], check=True, capture_output=True)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    doses_pct = 100 * np.array([row["Dose (Gy)"] for row in rows], dtype=float) / workspace.case.aim_gy
    for role, structure in workspace.case.roles.items():
        theirs_pct = 100 * np.array([row[structure.name] for row in rows], dtype=float)
        theirs = np.interp([20, 50, 90], theirs_pct[::-1], doses_pct[::-1])
        ours = np.interp([20, 50, 90], chosen.dvhs_pct[role][::-1], DVH_DOSES_PCT[::-1])
        assert theirs.clip(max=DVH_DOSES_PCT[-1]) == pytest.approx(ours, rel=0.04)  # it fills whole voxels of 1 mm


@pytest.mark.parametrize("name", ["oncentra-prostate", "vitesse-prostate", "brachyvision-gynae", "oncentra-gynae"])
def test_an_imported_plan_is_exported_too_even_without_structures(name, tmp_path):
    workspace = brachyplan.open_case(reference_data("cases", name))
    *_, plan, dose = brachyplan.export(workspace, tmp_path, plan="imported")
    assert [dciodvfy_errors(file) for file in (plan, dose)] == [[], []]
    again = brachyplan.open_case(tmp_path)
    assert brachyplan.dwell_times(again, "imported") == pytest.approx(
        brachyplan.dwell_times(workspace, "imported"), abs=1e-8
    )
    assert not again.case.dose_warnings
    assert [len(image.voxels) for image in again.case.records.images] == ([18] if name == "vitesse-prostate" else [])
    assert not brachyplan.add_plan(workspace, plan).case.dose_warnings


def test_faults_of_the_input_do_not_reach_the_export(folder, tmp_path):
    for name in ("RP.dcm", "RS.dcm"):
        with editing(folder / name) as dataset:
            put_raw(dataset, PatientName=b"A^B^C^D^E^F^" + b"g" * 80, PatientSex=b"male", PatientBirthDate=b"31.02.19")
            put_raw(
                dataset, StudyDate=b"2020-1-5", StudyTime=b"8:30", StudyID=b"x\\y\ty" * 9, StudyInstanceUID=b"0.01.a"
            )
            put_raw(dataset, AccessionNumber="é".encode() * 16, ReferringPhysicianName=b"One\\Two\x07")
    with editing(folder / "RP.dcm") as plan:
        put_raw(plan, BrachyTreatmentTechnique=b"needles", RTPlanLabel=b"\\\n")
        put_raw(plan.SourceSequence[0], SourceStrengthReferenceDate=b"01/02/2024", SourceType=b"WIRE")
        put_raw(plan.ApplicationSetupSequence[0], ApplicationSetupType=b"a b/c", TemplateNumber=b"one")
        for channel in channels(plan):
            put_raw(channel, ChannelLength=b"1240,000000000000000", TransferTubeNumber=b"1.0", SourceApplicatorType=b"")
            put_raw(channel, ChannelNumber=b"3")
    files = brachyplan.export(brachyplan.open_case(folder), tmp_path / "out", plan="imported")
    assert [dciodvfy_errors(file) for file in files[1:]] == [[], []]
    assert len({pydicom.dcmread(file).StudyInstanceUID for file in files}) == 1
    written = pydicom.dcmread(files[1])
    assert (written.StudyDate, written.StudyTime) == ("20200105", "083000")
    assert "nominal date" in written.RTPlanDescription
    assert brachyplan.open_case(tmp_path / "out").case.implant.reference_date == ""


@pytest.mark.parametrize("syntax", [pydicom.uid.ExplicitVRBigEndian, pydicom.uid.DeflatedExplicitVRLittleEndian])
def test_a_structure_set_in_a_rare_encoding_leaves_in_the_usual_one(folder, phantom, tmp_path, syntax):
    resave(folder, syntax)
    files = brachyplan.export(brachyplan.open_case(folder), tmp_path / "out", plan="imported", dose=False)
    assert pydicom.dcmread(files[0]).file_meta.TransferSyntaxUID == pydicom.uid.ImplicitVRLittleEndian
    assert brachyplan.open_case(tmp_path / "out").case.main_target.volume_cc == phantom.main_target.volume_cc


@pytest.mark.usefixtures("few_points")
def test_stored_point_doses_are_those_of_the_new_times(tmp_path):
    workspace = brachyplan.open_case(reference_data("cases", "brachyvision-gynae"), roles={"prostate": "HRCTV"})
    workspace = brachyplan.optimize(workspace, evaluations=24, seed=0)
    plan = pydicom.dcmread(brachyplan.export(workspace, tmp_path, plan=1, dose=False)[1])
    setup_gy = plan.FractionGroupSequence[0].ReferencedBrachyApplicationSetupSequence[0].BrachyApplicationSetupDose
    points = [item for item in plan.DoseReferenceSequence if item.DoseReferenceStructureType == "COORDINATES"]
    assert [point.DoseReferenceDescription for point in points] == ["PtA_left", "PtA_right"]
    ends = [channel.BrachyControlPointSequence[-1].BrachyReferencedDoseReferenceSequence for channel in channels(plan)]
    stored_gy = setup_gy * np.sum([[item.CumulativeDoseReferenceCoefficient for item in end] for end in ends], axis=0)
    points_mm = np.array([point.DoseReferencePointCoordinates for point in points], dtype=float)
    assert stored_gy == pytest.approx(point_doses_gy(workspace.case.source, workspace.front.plan(1), points_mm))
    assert stored_gy != pytest.approx([6.0016, 6.1362], rel=0.02)


@pytest.mark.parametrize(
    ("where", "spoil", "message"),
    [
        ("build_plan", lambda plan: setattr(channels(plan)[4], "ChannelTotalTime", 999), "dwell times differ"),
        ("build_plan", lambda plan: setattr(plan.SourceSequence[0], "ReferenceAirKermaRate", 999), "source strength"),
        ("build_dose", lambda dose: setattr(dose, "DoseGridScaling", "0.001"), "dose grid differs"),
        ("build_dose", lambda dose: dose.ImagePositionPatient.reverse(), "does not follow"),
    ],
)
def test_a_file_that_reads_back_otherwise_is_never_exported(planned, tmp_path, monkeypatch, where, spoil, message):
    build = getattr(dicom_export, where)
    monkeypatch.setattr(dicom_export, where, lambda *arguments: (spoil(made := build(*arguments)), made)[1])
    with pytest.raises(InputError, match=message):
        brachyplan.export(planned, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("few_points")
def test_the_dose_file_of_several_fractions_holds_their_total(folder, tmp_path):
    with editing(folder / "RP.dcm") as plan:
        plan.FractionGroupSequence[0].NumberOfFractionsPlanned = 2
        plan.DoseReferenceSequence[0].TargetPrescriptionDose = 26
    workspace = brachyplan.optimize(brachyplan.open_case(folder), evaluations=24, seed=0)
    dose = pydicom.dcmread(brachyplan.export(workspace, tmp_path / "out", plan=1)[2])
    corner_mm = np.array([dose.ImagePositionPatient], dtype=float)
    one_fraction_gy = point_doses_gy(workspace.case.source, workspace.front.plans[0].plan, corner_mm)[0]
    assert dose.pixel_array[0, 0, 0] * dose.DoseGridScaling == pytest.approx(2 * one_fraction_gy, abs=0.006)
    again = brachyplan.open_case(tmp_path / "out").case
    assert again.aim_gy == 13
    assert again.records.plans[0].dose.voxels[0, 0, 0] == pytest.approx(one_fraction_gy, abs=0.003)


def test_an_export_is_replaced_only_when_told_and_leaves_no_stale_dose(planned, tmp_path):
    brachyplan.export(planned, tmp_path, plan=3)
    brachyplan.export(planned, tmp_path, plan=4, dose=False)
    with pytest.raises(InputError, match="--overwrite"):
        brachyplan.export(planned, tmp_path, plan=3)
    brachyplan.export(planned, tmp_path, plan=3, dose=False, overwrite=True)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["RP.3.dcm", "RP.4.dcm", "RS.dcm"]


def test_an_export_never_breaks_another_case_s_folder(planned, tmp_path):
    (tmp_path / "RS.dcm").write_bytes(b"another structure set")
    with pytest.raises(InputError, match="another structure set"):
        brachyplan.export(planned, tmp_path, overwrite=True)


def test_a_full_disk_leaves_everything_as_it_was(planned, tmp_path, monkeypatch):
    (tmp_path / "case.h5").write_bytes(b"the previous workspace")
    room = [0]

    def fsync(_):
        room[0] -= 1
        if room[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space"):
        brachyplan.save(planned, tmp_path / "case.h5")
    room[0] = 2
    with pytest.raises(InputError, match=r"RD\.1\.dcm.*No space"):
        brachyplan.export(planned, tmp_path / "new" / "export", plan=1)
    assert [file.name for file in tmp_path.iterdir()] == ["case.h5"]
    assert (tmp_path / "case.h5").read_bytes() == b"the previous workspace"


def test_python_records_an_export_and_warns_of_a_broken_constraint(planned, tmp_path):
    workspace, path = replace(planned, pending_constraints=Constraints(max_dwell_s=0.5)), tmp_path / "case.h5"
    with pytest.raises(InputError, match="Save it first"):
        brachyplan.export(workspace, tmp_path / "out", record_in=path)
    assert not (tmp_path / "out").exists()
    brachyplan.save(workspace, path)
    with pytest.warns(UserWarning, match="Plan 3 breaks a constraint.*longest allowed is 0.5 s"):
        brachyplan.export(workspace, tmp_path / "out", plan=3, dose=False, record_in=path)
    (record,) = brachyplan.open_case(path).exports
    assert (record.run, record.is_of(planned.front.plan(3))) == (1, True)
