from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from brachyplan.model.anatomy.derivation import parse_formula, shape_of
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.course import Course, Eqd2
from tests.support import circle, sphere, structure_of


def ball_cc(radius_mm):
    return 4 / 3 * np.pi * radius_mm**3 / 1000


def cap_cc(radius_mm, height_mm):
    return np.pi * height_mm**2 * (3 * radius_mm - height_mm) / 3000


@pytest.fixture(scope="module")
def named():
    turn = Rotation.from_euler("xyz", (40, 25, 0), degrees=True).apply
    rings_mm = [turn(circle(np.sqrt(144 - z**2), z, count=90)) + np.array([0, 0, 12]) for z in np.arange(-11.5, 12)]
    return {
        "a": sphere(12, spacing_mm=1),
        "b": sphere(12, (0, 0, 12), spacing_mm=0.75),
        "askew b": structure_of(rings_mm),
    }


@pytest.mark.parametrize(
    ("formula", "volume_cc"),
    [
        ("a & b", 2 * cap_cc(12, 6)),
        ("a | b", 2 * ball_cc(12) - 2 * cap_cc(12, 6)),
        ("a - b", ball_cc(12) - 2 * cap_cc(12, 6)),
        ('a & "askew b"', 2 * cap_cc(12, 6)),
        ("grow(a, 5)", ball_cc(17)),
        ("shrink(a, 3)", ball_cc(9)),
        ("around(a, 4)", ball_cc(16) - ball_cc(12)),
        ("base(a)", cap_cc(12, 8)),
        ("base(a, 5) & b", cap_cc(12, 5)),
        ("apex(a, 5) & b", 0),
        ('apex("askew b", 12)', ball_cc(12) / 2),
    ],
)
def test_derived_shapes_have_their_closed_form_volume(named, formula, volume_cc):
    # A margin starts from the slabs' corners, which stand a little proud of the sphere.
    tolerance = 0.08 if formula.startswith(("grow", "shrink", "around")) else 0.03
    assert shape_of(parse_formula(formula), named).volume_cc == pytest.approx(volume_cc, rel=tolerance)


@pytest.mark.parametrize("margin_mm", [3, 7.5])
def test_a_margin_around_a_cylinder_has_steiner_s_volume(margin_mm):
    cylinder = structure_of([circle(10, z) for z in range(0, 20, 2)])
    volume_mm3 = np.pi * (
        (10 + margin_mm) ** 2 * 20 + 200 * margin_mm + np.pi * 10 * margin_mm**2 + 4 / 3 * margin_mm**3
    )
    assert shape_of(parse_formula(f"grow(c, {margin_mm})"), {"c": cylinder}).volume_cc == pytest.approx(
        volume_mm3 / 1000, rel=0.005
    )
    assert shape_of(parse_formula("shrink(c, 3)"), {"c": cylinder}).volume_cc == pytest.approx(
        np.pi * 49 * 14 / 1000, rel=0.01
    )


@pytest.mark.parametrize(
    "text", ["", "a * b", "grow(a)", "grow(a, -1)", "grow(a, 1e9)", "__import__('os')", "a.b", "a b"]
)
def test_what_is_no_formula_is_refused(text):
    with pytest.raises(InputError):
        parse_formula(text)


@given(st.text("ab()|&-, 5'growbase\0"))
def test_any_text_is_a_formula_or_our_own_error(text):
    with suppress(InputError):
        assert parse_formula(text) is not None


def test_eqd2_is_the_published_figure_and_can_be_undone():
    """25 × 1.8 Gy and 4 × 7 Gy are 83.9 Gy at α/β 10 (PMC3489267, Table 1)."""
    scale = Eqd2(Course(45, 25, 4), alpha_beta_gy=10, earlier_gy=0)
    assert scale.total_gy(7) == pytest.approx(83.9, abs=0.05)
    assert scale.fraction_gy(scale.total_gy(7)) == pytest.approx(7)
    assert Eqd2(Course(0, 0, 5), alpha_beta_gy=3, earlier_gy=7).total_gy(2) == pytest.approx(17)
