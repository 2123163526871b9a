"""The gradient step's kernels against their plain twins, and what a step asks of the device."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from brachyplan.dose.device import CPU, on_host
from brachyplan.model.implant.constraints import Uncertainty
from brachyplan.planning.gpu.terms import GpuSecondLevel, GpuSparing
from brachyplan.planning.gradient.projections import Projection
from brachyplan.planning.gradient.terms.closeness import Closeness
from brachyplan.planning.gradient.terms.term import Step
from brachyplan.planning.second_level.figures import LongestTimes, TotalTime
from brachyplan.planning.second_level.term import Entry
from tests.dose.gpu.mock_cupy import TO_HOST
from tests.dose.gpu.problems import problem_on, pure_descent, slack_descent, uneven_times, with_a_mean

MOST_CALLS = 12


def assert_close(values, expected, share):
    """Each plan's values lie within a share of its largest."""
    assert np.all(np.abs(values - expected).max(axis=1) <= share * np.abs(expected).max(axis=1))


@pytest.mark.parametrize(("progress", "share"), [(0, None), (1, None), (1, 0.0), (1, 1.0)])
def test_the_sparing_gradient_is_its_twin_s(device, phantom, progress, share):
    problem = problem_on(device, phantom)
    term, times, by_scale = pure_descent(problem).objective.sparing, uneven_times(problem), np.linspace(0, 1, 4)
    if share is not None:  # the very hottest or coldest point, with none other near
        term.shares[:] = share
    term.prepare(Step(0, progress, times))
    gradient = device.put(np.zeros_like(times))
    GpuSparing(term).fill_gradient(device.put(times), device.put(by_scale), gradient)
    assert_close(on_host(gradient), term.plain_gradient(times, by_scale), 1e-3)


def second_level_gradient(device, term, relative, mean_s):
    by_scale, parts = device.put(np.zeros(len(relative))), device.put(np.zeros((2, *relative.shape)))
    GpuSecondLevel(term, device).fill_gradient(device.put(relative), mean_s, by_scale, parts)
    return on_host(parts).sum(axis=0), on_host(by_scale)


def test_each_figure_s_gradient_and_their_sum_are_their_twins(device, phantom, monkeypatch):
    problem = problem_on(device, phantom)
    term, relative, mean_s = slack_descent(problem).penalty, uneven_times(problem), np.c_[[2.0, 2.5, 3, 4]]
    term.prepare(Step(5, 0, relative))
    weights, count = term.weights, len(term.entries)
    assert len({type(entry.figure) for entry in term.entries}) == 5
    for chosen in (*np.eye(count), np.ones(count)):
        monkeypatch.setattr(type(term), "weights", weights * chosen)
        gradient, by_scale = second_level_gradient(device, term, relative, mean_s)
        expected = term.gradient(relative * mean_s) * mean_s
        assert expected.any()
        assert_close(gradient, expected, 1e-4)
        assert_allclose(by_scale, np.sum(expected * relative, axis=1), rtol=1e-4)


def test_times_that_tie_for_the_longest_share_its_gradient(device, small_case, monkeypatch):
    problem = problem_on(device, small_case)
    term, relative = slack_descent(problem).penalty, np.ones((1, problem.points.positions))
    relative[0, [3, 50, 51, 52, 90]] = 9, 8, 8, 8, 8
    term.entries = [Entry(LongestTimes())]
    monkeypatch.setattr(type(term), "weights", np.ones((1, 1)))
    gradient, _ = second_level_gradient(device, term, relative, np.ones((1, 1)))
    assert gradient[gradient != 0] == pytest.approx([1 / 2, 1 / 8, 1 / 8, 1 / 8, 1 / 8])


def moves(descent, steps, after_each=lambda descent, step: None):
    start = descent.relative_times.copy()
    for step in range(steps):
        descent.step(0.9)
        after_each(descent, step)
    return descent.relative_times - start


def assert_same_way(there, here):
    """A gradient near zero may round to either sign, and Adam makes a whole step of that."""
    assert np.linalg.norm(there - here) < 0.02 * np.linalg.norm(here)


@pytest.mark.parametrize(
    ("begin", "control_points", "limits"),
    [
        (pure_descent, None, {"max_ratio": 0}),
        (pure_descent, None, {"max_ratio": 1.2}),
        (pure_descent, None, {"max_position_share_pct": 0.8}),
        (pure_descent, 3, {}),
        (pure_descent, None, {"robust": Uncertainty()}),
        (slack_descent, None, {}),
    ],
)
def test_steps_agree_with_the_processor_s(device, small_case, begin, control_points, limits):
    def steer(descent, step):
        if step == 2:
            descent.objective.sparing.shares[:, 0] -= 0.2
            if begin is slack_descent:
                descent.adapt()

    here, there = (begin(problem_on(place, small_case, **limits), control_points) for place in (CPU, device))
    assert_same_way(moves(there, 13, steer), moves(here, 13, steer))
    for descent in (here, there):
        descent.resume(np.linspace(1, 2, here.relative_times.size).reshape(4, -1))
    assert_same_way(moves(there, 2), moves(here, 2))


@pytest.mark.parametrize(("begin", "control_points", "count"), [(pure_descent, 3, 6), (slack_descent, None, 9)])
def test_an_ordinary_step_is_a_few_launches_and_no_copy(mock, gpu, small_case, begin, control_points, count):
    descent = begin(problem_on(gpu, small_case), control_points)
    descent.step(0)
    for step in range(1, 25):
        with mock.counting() as calls:
            descent.step(step / 25)
        assert len(calls) == count <= MOST_CALLS
        assert not [call for call in calls if call.startswith("copy")]


def test_the_second_level_measures_the_scale_of_the_present_plans(gpu, small_case, monkeypatch):
    monkeypatch.setattr("brachyplan.planning.gradient.objective._RESCALING_STEPS", 2)
    here, there = (slack_descent(problem_on(place, small_case)) for place in (CPU, gpu))
    for descent in (here, there):
        moves(descent, 3)
    assert_allclose(there.objective.mean_s, here.objective.mean_s, rtol=1e-4)


def test_a_step_in_a_new_scenario_copies_nothing_to_the_host(mock, gpu, small_case):
    descent = pure_descent(problem_on(gpu, small_case, robust=Uncertainty()))
    descent.step(0)
    with mock.counting() as calls:
        descent.step(0)
    assert "fill_dose_rates" in calls
    assert TO_HOST not in calls
    assert len(calls) == 10


class FewerOnTheLeft(TotalTime):
    """A subclass of a figure that has a kernel."""

    def gradient(self, inputs, volumes_cc):
        return 100 * np.ones_like(inputs) * (np.arange(inputs.shape[1]) < 40)


@dataclass
class HalfOff(Projection):
    def of_times(self, relative, mean_s):
        return relative * np.resize(np.float32([1, 0.5]), relative.shape[1])


def add_term(descent):
    descent.objective.terms.append(Closeness(np.ones(descent.relative_times.shape[1]), 10))


def replace_figure(descent):
    descent.penalty.entries[-1] = Entry(FewerOnTheLeft())


def add_projection(descent):
    descent.objective.projections.append(HalfOff())


@pytest.mark.parametrize("extend", [add_term, replace_figure, add_projection])
def test_a_new_part_without_a_kernel_counts_even_if_it_comes_late(device, small_case, extend):
    def extend_once(descent, step):
        if step == 1:
            extend(descent)

    here, there, without = (slack_descent(problem_on(place, small_case)) for place in (CPU, device, CPU))
    expected = moves(here, 5, extend_once)
    assert_same_way(moves(there, 5, extend_once), expected)
    assert np.linalg.norm(moves(without, 5) - expected) > 0.1 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    "limits", [{"max_dwell_s": 5}, {"max_step_s": 1}, {"locked_s": ((8, 3.0),)}, {"max_needle_share_pct": 8}, {}]
)
def test_limits_and_indices_without_a_kernel_take_the_array_path(mock, gpu, small_case, limits):
    case = small_case if limits else with_a_mean(small_case)
    here, there = (pure_descent(problem_on(place, case, **limits)) for place in (CPU, gpu))
    assert_same_way(moves(there, 3), moves(here, 3))
    assert "move_x" not in mock.calls
