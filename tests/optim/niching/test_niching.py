from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from brachyplan import optim
from brachyplan.optim.neighbours import nearest_better
from brachyplan.optim.niching.core_searches import CORES
from brachyplan.optim.niching.hillvallea import CLUSTERINGS

HIMMELBLAU = np.array([[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]])


def himmelblau(x):
    return (x[:, 0] ** 2 + x[:, 1] - 11) ** 2 + (x[:, 0] + x[:, 1] ** 2 - 7) ** 2


def min_dist(x):
    """Equation 5.1 of Maree (2021): its Pareto sets are the lines x = ±2, from y = −1 to 1."""
    return np.c_[cdist(x, [[-2, -1], [2, 1]]).min(axis=1), cdist(x, [[-2, 1], [2, -1]]).min(axis=1)]


@pytest.mark.parametrize(
    ("search", "is_rotated"),
    [
        (optim.amalgam, True),
        (partial(optim.amalgam, incremental=True), True),
        (optim.cmsa, True),
        (optim.gomea, True),
        (partial(optim.amalgam, univariate=True), False),
        (partial(optim.amalgam, univariate=True, incremental=True), False),
    ],
)
def test_a_narrow_valley_is_followed_to_its_bottom(search, is_rotated):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0] if is_rotated else np.eye(4)
    result = search(lambda x: ((x - 1) @ axes) ** 2 @ np.logspace(0, 5, 4), [-5] * 4, [5] * 4, budget=25_000, seed=1)
    assert result.x == pytest.approx(np.ones((1, 4)), abs=1e-5)


@pytest.mark.parametrize(
    "options", [{"core": core} for core in CORES] + [{"clustering": clustering} for clustering in CLUSTERINGS[1:]]
)
def test_hillvallea_gives_each_of_himmelblaus_minima_once(options):
    result = optim.hillvallea(himmelblau, [-6, -6], [6, 6], budget=8000, seed=1, **options)
    assert len(result.x) == 4
    assert cdist(HIMMELBLAU, result.x).min(axis=1).max() < 1e-4


def test_the_tolerance_says_which_local_minima_count():
    def steps(x):  # minima of 0, 0.1 and 0.2, at 0, 1 and 2
        return ((x - [0, 1, 2]) ** 2 * 10 + [0, 0.1, 0.2]).min(axis=1)

    for tolerance, minima in ((1e-5, [0]), (0.15, [0, 1]), (1, [0, 1, 2])):
        result = optim.hillvallea(steps, [-1], [3], tolerance=tolerance, budget=3000, seed=1)
        assert result.x[:, 0] == pytest.approx(minima, abs=1e-4)


def test_a_hill_between_two_solutions_parts_them():
    assert optim.hill_valley_test(himmelblau, [2.5, 2], [3.4, 2.2])
    assert not optim.hill_valley_test(himmelblau, [2.9, 2], [-2.8, 3])
    assert optim.hill_valley_test(min_dist, [2, -0.5], [2.2, 0.5])
    assert not optim.hill_valley_test(min_dist, [2, 0], [-2, 0])


@pytest.mark.parametrize("clustering", CLUSTERINGS)
def test_points_around_four_minima_form_four_clusters(clustering):
    x = np.repeat(HIMMELBLAU, 25, axis=0) + np.random.default_rng(1).uniform(-0.15, 0.15, (100, 2))
    result = optim.cluster(lambda x: cdist(x, HIMMELBLAU).min(axis=1), x, clustering=clustering)
    assert sorted(map(sorted, map(set, result.niche.reshape(4, 25).tolist()))) == [[0], [1], [2], [3]]
    assert (result.evaluations > 100) == (clustering == "hill-valley")


def test_with_two_objectives_a_niche_is_one_for_both():
    x = np.random.default_rng(1).uniform(-4, 4, (1500, 2))
    truth = 2 * (x @ [2, 1] > 0) + (x @ [2, -1] > 0)
    niche = optim.cluster(min_dist, x).niche
    commonest = np.array([np.bincount(niche[truth == label]).argmax() for label in range(4)])
    assert len(set(commonest)) == 4
    assert np.mean(commonest[truth] == niche) > 0.9


@pytest.mark.parametrize("population", [None, 120])
def test_mo_hillvallea_keeps_both_pareto_sets(population):
    modes = [np.linspace([side, -1], [side, 1], 200) for side in (-2, 2)]
    search = partial(optim.mo_hillvallea, min_dist, [-4, -4], [4, 4], population=population, budget=8000, seed=1)
    result, spread = search(), search(size=60)
    assert optim.mode_ratio(result.x, modes) == 1
    assert abs(abs(result.x[:, 0]) - 2).max() < 0.3
    assert not set(result.niche[result.x[:, 0] < 0]) & set(result.niche[result.x[:, 0] > 0])
    assert len(spread.x) == 60
    assert optim.igdx(spread.x, np.concatenate(modes)) < 0.05
    assert (abs(search(local=True).x[:, 0]) < 1).any()


@pytest.mark.parametrize(("count", "width"), [(3, 5), (300, 6), (2500, 1)])
def test_the_nearest_better_points_are_those_of_a_plain_search(count, width):
    points = np.random.default_rng(0).random((count, width))
    apart = np.where(np.tri(count, k=-1, dtype=bool), cdist(points, points), np.inf)
    distances, rows = nearest_better(points, 3)
    assert np.allclose(distances, np.sort(apart, axis=1)[:, :3])
    assert np.array_equal(rows[3:], apart.argsort(axis=1)[3:, :3])
