import numpy as np
import pytest

from brachyplan import optim
from brachyplan.optim.set_kernels import uncrowded_improvements

STAIRS = np.array([[1.0, 3], [2, 2], [3, 1]])


def test_volumes_are_those_counted_on_squared_paper():
    assert optim.hypervolume(STAIRS, (4, 4)) == 6
    assert optim.hypervolume([*STAIRS, [np.nan, 0], [9, 0]], 4) == 6
    assert optim.hypervolume([[1, 1, 1]], (2, 3, 4)) == 6
    assert optim.uncrowded_hypervolume([*STAIRS, [4, 3.5]], (4, 4)) == pytest.approx(6 - (1 + 1.5**2) / 4)
    points = np.array([[1.5, 1.5], [0, 3.5], [4, 3.5], [2, 2], [7, 0]])
    assert uncrowded_improvements(points, STAIRS, np.full(2, 4.0)) == pytest.approx([1.25, 0.5, -(3.25**0.5), 0, -3])


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_subset_is_that_of_a_plain_greedy_choice(objectives):
    f = np.random.default_rng(0).dirichlet(np.ones(objectives), 60)
    chosen = []
    for _ in range(7):
        chosen.append(max(range(60), key=lambda row: optim.hypervolume(f[[*chosen, row]], 1.1)))
    assert optim.hypervolume_subset(f, 7, 1.1).tolist() == chosen
    assert sorted(optim.hypervolume_subset([*STAIRS, [2, 2], [3, 3], [0, 9]], 9, 4)) == [0, 1, 2]


def test_distances_go_the_right_way():
    rows, true = [[0, 0], [0, 3]], [[0, 0], [4, 0], [8, 0]]
    assert optim.gd(rows, true) == 1.5
    assert optim.igd(rows, true) == optim.igdx(rows, true) == 4
    assert optim.mode_ratio(rows, [[[0, 0.01]], [[4, 0]]]) == 0.5


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([[0, 0], [1, 1], [5, 5]], 1),
        ([[0, 0], [3, 0], [3, 4], [3, 9]], (5 / 7 + 1) / 2),
        ([[0], [1], [0]], 0),
        ([[0], [1]], 1),
        ([[2], [2], [2]], 1),
    ],
)
def test_smoothness_is_the_direct_way_over_the_detour(x, expected):
    assert optim.smoothness(x) == pytest.approx(expected)


def test_a_peak_counts_once_and_only_if_it_is_reached():
    assert optim.peak_ratio([[0], [0.01], [1], [2]], [0, 0, 1e-6, 1e-3], [[0], [1], [2], [3]], best=0) == 0.5
    assert optim.peak_ratio([[0]], [np.nan], [[0]], best=0) == 0


def test_tables_that_do_not_fit_are_named():
    with pytest.raises(ValueError, match=r"f must have the shape \(n, 2\)"):
        optim.igd([[1, 2, 3]], STAIRS)
    with pytest.raises(ValueError, match="each of 2 objectives"):
        optim.hypervolume(STAIRS, (1, 2, 3))
