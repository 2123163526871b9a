from dataclasses import astuple, replace

import numpy as np
import pytest

import brachyplan
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.arrays import everywhere
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.gradient.terms.term import Step
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.goals import Goal, Goals
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.refine.draft import Draft
from brachyplan.planning.refine.repair import repaired
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.second_level import floors
from brachyplan.planning.second_level.floors import allowed_shares
from brachyplan.planning.second_level.term import SecondLevelPenalty
from brachyplan.planning.stages.selection import Selected
from tests.support import hypervolume, objectives, reference_data


@pytest.fixture(scope="module")
def pure(phantom):
    return find_front(phantom, RunSettings("gradient", slack_pct=0), Watcher())


@pytest.fixture(scope="module")
def second(phantom):
    return find_front(phantom, RunSettings("gradient"), Watcher())


def figures_of(case, scored):
    """Outside V100 and V200, the largest hot region, the longest time, unevenness, total time, and near-maxima."""
    return np.array([*astuple(second_level(case, [scored.plan])[0]), *scored.near_maxima_gy.values()])


def test_no_plan_gives_up_more_than_the_slack_and_most_spend_it(pure, second):
    lci_pct, lsi_pct = objectives(second.plans).T
    usual = lci_pct < 4  # beyond, the front is so steep that the noise in LCI would decide
    lost_pct = np.interp(lci_pct[usual], *objectives(pure.plans).T) - lsi_pct[usual]
    assert lost_pct.max() < 0.6
    assert 0.2 < np.median(lost_pct) < 0.5
    assert len(second.plans) > 95


def test_the_slack_buys_a_better_plan_on_the_other_counts(phantom, pure, second):
    ratios = [figures_of(phantom, second.nearest(pct)) / figures_of(phantom, pure.nearest(pct)) for pct in range(-3, 3)]
    outside_v100, outside_v200, _, longest, unevenness, total, *near_maxima = np.mean(ratios, axis=0)
    assert max(outside_v100, outside_v200, longest, unevenness) < 0.94
    assert max(total, np.mean(near_maxima)) < 1.01
    assert max(near_maxima) < 1.04


def test_the_highest_coverage_that_meets_the_protocol_is_kept(pure, second):
    before, after = (max(plan.lci_pct for plan in front.plans if plan.satisfactory) for front in (pure, second))
    assert after == pytest.approx(before, abs=0.06)


@pytest.mark.parametrize("method", ["gradient", "bezea"])
def test_no_scored_plan_breaks_a_criterion_that_its_pure_plan_meets(phantom, method, monkeypatch):
    """With a large slack, and with no floor for met criteria in the search, so that only the last check is left."""
    runs, score = [], Selected.scored

    def watched(selected, run, scorer):
        plans, is_evolved, curve = score(selected, run, scorer)
        runs.append((run, selected, plans))
        return plans, is_evolved, curve

    monkeypatch.setattr(Selected, "scored", watched)
    monkeypatch.setattr(floors, "kept_pct", lambda goals, margins_pct: np.full_like(margins_pct, -np.inf))
    find_front(phantom, RunSettings(method, evaluations=3000, slack_pct=2), Watcher())
    run, selected, delivered = runs[0]
    rows = [row for row, plan in enumerate(delivered) if plan.lci_pct > 0.2]
    pure_s = run.problem.levels.between(run.within_slack.pure_s, selected.levels_pct[rows])
    if method == "bezea":
        pure_s = run.problem.at_levels_s(pure_s, selected.levels_pct[rows], 32)
    pure_s = everywhere(run.problem.limits.deliverable(pure_s), run.problem.active)
    plans = [*(Plan("", phantom.implant, row) for row in pure_s), *(selected.plans[row] for row in rows)]
    scored = [*Scorer(phantom).score(plans), *(delivered[row] for row in rows)]
    pure, unchecked, checked = np.split(np.array([[outcome.met for outcome in plan.outcomes] for plan in scored]), 3)
    assert np.any(pure & ~unchecked)
    assert not np.any(pure & ~checked)


def test_a_curve_keeps_the_highest_coverage_that_meets_the_protocol(pure, curved):
    before, after = (max(plan.lci_pct for plan in front.plans if plan.satisfactory) for front in (pure, curved.front))
    assert after > before - 0.1


def test_a_plan_goes_only_as_far_as_its_met_criteria_allow():
    """The margins are of a coverage goal, two sparing goals and a reported one."""
    goal = Goal(0, 0.5, 1.0)
    goals = Goals((goal,), (goal, goal), (goal,))

    def share(pure_pct, second_pct):
        ends = np.array([pure_pct], float), np.array([second_pct], float)
        return allowed_shares(goals, np.array([-1.0]), (ends[0], sum(ends) / 2, ends[1]), slack_pct=0.5)[0]

    assert share([-1, 3, 9, 5], [-1, 2.6, 2.6, 1]) == 1
    assert share([-1, 3, 9, 5], [-1, 2, 9, 5]) == pytest.approx(0.42, abs=0.011)  # LSI falls too far
    assert share([-1, -3, 1.2, 5], [-1, -3, -0.8, 5]) == pytest.approx(0.5, abs=0.011)  # another organ would fail
    assert share([-1, 3, 9, 1.2], [-1, 3, 9, -2.8]) == pytest.approx(0.25, abs=0.011)  # a reported criterion would
    assert share([1.2, 3, 9, 5], [-0.8, 3, 9, 5]) == pytest.approx(0.5, abs=0.011)  # a second target would


@pytest.fixture(scope="module")
def penalty(phantom, pure):
    active = active_positions(phantom)
    problem = Problem(
        phantom, active, DwellLimits.of(phantom.implant, active, 8, Constraints()), np.random.default_rng(0), 32
    )
    times_s = pure.nearest(1).plan.dwell_times_s[None, active].astype(np.float32)
    return SecondLevelPenalty(problem, np.ones(1), times_s, slack_pct=0.5), times_s


def test_the_search_measures_the_figures_that_people_see(phantom, penalty):
    term, times_s = penalty
    (scored,) = Scorer(phantom).score([Plan("", phantom.implant, everywhere(times_s, active_positions(phantom))[0])])
    exact, (outside_v100, outside_v200, _, *near_maxima, _, total, _) = (
        figures_of(phantom, scored),
        term.figures(times_s)[0],
    )
    assert (outside_v100, outside_v200) == pytest.approx(exact[:2], rel=0.1)
    assert near_maxima == pytest.approx(exact[6:] / phantom.aim_gy, rel=0.08)
    assert total == pytest.approx(exact[5])


def test_the_penalty_has_the_gradient_of_its_value(penalty):
    term, times_s = penalty
    term.prepare(Step(3, 0.0, times_s))
    change_s = 1e-3 * np.random.default_rng(0).uniform(0, 1, times_s.shape)
    change = term.value(times_s + change_s) - term.value(times_s - change_s)
    assert change[0] == pytest.approx(2 * np.sum(term.gradient(times_s) * change_s), rel=0.02)


def test_a_repair_spends_the_slack_too(phantom, pure):
    draft = Draft(pure.nearest(1).plan, Constraints(), 8).with_time([40], 6.0)
    plans = [repaired(phantom, replace(draft, slack_pct=slack_pct)).plan for slack_pct in (0, 0.5)]
    without, with_slack = Scorer(phantom).score(plans)
    assert with_slack.plan.dwell_times_s[40] == 6
    assert with_slack.lci_pct == pytest.approx(without.lci_pct, abs=0.15)
    assert with_slack.lsi_pct > without.lsi_pct - 0.55
    assert np.all(figures_of(phantom, with_slack)[:2] < 0.95 * figures_of(phantom, without)[:2])


@pytest.mark.parametrize("slack_pct", [-0.1, 11, float("nan")])
def test_an_impossible_slack_is_refused(slack_pct):
    with pytest.raises(brachyplan.InputError, match="--slack-pct"):
        RunSettings(slack_pct=slack_pct)


def test_the_oncentra_front_is_near_the_best_known_and_no_worse_than_the_clinic_on_any_count():
    workspace = brachyplan.open_case(reference_data("cases", "oncentra-prostate"))
    case, front = workspace.case, brachyplan.optimize(workspace).front
    best_s = np.loadtxt(reference_data("cases", "oncentra-prostate-best-front.csv"), delimiter=",")
    clinical, *best = Scorer(case).score([case.records.plans[0].plan, *(Plan("", case.implant, row) for row in best_s)])
    assert hypervolume(best) == pytest.approx(221, rel=0.007)
    assert hypervolume(front.plans) > 0.97 * hypervolume(best)
    assert np.all(figures_of(case, front.nearest(clinical.lci_pct)) < 1.05 * figures_of(case, clinical))
