import numpy as np
import pytest

from brachyplan.planning.gradient.terms.sparing import Sparing
from brachyplan.planning.gradient.terms.term import Step
from brachyplan.planning.problem.levels import Levels


def sparing_at(points, progress, times):
    sparing = Sparing(points, Levels(points.goals).of_front_pct(len(times)), np.random.default_rng(0))
    sparing.prepare(Step(0, progress, times))
    return sparing


@pytest.mark.parametrize("progress", [0, 1])
def test_the_compiled_gradient_agrees_with_its_twin(search_points, progress):
    times = np.random.default_rng(0).uniform(0, 2, (12, search_points.positions)).astype(np.float32)
    sparing = sparing_at(search_points, progress, times)
    compiled, twin = sparing.gradient(times), sparing.plain_gradient(times)
    assert np.all(np.linalg.norm(compiled - twin, axis=1) < 0.02 * np.linalg.norm(twin, axis=1))


def test_the_gradient_predicts_the_change_of_lsi(search_points):
    times = np.ones((12, search_points.positions), np.float32)
    sparing = sparing_at(search_points, 1, times)
    by_time = sparing.plain_gradient(times)
    step = -0.05 * by_time / np.abs(by_time).max(axis=1, keepdims=True)
    before, after = (
        search_points.goals.scale_and_lsi(search_points.rising_doses(plans, 64), sparing.levels_pct)[1]
        for plans in (times, times + step)
    )
    assert np.median((after - before) / 100 / -np.sum(step * by_time, axis=1)) == pytest.approx(1, abs=0.25)
