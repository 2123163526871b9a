from dataclasses import replace

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.live_scorer import LiveScorer
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.positions import needle_of
from brachyplan.planning.refine.draft import Draft
from brachyplan.report.dose_display import PlaneDose


@pytest.fixture
def edit(run, workspace_file, tmp_path):
    def edited(*words):
        result = run("edit", workspace_file, "--plan", 60, "--out", tmp_path / "edited.h5", *words)
        assert result.code == 0, result.err
        workspace = brachyplan.open_case(tmp_path / "edited.h5")
        return workspace, Scorer(workspace.case).score([workspace.case.records.plans[-1].plan])[0]

    return edited


def test_an_edited_plan_is_marked_and_exports_like_any_other(edit, planned, tmp_path):
    workspace, scored = edit("--set", "3:5=4,26", "--scale", "7=0.5")
    before, after = (
        planned.case.implant.by_catheter(plan.dwell_times_s.copy()) for plan in (planned.front.plan(60), scored.plan)
    )
    assert after[2][4] == 4.3
    assert after[6] == pytest.approx(before[6] / 2, abs=0.1001)
    assert [np.array_equal(*pair) for pair in zip(before, after, strict=True)].count(False) == 2
    assert np.array_equal(workspace.front.plan(60).dwell_times_s, planned.front.plan(60).dwell_times_s)
    exported = pydicom.dcmread(brachyplan.export(workspace, tmp_path / "out", plan="plan 60, edited", dose=False)[1])
    assert exported.RTPlanLabel == "Plan 60, edited"
    assert "Edited: 3:5 set to 4.3 s; 7 scaled by 0.5" in exported.RTPlanDescription
    assert brachyplan.dwell_times(brachyplan.open_case(tmp_path / "out"), "imported")[0] == pytest.approx(
        scored.plan.dwell_times_s
    )


@pytest.mark.parametrize(
    ("goal", "row"), [("prostate D90% = 107%", 3), ("Prostate V100%=96%", 0), ("rectum D2cc=60%", 10)]
)
def test_normalising_gives_the_index_its_value(edit, goal, row):
    assert edit("--normalise", goal)[1].outcomes[row].value == pytest.approx(
        float(goal.partition("=")[2][:-1]), abs=0.15
    )


@pytest.mark.parametrize("factor", [0.8, 1.3])
def test_a_pulled_isodose_runs_through_the_point_and_far_times_stay(planned, factor):
    case, plan = planned.case, planned.front.plan(60)
    point_mm = case.implant.positions_mm[plan.dwell_times_s.argmax()] + np.array([6, 0, 0])
    wanted_gy = factor * point_doses_gy(case.source, plan, point_mm[None])[0]
    pulled = Draft(plan, Constraints(), 0).pulled(case, point_mm, 100 * wanted_gy / case.aim_gy).plan
    assert point_doses_gy(case.source, pulled, point_mm[None])[0] == pytest.approx(wanted_gy, rel=0.005)
    is_far = np.linalg.norm(case.implant.positions_mm - point_mm, axis=1) > 20
    assert np.array_equal(pulled.dwell_times_s[is_far], plan.dwell_times_s[is_far])


def test_the_live_figures_are_the_scorer_s(planned):
    draft = Draft(planned.front.plan(60), Constraints(), 0)
    live, needle = LiveScorer(planned.case, draft.plan), needle_of(planned.case.implant, 100)
    for changed, within in (
        (draft.scaled(needle, 1.7), 0.005),
        (draft.with_time([100], 0), 0.005),
        (draft.scaled_whole(1.1), 0.5),
    ):
        ours, exact = live.score(changed.plan), Scorer(planned.case).score([changed.plan])[0]
        assert [outcome.value for outcome in ours.outcomes] == pytest.approx(
            [outcome.value for outcome in exact.outcomes], abs=within
        )


def test_repair_keeps_the_edit_wins_back_the_coverage_and_stays_close(edit, planned):
    original = planned.front.plans[59]
    needles_s = planned.case.implant.by_catheter(original.plan.dwell_times_s)
    needle = int(np.argsort([part.sum() for part in needles_s])[-3])
    (_, broken), (_, mended) = (edit("--scale", f"{needle + 1}=0.3", *words) for words in ([], ["--repair"]))
    assert broken.lci_pct < original.lci_pct - 1
    assert mended.lci_pct == pytest.approx(original.lci_pct, abs=0.4)
    assert np.array_equal(
        *(planned.case.implant.by_catheter(result.plan.dwell_times_s)[needle] for result in (broken, mended))
    )
    _, scaled = edit("--scale", f"{needle + 1}=0.3", "--normalise", f"prostate V100%={mended.outcomes[0].value:.2f}%")
    assert mended.lsi_pct > scaled.lsi_pct + 1
    assert np.abs(mended.plan.dwell_times_s - broken.plan.dwell_times_s).sum() < 0.3 * original.plan.total_time_s


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "No change"),
        (["--set", "3:5"], "3:5=4.2"),
        (["--set", "3:5=-1"], "impossible dwell time"),
        (["--scale", "all=nan"], "is not a change"),
        (["--pull", "100%=1,2"], "12.5,-3,20"),
        (["--pull", "100%=900,0,0"], "near the needles"),
        (["--normalise", "liver D90%=100%"], "nothing to normalise to"),
        (["--scale", "all=0", "--normalise", "prostate D90%=100%"], "gives no dose"),
        (["--scale", "all=0", "--repair"], "gives no dose"),
    ],
)
def test_an_impossible_edit_is_named(run, workspace_file, tmp_path, words, message):
    result = run("edit", workspace_file, "--out", tmp_path / "edited.h5", *words)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err


def test_kept_rates_give_each_step_of_a_drag_the_dose_that_it_has_anew(planned):
    case, plan = planned.case, planned.front.plans[40].plan
    plane = Plane.through(np.eye(3)[:2], case.main_target.bounds_mm.mean(axis=0))
    live, kept, longest = LiveScorer(case, plan), PlaneDose(case, plane), np.argsort(-plan.dwell_times_s)
    kept.dose_gy(plan)
    for rows in ([0], [0], [0, 1, 2, 3], [1, 2, 3], [1, 2, 3, 4], [9]):
        times_s = plan.dwell_times_s.copy()
        times_s[longest[rows]] *= 0.2 * len(rows)
        step = replace(plan, dwell_times_s=times_s)
        assert np.allclose(live.rising_gy(step, "rectum"), LiveScorer(case, step).rising_gy(step, "rectum"), rtol=1e-4)
        assert np.allclose(kept.dose_gy(step), PlaneDose(case, plane).dose_gy(step), rtol=1e-3)
