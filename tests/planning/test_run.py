import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import brachyplan
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.optim import budget
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.workspace import Workspace
from tests.support import circle, hypervolume, implant_of, objectives, sphere, structure_of


@pytest.fixture(scope="module")
def descended(two_roles):
    return find_front(two_roles, RunSettings(evaluations=5000, seed=1), Watcher())


def test_the_front_is_about_100_deliverable_non_dominated_plans(planned):
    lci_pct, lsi_pct = objectives(planned.front.plans).T
    assert 85 <= len(lci_pct) <= 110
    assert np.all(np.diff(lci_pct) > 0)
    assert np.all(np.diff(lsi_pct) < 0)
    assert lci_pct[0] == pytest.approx(-4, abs=0.5)
    assert lci_pct[-1] > 4.8

    times_s, active = brachyplan.dwell_times(planned), active_positions(planned.case)
    assert times_s == pytest.approx(times_s.round(1), abs=1e-9)
    assert times_s.min() == 0
    assert not times_s[:, ~active].any()
    assert np.all(times_s.max(axis=1) <= 8 * times_s[:, active].mean(axis=1) + 1e-6)


def test_reported_figures_hold_on_other_points(planned):
    plans = planned.front.plans[::-4]
    again = Scorer(planned.case, seed=7).score([scored.plan for scored in plans])
    differences = np.abs(objectives(again) - objectives(plans))
    assert 0 < differences.max() < 0.5


@pytest.mark.parametrize(("method", "enough"), [("mo-gomea", 20_000), ("uhv-gomea", 40_000), ("bezea", 120_000)])
def test_an_evolution_on_its_own_makes_real_progress(two_roles, descended, method, enough):
    short, long = (
        find_front(two_roles, RunSettings(method, "random", evaluations=count, seed=1, slack_pct=0), Watcher())
        for count in (96, enough)
    )
    assert hypervolume(short.plans) < 0.35 * hypervolume(descended.plans)
    assert hypervolume(long.plans) > 0.6 * hypervolume(descended.plans)


@pytest.fixture
def start_clock(monkeypatch):
    """A tick passes whenever a budget looks, so previews are due at the same steps on any machine."""

    def start(tick_s):
        monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=itertools.count(0, tick_s).__next__))

    return start


def times_of(front):
    return np.array([scored.plan.dwell_times_s for scored in front.plans])


def test_previews_are_small_scored_fronts_that_improve_and_do_not_change_the_run(two_roles, descended, start_clock):
    start_clock(0.001)
    previews = []
    again = find_front(two_roles, descended.settings, Watcher(on_preview=previews.append, preview_plans=6))
    assert again.evaluations == 5000
    assert np.array_equal(times_of(again), times_of(descended))

    first, *_, last = previews
    assert 0 < first.evaluations < last.evaluations < 5000
    assert first.nearest(0).lsi_pct < last.nearest(0).lsi_pct
    assert all(2 <= len(preview.plans) <= 6 for preview in previews)
    assert times_of(first) == pytest.approx(times_of(first).round(1), abs=1e-9)
    rescored = Scorer(two_roles).score([scored.plan for scored in first.plans])
    assert objectives(first.plans) == pytest.approx(objectives(rescored), abs=1e-3)


@pytest.mark.parametrize("method", ["uhv-gomea", "bezea"])
def test_previews_do_not_change_the_set_methods_either(two_roles, start_clock, method):
    start_clock(0.1)
    settings, previews = RunSettings(method, "random", evaluations=1500, seed=4), []
    first, again = (find_front(two_roles, settings, Watcher(on_preview=watch)) for watch in (None, previews.append))
    assert previews
    assert all(bool(preview.curve) == (method == "bezea") for preview in previews)
    assert 1490 < first.evaluations <= 1500
    assert not first.stopped_early
    assert np.array_equal(times_of(first), times_of(again))


@pytest.mark.parametrize("method", ["uhv-gomea", "bezea"])
def test_a_budget_too_small_for_one_set_gives_the_start(two_roles, method):
    front = find_front(two_roles, RunSettings(method, "random", evaluations=3, seed=0), Watcher())
    assert (front.evaluations, front.stopped_early) == (0, False)
    assert front.plans[-1].lci_pct > 4


@pytest.mark.parametrize(("method", "start"), [("mo-gomea", "gradient"), ("mo-gomea", "random"), ("bezea", "random")])
def test_a_run_stopped_at_once_still_gives_a_front(two_roles, method, start):
    front = find_front(two_roles, RunSettings(method, start, seconds=1000), Watcher(should_stop=lambda: True))
    assert front.stopped_early
    assert front.title == "scaling alone, with no search"
    assert front.plans[-1].lci_pct > 4


@pytest.mark.parametrize("method", ["mo-gomea", "bezea"])
def test_an_implant_of_one_position_can_be_planned(two_roles, method):
    plan = Plan("One", implant_of([[6, 0, 0]], [[0, 0, 1]]), np.ones(1))
    case = two_roles.with_plans([replace(two_roles.records.plans[0], plan=plan)])
    front = find_front(case, RunSettings(method, evaluations=1500, seed=0), Watcher())
    assert front.plans[0].lci_pct == pytest.approx(-45, abs=1)


def test_positions_are_active_near_a_target_and_clear_of_the_urethra(phantom):
    urethra = structure_of([circle(2, z) for z in range(-30, 31, 2)])
    positions_mm = [[2.9, 0, 0], [3.1, 0, 0], [24.8, 0, 0], [25.2, 0, 0], [17.4, 0, 17.4], [18, 0, 18]]
    plan = Plan("", implant_of(positions_mm, [[0, 0, 1]] * 6), np.ones(6))
    records = replace(phantom.records, plans=(replace(phantom.records.plans[0], plan=plan),))
    case = replace(phantom, records=records, roles={"prostate": sphere(20, spacing_mm=0.2), "urethra": urethra})
    assert active_positions(case).tolist() == [False, True, True, False, True, False]
    with pytest.raises(InputError, match="No dwell position"):
        find_front(replace(case, roles={"prostate": sphere(5, (0, 90, 0))}), RunSettings(), Watcher())


def test_going_on_from_a_front_starts_where_it_ended(two_roles, descended):
    settings = RunSettings(method="gradient", evaluations=120, seed=2)
    afresh, continued = (find_front(two_roles, settings, Watcher(), earlier) for earlier in (None, descended))
    assert hypervolume(continued.plans) > 0.995 * hypervolume(descended.plans) > hypervolume(afresh.plans)


@pytest.mark.parametrize(
    ("method", "start"),
    [("mo-gomea", "gradient"), ("mo-gomea", "random"), ("bezea", "gradient"), ("uhv-gomea", "gradient")],
)
def test_the_shortest_and_longest_time_hold_for_what_is_scored(two_roles, method, start):
    limits = {"min_dwell_s": 0.75, "max_dwell_s": 7.25}
    workspace = brachyplan.optimize(Workspace(two_roles), method=method, start=start, evaluations=600, seed=0, **limits)
    times_s = brachyplan.dwell_times(workspace)
    assert times_s[times_s > 0].min() >= 0.8
    assert times_s.max() <= 7.2
    plans = workspace.front.plans[::10]
    again = Scorer(two_roles).score([scored.plan for scored in plans])
    assert objectives(again) == pytest.approx(objectives(plans), abs=1e-3)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_dwell_s": 0.3}, "No plan covers"),
        ({"min_dwell_s": 1.21, "max_dwell_s": 1.29}, "No dwell time"),
        ({"min_dwell_s": -1}, "--min-dwell-s"),
        ({"min_dwell_s": 5000}, "--min-dwell-s"),
    ],
)
def test_limits_that_nothing_can_meet_are_named(two_roles, limits, message):
    with pytest.raises(brachyplan.InputError, match=message):
        brachyplan.optimize(Workspace(two_roles), evaluations=24, **limits)
