"""Relative against 3D positions, and orientation against the path."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from brachyplan.model.implant.channel_checks import channel_doubts
from brachyplan.model.implant.implant import Catheter, ChannelHardware, Implant, Plan
from brachyplan.model.implant.unused_positions import filled
from brachyplan.model.records import ImportedPlan, Patient, Records, StatedSource

UP = np.array([0.0, 0.0, 1.0])


def needle(number, relative_mm=(4, 9, 14, 19), length_mm=None, step_mm=None):
    """Straight, with its tip at z = 0, and a reconstructed path if it has a length."""
    relative_mm, tip_mm = np.array(relative_mm, float), np.array([5.0 * number, 0, 0])
    positions_mm = tip_mm - np.outer(relative_mm, UP)
    path_mm = np.array([tip_mm, tip_mm - length_mm * UP]) if length_mm else positions_mm
    directions = np.tile(UP, (len(relative_mm), 1))
    return Catheter(number, "", positions_mm, directions, relative_mm, path_mm, ChannelHardware(step_mm=step_mm))


def ring(relative_mm, has_path, radius_mm=13.0):
    def on_ring(along_mm):
        angles = np.array(along_mm) / radius_mm
        return radius_mm * np.c_[np.cos(angles), np.sin(angles), 0 * angles]

    positions_mm = on_ring(relative_mm)
    path_mm = on_ring(np.arange(0, 72, 0.9)) if has_path else positions_mm
    directions = np.cross(positions_mm, UP) / radius_mm
    return Catheter(1, "", positions_mm, directions, np.array(relative_mm, float), path_mm, ChannelHardware(step_mm=5))


def from_the_other_end(catheter):
    """As the reader gives it, which takes the tip to be where the count starts."""
    return replace(
        catheter,
        from_tip_mm=catheter.from_tip_mm[::-1],
        path_mm=catheter.path_mm[::-1],
        directions=-catheter.directions,
    )


def doubted(catheters, about):
    """The channels that a warning names. There must be no warning about anything else."""
    doubts = channel_doubts(Implant(tuple(catheters), 40_000, ""))
    assert all(about in doubt for doubt in doubts)
    return [int(number) for doubt in doubts for number in re.findall(r"channel (\d+)", doubt)]


@pytest.mark.parametrize(
    ("count", "has_paths", "wrong"),
    [(5, False, [2]), (9, False, [1, 4, 9]), (1, True, [1]), (6, True, [1, 2, 3, 4, 5]), (4, True, [1, 2, 3, 4])],
)
def test_positions_that_count_from_the_other_end_are_named(count, has_paths, wrong):
    needles = [needle(number, length_mm=40 + 3 * number if has_paths else None) for number in range(1, count + 1)]
    assert doubted(needles, "") == []
    needles = [from_the_other_end(one) if one.number in wrong else one for one in needles]
    assert doubted(needles, "other end") == wrong


def test_a_long_path_shows_the_wrong_end_whatever_the_origin():
    alone = needle(1, length_mm=200)
    assert doubted([from_the_other_end(replace(alone, from_tip_mm=alone.from_tip_mm - 4))], "other end") == [1]


@pytest.mark.parametrize("origin_mm", [-8, -3, 6, 14])
def test_counting_from_before_or_behind_the_tip_is_no_fault(origin_mm):
    needles = [needle(number, length_mm=33 + number) for number in range(1, 9)]
    assert doubted([replace(one, from_tip_mm=one.from_tip_mm + origin_mm) for one in needles], "") == []


@pytest.mark.parametrize("length_mm", [None, 60])
@pytest.mark.parametrize(
    ("step_mm", "factor", "is_fault"),
    [(5, 2, True), (5, 0.5, True), (5, 1.25, True), (1, 2, True), (5, 1.19, False), (2.5, 0.8, False)],
)
def test_relative_positions_lie_as_far_apart_as_the_3d_ones(length_mm, step_mm, factor, is_fault):
    first, second = (needle(number, step_mm * np.arange(8), length_mm) for number in (1, 2))
    second = replace(second, from_tip_mm=factor * second.from_tip_mm)
    assert doubted([first, second], "as far apart") == ([2] if is_fault else [])


@pytest.mark.parametrize("has_path", [False, True])
def test_a_gap_in_a_ring_is_no_fault_but_a_stretched_ring_is(has_path):
    for relative_mm in ([5, 10, 15, 50, 55, 60], [10, 50]):
        assert doubted([ring(relative_mm, has_path)], "") == []
    stretched = replace(ring([5, 10, 15, 50], has_path), from_tip_mm=np.array([10.0, 20, 30, 100]))
    assert doubted([stretched], "as far apart") == [1]


@pytest.mark.parametrize("length_mm", [None, 60])
@pytest.mark.parametrize(("angle_deg", "is_fault"), [(5, False), (20, True), (90, True), (180, True)])
def test_the_source_lies_along_its_catheter(length_mm, angle_deg, is_fault):
    first, second = needle(1, length_mm=length_mm), needle(7, length_mm=length_mm)
    turned = Rotation.from_euler("x", angle_deg, degrees=True).apply(np.array(second.directions))
    assert doubted([first, replace(second, directions=turned)], "orientation") == ([7] if is_fault else [])


def filled_mm(*catheters):
    implant = Implant(catheters, 40_000, "")
    imported = ImportedPlan(Plan("", implant, np.ones(len(implant.positions_mm))), "", StatedSource(()), ())
    whole = filled(Records(Patient("", ""), (imported,), (), ())).plans[0].plan
    assert whole.total_time_s == imported.plan.total_time_s
    return [catheter.from_tip_mm.tolist() for catheter in whole.implant.catheters]


@pytest.mark.parametrize(
    ("channels", "expected_mm"),
    [
        ([(5, [3, 8, 18]), (2.5, [3, 5.5, 10.5])], [[3, 8, 13, 18], [3, 5.5, 8, 10.5]]),
        ([(5, [0, 10, 25])], [[0, 5, 10, 15, 20, 25]]),
        ([(5, [0, 10, 20]), (5, [0, 5])], [[0, 5, 10, 15, 20], [0, 5]]),
        ([(1, [0, 3, 9]), (1, [3, 9])], [[0, 3, 6, 9], [3, 6, 9]]),
        ([(None, [0, 5, 15]), (None, [0, 2, 6])], [[0, 5, 10, 15], [0, 2, 4, 6]]),
    ],
    ids=["own steps", "no two neighbours", "every other", "the afterloader's finest", "no step stated"],
)
def test_positions_are_filled_in_at_their_own_channel_s_step(channels, expected_mm):
    needles = [needle(number, own_mm, step_mm=step_mm) for number, (step_mm, own_mm) in enumerate(channels, 1)]
    assert filled_mm(*needles) == expected_mm


def test_a_gap_in_a_ring_is_filled_only_along_its_known_path():
    assert filled_mm(ring([5, 10, 45, 50], has_path=False)) == [[5, 10, 45, 50]]
    assert filled_mm(ring([5, 10, 45, 50], has_path=True)) == [list(range(5, 71, 5))]
