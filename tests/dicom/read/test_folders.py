import shutil
import zipfile

import numpy as np
import pytest
from pydicom import uid

from brachyplan.dicom import read_records
from brachyplan.model.errors import InputError, Question
from brachyplan.model.records import FileChoices
from tests.support import copy_folder, editing, reference_data, resave


def figures(records):
    volumes_cc = [structure.volume_cc for structure in records.structures]
    return [*volumes_cc, *(imported.plan.total_time_s for imported in records.plans), *records.implant.directions[0]]


def test_files_are_known_by_content_in_nested_folders_and_zips(folder, phantom):
    (folder / "série 1").mkdir()
    (folder / "RS.dcm").rename(folder / "série 1" / "000001")
    shutil.copy(folder / "RP.dcm", folder / "copy of plan")
    (folder / "notes.dcm").write_text("not DICOM at all\n" * 20)
    assert figures(read_records(folder)) == figures(phantom.records)
    archive = folder.with_suffix(".zip")
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for file in folder.rglob("*"):
            packed.write(file, file.relative_to(folder))
    assert figures(read_records(archive)) == figures(phantom.records)


@pytest.mark.parametrize("undefined_lengths", [False, True])
@pytest.mark.parametrize("name", ["RP.dcm", "RS.dcm"])
def test_a_file_cut_off_anywhere_is_refused_by_name(folder, name, undefined_lengths):
    resave(folder, uid.ImplicitVRLittleEndian, undefined_lengths=undefined_lengths)
    whole = (folder / name).read_bytes()
    for length in [0, 60, 135, 301, *np.linspace(700, len(whole) - 1, 12).astype(int), len(whole) - 13]:
        (folder / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match=f"{name}.*cut off"):
            read_records(folder)


def test_a_cut_off_image_is_refused(imaged_folder, tmp_path):
    folder = copy_folder(imaged_folder, tmp_path / "case")
    (folder / "MR.1.5.dcm").write_bytes((folder / "MR.1.5.dcm").read_bytes()[:-1000])
    with pytest.raises(InputError, match=r"MR\.1\.5\.dcm.*cut off"):
        read_records(folder)


def test_two_patients_are_refused(folder):
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.PatientID = "OTHER"
    with pytest.raises(InputError, match="more than one patient"):
        read_records(folder)


def test_frames_of_reference_that_differ_are_refused(folder):
    with editing(folder / "RP.dcm") as plan:
        plan.FrameOfReferenceUID = "1.2.3"
    with pytest.raises(InputError, match="different frames of reference"):
        read_records(folder)


def test_of_several_structure_sets_the_one_referred_to_is_used(folder, phantom):
    with editing(folder / "RS.dcm", folder / "A.dcm") as other:
        other.SOPInstanceUID = "1.2.3"
        del other.ROIContourSequence[0].ContourSequence[0]
    assert figures(read_records(folder)) == figures(phantom.records)
    with editing(folder / "RP.dcm") as plan:
        del plan.ReferencedStructureSetSequence
    with pytest.raises(Question, match=r"which structure set.*--structure-file: A\.dcm, RS\.dcm"):
        read_records(folder)
    assert figures(read_records(folder, FileChoices(structures="RS.dcm"))) == figures(phantom.records)
    assert figures(read_records(folder, FileChoices(structures="A.dcm")))[0] < figures(phantom.records)[0]


def test_an_ldr_plan_is_refused_by_name():
    with pytest.raises(InputError, match=r"LDR.*only HDR and PDR"):
        read_records(reference_data("cases", "ldr-plan"))


@pytest.mark.parametrize(
    ("name", "channels", "positions", "total_s", "slices"),
    [
        ("oncentra-prostate", 19, 267, 1337.1, []),
        ("vitesse-prostate", 11, 66, 221.3, [18]),
        ("brachyvision-gynae", 3, 25, 473.1, []),
        ("oncentra-gynae", 2, 13, 438.4, []),
    ],
)
def test_clinical_exports_open(name, channels, positions, total_s, slices):
    records = read_records(reference_data("cases", name))
    assert (len(records.implant.catheters), len(records.implant.positions_mm)) == (channels, positions)
    assert records.plans[0].plan.total_time_s == pytest.approx(total_s, abs=0.05)
    assert [len(image.voxels) for image in records.images] == slices
    assert not [note for note in records.notes if note.is_warning]


def test_oncentra_s_private_catheters_are_used():
    ring, tandem = read_records(reference_data("cases", "oncentra-gynae")).implant.catheters
    assert (len(ring.path_mm), len(tandem.path_mm)) == (88, 15)
