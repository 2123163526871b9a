from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import brachyplan
from brachyplan.catalog import load_source
from brachyplan.model.implant.applicator.point_a import Applicator
from brachyplan.model.implant.applicator.recognition import with_parts
from brachyplan.model.implant.applicator.standard_loading import standard_loading
from brachyplan.model.implant.implant import Implant
from brachyplan.phantom import make_patient
from brachyplan.phantom.cervix import Cervix
from tests.support import reference_data

NEEDLES = ["needle"] * 3
CLINICAL = {
    "brachyvision-gynae": ("ir192-gammamed-plus-hdr", ["tandem", "ovoid", "ovoid"], ["PtA_left", "PtA_right"]),
    "oncentra-gynae": ("ir192-mhdr-v2", ["ring", "tandem"], ["A2", "A1"]),
}


def channels(has_ring=False, bend=0.006):
    return Cervix(22, 20, 9, 2, bend, has_ring).applicators(np.random.default_rng(0))


def unnamed(catheters, turn_deg=0):
    turn = Rotation.from_euler("x", turn_deg, degrees=True).as_matrix().T
    return [
        replace(
            one,
            name=str(one.number),
            hardware=replace(one.hardware, applicator_name=""),
            positions_mm=one.positions_mm @ turn,
            directions=one.directions @ turn,
            path_mm=one.path_mm @ turn,
        )
        for one in catheters
    ]


def parts(catheters, setup=""):
    return [one.part for one in with_parts(catheters, setup)]


@pytest.mark.parametrize("turn_deg", [0, 35, -50])
def test_geometry_alone_tells_the_parts(turn_deg):
    assert parts(unnamed(channels(), turn_deg)) == ["tandem", "ovoid", "ovoid", *NEEDLES]
    assert parts(unnamed(channels(has_ring=True), turn_deg)) == ["tandem", "ring", *NEEDLES]


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("IU", "tandem"),
        ("Intrauterine tube 60", "tandem"),
        ("RtOvoid", "ovoid"),
        ("Colpostat_L", "ovoid"),
        ("Ring 30mm", "ring"),
        ("Ring needle 2", "needle"),
        ("Vaginalzylinder", "cylinder"),
        ("String 4", "needle"),
        ("Tandem and ring", "needle"),
    ],
)
def test_a_name_tells_the_part(name, part):
    assert parts([replace(channels()[-1], name=name)]) == [part]


def test_the_setup_type_tells_a_lone_channel():
    lone = unnamed(channels()[:1])
    assert [parts(lone, setup) for setup in ("VAGINAL", "MANCHESTER", "PERINEAL")] == [
        ["cylinder"],
        ["tandem"],
        ["needle"],
    ]


def test_prostate_needles_are_never_taken_for_an_applicator():
    source = load_source("ir192-flexisource")
    for seed in range(3):
        needles = unnamed(make_patient(seed, source, with_images=False).implant.catheters)
        assert set(parts(needles)) == set(parts(needles[:3])) == {"needle"}


@pytest.mark.parametrize(("has_ring", "height_mm"), [(False, -9 + 10 + 20), (True, -5 + 6 + 20)])
def test_point_a_lies_2_cm_up_a_straight_tandem_and_2_cm_aside(has_ring, height_mm):
    applicator = Applicator.of(Implant(channels(has_ring, bend=0), 40_000, ""))
    assert applicator.points_a_mm == pytest.approx(np.array([[20, 0, height_mm], [-20, 0, height_mm]]), abs=0.2)


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("name", CLINICAL)
def test_clinical_applicators_are_recognised_and_point_a_is_the_planners(name, fill):
    source, expected, names = CLINICAL[name]
    case = brachyplan.open_case(
        reference_data("cases", name), source=source, protocol="cervix-embrace-ii", fill_positions=fill
    ).case
    assert [one.part for one in case.implant.catheters] == expected
    assert parts(unnamed(case.implant.catheters)) == expected
    own = [case.point_roles[f"point a {side}"] for side in ("left", "right")]
    assert [point.name for point in own] == names
    off_mm = Applicator.of(case.implant).points_a_mm - [point.position_mm for point in own]
    assert np.linalg.norm(off_mm, axis=1).max() < 3.5


def test_the_standard_loading_leaves_needles_and_a_rings_front_and_back_empty():
    implant = Implant(channels(has_ring=True), 40_000, "")
    tandem, ring, *needles = implant.by_catheter(standard_loading(implant))
    assert (tandem.sum(), ring.sum(), np.sum(needles)) == pytest.approx((0.5, 0.5, 0))
    assert np.abs(implant.catheters[1].positions_mm[ring > 0, 0]).min() > 10
