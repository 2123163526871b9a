import subprocess
import sys

import moocore
import numpy as np
import pytest

from brachyplan.optim import mamalgam, mo_gomea
from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.gaussian import factorise, learn, sample, standard_deviation_ratio
from brachyplan.optim.gomea.linkage import linkage_tree


def bi_sphere(x):
    return np.c_[np.sum(x**2, axis=1), np.sum((x - np.eye(x.shape[1])[0]) ** 2, axis=1)]


def zdt2(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.c_[x[:, 0], g * (1 - (x[:, 0] / g) ** 2)]


def dtlz2(x):
    a, b = x[:, :2].T * np.pi / 2
    return (1 + np.sum((x[:, 2:] - 0.5) ** 2, axis=1))[:, None] * np.c_[
        np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)
    ]


@pytest.mark.parametrize(
    ("f", "bounds", "variables", "reference", "whole_front", "tolerance"),
    [
        (bi_sphere, (-10, 10), 10, 11, 121 - 1 / 6, 0.003),
        (zdt2, (0, 1), 30, 1.1, 1.21 - 2 / 3, 0.003),
        (dtlz2, (0, 1), 8, 1.1, 1.331 - np.pi / 6, 0.03),
    ],
)
def test_the_hypervolume_of_a_known_front_is_reached(f, bounds, variables, reference, whole_front, tolerance):
    def is_reached(result):
        return moocore.hypervolume(result.f, ref=reference) > whole_front - tolerance

    result = mo_gomea(f, [bounds[0]] * variables, [bounds[1]] * variables, budget=60_000, seed=1, callback=is_reached)
    assert is_reached(result)
    assert moocore.is_nondominated(result.f).all()
    assert np.allclose(result.f, f(result.x), rtol=1e-6, atol=1e-12)


def test_mamalgam_follows_a_rotated_narrow_valley():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]

    def valley(x):
        return bi_sphere(x @ rotation * [1, 3, 10, 30, 100])

    def is_reached(result):
        return moocore.hypervolume(result.f, ref=11) > 121 - 1 / 6 - 0.005

    result = mamalgam(valley, [-5] * 5, [5] * 5, budget=60_000, seed=1, callback=is_reached)
    assert is_reached(result)
    assert moocore.is_nondominated(result.f).all()


@pytest.mark.parametrize("search", [mo_gomea, mamalgam])
def test_nan_counts_as_worst(search):
    result = search(lambda x: np.where(x[:, :1] < 0.5, np.nan, bi_sphere(x)), [-5, -5], [1, 5], budget=6000, seed=0)
    assert np.isfinite(result.f).all()
    assert result.f[:, 0].min() == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lower": [0, 0, 0]}, "one for each variable"),
        ({"upper": [-1, 1]}, "lower ≤ upper"),
        ({"f": lambda x: x[:, 0]}, "two objectives"),
        ({"f": lambda x: x[:3]}, "one row for each"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mo_gomea(**{"f": bi_sphere, "lower": [0, 0], "upper": [1, 1], "budget": 200} | arguments)


def test_the_archive_holds_exactly_the_non_dominated_solutions():
    objectives = np.random.default_rng(0).random((600, 3))
    archive = ElitistArchive(1, 3, target_size=1000)
    for part in np.split(np.arange(600), 12):
        archive.add(part[:, None].astype(float), np.c_[objectives[part], np.zeros(50)])
    assert sorted(archive.x[:, 0]) == np.flatnonzero(moocore.is_nondominated(objectives)).tolist()


def test_a_full_archive_is_thinned_evenly_and_keeps_its_ends():
    along = np.linspace(0, 1, 400) ** 3
    archive = ElitistArchive(1, 2, target_size=40)
    archive.add(along[:, None], np.c_[along, 1 - along, np.zeros(400)])
    kept = np.sort(archive.x[:, 0])
    assert 20 <= len(kept) <= 32
    assert (kept[0], kept[-1]) == (0, 1)
    assert np.diff(kept).max() < 0.1


@pytest.mark.parametrize("count", [40, 3], ids=["full", "diagonal"])
def test_the_gaussian_matches_numpy(count):
    rng = np.random.default_rng(0)
    selection, variables = rng.normal(size=(count, 6)) @ rng.normal(size=(6, 6)), np.array([0, 2, 3, 5])
    covariance = np.cov(selection[:, variables].T, bias=True)
    cholesky = np.linalg.cholesky(covariance if count > 4 else np.diag(np.diag(covariance)))
    mean, factor = np.empty(4), np.zeros((4, 4 if count > 4 else 1))
    learn(selection[:, variables], mean, factor, 1.0)
    factorise(factor, factor)
    normal = rng.normal(size=4)
    drawn = normal.copy()
    sample(mean, factor, 4.0, drawn)
    assert drawn == pytest.approx(selection[:, variables].mean(axis=0) + 2 * cholesky @ normal)
    ratio = standard_deviation_ratio(mean, factor, drawn[None], np.array([True]))
    assert ratio == pytest.approx(2 * np.abs(normal).max())


def test_a_selection_of_copies_keeps_its_variances():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        distinct = 24 + rng.normal(size=(rng.integers(2, 30), 24)) * 10 ** rng.uniform(-14, 0, 24)
        covariance, factor = np.zeros((2, 24, 24))
        learn(rng.choice(distinct, 70), np.empty(24), covariance, 1.0)
        factorise(covariance, factor)
        assert np.allclose(np.sum(factor**2, axis=1), covariance[:, 0], rtol=1e-6, atol=0)


def test_the_linkage_tree_joins_neighbours_first():
    sets = linkage_tree(np.array([[0.0], [10], [1], [12], [50]]), smallest=2)
    assert [members.tolist() for members in sets] == [[0, 2], [1, 3], [0, 1, 2, 3], [0, 1, 2, 3, 4]]


def test_the_optimisers_load_nothing_clinical():
    code = "import sys, brachyplan.optim; print(*{'pydicom', 'PySide6', 'vtkmodules', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
