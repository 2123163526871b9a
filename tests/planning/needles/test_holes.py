"""Where a template's needles may go, on shapes whose answers can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from brachyplan.catalog.templates import load_template
from brachyplan.model.errors import InputError
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.needles.holes import usable_holes
from brachyplan.planning.needles.placement import Placement, place_template
from brachyplan.planning.needles.request import pool_for
from brachyplan.workflow.plans.needles import needle_request
from tests.support import circle, implant_of, sphere, structure_of

TEMPLATE = load_template()


def named(structure, name):
    return replace(structure, name=name)


@pytest.fixture(scope="module")
def ball(phantom):
    """A ball of 17 mm, with a straight urethra of 2.5 mm radius, a bladder dipping into its top, and an arch below."""
    roles = {
        "prostate": named(sphere(17, spacing_mm=1), "Ball"),
        "urethra": named(structure_of([circle(2.5, z) for z in range(-30, 31, 2)]), "Urethra"),
        "bladder": named(sphere(6, (10, 0, 14), spacing_mm=1), "Bladder"),
    }
    arch = named(sphere(3, (-10, -10, -30), spacing_mm=1), "Arch")
    case = replace(phantom, roles=roles, records=replace(phantom.records, structures=(*roles.values(), arch)))
    return case.with_implant(implant_of([[0, 12.5, 0], [0, 12.5, 5]], [[0, 0, 1]] * 2))


def holes_of(case, placement=None, **rules):
    placed = place_template(case, case.implant, TEMPLATE, placement or Placement())
    return placed, usable_holes(case, placed, NeedleRules(**rules))


def test_the_template_is_centred_on_the_target_and_reads_from_the_patient_s_right(ball):
    placed, _ = holes_of(ball)
    assert len(TEMPLATE.holes) == 169
    assert placed.points_mm("D4", np.zeros(1))[0] == pytest.approx([0, 0, -67], abs=0.5)
    assert placed.points_mm("A7", np.zeros(1))[0, :2] == pytest.approx([-30, -30], abs=0.3)


def test_shift_and_tilt_move_it_as_stated(ball):
    placed, _ = holes_of(ball, Placement(shift_mm=(2, 3)))
    assert placed.centre_mm[:2] == pytest.approx([2, -3], abs=0.3)
    placed, _ = holes_of(ball, Placement(tilt_deg=(0, 10)))
    assert placed.axes[2] == pytest.approx([0, -np.sin(np.radians(10)), np.cos(np.radians(10))])
    assert placed.local_mm(np.zeros((1, 3)))[0, :2] == pytest.approx([0, 0], abs=0.5)


@pytest.mark.parametrize("clearance_mm", [0, 3, 6])
def test_the_usable_holes_are_those_between_the_clearance_and_the_target_s_edge(ball, clearance_mm):
    _, holes = holes_of(ball, clearance_mm=clearance_mm)
    radii_mm = dict(zip(TEMPLATE.holes, np.linalg.norm(TEMPLATE.offsets_mm, axis=1), strict=True))
    assert set(holes.needles) == {hole for hole, mm in radii_mm.items() if 2.5 + clearance_mm < mm < 19}
    assert holes.obstacles["D4"] == f"comes within {clearance_mm} mm of Urethra"
    assert holes.obstacles["A1"] == "misses the target"


def test_a_needle_stops_short_of_the_bladder_and_has_its_dead_space(ball):
    _, holes = holes_of(ball)
    under, free = holes.needles["E4"], holes.needles["C4"]
    assert 7 < under.path_mm[0, 2] < 8
    assert free.positions_mm[0, 2] == pytest.approx(np.sqrt(19**2 - 10**2), abs=0.7)
    assert free.path_mm[0] - free.positions_mm[0] == pytest.approx([0, 0, TEMPLATE.dead_space_mm])
    assert np.diff(free.positions_mm[:, 2]) == pytest.approx(-TEMPLATE.step_mm)


def test_a_structure_to_avoid_shades_the_holes_behind_it(ball):
    (_, free), (_, shaded) = holes_of(ball), holes_of(ball, avoid=("arch",))
    assert set(free.needles) - set(shaded.needles) == {"C5"}
    assert shaded.obstacles["C5"] == "passes through Arch"


def test_an_added_needle_keeps_away_from_those_that_are_in(ball):
    pool = pool_for(ball, ball.implant, needle_request(add=1))
    assert set(holes_of(ball)[1].needles) >= {"D3", "D2.5"}
    assert all(needle.path_mm[0, 2] < 0 for needle in pool.implant.catheters if needle.hole in ("D3", "D2.5"))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"count": 60}, "60 needles do not fit: only 40 holes"),
        ({"count": 5, "placement": Placement(shift_mm=(80, 0))}, "No hole of the template gives a needle in Ball"),
        ({"count": 5, "rules": NeedleRules(required=("D4",))}, "required hole D4 comes within 3 mm of Urethra"),
        ({"count": 1, "rules": NeedleRules(required=("C4,E4",))}, "2 holes are required"),
        ({"count": 5, "rules": NeedleRules(avoid=("Bone",))}, "no contoured structure 'Bone'.*Arch"),
        ({"count": 5, "rules": NeedleRules(forbidden=("H9",))}, "no hole 'H9'"),
        ({"count": "20-8"}, "no number of needles"),
        ({"count": 0}, "at least 1"),
        ({"count": 5, "add": 1}, "one of --count, --add and --remove"),
        ({"remove": 1}, "has 1 needle, so 1 cannot go"),
        ({"count": 5, "template": "round"}, "no template called 'round'"),
    ],
)
def test_what_cannot_be_done_is_said_plainly(ball, asked, message):
    with pytest.raises(InputError, match=message):
        pool_for(ball, ball.implant, needle_request(**asked))


def test_a_clinic_s_own_template_is_read_and_checked(tmp_path):
    text = 'name = "Own"\ncolumns = ["A", "B"]\nrows = ["1"]\nspacing_mm = 10\n'
    (path := tmp_path / "own.toml").write_text(text + "needle_length_mm = 200\ndead_space_mm = 6\nstep_mm = 5\n")
    assert load_template(path).offsets_mm.tolist() == [[-5, 0], [5, 0]]
    path.write_text(path.read_text().replace('"B"', '"A"'))
    with pytest.raises(InputError, match="a name of its own"):
        load_template(path)
