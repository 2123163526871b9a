import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from brachyplan.model.errors import InputError
from tests.support import circle, sphere, structure_of

HEIGHTS_MM = np.arange(0, 20, 2.0)  # ten slices, so 20 mm with the end caps


def disc_cc(radius_mm, height_mm=20):
    return np.pi * radius_mm**2 * height_mm / 1000


def stack(*rings):
    return [circle(radius_mm, z, centre_mm) for z in HEIGHTS_MM for radius_mm, centre_mm in rings]


@pytest.mark.parametrize(
    ("rings", "expected_cc"),
    [
        ([(10, (0, 0))], disc_cc(10)),
        ([(4, (0, 0)), (10, (0, 0))], disc_cc(10) - disc_cc(4)),
        ([(10, (0, 0)), (2, (0, 0)), (6, (0, 0))], disc_cc(10) - disc_cc(6) + disc_cc(2)),
        ([(10, (0, 0)), (5, (30, 0))], disc_cc(10) + disc_cc(5)),
        ([(10, (0, 0)), (9.995, (0.01, 0))], disc_cc(10)),
    ],
    ids=["cylinder", "hole", "island in a hole", "two islands", "drawn twice"],
)
def test_volume_matches_the_closed_form(rings, expected_cc):
    assert structure_of(stack(*rings)).volume_cc == pytest.approx(expected_cc, rel=1e-3)


def test_overlapping_contours_add_up_unless_they_are_exclusive():
    lens_cc = (2 * np.pi / 3 - np.sqrt(3) / 2) * 100 * 20 / 1000
    contours = stack((10, (0, 0)), (10, (10, 0)))
    assert structure_of(contours).volume_cc == pytest.approx(2 * disc_cc(10) - lens_cc, rel=1e-3)
    assert structure_of(contours, exclusive_or=True).volume_cc == pytest.approx(2 * (disc_cc(10) - lens_cc), rel=1e-3)


def test_a_keyhole_is_a_hole():
    def keyhole(z):
        outer, inner = circle(10, z), circle(4, z)
        return np.concatenate([outer, outer[:1], inner[:1], inner[::-1]])

    assert structure_of([keyhole(z) for z in HEIGHTS_MM]).volume_cc == pytest.approx(disc_cc(10) - disc_cc(4), rel=1e-3)


def test_contours_without_area_add_nothing():
    specks = [np.array([[0, 0, 20.0]]), np.array([[0, 0, -2.0], [5, 0, -2]]), np.array([[30, 0, 4.0]] * 4)]
    specks += [
        np.array([[1, 1, 4.3]]),
        np.array([[0, 0, 6.0], [5, 0, 7]]),
        np.array([[0, 0, 9.0], [1, 1, 9], [3, 3, 9]]),
    ]
    assert structure_of(stack((10, (0, 0))) + specks).volume_cc == pytest.approx(disc_cc(10), rel=1e-3)
    assert structure_of(specks).slabs == ()


def test_a_skipped_slice_is_filled_but_a_wide_gap_is_not():
    assert structure_of([circle(10, z) for z in HEIGHTS_MM if z != 8]).volume_cc == pytest.approx(disc_cc(10), rel=1e-3)
    two_parts = structure_of([circle(10, z) for z in (0, 2, 4, 30, 32, 34)])
    assert two_parts.volume_cc == pytest.approx(disc_cc(10, 12), rel=1e-3)


@pytest.mark.parametrize("angles_deg", [(90, 0, 0), (0, 90, 0), (20, 35, 10)])
def test_planes_may_lie_any_way(angles_deg):
    rotation = Rotation.from_euler("xyz", angles_deg, degrees=True)
    structure = structure_of([rotation.apply(contour).round(3) for contour in stack((10, (0, 0)))[::-1]])
    assert structure.volume_cc == pytest.approx(disc_cc(10), rel=2e-3)
    probes_mm = rotation.apply([[9, 0, 18.5], [11, 0, 5], [0, 0, 19.5], [0, 0, -0.5]])
    assert structure.contains(probes_mm).tolist() == [True, False, False, True]


def test_crossing_planes_are_refused():
    with pytest.raises(InputError, match="parallel"):
        structure_of([circle(10, 0), circle(10, 0)[:, [0, 2, 1]]])


def test_distance_is_measured_in_three_dimensions():
    probes_mm = np.array([[0, 0, 0], [13.0, 0, 0], [0, 0, -14], [9, 0, 12]])
    ball = sphere(10, spacing_mm=0.2)
    assert [ball.is_within(mm, probes_mm).sum() for mm in (0, 2.9, 3.1, 3.9, 4.1, 4.9, 5.1)] == [1, 1, 2, 2, 3, 3, 4]
