"""How far a front goes, when a run stops, and what it says about itself."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import brachyplan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.implant.constraints import Constraints
from brachyplan.optim import budget
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.wording import run_text
from tests.support import hypervolume, objectives, reference_data

QUICK = {"method": "gradient", "evaluations": 1600, "slack_pct": 0}


@pytest.fixture(scope="module")
def default(two_roles):
    return brachyplan.optimize(Workspace(two_roles))


def times_of(front):
    return np.array([scored.plan.dwell_times_s for scored in front.plans])


def tick(monkeypatch, tick_s):
    """So much time passes whenever a budget looks."""
    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=itertools.count(0, tick_s).__next__))


def test_the_default_run_says_what_ran(default):
    front = default.front
    assert front.stages == ("Gradient descent", "Second level", "MO-GOMEA")
    assert front.generations >= 2
    assert (front.settings.seed, front.is_cut_short, front.stopped_early) == (0, False, False)
    assert f"gradient descent, second level and MO-GOMEA ({front.generations} generations, which" in run_text(front)


def test_a_very_busy_computer_gives_the_same_plans(default, monkeypatch):
    tick(monkeypatch, 1000)
    handed_over = []
    again = find_front(default.case, RunSettings(), Watcher(on_gradient_front=handed_over.append))
    assert np.array_equal(times_of(again), times_of(default.front))
    assert handed_over[0].stages == ("Gradient descent", "Second level")
    changed = {row.tobytes() for row in times_of(again)} - {row.tobytes() for row in times_of(handed_over[0])}
    assert len(changed) == again.improved_plans


def test_a_time_limit_changes_nothing_unless_it_ends_the_run_and_then_says_so(default, monkeypatch):
    tick(monkeypatch, 0.001)
    ample, short = (brachyplan.optimize(Workspace(default.case), seconds=seconds) for seconds in (1000, 0.6))
    assert np.array_equal(times_of(ample.front), times_of(default.front))
    assert (ample.front.is_cut_short, short.front.is_cut_short) == (False, True)
    assert set(short.warnings) - set(ample.warnings) == {short.warnings[0]}
    assert "before it had converged" in short.warnings[0]


def test_the_evolution_wins_back_what_a_long_shortest_time_costs(two_roles):
    handed_over = []
    settings = RunSettings(constraints=Constraints(min_dwell_s=4), slack_pct=0)
    front = find_front(two_roles, settings, Watcher(on_gradient_front=handed_over.append))
    assert front.improved_plans > 20
    assert hypervolume(front.plans) > 1.005 * hypervolume(handed_over[0].plans)
    assert times_of(front)[times_of(front) > 0].min() >= 4


def test_a_changed_criterion_is_planned_from_the_last_front_with_less_work_and_as_well(default):
    amended = brachyplan.amend(default, criteria=["urethra D0.1cc < 104%"])
    warm, cold = (brachyplan.optimize(amended, method="gradient", start=start).front for start in ("front", "gradient"))
    assert warm.evaluations < 0.7 * cold.evaluations
    assert hypervolume(warm.plans) > 0.99 * hypervolume(cold.plans)


def test_there_must_be_a_front_to_start_from(two_roles):
    with pytest.raises(brachyplan.InputError, match="no optimised plans yet"):
        brachyplan.optimize(Workspace(two_roles), start="front")


@pytest.mark.parametrize(("limit_pct", "ends_at_half"), [(92, False), (30, True)])
def test_the_front_goes_down_until_the_organs_are_spared_or_half_the_target_is_left(default, limit_pct, ends_at_half):
    amended = brachyplan.amend(Workspace(default.case), criteria=[f"urethra D0.1cc < {limit_pct}%"])
    lci_pct, lsi_pct = objectives(brachyplan.optimize(amended, **QUICK).front.plans).T
    assert lsi_pct[lci_pct > -4.3].max() < 0
    assert 90 <= np.sum(lci_pct > -4.1) <= 110
    assert lci_pct[0] == pytest.approx(-45, abs=0.5) if ends_at_half else 0 < lsi_pct[0] < 8


@pytest.mark.parametrize(("scale", "is_passed"), [(0.86, True), (0.6, False)])
def test_the_front_passes_an_imported_plan_that_is_not_far_below(two_roles, scale, is_passed):
    imported = two_roles.records.plans[0]
    plan = replace(imported.plan, dwell_times_s=scale * imported.plan.dwell_times_s)
    case = two_roles.with_plans([replace(imported, plan=plan)])
    (scored,), front = Scorer(case).score([plan]), brachyplan.optimize(Workspace(case), **QUICK).front
    assert -20 < scored.lci_pct < -6 if is_passed else scored.lci_pct < -22
    assert front.plans[0].lci_pct == pytest.approx(scored.lci_pct - 0.7 if is_passed else -4, abs=0.5)


def test_the_vitesse_implant_gets_plans_that_spare_its_organs():
    workspace = brachyplan.open_case(reference_data("cases", "vitesse-prostate"), source="ir192-gammamed-plus-hdr")
    front = brachyplan.optimize(workspace, method="gradient").front
    assert front.nearest(-4).lsi_pct < -10
    assert front.plans[0].lsi_pct > 0
