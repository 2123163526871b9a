"""The same implant, written in the ways that planning systems write it."""

import numpy as np
import pytest

from brachyplan.dicom import read_records
from brachyplan.model.errors import InputError, Question
from brachyplan.model.records import FileChoices
from tests.support import channels, editing


def times_s(records):
    return records.plans[0].plan.dwell_times_s


def reweigh(folder, weights_of, final_of):
    with editing(folder / "RP.dcm") as plan:
        for channel in channels(plan):
            points = channel.BrachyControlPointSequence
            weights = weights_of(np.array([point.CumulativeTimeWeight for point in points], dtype=float))
            for point, weight in zip(points, weights, strict=True):
                point.CumulativeTimeWeight = f"{weight:.10g}"
            channel.FinalCumulativeTimeWeight = final_of(weights)


def restarting(weights):
    return weights - np.repeat(weights[::2], 2)


@pytest.mark.parametrize(
    ("weights_of", "final_of"),
    [
        (lambda weights: 100 * weights / weights[-1], lambda weights: 100),
        (lambda weights: weights / weights[-1], lambda weights: None),
        (restarting, lambda weights: f"{weights.sum():.10g}"),
        (restarting, lambda weights: f"{weights[-1]:.10g}"),
        (lambda weights: 100 * restarting(weights) / weights[-1], lambda weights: 100),
    ],
    ids=["percent", "fractions", "restarting", "restarting, final is the last", "restarting percent"],
)
def test_time_weights_give_the_same_seconds(folder, phantom, weights_of, final_of):
    reweigh(folder, weights_of, final_of)
    assert times_s(read_records(folder)) == pytest.approx(times_s(phantom.records), abs=1e-6)


def test_transit_time_is_not_spread_over_the_dwells(folder, phantom):
    reweigh(
        folder, lambda weights: weights + 0.2 * (np.arange(len(weights)) // 2), lambda weights: f"{weights[-1]:.9g}"
    )
    with editing(folder / "RP.dcm") as plan:
        for channel in channels(plan):
            channel.ChannelTotalTime = channel.FinalCumulativeTimeWeight
    records = read_records(folder)
    assert times_s(records) == pytest.approx(times_s(phantom.records), abs=1e-6)
    assert any("between positions" in note.text for note in records.notes)


@pytest.mark.parametrize(
    ("weights_of", "message"),
    [(lambda weights: weights[::-1], "negative"), (lambda weights: 0 * weights, "every time weight is zero")],
)
def test_weights_that_make_no_sense_are_refused(folder, weights_of, message):
    reweigh(folder, weights_of, lambda weights: 1)
    with pytest.raises(InputError, match=f"RP.dcm.*channel 1.*{message}"):
        read_records(folder)


def forget_orientations(folder, reverse=False):
    with editing(folder / "RP.dcm") as plan:
        for channel in channels(plan):
            points = channel.BrachyControlPointSequence
            for point in points:
                del point.ControlPointOrientation
            if reverse:
                places = [(point.ControlPoint3DPosition, point.ControlPointRelativePosition) for point in points]
                for point, place in zip(points, places[::-1], strict=True):
                    point.ControlPoint3DPosition, point.ControlPointRelativePosition = place


def test_a_stated_orientation_comes_before_the_path(folder):
    with editing(folder / "RP.dcm") as plan:
        for point in channels(plan)[0].BrachyControlPointSequence:
            point.ControlPointOrientation = [2.0, 0.0, 0.0]
    assert read_records(folder).implant.directions[0] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize("path", ["tip first", "tip last", "absent"])
@pytest.mark.parametrize("reverse", [False, True], ids=["stepping out", "stepping in"])
def test_the_source_points_to_the_tip(folder, phantom, path, reverse):
    forget_orientations(folder, reverse)
    if path == "absent":
        (folder / "RS.dcm").unlink()
    elif path == "tip last":
        with editing(folder / "RS.dcm") as structure_set:
            for roi in structure_set.ROIContourSequence[5:]:
                contour = roi.ContourSequence[0]
                contour.ContourData = np.reshape(contour.ContourData, (-1, 3))[::-1].ravel().tolist()
    for read, made in zip(read_records(folder).implant.catheters, phantom.implant.catheters, strict=True):
        assert read.directions == pytest.approx(made.directions[:: -1 if reverse else 1], abs=0.01)


@pytest.mark.parametrize("has_path", [True, False])
def test_channels_may_be_empty_or_have_one_position(folder, phantom, has_path):
    forget_orientations(folder)
    if not has_path:
        (folder / "RS.dcm").unlink()
    with editing(folder / "RP.dcm") as plan:
        empty, single = channels(plan)[:2]
        del empty.BrachyControlPointSequence
        empty.NumberOfControlPoints = empty.ChannelTotalTime = 0
        single.BrachyControlPointSequence = single.BrachyControlPointSequence[:2]
        single.BrachyControlPointSequence[1].CumulativeTimeWeight = single.FinalCumulativeTimeWeight = 1
        single.NumberOfControlPoints, single.ChannelTotalTime = 2, 7.5
    records = read_records(folder)
    assert [len(catheter.positions_mm) for catheter in records.implant.catheters[:2]] == [0, 1]
    assert times_s(records)[0] == 7.5
    assert records.implant.directions[0] @ phantom.implant.catheters[1].directions[0] > 0.99
    assert any("one position and no path" in note.text for note in records.notes) != has_path


def test_an_unused_channel_needs_no_coordinates_and_rounding_splits_no_dwell(folder, phantom):
    with editing(folder / "RP.dcm") as plan:
        unused, rounded = channels(plan)[:2]
        unused.ChannelTotalTime = 0
        for point in unused.BrachyControlPointSequence:
            del point.ControlPoint3DPosition
        for point in rounded.BrachyControlPointSequence[1::2]:
            point.ControlPoint3DPosition = [round(value, 2) for value in point.ControlPoint3DPosition]
    skipped = len(phantom.implant.catheters[0].positions_mm)
    assert times_s(read_records(folder)) == pytest.approx(times_s(phantom.records)[skipped:])


def test_a_lost_channel_shows_in_the_total_reference_air_kerma(folder, phantom):
    with editing(folder / "RP.dcm") as plan:
        channels(plan).remove(max(channels(plan), key=lambda channel: channel.ChannelTotalTime))
    assert not phantom.records.notes
    assert any(note.is_warning and "air kerma" in note.text for note in read_records(folder).notes)


@pytest.mark.parametrize("strength", [None, 0, -5])
def test_a_plan_without_source_strength_is_refused(folder, strength):
    with editing(folder / "RP.dcm") as plan:
        plan.SourceSequence[0].ReferenceAirKermaRate = strength
    with pytest.raises(InputError, match="no source strength"):
        read_records(folder)


def test_plans_of_different_implants_are_a_question(folder, phantom):
    with editing(folder / "RP.dcm", folder / "other.dcm") as plan:
        plan.SOPInstanceUID += "1"
        del channels(plan)[0]
    with pytest.raises(Question, match=r"--plan-file: RP\.dcm, other\.dcm"):
        read_records(folder)
    for name in ("other.dcm", folder / "other.dcm"):
        records = read_records(folder, FileChoices(plan=name))
        assert [one.file_name for one in records.plans] == ["other.dcm", "RP.dcm"]
        assert len(records.implant.catheters) == len(phantom.implant.catheters) - 1
