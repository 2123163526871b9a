"""A structure that cannot be read never leads to a verdict without it."""

import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import brachyplan
from brachyplan.model.errors import Question
from tests.support import channels, copy_folder, editing, move_points, roi_named, tilted

OTHER_FRAME = "1.2.3.4"


def into_another_frame(roi, _):
    roi.ReferencedFrameOfReferenceUID = OTHER_FRAME


def tilt_steeply(_, drawn):
    move_points(drawn.ContourSequence[2], "ContourData", lambda points_mm: tilted(points_mm, 40))


def open_up(_, drawn):
    for contour in drawn.ContourSequence[::2]:
        contour.ContourGeometricType = "OPEN_PLANAR"


def spoil(folder, name, fault):
    with editing(folder / "RS.dcm") as structure_set:
        fault(*roi_named(structure_set, name))


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [("Urethra", into_another_frame, OTHER_FRAME), ("Rectum", tilt_steeply, "parallel"), ("Bladder", open_up, "open")],
)
def test_an_organ_that_cannot_be_read_is_asked_about(folder, run, tmp_path, name, fault, cause):
    spoil(folder, name, fault)
    refusal = run("evaluate", folder, "--json")
    assert (refusal.code, refusal.out) == (2, "")
    assert name in refusal.err
    assert cause in refusal.err

    brachyplan.save(brachyplan.open_case(folder), saved := tmp_path / "case.h5")
    with pytest.raises(Question, match=cause):
        brachyplan.evaluate(brachyplan.open_case(saved, aim_gy=12))
    with pytest.raises(Question, match=cause):
        brachyplan.open_case(folder, roles={name: name})
    answered = brachyplan.open_case(saved, roles={name: ""}).case
    assert not answered.questions
    assert {criterion.role for criterion in answered.dropped_criteria} == {name.lower()}


def test_a_structure_without_a_role_in_another_frame_is_left_out_with_a_warning(folder, run):
    with editing(folder / "RS.dcm") as structure_set:
        roi, _ = roi_named(structure_set, "Seminal vesicles")
        roi.ROIName, roi.ReferencedFrameOfReferenceUID = "PET lesion", OTHER_FRAME
    found = json.loads(run("info", folder, "--json").out)
    assert not found["questions"]
    assert [one["name"] for one in found["structures"]] == ["Prostate", "Bladder", "Rectum", "Urethra"]
    assert any("PET lesion" in text and OTHER_FRAME in text for text in found["warnings"])


def test_one_open_contour_is_filled_from_its_neighbours_with_a_warning(folder, phantom):
    spoil(folder, "Rectum", lambda _, drawn: setattr(drawn.ContourSequence[9], "ContourGeometricType", "OPEN_PLANAR"))
    case = brachyplan.open_case(folder).case
    assert case.roles["rectum"].volume_cc == pytest.approx(phantom.roles["rectum"].volume_cc, rel=0.01)
    assert any("1 contour(s) of Rectum are open" in text for text in case.warnings)


@settings(max_examples=3, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(1, 2**32 - 1))
def test_moving_the_whole_case_rigidly_changes_no_figure(small_folder, tmp_path, seed):
    rng, folder = np.random.default_rng(seed), copy_folder(small_folder, tmp_path / str(seed))
    rotation, shift_mm = Rotation.from_rotvec(rng.normal(size=3)), rng.uniform(-300, 300, 3)

    def move(points_mm):
        return rotation.apply(points_mm) + shift_mm

    with editing(folder / "RS.dcm") as structure_set:
        for contour in (one for roi in structure_set.ROIContourSequence for one in roi.ContourSequence):
            move_points(contour, "ContourData", move)
    with editing(folder / "RP.dcm") as plan:
        for point in (one for channel in channels(plan) for one in channel.BrachyControlPointSequence):
            move_points(point, "ControlPoint3DPosition", move)
            point.ControlPointOrientation = rotation.apply(list(point.ControlPointOrientation)).tolist()
    moved, still = (brachyplan.evaluate(brachyplan.open_case(one)) for one in (folder, small_folder))
    assert moved["warnings"] == still["warnings"]
    for key, field, tolerance in (("structures", "volume_cc", {"rel": 1e-3}), ("indices", "value", {"abs": 0.4})):
        found, expected = ([one[field] for one in (every | every["plans"][0])[key]] for every in (moved, still))
        assert found == pytest.approx(expected, **tolerance)
