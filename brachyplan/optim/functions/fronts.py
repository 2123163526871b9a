"""The optimisers that find a whole Pareto front, for two objectives or more."""

from __future__ import annotations  # so that help() shows the short names of the types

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

_SEVERAL_OBJECTIVES = (2, math.inf)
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
    """Find the Pareto front of a function by MO-GOMEA.

    It divides the population into clusters along the front, and changes each variable alone and all together.

    Bouter, Luong, Witteveen, Alderliesten and Bosman, GECCO 2017.

    Args:
        f: Maps solutions, an (n, d) array, to (n, m) values, with m ≥ 2, to minimise. NaN and infinities count as
            worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        population: The population's size, at least 20. Default None: 96.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `Result` with `x` (k, d), up to about a thousand non-dominated solutions by rising first objective; `f` (k,
        m), their values; and `evaluations`, the number of solutions that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _SEVERAL_OBJECTIVES, budget, seed, callback)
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
    """Find the Pareto front of a function by MAMaLGaM, with a full Gaussian for each cluster along the front.

    It changes all variables at once, which suits few variables that depend on each other.

    Rodrigues, Bauer and Bosman, GECCO 2014.

    Args:
        f: Maps solutions, an (n, d) array, to (n, m) values, with m ≥ 2, to minimise. NaN and infinities count as
            worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        population: The population's size, at least 20. Default None: 100 + 25 d, and at most 1,000.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `Result` with `x` (k, d), up to about a thousand non-dominated solutions by rising first objective; `f` (k,
        m), their values; and `evaluations`, the number of solutions that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _SEVERAL_OBJECTIVES, budget, seed, callback)
    # Enough for each cluster to fit a full covariance, up to where that gets too slow.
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
    """Find every Pareto set of a function by MO-HillVallEA, also where several sets map to the same front.

    Each generation is clustered into niches, and each niche keeps its own non-dominated solutions.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), chapter 5.

    Args:
        f: Maps solutions, an (n, d) array, to (n, m) values, with m ≥ 2, to minimise. NaN and infinities count as
            worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        size: Return at most this many solutions, spread over the variables. Default None: all of them.
        local: Also return the solutions that are non-dominated only within their niche. Default False: only those
            within 0.5 % of the front's extent from it.
        population: The population's size, at least 20. Default None: ever larger populations take turns.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `NicheResult` with `x` (k, d), the solutions by rising first objective; `f` (k, m), their values; `niche`
        (k,), the niche of each, from 0; and `evaluations`, the number of solutions that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _SEVERAL_OBJECTIVES, budget, seed, callback)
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
