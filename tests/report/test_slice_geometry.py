"""Planes that follow a channel, against lines and circles; and the places of names."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.volume import Volume, axial_grid
from brachyplan.report.dose_display import PlaneDose, around_implant_mm, dose_margin_mm, image_on_plane
from brachyplan.report.orientation import AXIAL, CORONAL, SAGITTAL, letters
from brachyplan.report.slices.channel_planes import ChannelPlanes, near_plane_mm
from brachyplan.report.slices.label_places import Label, label_places
from tests.support import implant_of, sphere

TURN = Rotation.from_euler("xyz", [28, -17, 40], degrees=True).as_matrix()
CENTRE_MM = np.array([4.0, -7, 11])


def planes_of(positions_mm, directions):
    implant = implant_of(positions_mm, directions)
    catheter = replace(
        implant.catheters[0], from_tip_mm=np.arange(len(positions_mm), dtype=float), path_mm=np.array(positions_mm)
    )
    return ChannelPlanes(replace(implant, catheters=(catheter,)), catheter)


def needle(direction, count=9):
    return planes_of(CENTRE_MM - np.outer(5 * np.arange(count), direction), [direction] * count)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_needle_along_the_patient_has_the_usual_views(count):
    views = needle(np.array([0, 0, 1.0]), count).orientations(CENTRE_MM)
    assert np.array([view.axes for view in views]) == pytest.approx(np.array([AXIAL.axes, SAGITTAL.axes, CORONAL.axes]))
    assert [view.name for view in views] == ["Across needle 1", "Along needle 1", "Along needle 1"]


@pytest.mark.parametrize("direction", [TURN[2], -TURN[2], TURN[1], np.array([1.0, 0, 0])])
def test_a_slanted_needle_lies_in_two_planes_and_is_a_point_in_the_third(direction):
    planes = needle(direction)
    catheter = planes.catheter
    across, *along = (Plane.through(view.axes, CENTRE_MM) for view in planes.orientations(CENTRE_MM))
    assert np.ptp(across.to_plane(catheter.positions_mm), axis=0) == pytest.approx([0, 0], abs=1e-9)
    assert near_plane_mm(catheter, across) == pytest.approx(CENTRE_MM[None])
    for plane in along:
        assert plane.depth_mm(catheter.positions_mm) == pytest.approx(np.zeros(9), abs=1e-9)
        assert sorted(np.ptp(plane.to_plane(catheter.positions_mm), axis=0)) == pytest.approx([0, 40], abs=1e-9)
        beside = Plane.through(plane.axes, CENTRE_MM + 3 * np.cross(*plane.axes))
        assert (planes.off_mm(beside), len(near_plane_mm(catheter, beside))) == pytest.approx((3, 0))


def test_the_planes_follow_a_ring_from_position_to_position():
    angles = np.radians(np.arange(0, 331, 15))
    radial = np.c_[np.cos(angles), np.sin(angles), 0 * angles] @ TURN
    tangents = np.cross(radial, TURN[2])
    planes = planes_of(CENTRE_MM + 15 * radial, tangents)
    point_mm = planes.stepped_mm(CENTRE_MM + 19 * radial[0], 0)
    still = planes.orientations(point_mm)[1].axes
    for outwards, tangent in zip(radial, tangents, strict=True):
        assert point_mm == pytest.approx(CENTRE_MM + 15 * outwards)
        views = planes.orientations(point_mm)
        normals = np.array([np.cross(*view.axes) for view in views])
        assert np.abs(normals @ np.array([tangent, TURN[2], outwards]).T) == pytest.approx(np.eye(3), abs=1e-9)
        assert views[1].axes == pytest.approx(still)
        for view, normal in zip(views, normals, strict=True):  # none is a mirror image of the usual view
            usual = next(one for one in (AXIAL, SAGITTAL, CORONAL) if one.axis == view.axis)
            assert normal @ np.cross(*usual.axes) > 0.57
        point_mm = planes.stepped_mm(point_mm, -1)
    assert point_mm == pytest.approx(CENTRE_MM + 15 * radial[-1])
    assert planes.stepped_mm(point_mm, 2) == pytest.approx(CENTRE_MM + 15 * radial[-3])


def test_image_contour_and_dose_are_right_on_a_slanted_plane(phantom):
    plane = Plane.through(needle(TURN[2]).orientations(CENTRE_MM)[1].axes, CENTRE_MM)
    ball_mm = CENTRE_MM + 9 * np.cross(*plane.axes)
    (outline_mm,) = plane.outlines_mm(sphere(15, ball_mm, 0.5))
    assert np.linalg.norm(plane.to_patient(outline_mm) - CENTRE_MM, axis=1) == pytest.approx(12, abs=0.35)  # 9, 12, 15

    voxels, slope = axial_grid(np.array([[-60.0] * 3, [60.0] * 3]), 10), np.array([1.0, 2, 3])
    ramp = Volume("Ramp", "MR", voxels, (voxels.points_mm() @ slope).reshape(voxels.shape))
    grid, values = image_on_plane(phantom, ramp, plane)
    is_inside = np.abs(grid.points_mm()).max(axis=1) < 60
    assert values.ravel()[is_inside] == pytest.approx(grid.points_mm()[is_inside] @ slope, abs=1e-3)

    plan, dose = phantom.records.plans[0].plan, PlaneDose(phantom, plane)
    points_mm = dose.grid.points_mm()
    assert plane.depth_mm(points_mm) == pytest.approx(np.zeros(len(points_mm)), abs=1e-9)
    expected_gy = point_doses_gy(phantom.source, plan, points_mm[::50])
    is_cool = expected_gy < 3 * phantom.aim_gy
    assert dose.dose_gy(plan).ravel()[::50][is_cool] == pytest.approx(expected_gy[is_cool], rel=0.005)
    corners_mm = plane.to_plane(np.array(list(product(*around_implant_mm(phantom, 29).T))))
    assert shapely.box(*plane.to_plane(points_mm[[0, -1]]).ravel()).contains(shapely.MultiPoint(corners_mm))


@pytest.mark.parametrize("factor", [1, 8])
def test_the_dose_is_sampled_as_far_as_its_lowest_isodose_reaches(phantom, factor):
    usual = phantom.records.plans[0].plan
    plan = replace(usual, dwell_times_s=factor * usual.dwell_times_s)
    margin_mm = dose_margin_mm(phantom, plan, 50)
    assert (margin_mm == dose_margin_mm(phantom, None, 50)) == (factor == 1)
    for orientation in (AXIAL, SAGITTAL, CORONAL):
        dose_gy = PlaneDose(phantom, Plane.through(orientation.axes, np.zeros(3)), margin_mm).dose_gy(plan)
        assert max(dose_gy[[0, -1]].max(), dose_gy[:, [0, -1]].max()) < 0.5 * phantom.aim_gy


def test_a_slanted_direction_has_a_letter_for_each_side_that_it_leans_to():
    assert [letters(np.array(way)) for way in ([0, -0.6, 0.8], [0.1, 0.995, 0], [-1.0, 0, 0])] == ["SA", "P", "R"]


def test_names_stand_beside_their_marks_and_cover_nothing():
    labels = tuple(Label(x, y, 3, 13, 11) for x in range(40, 160, 24) for y in range(30, 120, 22))
    taken = (0, 0, 200, 28)
    places = [shapely.box(*place) for place in label_places(labels, (0, 0, 200, 130), (taken,))]
    marks = [shapely.Point(label[:2]) for label in labels]
    assert not any(one.intersects(other) for one, other in combinations([*places, *marks, shapely.box(*taken)], 2))
    assert all(place.distance(mark) < 5 for place, mark in zip(places, marks, strict=True))
    assert None in label_places((Label(20, 20, 3, 13, 11),) * 9, (0, 0, 40, 40))
