"""The optimisers for one objective."""

from __future__ import annotations  # so that help() shows the short names of the types

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.arguments import not_negative, one_of, whole
from brachyplan.optim.functions.runs import Callback, Function, Restarts, Result, Run, population_for
from brachyplan.optim.gomea.linkage import each_and_all
from brachyplan.optim.gomea.so_gomea import SoGomea
from brachyplan.optim.niching.core_searches import CORES, LEAST_POPULATION, Core, CoreSearch, Start
from brachyplan.optim.niching.hillvallea import CLUSTERINGS, HillVallea
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.settings import Settings

_ONE_OBJECTIVE = (1, 1)
_UNIFORM_DEVIATION = 12**-0.5  # the standard deviation of a uniform sample from 0 to 1


def amalgam(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    univariate: bool = False,
    incremental: bool = False,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[Result] = None,
) -> Result:
    """Minimise a function by AMaLGaM, which fits a Gaussian to the best solutions and samples new ones from it.

    A search that converges is restarted with twice the population.

    Bosman, Grahl and Thierens, Evol. Comput. 21 (2013) 445.

    Args:
        f: Maps solutions, an (n, d) array, to (n,) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        univariate: Fit variances only, which is quicker if the variables are independent. Default False.
        incremental: Learn the Gaussian over several generations (iAMaLGaM), from a smaller population. Default False.
        population: The first population's size, at least 6. Default None: 17 + 3 d^1.5, or 10 √d if univariate or
            incremental, or 4 √d if both.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `Result` with `x` (1, d), the best solution; `f` (1,), its value; and `evaluations`, the number of solutions
        that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    name = "iamalgam" if incremental else "amalgam"
    core = CORES[f"{name}-univariate" if univariate else name]
    return _restarted(Run(f, lower, upper, _ONE_OBJECTIVE, budget, seed, callback), core, population, callback)


def cmsa(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[Result] = None,
) -> Result:
    """Minimise a function by CMSA-ES, the covariance matrix self-adaptation evolution strategy.

    A search that converges is restarted with twice the population.

    Beyer and Sendhoff, PPSN 2008.

    Args:
        f: Maps solutions, an (n, d) array, to (n,) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        population: The first population's size, at least 6. Default None: 4 + 3 ln d.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `Result` with `x` (1, d), the best solution; `f` (1,), its value; and `evaluations`, the number of solutions
        that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    return _restarted(Run(f, lower, upper, _ONE_OBJECTIVE, budget, seed, callback), CORES["cmsa"], population, callback)


def _restarted(run: Run, core: Core, population: int | None, callback: Callback[Result]) -> Result:
    """Run a core search from a uniform sample, and restart it whenever it converges."""
    landscape = Landscape(run.problem, run.budget)

    def start(count: int) -> CoreSearch:
        points = run.rng.random((count, landscape.width))
        values = landscape.evaluate(points)[:, 0]
        best = values.argsort(kind="stable")[: max(int(core.selection_share * count), 2)]
        return core.begin(landscape, run.rng, Start(points[best], values[best], count, _UNIFORM_DEVIATION))

    def result() -> Result:
        point, value = landscape.best
        return Result(landscape.x(point[None]), np.array([value]), run.budget.spent)

    usual = max(int(core.population(landscape.width)), LEAST_POPULATION)
    count = usual if population is None else whole("population", population, LEAST_POPULATION)
    return run.finish(Restarts(start, count, run.budget).step, result, callback)


def gomea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[Result] = None,
) -> Result:
    """Minimise a function by GOMEA, the gene-pool optimal mixing evolutionary algorithm.

    It changes each variable alone, which is quick on separable problems, and all together. A search that converges is
    restarted with twice the population.

    Bouter, Alderliesten, Witteveen and Bosman, GECCO 2017.

    Args:
        f: Maps solutions, an (n, d) array, to (n,) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        population: The first population's size, at least 4. Default None: 10 √d, and at least 20.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `Result` with `x` (1, d), the best solution; `f` (1,), its value; and `evaluations`, the number of solutions
        that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _ONE_OBJECTIVE, budget, seed, callback)

    def start(count: int) -> SoGomea:
        return SoGomea(run.problem, run.uniform(count), each_and_all(run.width), run.budget, run.rng, Settings())

    def result() -> Result:
        return Result(searches.best.best_x[None], searches.best.best_fitness[:1], run.budget.spent)

    searches = Restarts(start, population_for(population, run.width), run.budget)
    return run.finish(searches.step, result, callback)


def hillvallea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    tolerance: float = 1e-5,
    core: str = "amalgam-univariate",
    clustering: str = "hill-valley",
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[Result] = None,
) -> Result:
    """Find all global minima of a function by HillVallEA.

    It clusters a sample into niches, runs a core search in each, and repeats that until the budget is spent.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), chapter 4.

    Args:
        f: Maps solutions, an (n, d) array, to (n,) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        tolerance: A minimum counts as global if its value is within this of the least. Default 1e-5.
        core: The search in each niche: "amalgam", "amalgam-univariate" (the default), "iamalgam", "iamalgam-univariate"
            or "cmsa".
        clustering: "hill-valley" (the default), "nearest-better" or "gaussian-mixture". See `cluster`.
        budget: The most solutions that `f` is given, at least 1. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `Result` with `x` (k, d), one solution for each distinct minimum, the best first; `f` (k,), their values; and
        `evaluations`, the number of solutions that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _ONE_OBJECTIVE, budget, seed, callback)
    core, clustering = one_of("core", core, CORES), one_of("clustering", clustering, CLUSTERINGS)
    landscape = Landscape(run.problem, run.budget)
    search = HillVallea(landscape, run.rng, CORES[core], clustering, not_negative("tolerance", tolerance))

    def result() -> Result:
        points, values = search.optima
        return Result(landscape.x(points), values, run.budget.spent)

    return run.finish(search.step, result, callback)
