"""For one objective. `f` returns (n,) values to minimise, and so does the result."""

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.arguments import not_negative, one_of, whole
from brachyplan.optim.functions.runs import Callback, Function, Restarts, Result, Run, population_for
from brachyplan.optim.gomea.linkage import each_and_all
from brachyplan.optim.gomea.so_gomea import SoGomea
from brachyplan.optim.niching.core_searches import CORES, LEAST_POPULATION, Core, CoreSearch, Start
from brachyplan.optim.niching.hillvallea import CLUSTERINGS, TwoPhase
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.settings import Settings

_ONE = (1, 1)
_UNIFORM_DEVIATION = 12**-0.5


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
    """The least value of `f`, by AMaLGaM: with variances only if `univariate`, and as iAMaLGaM if `incremental`."""
    core = CORES["i" * bool(incremental) + "amalgam" + "-univariate" * bool(univariate)]
    return _restarted(Run(f, lower, upper, _ONE, budget, seed, callback), core, population, callback)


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
    """The least value of `f`, by the covariance matrix self-adaptation evolution strategy."""
    return _restarted(Run(f, lower, upper, _ONE, budget, seed, callback), CORES["cmsa"], population, callback)


def _restarted(run: Run, core: Core, population: int | None, callback: Callback[Result]) -> Result:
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
    """The least value of `f`, by GOMEA. It changes each variable alone, and all together."""
    run = Run(f, lower, upper, _ONE, budget, seed, callback)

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
    """One solution for each distinct minimum of `f` that is within `tolerance` of the least, the best first."""
    run = Run(f, lower, upper, _ONE, budget, seed, callback)
    landscape = Landscape(run.problem, run.budget)
    search = TwoPhase(
        landscape,
        run.rng,
        CORES[one_of("core", core, CORES)],
        one_of("clustering", clustering, CLUSTERINGS),
        not_negative("tolerance", tolerance),
    )

    def result() -> Result:
        points, values = search.optima
        return Result(landscape.x(points), values, run.budget.spent)

    return run.finish(search.step, result, callback)
