"""What each optimiser promises."""

import inspect
import re
from functools import partial

import numpy as np
import pytest

from brachyplan import optim

LOWER, UPPER = np.array([-2.0, 0.3, 1.0]), np.array([3.0, 0.3, 4.0])  # one is fixed, and the optimum is on a bound
SINGLE = {name: getattr(optim, name) for name in ("amalgam", "cmsa", "gomea", "hillvallea")}
SEVERAL = {name: getattr(optim, name) for name in ("mo_gomea", "mamalgam", "mo_hillvallea")}
for set_search in ("uhv_gomea", "sofomore", "hybrid_gomea", "bezea"):
    SEVERAL[set_search] = partial(getattr(optim, set_search), reference=(30, 30), size=3)
every_search = pytest.mark.parametrize("name", [*SINGLE, *SEVERAL])


def spheres(name, x):
    values = np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])
    return values[:, 0] if name in SINGLE else values


def search(name, f=None, **options):
    return (SINGLE | SEVERAL)[name](f or partial(spheres, name), LOWER, UPPER, **{"seed": 1} | options)


@every_search
@pytest.mark.parametrize("budget", [3, 97, 2501])
def test_it_keeps_to_its_budget_and_bounds_and_reports_true_values(name, budget):
    seen = []
    result = search(name, lambda x: seen.append(x) or spheres(name, x), budget=budget)
    seen = np.concatenate(seen)
    unused = 2 if isinstance(result, optim.SetResult) else 0  # a set of three is evaluated whole
    assert budget - unused <= len(seen) == result.evaluations <= budget
    assert ((seen >= LOWER) & (seen <= UPPER)).all()
    assert result.f == pytest.approx(spheres(name, result.x))
    assert result.x.shape[1:] == (3,)
    assert len(result.x)


@every_search
def test_a_seed_repeats_it_with_or_without_a_callback(name):
    plain, watched = search(name, budget=900), search(name, budget=900, callback=lambda _: None)
    assert np.array_equal(plain.x, watched.x)
    assert not np.array_equal(search(name, budget=40).x, search(name, budget=40, seed=2).x)


@every_search
def test_a_callback_stops_it_at_the_result_that_it_saw(name):
    seen = []
    result = search(name, budget=10**7, callback=lambda result: seen.append(result) or len(seen) == 3)
    assert len(seen) == 3
    assert seen[0].evaluations < result.evaluations == seen[-1].evaluations < 20_000
    assert np.array_equal(result.x, seen[-1].x)


@every_search
def test_nan_counts_as_worst(name):
    def holed(x):
        return np.where(x[:, 0] < 0.25, np.nan, spheres(name, x).T).T

    result = search(name, holed, budget=4000)
    assert (result.x[:, 0] >= 0.25).all()
    assert np.ravel(result.f)[0] < 1.5  # the least is 1.15
    assert search(name, lambda x: spheres(name, x) * np.nan, budget=1500).evaluations > 1490


@every_search
@pytest.mark.parametrize(
    ("options", "named"),
    [({"budget": 0}, "budget"), ({"budget": 1e3}, "budget"), ({"seed": -1}, "seed"), ({"callback": 3}, "callback")],
)
def test_a_bad_argument_is_named(name, options, named):
    with pytest.raises(ValueError, match=named):
        search(name, **options)


@every_search
def test_a_wrong_number_of_objectives_is_named(name):
    with pytest.raises(ValueError, match=r"f must return .*objective"):
        search(name, partial(spheres, "mo_gomea" if name in SINGLE else "gomea"))


@pytest.mark.parametrize("name", [name for name in optim.__all__ if name.islower()])
def test_the_help_gives_every_argument_with_its_default_and_the_result(name):
    function = getattr(optim, name)
    arguments, rest = inspect.getdoc(function).partition("Args:\n")[2].split("\n\nReturns:\n")
    entries = re.findall(r"^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE)
    described = {argument: text for names, text in entries for argument in names.split(", ")}
    parameters = inspect.signature(function).parameters
    assert list(described) == list(parameters)
    for argument, parameter in parameters.items():
        if parameter.default is not parameter.empty:
            assert str(parameter.default).replace("e-0", "e-") in described[argument].replace(",", "")
    assert "ValueError" in rest
    if "budget" in parameters:
        assert all(f"`{attribute}`" in rest for attribute in vars(search(name, budget=50)))
