"""The same patient as other systems write it. Each must give the figures of the clean case."""

import io
import random
import shutil
import subprocess

import numpy as np
import pydicom
import pytest
from PIL import Image
from pydicom import uid
from pydicom.fileset import FileSet
from scipy.spatial.transform import Rotation

import brachyplan
from brachyplan.dicom import read_records
from brachyplan.dicom.write.identity import decimals, item
from brachyplan.model.errors import Question
from tests.support import channels, copy_folder, editing, put_raw, reference_data, resave


def figures(folder, **choices):
    found = brachyplan.evaluate(brachyplan.open_case(folder, **choices))
    volumes_cc = {one["role"]: one["volume_cc"] for one in found["structures"] if one["role"]}
    return volumes_cc | {(one["role"], one["index"]): one["value"] for one in found["plans"][0]["indices"]}


@pytest.fixture(scope="module")
def clean(small_folder):
    return figures(small_folder)


@pytest.fixture
def vitesse(tmp_path):
    return copy_folder(reference_data("cases", "vitesse-prostate"), tmp_path / "dossier été" / "Müller 1")


@pytest.fixture(scope="module")
def clean_vitesse():
    return read_records(reference_data("cases", "vitesse-prostate"))


def assert_same_pixels(records, clean):
    for ours, theirs in ((records.images[0], clean.images[0]), (records.plans[0].dose, clean.plans[0].dose)):
        assert np.array_equal(ours.voxels, theirs.voxels)
        assert ours.grid.origins_mm == pytest.approx(theirs.grid.origins_mm, abs=1e-4)
    assert not [note for note in records.notes if note.is_warning]


@pytest.mark.parametrize(
    ("syntax", "with_preamble"),
    [
        (uid.ExplicitVRLittleEndian, True),
        (uid.ExplicitVRBigEndian, True),
        (uid.DeflatedExplicitVRLittleEndian, True),
        (uid.ImplicitVRLittleEndian, False),
        (uid.ExplicitVRLittleEndian, False),
    ],
)
def test_any_encoding(vitesse, clean_vitesse, syntax, with_preamble):
    resave(vitesse, syntax, with_preamble)
    records = read_records(vitesse)
    assert_same_pixels(records, clean_vitesse)
    assert records.implant.is_same_as(clean_vitesse.implant)
    assert records.plans[0].plan.dwell_times_s == pytest.approx(clean_vitesse.plans[0].plan.dwell_times_s)
    assert [one.volume_cc for one in records.structures] == [one.volume_cc for one in clean_vitesse.structures]


def test_big_endian_as_another_toolkit_writes_it(vitesse, clean_vitesse):
    for path in vitesse.iterdir():
        subprocess.run(["dcmconv", "+tb", path, path], check=True, capture_output=True)
    assert_same_pixels(read_records(vitesse), clean_vitesse)


@pytest.mark.parametrize("cut", [128, 132])
def test_a_meta_header_without_its_preamble(folder, clean, cut):
    (folder / "RP.dcm").write_bytes((folder / "RP.dcm").read_bytes()[cut:])
    assert figures(folder) == clean


def jpeg_2000(path):
    with editing(path) as image:
        Image.fromarray(image.pixel_array).save(stream := io.BytesIO(), "JPEG2000", no_jp2=True, irreversible=False)
        image.file_meta.TransferSyntaxUID = uid.JPEG2000Lossless
        image.PixelData = pydicom.encaps.encapsulate([stream.getvalue()])
        image["PixelData"].VR = "OB"


@pytest.mark.parametrize(
    "command", [["dcmcjpeg", "+e1"], ["dcmcjpeg", "+el", "+sv", "6"], ["dcmcjpls"], ["dcmcrle"], None]
)
def test_compressed_images(vitesse, clean_vitesse, command):
    for path in vitesse.glob("MR*"):
        subprocess.run([*command, path, path], check=True, capture_output=True) if command else jpeg_2000(path)
        assert pydicom.dcmread(path).file_meta.TransferSyntaxUID.is_compressed
    assert_same_pixels(read_records(vitesse), clean_vitesse)


def test_a_multi_frame_image(vitesse, clean_vitesse):
    slices = [pydicom.dcmread(path) for path in vitesse.glob("MR*")]
    for path in vitesse.glob("MR*"):
        path.unlink()
    whole = slices[0]
    whole.PerFrameFunctionalGroupsSequence = [
        item(PlanePositionSequence=[item(ImagePositionPatient=one.ImagePositionPatient)]) for one in slices
    ]
    whole.SharedFunctionalGroupsSequence = [
        item(
            PlaneOrientationSequence=[item(ImageOrientationPatient=whole.ImageOrientationPatient)],
            PixelMeasuresSequence=[item(PixelSpacing=whole.PixelSpacing)],
        )
    ]
    del whole.ImagePositionPatient, whole.ImageOrientationPatient, whole.PixelSpacing
    whole.SOPClassUID, whole.NumberOfFrames = uid.EnhancedMRImageStorage, len(slices)
    whole.PixelData = b"".join(one.PixelData for one in slices)
    whole.save_as(vitesse / "enhanced")
    assert_same_pixels(read_records(vitesse), clean_vitesse)


@pytest.mark.parametrize("is_absolute", [False, True])
@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize("is_mirrored", [False, True], ids=["head first", "feet first"])
def test_frame_offsets_of_any_kind(vitesse, clean_vitesse, is_absolute, is_reversed, is_mirrored):
    with editing(vitesse / "DO001.dcm") as dose:
        pixels, (x_mm, y_mm, z_mm) = dose.pixel_array, dose.ImagePositionPatient
        heights_mm = z_mm + np.array(dose.GridFrameOffsetVector, dtype=float)
        if is_reversed:
            pixels, heights_mm = pixels[::-1], heights_mm[::-1]
        if is_mirrored:
            pixels, x_mm = pixels[:, :, ::-1], x_mm + (dose.Columns - 1) * dose.PixelSpacing[1]
            dose.ImageOrientationPatient = [-1, 0, 0, 0, 1, 0]
        dose.PixelData, dose.ImagePositionPatient = pixels.tobytes(), decimals([x_mm, y_mm, heights_mm[0]])
        along_normal_mm = (heights_mm - heights_mm[0]) * (-1 if is_mirrored else 1)
        dose.GridFrameOffsetVector = decimals(heights_mm if is_absolute else along_normal_mm)
    original = clean_vitesse.plans[0].dose
    points_mm = original.grid.points_mm()[::37]
    assert read_records(vitesse).plans[0].dose.values_at(points_mm) == pytest.approx(
        original.values_at(points_mm), rel=1e-4
    )


def test_a_disc_with_a_dicomdir_stray_files_and_copies(folder, clean, tmp_path):
    disc = FileSet()
    for path in folder.glob("*.dcm"):
        dataset = pydicom.dcmread(path)
        dataset.InstanceNumber = 1
        disc.add(dataset)
    disc.write(root := tmp_path / "disc")
    disc._stage["t"].cleanup()  # pydicom leaves its temporary folder to the garbage collector, which warns
    for name, content in {
        "autorun.inf": b"[autorun]",
        "viewer.exe": b"MZ" + bytes(500),
        "empty": b"",
        "._RP.dcm": b"\0",
    }.items():
        (root / name).write_bytes(content)
    resave(folder, uid.ExplicitVRLittleEndian)
    shutil.copytree(folder, root / "again")
    (root / ".brachyplan-0a1b.part").write_bytes((folder / "RP.dcm").read_bytes()[:900])
    (root / "loop").symlink_to(root)
    assert figures(root) == clean
    assert figures(root / "DICOMDIR") == clean
    assert figures(shutil.make_archive(tmp_path / "disc é", "zip", root)) == clean
    assert len(read_records(root).plans) == 1


def rename(folder, names, character_set="ISO_IR 192"):
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.SpecificCharacterSet = character_set
        for roi, name in zip(structure_set.StructureSetROISequence, names, strict=False):
            roi.ROIName = name


@pytest.mark.parametrize(
    "names",
    [
        ["prostaat", " Zaadblaasjes", "BLAAS", "endeldarm ", "Plasbuis"],
        ["PROSTATA", "Samenblaeschen", "Harnblase", "Rektum", "HARNROEHRE"],
        ["Prostate", "Vésicules  séminales", "vessie", "RECTUM", "URÈTRE"],
        ["Próstata", "Vesiculas Seminales", "Vejiga", "Recto", "uretra"],
        ["CTVp_1300", "SeminalVes", "Bladder^MR", "Rectum", "Urethra_Prostatc"],
    ],
    ids=["Dutch", "German", "French", "Spanish", "TG-263"],
)
def test_names_in_other_languages(folder, clean, names):
    rename(folder, names)
    assert figures(folder) == clean


def test_two_candidates_for_a_role_are_a_question(folder, clean):
    rename(folder, ["Prostaat", "CTV_1300"])
    with pytest.raises(Question, match=r"could be the prostate.*Prostaat, CTV_1300"):
        figures(folder)
    assert figures(folder, roles={"prostate": "prostaat", "vesicles": "CTV_1300"}) == clean


@pytest.mark.parametrize(
    ("character_set", "encoding", "name"),
    [
        (b"ISO_IR 100", "latin-1", "Müller^Zoë"),
        (b"ISO-IR 100", "latin-1", "Müller^Zoë"),
        (b"ISO_IR 144", "iso8859-5", "Иванов^Пётр"),
        (b"GB18030", "gb18030", "王^小东"),
        (b"\\ISO 2022 IR 87", "iso2022_jp", "山田^太郎"),
        (b"", "latin-1", "Müller^Zoë"),
        (b"", "utf-8", "Müller^Zoë"),
        (b"UTF-8", "utf-8", "Müller^Zoë"),
        (b"no such set", "latin-1", "Müller^Zoë"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_character_set_reaches_the_export(folder, tmp_path, character_set, encoding, name):
    for path in folder.glob("*.dcm"):
        with editing(path) as dataset:
            dataset.PatientName = "#" * 30
        content = path.read_bytes().replace(b"#" * 30, name.encode(encoding).ljust(30))
        path.write_bytes(content.replace(b"\x0a\0\0\0ISO_IR 192", b"\x10\0\0\0" + character_set.ljust(16)))
    files = brachyplan.export(brachyplan.open_case(folder), tmp_path / "out", plan="imported", dose=False)
    assert pydicom.dcmread(files[1]).PatientName == name


def test_numbers_and_dates_that_break_their_vr(folder, clean):
    with editing(folder / "RP.dcm") as plan:
        put_raw(plan, PatientBirthDate=b"unknown", RTPlanDate=b"00000000", SeriesNumber=b"x")
        put_raw(plan.FractionGroupSequence[0], NumberOfFractionsPlanned=b" 1.0")
        put_raw(plan.SourceSequence[0], SourceStrengthReferenceDate=b"2024.3.7", SourceStrengthReferenceTime=b"1:23:45")
        for channel in channels(plan):
            put_raw(channel, ChannelTotalTime=f"{channel.ChannelTotalTime:+.22E}".replace(".", ",").encode())
    assert figures(folder) == clean
    assert read_records(folder).implant.reference_date == "2024-03-07T01:23:45"


def test_any_order(folder, clean):
    shuffle = random.Random(0).shuffle

    def shuffled(dataset, keyword):
        shuffle(items := list(dataset[keyword].value))
        dataset[keyword].value = items

    with editing(folder / "RP.dcm") as plan:
        shuffled(plan.ApplicationSetupSequence[0], "ChannelSequence")
        for channel in channels(plan):
            shuffled(channel, "BrachyControlPointSequence")
    with editing(folder / "RS.dcm") as structure_set:
        shuffled(structure_set, "StructureSetROISequence")
        shuffled(structure_set, "ROIContourSequence")
        for roi in structure_set.ROIContourSequence:
            shuffled(roi, "ContourSequence")
    assert figures(folder) == pytest.approx(clean, abs=0.01)


def contour(points_mm, kind="CLOSED_PLANAR"):
    return item(
        ContourGeometricType=kind, NumberOfContourPoints=len(points_mm), ContourData=decimals(np.ravel(points_mm))
    )


def rings_mm(roi):
    return [np.array(one.ContourData, dtype=float).reshape(-1, 3) for one in roi.ContourSequence]


@pytest.mark.parametrize(
    "redraw",
    [
        lambda ring: [ring, ring[:1], ring[:2] + np.array([0, 0, 0.7])],
        lambda ring: [np.r_[ring.repeat(2, axis=0), ring[:1]]],
        lambda ring: [ring[[1, 0, *range(2, len(ring))]]],
        lambda ring: [ring, ring[::-1]],
    ],
    ids=["one or two points", "repeated points", "self-crossing", "twice"],
)
def test_untidy_contours(folder, clean, redraw):
    with editing(folder / "RS.dcm") as structure_set:
        roi = structure_set.ROIContourSequence[0]
        roi.ContourSequence = [contour(points_mm) for ring_mm in rings_mm(roi) for points_mm in redraw(ring_mm)]
    assert figures(folder) == pytest.approx(clean, abs=0.15)


def test_a_hole_is_the_same_as_a_ring_a_keyhole_or_by_xor(folder, clean):
    drawn = {
        "ring": lambda outer, inner: [contour(inner), contour(outer)],
        "xor": lambda outer, inner: [contour(one, "CLOSEDPLANAR_XOR") for one in (outer, inner)],
        "keyhole": lambda outer, inner: [contour(np.r_[outer, outer[:1], inner[:1], inner[::-1]])],
    }
    outers_mm, found = rings_mm(pydicom.dcmread(folder / "RS.dcm").ROIContourSequence[0]), []
    for draw in drawn.values():
        with editing(folder / "RS.dcm") as structure_set:
            structure_set.ROIContourSequence[0].ContourSequence = [
                one for outer in outers_mm for one in draw(outer, (outer + outer.mean(axis=0)) / 2)
            ]
        found.append(figures(folder))
    assert found[0]["prostate"] == pytest.approx(0.75 * clean["prostate"], rel=1e-4)
    assert found[1:] == [pytest.approx(found[0], abs=0.01)] * 2


def test_missing_slices(folder, clean):
    with editing(folder / "RS.dcm") as structure_set:
        for roi in structure_set.ROIContourSequence[:5:2]:
            del roi.ContourSequence[len(roi.ContourSequence) // 2]
    assert figures(folder) == pytest.approx(clean, rel=0.01, abs=0.3)


@pytest.mark.parametrize(
    "angles_deg",
    [(0, 180, 0), (0, 0, 180), (0, 90, 0), (90, 0, 0), (25, -15, 40)],
    ids=["feet first", "prone", "sagittal", "coronal", "oblique"],
)
def test_the_patient_may_lie_any_way(folder, clean, angles_deg):
    turn = Rotation.from_euler("xyz", angles_deg, degrees=True).apply
    with editing(folder / "RP.dcm") as plan:
        for point in (point for channel in channels(plan) for point in channel.BrachyControlPointSequence):
            point.ControlPoint3DPosition = decimals(turn(np.array(point.ControlPoint3DPosition, dtype=float)))
            del point.ControlPointOrientation
    with editing(folder / "RS.dcm") as structure_set:
        for roi in structure_set.ROIContourSequence:
            for one, ring_mm in zip(roi.ContourSequence, rings_mm(roi), strict=True):
                one.ContourData = decimals(turn(ring_mm).round(2).ravel())
    assert figures(folder) == pytest.approx(clean, rel=0.007, abs=0.1)
