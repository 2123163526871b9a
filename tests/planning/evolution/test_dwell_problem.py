import numpy as np
import pytest

from brachyplan.planning.evolution.dwell_problem import DwellProblem
from brachyplan.planning.evolution.objectives import Smoothing, margins_pct
from brachyplan.planning.problem.dwell_limits import DwellLimits


def whole_steps(x):
    return np.sqrt(np.round(x**2, 1))


def test_partial_evaluations_equal_whole_ones(search_points):
    rng = np.random.default_rng(1)
    problem, x = DwellProblem(search_points, DwellLimits(0), rng), rng.uniform(-1.6, 1.6, (6, search_points.positions))
    problem.adopt(x)
    for _ in range(20):
        changed, variables = rng.permutation(6)[:4], rng.choice(search_points.positions, 9, replace=False)
        values, is_kept = rng.uniform(-1.6, 1.6, (4, 9)), rng.random(4) < 0.5
        fitness = problem.evaluate_change(changed, x, variables, values)
        trial = x[changed]
        trial[:, variables] = values
        assert fitness == pytest.approx(problem.evaluate(trial), abs=0.05)
        problem.keep_change(is_kept)
        x[changed[is_kept]] = trial[is_kept]


@pytest.mark.parametrize("size", [0.3, 1.6, 8], ids=["cold", "fair", "hot"])
def test_the_compiled_objectives_agree_with_their_twin(search_points, size):
    rng = np.random.default_rng(1)
    problem, x = (
        DwellProblem(search_points, DwellLimits(0), rng),
        whole_steps(rng.uniform(0, size, (40, search_points.positions))),
    )
    twin = margins_pct((x**2 @ problem.rates).astype(np.float32), problem.coverage, problem.sparing, problem.smoothing)
    assert -problem.evaluate(x)[:, :2] == pytest.approx(twin.clip(max=[4.95, np.inf]), abs=0.05, rel=1e-3)


def test_without_smoothing_the_objectives_are_the_plain_indices(search_points):
    rng = np.random.default_rng(1)
    problem, x = (
        DwellProblem(search_points, DwellLimits(0), rng),
        whole_steps(rng.uniform(0, 1.6, (6, search_points.positions))),
    )
    problem.smoothing = Smoothing(ramp=1e-4, softness=1e-6)
    segments = np.split(x**2 @ problem.rates, search_points.edges[1:-1], axis=1)
    coverage = [
        np.mean(segments[goal.segment] >= goal.dose, axis=1) - goal.share for goal in search_points.goals.coverage
    ]
    sparing = [
        goal.dose - np.quantile(segments[goal.segment], 1 - goal.share, axis=1, method="inverted_cdf")
        for goal in search_points.goals.sparing
    ]
    plain = -100 * np.c_[np.min(coverage, axis=0), np.min(sparing, axis=0)]
    assert problem.evaluate(x)[:, :2] == pytest.approx(plain, abs=0.1)


def test_the_search_s_points_keep_changing(search_points):
    problem = DwellProblem(search_points, DwellLimits(0), np.random.default_rng(1))
    before = problem.rates
    assert problem.renew()
    assert not np.array_equal(before, problem.rates)
