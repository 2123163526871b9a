"""Contours mean what their author drew: thin walls, holes off their plane, tilts, and slices of mixed thickness."""

from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from brachyplan.dose.sampling import sample_points
from brachyplan.model.anatomy.contours import stack_contours
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.errors import InputError
from tests.support import circle, structure_of, tilted

quick = settings(max_examples=15)
seeds = st.integers(0, 2**32 - 1)


def tube_cc(outer_mm, inner_mm, height_mm):
    return np.pi * (outer_mm**2 - inner_mm**2) * height_mm / 1000


def among(contours_mm, *others_mm):
    """A structure, in a structure set with others."""
    stack, *others = (stack_contours("Test", own_mm) for own_mm in (contours_mm, *others_mm))
    return Structure(1, "Test", (0, 0, 0), stack.axes, stack.slabs(stack.spacing_mm, others))


def ellipsoid(heights_mm, half_length_mm=25.0, radius_mm=18.0):
    return [circle(radius_mm * np.sqrt(1 - (z / half_length_mm) ** 2), z, (0.1 * z, 0), 72) for z in heights_mm]


def gland():
    """With a duct through it, and an island beside it."""
    heights_mm = np.arange(-22.5, 23, 2.5)
    ducts = [circle(3, z, (2, 1), 36) for z in heights_mm[3:-3]]
    return [*ellipsoid(heights_mm), *ducts, *(circle(4, z, (30, 0), 36) for z in heights_mm[6:10])]


def figures(structure, source_mm=(25.0, 10.0, 5.0)):
    """The volume, and D90, D50 and D10 in the inverse-square field of a point."""
    points_mm = sample_points(structure, 24_000, np.random.default_rng(0))
    return [structure.volume_cc, *np.percentile(1 / np.sum((points_mm - source_mm) ** 2, axis=1), [10, 50, 90])]


@pytest.fixture(scope="module")
def as_drawn():
    return figures(structure_of(gland()))


@pytest.mark.parametrize(("radius_mm", "wall_mm"), [(150, 1), (150, 0.1), (40, 0.3), (8, 0.1)])
def test_a_thin_wall_is_a_wall(radius_mm, wall_mm):
    contours = [circle(mm, z) for z in range(0, 12, 3) for mm in (radius_mm, radius_mm - wall_mm)]
    assert structure_of(contours).volume_cc == pytest.approx(tube_cc(radius_mm, radius_mm - wall_mm, 12), rel=1e-3)


@pytest.mark.parametrize(("radius_mm", "again"), [(150, (149.95, (0, 0))), (2, (1.96, (0, 0))), (40, (39.9, (0.4, 0)))])
def test_a_contour_drawn_twice_is_a_solid_that_can_still_have_a_hole(radius_mm, again):
    contours = [ring for z in range(0, 12, 3) for ring in (circle(radius_mm, z), circle(again[0], z, again[1]))]
    contours += [circle(radius_mm / 2, z) for z in range(0, 12, 3)]
    assert structure_of(contours).volume_cc == pytest.approx(tube_cc(radius_mm, radius_mm / 2, 12), rel=0.01)


@pytest.mark.parametrize(
    ("slice_mm", "inner_mm", "offsets_mm"),
    [
        (2.5, 20, [0.1]),
        (2.5, 20, [-0.3, 0.3, 0]),
        (1.0, 20, [0.2, -0.06]),
        (0.5, 20, [0.1]),
        (2.5, 20, [0.6]),
        (5.0, 24.5, [-1.0]),
        (5.0, 10, [0, 0, 0, 0.8, 0, 0, 0, 0]),
    ],
)
def test_a_hole_a_little_off_its_plane_is_a_hole(slice_mm, inner_mm, offsets_mm):
    heights_mm = slice_mm * np.arange(8)
    holes = [circle(inner_mm, z + offset_mm) for z, offset_mm in zip(heights_mm, cycle(offsets_mm))]
    tube = structure_of([circle(25, z) for z in heights_mm] + holes)
    assert tube.volume_cc == pytest.approx(tube_cc(25, inner_mm, 8 * slice_mm), rel=1e-3)


def test_two_thin_slices_between_thick_ones_are_no_hole():
    heights_mm = [-24, -23.5, -18, -12, -11, -5, 0, 0.5, 6, 12, 18, 19, 23, 24]
    assert not any(slab.region.interiors for slab in structure_of(ellipsoid(heights_mm)).slabs)


def test_a_lone_gap_is_a_thick_slice_only_where_the_scan_has_no_slice():
    scan_mm, finer_mm = np.r_[0:5, 14:19], np.r_[0:19]
    column = [circle(10, z) for z in scan_mm]
    beside = [[circle(3, z, (30, 0)) for z in heights_mm] for heights_mm in (scan_mm, finer_mm)]
    assert among(column, beside[0]).volume_cc == pytest.approx(tube_cc(10, 0, 19), rel=1e-3)
    assert among(column, beside[1]).volume_cc == pytest.approx(tube_cc(10, 0, 10), rel=1e-3)
    assert among(column, *beside).volume_cc == pytest.approx(tube_cc(10, 0, 10), rel=1e-3)


def test_a_stretch_drawn_on_every_few_slices_is_one_piece():
    column = [circle(10, z) for z in np.r_[0:8, 14, 21, 28:36]]
    assert among(column, [circle(3, z, (30, 0)) for z in range(36)]).volume_cc == pytest.approx(
        tube_cc(10, 0, 36), rel=1e-3
    )


def test_each_end_reaches_out_by_half_of_its_own_slice():
    slabs = structure_of([circle(10, z) for z in np.r_[0:9, 14, 20]]).slabs
    assert (slabs[0].lower_mm, slabs[-1].upper_mm) == (-0.5, 23)


def test_a_steep_tilt_is_refused():
    contours = [circle(10, z) for z in range(10)]
    with pytest.raises(InputError, match="parallel"):
        structure_of([*contours[:-1], tilted(contours[-1], 25)])


@quick
@given(seeds)
def test_slicing_unevenly_changes_no_figure(seed):
    rng = np.random.default_rng(seed)
    fine_mm, coarse_mm = rng.choice([0.5, 1.0]), rng.choice([2, 3, 4, 5, 6], rng.integers(1, 6))
    scan_mm = rng.uniform(-14, -12) + np.cumsum([0, *coarse_mm])
    steps_mm = fine_mm * np.arange(1, 100)
    scan_mm = np.r_[scan_mm[0] - steps_mm, scan_mm, scan_mm[-1] + steps_mm]
    heights_mm = scan_mm[np.abs(scan_mm) < 24.9]
    uneven = among(ellipsoid(heights_mm), [circle(3, z, (40, 0), 12) for z in heights_mm])
    assert uneven.volume_cc == pytest.approx(4 / 3 * np.pi * 18**2 * 25 / 1000, rel=0.015)
    assert figures(uneven) == pytest.approx(figures(structure_of(ellipsoid(np.arange(-24.5, 25)))), rel=0.02)


@quick
@given(seeds)
def test_the_order_and_the_sense_of_contours_change_no_figure(as_drawn, seed):
    rng, contours = np.random.default_rng(seed), gland()
    contours = [
        np.roll(contours[i], rng.integers(30), axis=0)[:: rng.choice([-1, 1])] for i in rng.permutation(len(contours))
    ]
    assert figures(structure_of(contours)) == pytest.approx(as_drawn, rel=1e-9)


@quick
@given(seeds, st.floats(0, 0.2))
def test_jittering_and_tilting_contours_changes_no_figure(as_drawn, seed, jitter_mm):
    rng = np.random.default_rng(seed)
    contours = [contour + np.array([0, 0, rng.uniform(-jitter_mm, jitter_mm)]) for contour in gland()]
    for index in rng.choice(len(contours), 5, replace=False):
        contours[index] = tilted(contours[index], *rng.uniform(-6, 6, 2))
    assert figures(structure_of(contours)) == pytest.approx(as_drawn, rel=0.01)


@quick
@given(seeds)
def test_moving_rigidly_changes_no_figure_even_with_a_tilted_contour(as_drawn, seed):
    rng, contours = np.random.default_rng(seed), gland()
    contours[8] = tilted(contours[8], 4)
    rotation, shift_mm = Rotation.from_rotvec(rng.normal(size=3)), rng.uniform(-500, 500, 3)
    moved = structure_of([(rotation.apply(contour) + shift_mm).round(2) for contour in contours])
    assert figures(moved, rotation.apply([25.0, 10.0, 5.0]) + shift_mm) == pytest.approx(as_drawn, rel=0.015)
