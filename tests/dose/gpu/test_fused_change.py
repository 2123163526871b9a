"""GOMEA's evaluations on a GPU against their plain twin, and what a change asks of the device."""

import numpy as np
import pytest

from brachyplan.dose.device import CPU, on_host
from brachyplan.planning.evolution.objectives import margins_pct
from brachyplan.planning.gpu.dwell_problem import dwell_problem_for
from tests.dose.gpu.mock_cupy import TO_HOST
from tests.dose.gpu.problems import problem_on, with_a_mean

ROWS, VARIABLES = np.array([7, 2, 5]), np.arange(10, 70, 2)


def dwell_problem_on(device, case):
    problem = problem_on(device, case, min_dwell_s=0.5)
    x = np.random.default_rng(0).uniform(0, 2.2, (12, problem.points.positions))
    return dwell_problem_for(problem.points)(problem.points, problem.limits, problem.rng), x, problem.limits


def test_a_whole_evaluation_is_its_twin_s(device, phantom):
    problem, x, limits = dwell_problem_on(device, phantom)
    x[1] *= 3  # far from the first guess of each quantile
    doses = (limits.nearest_allowed(x**2) @ on_host(problem.rates)).astype(np.float32)
    twin_pct = margins_pct(doses, problem.coverage, problem.sparing, problem.smoothing)
    assert -problem.evaluate(x)[2:, :2] == pytest.approx(twin_pct[2:], abs=0.03)
    assert -problem.evaluate(x)[1, 1] == pytest.approx(twin_pct[1, 1], rel=1e-3)
    assert np.isfinite(problem.evaluate(0 * x)).all()


@pytest.mark.parametrize("with_mean", [False, True])
def test_changes_that_are_kept_or_dropped_agree_with_the_processor_s(device, phantom, with_mean):
    results = []
    for place in (CPU, device):
        problem, x, _ = dwell_problem_on(place, with_a_mean(phantom) if with_mean else phantom)
        whole, values = problem.adopt(x), np.random.default_rng(1).uniform(0, 2.2, (3, 30))
        x[2] = x[3]
        problem.remember(ROWS[1:2], x[2:3])
        first = problem.evaluate_change(ROWS, x, VARIABLES, values)
        problem.keep_change(np.array([True, False, True]))
        x[ROWS[::2, None], VARIABLES] = values[::2]
        second = problem.evaluate_change(ROWS, x, VARIABLES + 31, values)
        x[ROWS[:, None], VARIABLES + 31] = values
        assert second == pytest.approx(problem.evaluate(x[ROWS]), abs=0.03)
        results.append(np.r_[whole, first, second])
    assert results[1] == pytest.approx(results[0], abs=0.03)


def test_a_change_is_seven_calls_with_one_copy_to_the_host(mock, gpu, phantom):
    problem, x, _ = dwell_problem_on(gpu, phantom)
    problem.adopt(x)
    with mock.counting() as calls:
        problem.evaluate_change(ROWS, x, VARIABLES, np.ones((3, 30)))
        problem.keep_change(np.ones(3, dtype=bool))
    assert (len(calls), calls.count(TO_HOST)) == (7, 1)
