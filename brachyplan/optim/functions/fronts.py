"""For a whole front. `f` returns (n, m) values to minimise, m ≥ 2; a result is by rising first objective."""

import math

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.arguments import whole
from brachyplan.optim.functions.runs import Callback, Function, NicheResult, Result, Run
from brachyplan.optim.gomea.linkage import each_and_all
from brachyplan.optim.gomea.mo_gomea import MoGomea
from brachyplan.optim.mamalgam_search import Mamalgam
from brachyplan.optim.neighbours import scattered
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.niching.mo_hillvallea import MoHillVallea
from brachyplan.optim.settings import Settings

_SEVERAL = (2, math.inf)
_POPULATION = 96
_LEAST_POPULATION = 20


def mo_gomea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[Result] = None,
) -> Result:
    """The non-dominated solutions of `f`, by MO-GOMEA. It changes each variable alone, and all together."""
    run = Run(f, lower, upper, _SEVERAL, budget, seed, callback)
    x = run.uniform(_POPULATION if population is None else whole("population", population, _LEAST_POPULATION))
    search = MoGomea(run.problem, x, each_and_all(run.width), run.budget, run.rng, Settings())
    return run.finish(search.step, lambda: run.archived(search.archive), callback)


def mamalgam(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[Result] = None,
) -> Result:
    """As `mo_gomea`, with all variables changed at once. It suits few variables that depend on each other."""
    run = Run(f, lower, upper, _SEVERAL, budget, seed, callback)
    # Enough for each cluster to fit a full covariance, up to where that gets too dear.
    usual = min(100 + 25 * run.width, 1000)
    x = run.uniform(usual if population is None else whole("population", population, _LEAST_POPULATION))
    search = Mamalgam(run.problem, x, run.budget, run.rng, Settings())
    return run.finish(search.step, lambda: run.archived(search.archive), callback)


def mo_hillvallea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    size: int | None = None,
    local: bool = False,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[NicheResult] = None,
) -> NicheResult:
    """Every Pareto set of `f`: the solutions that are non-dominated in their niche and, unless `local`, near the front.

    With `size`, as many of them as that, spread over the variables.
    """
    run = Run(f, lower, upper, _SEVERAL, budget, seed, callback)
    most = None if size is None else whole("size", size, 1)
    count = None if population is None else whole("population", population, _LEAST_POPULATION)
    landscape = Landscape(run.problem, run.budget)
    search = MoHillVallea(landscape, run.rng, count)

    def result() -> NicheResult:
        elites = search.elites
        x, rows = landscape.x(elites.points), np.flatnonzero(search.is_global | bool(local))
        if most:  # with a generator of its own, so that a callback does not change the run
            rows = rows[scattered(x[rows], most, np.random.default_rng(0))]
        rows = rows[elites.values[rows, 0].argsort(kind="stable")]
        niche = np.unique(elites.labels[rows], return_inverse=True)[1]
        return NicheResult(x[rows], elites.values[rows], run.budget.spent, niche)

    return run.finish(search.step, result, callback)
