"""Whatever a file holds, the answer is a result or our own error, and it comes soon."""

import zipfile
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydicom import uid

import brachyplan
from brachyplan.dicom import read_records
from brachyplan.dicom.write.identity import decimals
from brachyplan.model import limits
from brachyplan.model.errors import InputError
from tests.support import channels, copy_folder, editing, put_raw, resave

pytestmark = pytest.mark.filterwarnings("ignore")
ODD_VALUES = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"x",
    b"1\\2",
    b"0\\0\\0",
    b"9" * 30,
    b"\xff\xfe",
    b"70000",
]


@pytest.fixture(scope="module")
def small(imaged_folder, tmp_path_factory):
    """Plan, structures, dose and an image, cut down so that a change is likely to hit something that matters."""
    folder = tmp_path_factory.mktemp("small")
    with editing(imaged_folder / "RS.dcm", folder / "RS.dcm") as structure_set:
        del structure_set.ReferencedFrameOfReferenceSequence[0].RTReferencedStudySequence
        for roi in structure_set.ROIContourSequence[:5]:
            roi.ContourSequence = roi.ContourSequence[2:5]
            for one in roi.ContourSequence:
                one.ContourData = decimals(np.reshape(one.ContourData, (-1, 3))[::12].ravel())
        for sequence in ("ROIContourSequence", "StructureSetROISequence", "RTROIObservationsSequence"):
            del structure_set[sequence].value[7:]
    with editing(imaged_folder / "RP.dcm", folder / "RP.dcm") as plan:
        del channels(plan)[2:]
    out = tmp_path_factory.mktemp("exported")
    _, _, dose_file = brachyplan.export(brachyplan.open_case(folder), out, plan="imported")
    for source, name in ((dose_file, "RD.dcm"), (imaged_folder / "MR.1.5.dcm", "MR.dcm")):
        with editing(source, out / name) as volume:
            volume.PixelData, volume.Rows, volume.Columns = volume.pixel_array[..., :2, :2].tobytes(), 2, 2
    dose_file.unlink()
    next(out.glob("RP*")).rename(out / "RP.dcm")
    return out


def read_or_refuse(small, folder, name, change):
    change(copy_folder(small, folder) / name)
    with suppress(InputError):
        case = brachyplan.open_case(folder).case
        assert np.isfinite(case.implant.directions).all()
        assert all(
            np.isfinite(one.plan.dwell_times_s).all() and one.plan.dwell_times_s.min() >= 0
            for one in case.records.plans
        )
        assert all(np.isfinite(structure.volume_cc) for structure in case.records.structures)


NAMES = st.sampled_from(["RP.dcm", "RS.dcm", "RD.dcm", "MR.dcm"])


@settings(max_examples=80)
@given(NAMES, st.randoms(use_true_random=True), st.binary(min_size=1, max_size=4), st.integers(0, 6))
def test_any_bytes_anywhere(small, tmp_path_factory, name, rng, new, replaced):
    def change(path):
        content = path.read_bytes()
        at = rng.randrange(len(content))
        path.write_bytes(content[:at] + new + content[at + (len(new) if replaced else 0) :])

    read_or_refuse(small, tmp_path_factory.getbasetemp() / "changed", name, change)


@settings(max_examples=100)
@given(NAMES, st.randoms(use_true_random=True), st.sampled_from([None, *ODD_VALUES]))
def test_any_value_in_any_attribute(small, tmp_path_factory, name, rng, value):
    def change(path):
        holders = {}
        with editing(path) as dataset:
            dataset.walk(lambda holder, element: holders.setdefault(element.keyword, []).append(holder))
            keyword = rng.choice(sorted(holders.keys() - {"SpecificCharacterSet", "PixelData", "PixelRepresentation"}))
            holder = rng.choice(holders[keyword])
            delattr(holder, keyword) if value is None else put_raw(holder, **{keyword: value})

    read_or_refuse(small, tmp_path_factory.getbasetemp() / "changed", name, change)


@pytest.mark.parametrize("time", [b"-3", b"nan", b"1e999", b"1e300"])
def test_an_impossible_time_is_refused_with_its_file_and_channel(folder, time):
    with editing(folder / "RP.dcm") as plan:
        put_raw(channels(plan)[2], ChannelTotalTime=time)
    with pytest.raises(InputError, match=r"RP\.dcm.*channel 3.*[Tt]ime"):
        read_records(folder)


@pytest.mark.parametrize(
    "limit",
    [
        "FILES",
        "UNPACKED_MB",
        "FILE_MB",
        "STRUCTURES",
        "CONTOUR_POINTS",
        "POINTS_OF_A_CONTOUR",
        "CONTOURS_IN_A_PLANE",
        "POSITIONS",
        "DOSE_POINTS",
        "VOXELS",
        "DOSE_VOXELS",
    ],
)
def test_each_limit_is_kept(small, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, lowered := replace(getattr(limits, limit), most=0))
    with pytest.raises(InputError, match=f"more than 0 {lowered.of}"):
        read_records(small)


def test_a_header_that_promises_too_many_voxels_is_refused_before_decoding(small, tmp_path):
    with editing(copy_folder(small, tmp_path) / "RD.dcm") as dose:
        dose.Rows = dose.Columns = 60_000
    with pytest.raises(InputError, match=r"RD\.dcm.*dose voxels"):
        read_records(tmp_path)


def test_bombs_are_refused_by_their_unpacked_size(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_MB", replace(limits.FILE_MB, most=5))
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", bytes(128) + b"DICM" + bytes(6_000_000))
    with editing(folder / "RP.dcm") as plan:
        plan.EncapsulatedDocument = bytes(6_000_000)
    resave(folder, uid.DeflatedExplicitVRLittleEndian)
    for path in (tmp_path / "bomb.zip", folder):
        with pytest.raises(InputError, match="more than 5 MB"):
            read_records(path)


def test_a_contour_with_its_points_out_of_order_is_left_out(folder):
    scribble_mm = np.c_[np.random.default_rng(0).uniform(-20, 20, (20_000, 2)).round(2), np.zeros(20_000)]
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.ROIContourSequence[2].ContourSequence[0].ContourData = scribble_mm.ravel().tolist()
    assert any(note.is_warning and "crosses itself" in note.text for note in read_records(folder).notes)


def test_a_zip_writes_nothing_anywhere(folder, phantom, tmp_path, monkeypatch):
    (inner := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.chdir(inner)
    with zipfile.ZipFile(inner / "case.zip", "w") as archive:
        archive.writestr("../../escaped.dcm", (folder / "RP.dcm").read_bytes())
        archive.writestr(str(tmp_path / "absolute.dcm"), (folder / "RS.dcm").read_bytes())
    before = set(tmp_path.rglob("*"))
    assert read_records(inner / "case.zip").implant.is_same_as(phantom.implant)
    assert set(tmp_path.rglob("*")) == before
