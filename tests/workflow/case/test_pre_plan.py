"""A structure set without an RT Plan, from opening it to planning, refining and reporting on proposed needles."""

import json
from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.model.errors import InputError, Question
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.needles.proposals import front_on
from brachyplan.workflow.case.demo import PRE_PLAN, write_phantom
from tests.few_points import FEW_POINTS, score_on
from tests.support import pdf_text, with_proposed

SOURCE = "ir192-flexisource"
GIVEN = ("--source", SOURCE, "--aim-gy", 13)
QUICK = ("--method", "gradient", "--evaluations", 300, "--slack-pct", 0)


@pytest.fixture(scope="module", autouse=True)
def _few_points():
    with pytest.MonkeyPatch.context() as patch:
        score_on(patch, FEW_POINTS)
        yield


@pytest.fixture
def contours(folder):
    (folder / "RP.dcm").unlink()
    return folder


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The file of a pre-plan at 30,000 U, with a front on four needles."""
    write_phantom(folder := tmp_path_factory.mktemp("pre-plan"), seed=8, with_images=False, site=PRE_PLAN)
    workspace = brachyplan.open_case(folder, source=SOURCE, aim_gy=13, strength_u=30_000)
    case, settings = workspace.case, RunSettings("gradient", evaluations=300, slack_pct=0)
    implant = with_proposed(case, [], ["C4.5", "E4.5", "C3", "E3"])
    front = front_on(case, case.implant, implant, NeedleRules(displacement_mm=1), settings)
    brachyplan.save(workspace.with_front(front), path := folder / "case.h5")
    return path


def test_the_source_and_the_aim_are_asked_for_and_the_strength_is_assumed(contours):
    with pytest.raises(Question, match="--source"):
        brachyplan.open_case(contours)
    with pytest.raises(Question, match="--aim-gy"):
        brachyplan.evaluate(brachyplan.open_case(contours, source=SOURCE))
    workspace = brachyplan.open_case(contours, source=SOURCE, protocol="prostate-boost-15gy")
    result = brachyplan.evaluate(workspace)
    assert (result["plans"], result["aim_gy"]) == ([], 15)
    assert workspace.case.implant.air_kerma_strength_u == 40_700
    assert any("taken to be 40,700 U" in text for text in result["assumptions"])
    assert any("export their RT Plan too" in text for text in result["warnings"])  # it has the needles' paths


def test_a_strength_is_refused_where_times_hold_for_another(phantom_folder, saved):
    for path, strength_u, cause in (
        (phantom_folder, 30_000, "states the source's strength"),
        (saved, 35_000, "hold for 30000 U"),
        (saved, 10, "not the strength"),
    ):
        with pytest.raises(InputError, match=cause):
            brachyplan.open_case(path, strength_u=strength_u)
    reopened = brachyplan.open_case(saved, aim_gy=13)
    assert "The source's strength is 30,000 U, as chosen." in reopened.case.remarks
    assert (reopened.case.records.plans, reopened.front.implant.air_kerma_strength_u) == ((), 30_000)


@pytest.mark.parametrize("content", [b"", bytes(4000), b"no longer DICOM" * 100])
def test_a_damaged_rt_plan_makes_no_pre_plan(folder, content):
    (folder / "RP.dcm").write_bytes(content)
    with pytest.raises(InputError, match=r"RP\.dcm"):
        brachyplan.open_case(folder, source=SOURCE, aim_gy=13)


@pytest.mark.parametrize(
    "words", [["optimize", "--out", "a.h5"], ["export", "--plan", "imported", "--out", "a"], ["dvh"]]
)
def test_what_needs_needles_names_the_command_that_plans_them(run, contours, words, monkeypatch):
    monkeypatch.chdir(contours)
    result = run(words[0], contours, *words[1:], *GIVEN)
    assert result.code == 2
    assert "brachyplan needles" in result.err


def test_a_run_stays_on_the_proposed_needles_and_locks_their_times(run, saved, tmp_path):
    assert run("optimize", saved, "--lock", "2:3", "--off", "4:1", *QUICK, "--out", tmp_path / "again.h5").code == 0
    before, after = brachyplan.open_case(tmp_path / "again.h5").fronts
    assert [needle.hole for needle in after.implant.catheters] == ["C4.5", "E4.5", "C3", "E3"]
    locked, off = positions_named(after.implant, "2:3, 4:1")
    times_s = np.array([scored.plan.dwell_times_s for scored in after.plans])
    assert times_s[:, locked] == pytest.approx(before.best.plan.dwell_times_s[locked])
    assert not times_s[:, off].any()
    assert after.proposal.rules == before.proposal.rules
    assert () != after.proposal.displaced_lsi_pct != before.proposal.displaced_lsi_pct


def test_a_repaired_plan_keeps_its_needles_and_is_no_imported_one(run, saved, tmp_path):
    assert run("edit", saved, "--set", "1:2=3", "--repair", "--slack-pct", 0, "--out", tmp_path / "e.h5").code == 0
    fields = json.loads(run("info", tmp_path / "e.h5", "--json").out)
    assert (fields["pre_plan"], fields["channels"], fields["plans"][0]["proposed_needles"]) == (True, 0, 4)
    workspace = brachyplan.open_case(tmp_path / "e.h5")
    (edited,) = (imported.plan for imported in workspace.case.records.plans)
    assert edited.dwell_times_s[positions_named(edited.implant, "1:2")] == 3
    assert edited.implant.template.template == workspace.front.implant.template.template
    with pytest.raises(InputError, match="no imported plan"):
        brachyplan.dwell_times(workspace, "imported")


def test_a_clinical_case_goes_on_with_changed_needles_only_from_their_front(phantom_folder):
    workspace = brachyplan.open_case(phantom_folder)
    case, settings = workspace.case, RunSettings("gradient", evaluations=300, slack_pct=0)
    implant = replace(case.implant, catheters=case.implant.catheters[:4])
    workspace = workspace.with_front(front_on(case, case.implant, implant, NeedleRules(), settings))
    anew, onward = (
        brachyplan.optimize(workspace, method="gradient", evaluations=12, slack_pct=0, start=start).front
        for start in ("gradient", "front")
    )
    assert (anew.implant, anew.proposal) == (case.implant, None)
    assert (onward.implant, onward.proposal.removed) == (implant, tuple(range(5, len(case.implant.catheters) + 1)))


def test_the_report_says_that_they_are_proposed_and_gives_holes_and_depths(run, saved, tmp_path):
    assert run("report", saved, "--out", tmp_path / "plan.pdf").code == 0
    text, implant = pdf_text(tmp_path / "plan.pdf"), brachyplan.open_case(saved).front.implant
    assert "4 of 4 needles proposed" in text.partition("Page 1 of")[0]
    assert "Imported" not in text
    for needle in implant.catheters:
        assert f"{needle.number} {needle.hole} {np.linalg.norm(np.diff(needle.path_mm, axis=0)):.1f}" in text
