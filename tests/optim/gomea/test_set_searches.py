"""UHV-GOMEA, BezEA, and their measures."""

import moocore
import numpy as np
import pytest
from scipy.interpolate import BPoly
from scipy.stats import special_ortho_group

from brachyplan.optim import bezea, hybrid_gomea, smoothness, sofomore, uhv_gomea
from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.uhv_gomea import UhvGomea, UhvProblem
from brachyplan.optim.problem import BlackBox
from brachyplan.optim.set_kernels import curve_fitness, navigable, uncrowded_hypervolumes
from brachyplan.optim.settings import Settings

BOX = {"lower": [-10] * 10, "upper": [10] * 10, "reference": (11, 11), "size": 9}


def bi_sphere(x):
    return np.c_[np.sum(x**2, axis=1), np.sum((x - np.eye(x.shape[1])[0]) ** 2, axis=1)]


def curved_set(x):
    return np.c_[(x[:, 0] - 1) ** 2 + 0.01 * x[:, 1] ** 2, x[:, 0] ** 2 + (x[:, 1] - 1) ** 2]


@pytest.mark.parametrize(
    ("search", "published"),
    [*((search, 120.7876730749) for search in (uhv_gomea, sofomore, hybrid_gomea)), (bezea, 120.7863059)],
)
def test_the_authors_hypervolume_of_the_bi_sphere_is_reached(search, published):
    """Rotated and shifted, so that neither the axes nor the box's centre can help."""
    rotation = special_ortho_group.rvs(10, random_state=1)

    def f(x):
        return bi_sphere((x - np.linspace(-4, 5, 10)) @ rotation)

    def is_reached(result):
        return abs(moocore.hypervolume(result.f, ref=11) - published) < 1e-5

    result = search(f, **BOX, budget=150_000, seed=1, callback=is_reached)
    assert is_reached(result)
    assert result.f == pytest.approx(f(result.x))
    assert np.all(np.diff(result.f[:, 0]) > 0)
    assert moocore.is_nondominated(result.archive.f).all()
    assert result.archive.f == pytest.approx(f(result.archive.x))
    assert moocore.hypervolume(result.archive.f, ref=11) > published


@pytest.mark.parametrize("linkage", ["tree", "full"])
def test_every_linkage_model_finds_the_same_optimum(linkage):
    options = {"lower": [-3, -3], "upper": [3, 3], "reference": 11, "size": 4, "population": 40, "budget": 40_000}
    marginal, other = (uhv_gomea(bi_sphere, **options, linkage=model, seed=0) for model in ("marginal", linkage))
    assert other.f == pytest.approx(marginal.f, abs=1e-3)


def test_the_tree_joins_neighbours_on_the_front_while_a_covariance_can_be_fitted():
    inner = BlackBox(lambda x: np.c_[x, -x], np.zeros(1), np.full(1, 99.0))
    problem = UhvProblem(inner, 5, np.array([99.0, 0]), ElitistArchive(1, 2, 10))
    population = np.tile([0.0, 10, 1, 12, 50], (15, 1))
    search = UhvGomea(problem, population, [np.arange(1)], Budget(), np.random.default_rng(0), Settings(), "tree")
    assert [members.tolist() for members in search._linkage[5:]] == [[0, 2], [1, 3], [0, 1, 2, 3]]


def test_more_control_points_follow_a_curved_pareto_set_better():
    options = {"lower": [-2, -2], "upper": [2, 2], "reference": 11, "budget": 30_000, "seed": 0}
    results = [bezea(curved_set, **options, control_points=count) for count in (2, 3, 5)]
    hypervolumes = [moocore.hypervolume(result.f, ref=11) for result in (*results, uhv_gomea(curved_set, **options))]
    assert np.all(np.diff(hypervolumes) > 1e-4)
    assert smoothness(results[0].x) == pytest.approx(1)
    for result in results:
        assert result.x == pytest.approx(BPoly(result.control_points[:, None], [0, 1])(np.linspace(0, 1, 10)))


@pytest.mark.parametrize("search", [uhv_gomea, bezea])
def test_nan_counts_as_worst(search):
    def f(x):
        return np.where(x[:, :1] < 0.5, np.nan, bi_sphere(x))

    result = search(f, [-5, -5], [5, 5], reference=11, size=4, budget=12_000, seed=0)
    assert np.isfinite(result.f).all()
    assert result.f[0, 0] == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("search", "arguments", "message"),
    [
        (uhv_gomea, {"reference": (1, 2, 3)}, "reference"),
        (uhv_gomea, {"linkage": "chain"}, "marginal, tree, full"),
        (uhv_gomea, {"budget": 8}, "budget"),
        (uhv_gomea, {"f": lambda x: x[:, :3]}, "two objectives"),
        (bezea, {"control_points": 1}, "control_points"),
        (bezea, {"size": 1}, "size"),
        (bezea, {"reference": None}, "reference"),
    ],
)
def test_bad_arguments_are_named(search, arguments, message):
    with pytest.raises(ValueError, match=message):
        search(**{"f": bi_sphere} | BOX | arguments)


def test_the_uncrowded_hypervolume_is_the_hypervolume_less_the_way_to_the_undominated_region():
    sets, reference = np.random.default_rng(0).uniform(0, 1.3, (20, 7, 2)).round(2), np.ones(2)
    grid = np.stack(np.meshgrid(*[np.arange(-1, 101) / 100] * 2), axis=-1).reshape(-1, 2)
    for points, value in zip(sets, uncrowded_hypervolumes(sets, reference), strict=True):
        free = grid[~(grid[:, None] > points + 1e-9).all(axis=2).any(axis=1)]
        squares = np.sum((points[:, None] - free) ** 2, axis=2).min(axis=1)
        assert value == pytest.approx(moocore.hypervolume(points, ref=reference) - squares.mean())


def test_a_curve_that_folds_back_is_walked_past_the_fold_and_pays_for_it():
    folded = np.array([[2.0, 9], [1, 8], [4, 4], [3, 5], [5, 6], [7, 1]])
    assert navigable(folded).tolist() == [False, True, True, False, False, True]
    assert navigable(folded[::-1].copy()).tolist() == [True, False, False, True, True, False]
    # (2, 9) and (5, 6) lie 1 behind the staircase; four steps have an end off the navigational order.
    violation = 2 / 6 + np.sqrt(2) + np.sqrt(2) + np.sqrt(5) + np.sqrt(29)
    assert curve_fitness(folded[None], np.full(2, 10.0))[0] == pytest.approx([-(18 + 24 + 9), violation])
    assert curve_fitness(folded[None, [1, 3, 2, 5]].copy(), np.full(2, 10.0))[0, 1] == 0
