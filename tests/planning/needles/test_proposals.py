from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.dose.sampling import sample_surface
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.needles import proposals
from brachyplan.planning.run import Watcher
from brachyplan.planning.workspace import Workspace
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
