from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from brachyplan.dose import sampling
from brachyplan.dose.cores import for_each
from brachyplan.dose.device import CPU
from brachyplan.dose.sampling import sample_points, sample_surface, surface_cm2
from brachyplan.dose.sobol import sobol_batches
from brachyplan.dose.sorting import sort_doses
from brachyplan.evaluation.histogram import DvhQuery, read_by_counting, read_by_sorting
from brachyplan.evaluation.indices import dose_of, share_receiving
from brachyplan.model.protocol.index import parse_indices
from tests.support import circle, sphere, structure_of

RADIUS_MM = 20


@pytest.fixture(scope="module")
def ball():
    """A sphere whose dose falls in a straight line from 20 Gy at the centre to nothing at the surface."""
    structure = sphere(RADIUS_MM)
    points_mm = sample_points(structure, 100_000, np.random.default_rng(0))
    return structure, np.sort(20 - np.linalg.norm(points_mm, axis=1))[None]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("V100%", 12.5),
        ("V5Gy[cc]", 4 / 3 * np.pi * 1.5**3),
        ("D50%[%]", 10 * (20 - 20 * 0.5 ** (1 / 3))),
        ("Dmean", 5),
        ("D2cc", 20 - 10 * (2 / (4 / 3 * np.pi)) ** (1 / 3)),
    ],
)
def test_indices_match_the_closed_form(ball, text, expected):
    structure, doses_gy = ball
    assert parse_indices(text)[0].value(doses_gy, structure.volume_cc, 10) == pytest.approx([expected], rel=3e-3)


def test_the_fast_twins_agree_with_the_definitions():
    rising_gy = np.sort(np.random.default_rng(0).lognormal(2, 0.5, (3, 101)))
    for index in parse_indices("Dmax, D0.01cc, D2cc, D90%, Dmin, Dmean"):
        assert dose_of(index, rising_gy, 30) == pytest.approx(index.value(rising_gy, 30, 10), rel=1e-12)
    rising_gy[0, rising_gy[0].searchsorted(8)] = 8  # a point at the very dose counts
    volumes_pct = parse_indices("V8Gy")[0].value(rising_gy, 30, 10)
    assert 100 * share_receiving(rising_gy, np.array([8]))[:, 0] == pytest.approx(volumes_pct)


@pytest.mark.parametrize("count", [2, 7, 5000])
def test_counting_reads_what_sorting_does(count):
    """Also of doses that are all nothing, all alike, or all beyond the curve's end."""
    rng = np.random.default_rng(count)
    spread_gy = rng.lognormal(2, 1, count)
    rows_gy = [spread_gy, spread_gy / 100, spread_gy.round(), 0 * spread_gy, 0 * spread_gy + 8, spread_gy + 50]
    doses_gy = np.array(rows_gy, np.float32)
    query = DvhQuery(0.125, 300, np.array([0, 7.3, 8, 99]), np.array([0, 0.001, 0.0011, 0.5, 0.9, 1, 3]))
    counted, expected = read_by_counting(doses_gy, query), read_by_sorting(doses_gy.copy(), query, CPU)
    for name in ("curves", "volumes", "doses_gy"):
        assert getattr(counted, name) == pytest.approx(getattr(expected, name), rel=1e-12)


def test_points_fill_parts_in_proportion_and_leave_holes_empty():
    rings = [(10, (0, 0)), (5, (0, 0)), (5, (60, 40))]
    structure = structure_of([circle(radius, z, centre) for z in (0, 1, 2, 4, 6) for radius, centre in rings])
    points_mm = sample_points(structure, 40_000, np.random.default_rng(0))
    assert np.hypot(*points_mm[:, :2].T).min() > 4.99
    assert np.mean(points_mm[:, 0] > 30) == pytest.approx(0.25, abs=0.003)
    assert np.mean(points_mm[:, 2] < 3) == pytest.approx(3.5 / 7.5, abs=0.003)  # the slabs reach from −0.5 to 7 mm


def test_the_kernel_keeps_the_points_that_shapely_keeps(phantom, monkeypatch):
    rings = [(10, (0, 0), 7), (5, (0, 0), 4), (2, (1, 0), 3), (5, (60, 40), 360)]
    holed = structure_of([circle(radius, z, centre, count) for z in (0, 1, 2) for radius, centre, count in rings])
    for structure in (holed, *phantom.roles.values()):
        drawn_mm = []
        for few in (0, np.inf):
            monkeypatch.setattr(sampling, "_FEW", few)
            drawn_mm.append(sample_points(structure, 20_000, np.random.default_rng(0)))
        assert np.array_equal(*drawn_mm)


def test_work_on_the_cores_is_all_done_and_an_error_comes_through():
    done = []
    for_each(done.append, range(100))
    assert sorted(done) == list(range(100))
    with pytest.raises(ZeroDivisionError):
        for_each(lambda item: 1 / (item - 50), range(100))


def test_the_sobol_points_are_scipy_s():
    ours = np.concatenate(list(islice(sobol_batches(8, None), 64)))
    assert np.array_equal(np.unique(ours, axis=0), np.unique(qmc.Sobol(3, scramble=False).random(1 << 14), axis=0))


def test_surface_points_cover_a_cylinder_s_wall_and_ends_by_their_areas():
    cylinder = structure_of([circle(10, z_mm) for z_mm in np.arange(-14, 15, 2)])
    assert surface_cm2(cylinder) == pytest.approx(2 * np.pi * (3 + 1), rel=1e-3)
    points_mm = sample_surface(cylinder, 2000, np.random.default_rng(0))
    on_wall = np.isclose(np.hypot(*points_mm[:, :2].T), 10, atol=1e-3)
    assert on_wall.mean() == pytest.approx(3 / 4, abs=0.005)
    assert np.abs(points_mm[~on_wall, 2]) == pytest.approx(15, abs=0.01)
    assert points_mm.mean(axis=0) == pytest.approx([0, 0, 0], abs=0.3)


@given(st.lists(st.floats(allow_nan=False, width=32)))
def test_the_sort_agrees_with_its_twin(values):
    doses = np.array(values, np.float32)
    expected = np.sort(doses.clip(min=0))
    sort_doses(doses)
    assert np.array_equal(doses, expected)
