from dataclasses import replace

import numpy as np
import pytest

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.arrays import everywhere
from brachyplan.model.implant.constraints import Constraints, HotSpotLimit
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import needle_of
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.model.protocol.index import parse_indices
from brachyplan.model.protocol.index.mean_dose import PointDose
from brachyplan.model.protocol.index.time_share import TimeShare
from brachyplan.planning.evolution.dwell_problem import DwellProblem
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.gradient.terms.closeness import Closeness
from brachyplan.planning.gradient.terms.hot_spots import HotSpotPenalty
from brachyplan.planning.gradient.terms.index_penalty import IndexPenalty
from brachyplan.planning.gradient.terms.repulsion import Repulsion
from brachyplan.planning.gradient.terms.sparing import Sparing
from brachyplan.planning.gradient.terms.term import Step
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.hot_spot_limits import HotSpotLimits
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.run import Watcher, find_front

LEVEL_PCT = np.zeros(1)


def with_criterion(case, role, use, text):
    """The case's prostate and urethra alone, with one more criterion."""
    added = parse_criterion(role, use, text)
    roles = [replace(old, criteria=(*old.criteria, added)) if old.name == role else old for old in case.protocol.roles]
    structures = {name: case.roles[name] for name in ("prostate", "urethra", role)}
    return replace(case, protocol=replace(case.protocol, roles=tuple(roles)), roles=structures)


def problem_of(case):
    return Problem(case, active_positions(case), DwellLimits(8), np.random.default_rng(0), blocks=8)


@pytest.fixture
def problem(phantom):
    return problem_of(with_criterion(phantom, "rectum", Use.REPORTED, "Dmean < 1%"))


@pytest.fixture
def by_mean(phantom):
    """A problem whose LSI is decided by a mean."""
    return problem_of(with_criterion(phantom, "rectum", Use.SPARING, "Dmean < 1%"))


def uneven_s(problem, seed=0):
    times = np.random.default_rng(seed).uniform(0.5, 1.5, (1, problem.points.positions))
    scale = problem.points.goals.scale_to(problem.points.rising_doses(times, 1), 0)
    return (times * scale).astype(np.float32)


def index_named(name, case):
    return {
        "point": PointDose(position_mm=tuple(case.roles["rectum"].bounds_mm.mean(axis=0))),
        "share": TimeShare(dwells=tuple(needle_of(case.implant, 0))),
    }.get(name) or parse_indices(name)[0]


def assert_gradient_predicts_change(term, times_s, rel):
    """Along the gradient, with the total time fixed."""
    term.prepare(Step(50, 0.0, times_s))
    gradient = term.gradient(times_s)
    direction = gradient - gradient.mean()
    change_s = 0.05 * times_s.mean() * direction / np.abs(direction).max()
    change = term.value(times_s + change_s) - term.value(times_s - change_s)
    assert change[0] > 0
    assert change[0] == pytest.approx(2 * np.sum(gradient * change_s), rel=rel)


def test_sparing_has_the_gradient_of_its_value(problem, by_mean):
    assert_gradient_predicts_change(Sparing(problem.points, LEVEL_PCT, problem.rng), uneven_s(problem), rel=0.2)
    assert_gradient_predicts_change(Sparing(by_mean.points, LEVEL_PCT, by_mean.rng), uneven_s(by_mean), rel=0.2)


def test_closeness_has_the_gradient_of_its_value(problem):
    other_s = uneven_s(problem, seed=1)
    assert_gradient_predicts_change(Closeness(other_s / other_s.mean(), 0.1), uneven_s(problem), rel=1e-3)


def test_repulsion_has_the_gradient_of_its_value(problem):
    term, times_s = Repulsion(problem.points, problem.rng, uneven_s(problem, seed=1), plans=1), uneven_s(problem)
    assert_gradient_predicts_change(term, times_s, rel=0.03)
    term.adapt(np.zeros(1), problem.points.rising_doses(times_s, 1), scale=np.full(1, 2.0))  # far too much high dose
    assert_gradient_predicts_change(term, times_s, rel=0.03)


def test_the_hot_spot_penalty_has_the_gradient_of_its_value(problem):
    limits = DwellLimits(constraints=Constraints(hot_spots=(HotSpotLimit("anywhere", 200, 0.01),)))
    term = HotSpotPenalty(HotSpotLimits(problem.case, problem.active, limits))
    assert_gradient_predicts_change(term, uneven_s(problem), rel=1e-3)


@pytest.mark.parametrize("name", ["D20%", "V150%", "Dmean", "point", "share"])
def test_an_index_penalty_has_the_gradient_of_its_value_and_none_under_its_limit(problem, name):
    index, times_s = index_named(name, problem.case), uneven_s(problem)
    assert_gradient_predicts_change(IndexPenalty(problem, index, weight=0.5), times_s, rel=0.2)
    met = IndexPenalty(problem, index, weight=0.5, limit=1000)
    assert not met.value(times_s).any()
    assert not met.gradient(times_s).any()


def descended(problem, *terms):
    descent = Descent(Objective(problem, LEVEL_PCT, terms))
    for step in range(200):
        descent.step(step / 200)
    scale = problem.points.goals.scale_to(problem.points.rising_doses(descent.relative_times, 8), LEVEL_PCT)
    return Plan("", problem.case.implant, everywhere(descent.relative_times * scale, problem.active)[0])


def test_a_point_s_dose_and_a_share_of_the_time_are_brought_to_their_limits(problem):
    case, free = problem.case, descended(problem)
    point, share = index_named("point", case), index_named("share", case)

    def dose_gy(plan):
        return point_doses_gy(case.source, plan, np.array([point.position_mm]))[0]

    def share_pct(plan):
        return 100 * plan.dwell_times_s[list(share.dwells)].sum() / plan.total_time_s

    for index, figure, limit in ((point, dose_gy, 0.93 * dose_gy(free)), (share, share_pct, 0.5 * share_pct(free))):
        assert figure(descended(problem, IndexPenalty(problem, index, 0.3, limit))) <= 1.02 * limit


def test_a_criterion_on_dmean_steers_a_run(problem, by_mean):
    """Reported, it is only scored. Counted, it decides LSI, and the mean falls at the same coverage."""
    means_pct = []
    for case in (problem.case, by_mean.case):
        front = find_front(case, RunSettings("gradient", evaluations=1200, seed=0), Watcher())
        scored = min(front.plans, key=lambda plan: abs(plan.lci_pct))
        means_pct += [outcome.value for outcome in scored.outcomes if outcome.criterion.index == "Dmean"]
    assert scored.lsi_pct == pytest.approx(1 - means_pct[1])
    assert means_pct[1] < 0.93 * means_pct[0]


def test_the_searches_see_the_mean_that_scoring_shows(by_mean):
    times_s, points = uneven_s(by_mean), by_mean.points
    (scored,) = Scorer(by_mean.case).score([Plan("", by_mean.case.implant, everywhere(times_s, by_mean.active)[0])])
    assert points.goals.margins_pct(points.rising_doses(times_s, 8))[0, 1] == pytest.approx(scored.lsi_pct, abs=0.3)

    evolved, x = DwellProblem(points, DwellLimits(), by_mean.rng), np.sqrt(times_s)
    assert -evolved.adopt(x)[0, 1] == pytest.approx(scored.lsi_pct, abs=1)
    changed = x.copy()
    changed[:, :9] = 3
    partial = evolved.evaluate_change(np.arange(1), x, np.arange(9), changed[:, :9])
    assert partial == pytest.approx(evolved.evaluate(changed), abs=0.01)


def test_d_and_v_criteria_use_the_compiled_kernels(problem, monkeypatch):
    monkeypatch.delattr("brachyplan.planning.gradient.terms.sparing.loss_gradient")
    monkeypatch.delattr("brachyplan.planning.evolution.dwell_problem.margins_pct")
    descent = Descent(Objective(problem))
    descent.step(0)
    fitness = DwellProblem(problem.points, DwellLimits(), problem.rng).evaluate(descent.relative_times)
    assert np.isfinite(fitness).all()
