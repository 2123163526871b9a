"""Ordinary clinical situations made from the reference cases, against the figures that come with them."""

import json
import runpy

import numpy as np
import pydicom
import pytest

from tests.support import channels, reference_data


@pytest.fixture(scope="module")
def recipes():
    settings = pydicom.config.settings
    before = settings.reading_validation_mode, settings.writing_validation_mode
    yield runpy.run_path(str(reference_data("inputs", "make.py")))
    settings.reading_validation_mode, settings.writing_validation_mode = before  # the script changes them


@pytest.fixture
def made(recipes, tmp_path):
    def make(name, **variant):
        function, case = recipes["INPUTS"][name]
        return recipes["write"](function(reference_data("cases", case), **variant), tmp_path / "in")

    return make


@pytest.fixture
def answer(run):
    def json_of(*words):
        result = run(*words, "--json")
        assert result.code == 0, result.err
        return json.loads(result.out)

    return json_of


def volumes_cc(found, names):
    return {one["name"]: one["volume_cc"] for one in found["structures"] if one["name"] in names}


@pytest.mark.parametrize(
    ("name", "expected_cc", "expected_pct"),
    [
        ("uneven-planes", {"Target": 71.7, "Rectum": 18.0, "Urethra": 2.53, "Bladder": 31.6}, [116.5, 1.9, -6.5]),
        ("tilted-contour", {"Urethra": 2.52}, [116.6, 2.1, -6.6]),
        ("other-frame", {"Urethra": 2.52}, [116.6, 2.1, -6.6]),
    ],
)
def test_the_figures_of_a_whole_case(made, answer, name, expected_cc, expected_pct):
    found = answer("evaluate", made(name))
    assert volumes_cc(found, expected_cc) == pytest.approx(expected_cc, rel=0.005)
    (plan,) = found["plans"]
    urethra_pct = next(index["value"] for index in plan["indices"] if index["role"] == "urethra")
    assert [urethra_pct, plan["lci_pct"], plan["lsi_pct"]] == pytest.approx(expected_pct, abs=0.5)
    assert not plan["satisfactory"]


@pytest.mark.parametrize(
    ("name", "expected_cc"),
    [("two-lobes", {"Nodes": 6.28}), ("thin-rind", {"Skin": 30.5}), ("hole-off-plane", {"Wall": 22.97})],
)
def test_volumes(made, answer, name, expected_cc):
    assert volumes_cc(answer("info", made(name)), expected_cc) == pytest.approx(expected_cc, rel=0.002)


@pytest.mark.parametrize(
    ("name", "variant", "words"),
    [
        ("shield", {"accessory": False}, "shields: W2 on channel 2"),
        ("shield", {"shielded": ()}, "shields: W90"),
        ("reversed-positions", {}, "In channel 3, the relative positions count from the other end"),
        ("reversed-positions", {"numbers": range(1, 12)}, "In channel 1, channel 2, channel 3, channel 4"),
        ("stretched-positions", {}, "In channel 3, the relative positions do not lie as far apart"),
        ("crosswise-source", {}, "In channel 3, the source's orientation"),
        ("fraction-points", {"factor": 1.1}, "DOSE MISMATCH"),
    ],
)
def test_warnings(made, answer, name, variant, words):
    assert any(words in text for text in answer("info", made(name, **variant))["warnings"])


@pytest.mark.parametrize("name", ["rescale-slope", "dose-per-plane", "fraction-points", "whole-course-points"])
def test_the_planning_system_s_doses_agree(made, answer, name):
    (compared,) = answer("info", made(name))["vendor_doses"]
    assert compared["within_pct"] < 1


def test_five_fractions_break_a_limit_that_four_would_meet(made, answer):
    found = answer("evaluate", made("fractions"), "--protocol", "cervix-embrace-ii")
    bladder = next(index for index in found["plans"][0]["indices"] if index["role"] == "bladder")
    assert (bladder["value"], bladder["met"]) == (pytest.approx(83.5, rel=0.01), False)


def test_a_second_plan_leaves_with_its_own_hardware(made, run, tmp_path):
    assert run("export", made("other-plans-hardware"), "--plan", "Second", "--no-dose", "--out", tmp_path).code == 0
    first = channels(pydicom.dcmread(tmp_path / "RP.Second.dcm"))[0]
    assert (first.ChannelLength, first.SourceApplicatorLength, first.TransferTubeNumber) == (1244, 244, 2)


def test_positions_are_filled_in_at_each_channel_s_step(made, run, tmp_path):
    words = "--fill-positions", "--plan", "imported", "--no-dose", "--out", tmp_path
    assert run("export", made("fill-step"), *words).code == 0
    for channel in channels(pydicom.dcmread(next(tmp_path.glob("RP.*")))):
        relative_mm = [point.ControlPointRelativePosition for point in channel.BrachyControlPointSequence[::2]]
        assert relative_mm == pytest.approx(
            3.5 + (5 if channel.ChannelNumber % 2 else 2.5) * np.arange(len(relative_mm))
        )
