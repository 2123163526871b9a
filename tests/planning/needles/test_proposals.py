from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.sampling import sample_surface
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.anatomy.volume import axial_grid
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.needles import holding_up, proposals
from brachyplan.planning.run import Watcher
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.needles import count_header, count_rows, needles_text
from brachyplan.workflow.plans.needles import needle_request, plan_needles
from tests.support import hypervolume, objectives

QUICK = {"method": "gradient", "evaluations": 1200, "slack_pct": 0}


@pytest.fixture(scope="module", autouse=True)
def _few_swaps():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proposals, "ROUNDS", 3)
        patch.setattr(proposals, "_LATER_ROUNDS", 1)
        yield


@pytest.fixture(scope="module")
def proposed(phantom):
    return brachyplan.place_needles(Workspace(phantom), [4, 10], forbid="C4, E4", require=["c3"], **QUICK)


def with_needles(case, catheters):
    implant = replace(case.implant, catheters=tuple(catheters))
    plan = Plan("Ones", implant, np.ones(len(implant.positions)))
    return Workspace(case.with_plans([replace(case.records.plans[0], plan=plan)]))


def test_each_count_has_its_front_and_the_fewest_that_meet_the_protocol_is_active(proposed):
    few, many = proposed.fronts
    assert [[needle.number for needle in front.implant.catheters] for front in (few, many)] == [
        [1, 2, 3, 4],
        [*range(1, 11)],
    ]
    assert (few.best.satisfactory, many.best.satisfactory) == (False, True)
    assert proposed.front is many
    for front in (few, many):
        assert {needle.hole for needle in front.implant.catheters} & {"C4", "E4", "c3"} == {"c3"}


def test_no_needle_comes_near_the_urethra_or_enters_an_organ(proposed):
    case, rng = proposed.case, np.random.default_rng(0)
    wall_mm = sample_surface(case.roles["urethra"], 4000, rng)
    for needle in proposed.front.implant.catheters:
        path_mm = np.linspace(*needle.path_mm, 700)
        assert np.linalg.norm(path_mm[:, None] - wall_mm, axis=2).min() >= 3
        assert not any(case.roles[role].contains(path_mm).any() for role in ("bladder", "rectum"))


def test_displaced_needles_cost_sparing(proposed):
    front = proposed.front
    assert len(set(front.proposal.displaced_lsi_pct)) == 9
    assert front.best.lsi_pct - 8 < front.proposal.worst_lsi_pct < front.proposal.typical_lsi_pct < front.best.lsi_pct


def test_a_proposal_is_saved_and_reopened_whole(proposed, tmp_path):
    brachyplan.save(proposed, tmp_path / "case.h5")
    reopened = brachyplan.open_case(tmp_path / "case.h5")
    ours, theirs = proposed.front, reopened.front
    assert theirs.proposal == ours.proposal
    assert theirs.implant.template.template == ours.implant.template.template
    for mine, again in zip(ours.implant.catheters, theirs.implant.catheters, strict=True):
        assert (again.hole, theirs.implant.depth_mm(again)) == (mine.hole, ours.implant.depth_mm(mine))
    assert objectives(Scorer(reopened.case).score([theirs.best.plan])) == pytest.approx(
        objectives([ours.best]), abs=1e-3
    )


def test_the_count_table_has_the_volume_outside_the_targets_with_twice_the_aim(proposed):
    case, front = proposed.case, proposed.fronts[0]
    plan, (row,) = front.best.plan, count_rows(case, [front])
    places_mm = plan.implant.positions_mm
    points_mm = axial_grid(np.array([places_mm.min(axis=0) - 16, places_mm.max(axis=0) + 16]), 1.0).points_mm()
    (dose_gy,) = DoseEngine(case.source, plan.implant).doses_gy(plan.dwell_times_s[None], points_mm)
    hot_mm = points_mm[dose_gy >= 2 * case.aim_gy]
    outside_cc = (~np.any([target.contains(hot_mm) for target in case.targets], axis=0)).sum() / 1000
    assert 0.1 < outside_cc < len(hot_mm) / 1000 - 1
    assert float(row[count_header(case).index("Outside V200 (cc)")]) == pytest.approx(outside_cc, abs=0.02)


def test_one_needle_is_singular(proposed):
    one, real = proposed.front.implant.catheters[:1], proposed.case.implant.catheters[:2]
    texts = [needles_text(replace(proposed.front.implant, catheters=needles)) for needles in (one, real + one, real)]
    assert texts == ["1 proposed needle", "2 reconstructed and 1 proposed needle", "2 reconstructed needles"]


def test_off_and_lock_name_the_proposed_needles_that_the_command_starts_from(proposed, run, tmp_path):
    brachyplan.save(replace(proposed, active=0), path := tmp_path / "case.h5")
    before = proposed.fronts[0].best.plan
    words = "needles", path, "--out", path, "--method", "gradient", "--evaluations", 400, "--displacement-mm", 0
    assert "belong to the present needles" in run(*words, "--count", 3, "--off", 1).err
    assert "locked time stays" in run(*words, "--remove", 2, "--lock", "1,2,3").err
    assert run(*words, "--remove", 1, "--off", "1,2", "--lock", 3).code == 0
    front = brachyplan.open_case(path).front
    assert front.proposal.removed in ((1,), (2,))
    locked_s = before.dwell_times_s[positions_named(before.implant, "3")].round(1)
    for scored in front.plans:
        off_s, held_s, _ = front.implant.by_catheter(scored.plan.dwell_times_s)
        assert not off_s.any()
        assert held_s == pytest.approx(locked_s)
    assert "locked: 3" in run("info", path).out
    assert run(*words, "--remove", 2, "--off", "3,4").code == 0
    assert brachyplan.open_case(path).front.proposal.removed == (3, 4)


def test_a_needle_is_added_where_the_implant_has_a_gap_and_the_seed_repeats_it(two_roles):
    """All needles on the patient's left are gone."""
    lopsided = with_needles(
        two_roles, [one for one in two_roles.implant.catheters if one.positions_mm[:, 0].mean() < 0]
    )
    front, again = (brachyplan.place_needles(lopsided, add=1, displacement_mm=0, **QUICK).front for _ in range(2))
    *kept, added = front.implant.catheters
    assert kept == list(lopsided.case.implant.catheters)
    assert added.positions_mm[0, 0] > 5
    assert front.proposal.added == (max(needle.number for needle in kept) + 1,)
    assert min(front.best.lci_pct, front.best.lsi_pct) > min(front.proposal.before_pct) + 3
    assert np.array_equal(again.best.plan.dwell_times_s, front.best.plan.dwell_times_s)


def test_of_two_needles_side_by_side_one_is_removed_first(two_roles):
    needles = list(two_roles.implant.catheters[::2])
    twin = replace(needles[2], number=99, positions_mm=needles[2].positions_mm + np.array([0.3, 0, 0]))
    workspace = with_needles(two_roles, [*needles, twin])
    front = brachyplan.place_needles(workspace, remove=1, **QUICK).front
    assert front.proposal.removed in ((99,), (needles[2].number,))
    assert not front.implant.proposed_catheters
    assert hypervolume(front.plans) > 0.97 * hypervolume(brachyplan.optimize(workspace, **QUICK).front.plans)


def test_a_robust_search_races_the_plain_winner_and_plans_on_the_last_winner(two_roles, proposed, monkeypatch):
    def win_twice(choice, trial, rivals):
        races.append([[choice.layouts.pool.catheters[row].hole for row in one.layout] for one in (trial, rivals[0])])
        return rivals[0] if len(races) < 3 else trial

    def front_on(case, present, implant, *_):
        planned.append([needle.hole for needle in implant.catheters])
        return proposed.front

    races, planned, request = [], [], needle_request(3)
    monkeypatch.setattr(holding_up.DisplacedChoice, "winner", win_twice)
    monkeypatch.setattr(holding_up, "_NEIGHBOURS", 1)
    monkeypatch.setattr(proposals, "front_on", front_on)
    monkeypatch.setattr(proposals, "ROUNDS", 1)
    request = replace(request, template=replace(request.template, spacing_mm=14))
    for constraints in (Constraints(), Constraints(robust=Uncertainty())):
        proposals.propose(two_roles, two_roles.implant, request, RunSettings(constraints=constraints), Watcher())
    (plain, first), (held, second), _ = races
    assert plain != first == held
    assert planned == [plain, second]


def test_a_stopped_search_finishes_the_count_in_hand_and_says_so(two_roles):
    stages = []
    watcher = Watcher(lambda title, _: stages.append(title), should_stop=lambda: True)
    (front,) = plan_needles(Workspace(two_roles), needle_request("6-9"), RunSettings(**QUICK), watcher=watcher).fronts
    assert (len(front.implant.catheters), front.stopped_early) == (9, True)
    assert "Choosing 9 needles" in stages


def test_the_command_prints_the_needles_and_what_was_not_avoided(run, phantom_folder, tmp_path):
    words = "--count", "2-3", "--role", "bladder=", "--method", "gradient", "--evaluations", 400
    outcome = run("needles", phantom_folder, *words, "--out", tmp_path / "case.h5", "--csv", tmp_path / "front.csv")
    assert outcome.code == 0
    assert "No plan with 2 to 3 needles meets the protocol" in outcome.out
    assert "nothing keeps the proposed needles out of the bladder" in outcome.err
    workspace = brachyplan.open_case(tmp_path / "case.h5")
    assert all(needle.hole in outcome.out for needle in workspace.front.implant.catheters)
    assert len((tmp_path / "front.csv").read_text().splitlines()) == len(workspace.front.plans) + 1
