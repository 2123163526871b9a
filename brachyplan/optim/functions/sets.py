"""For the `size` solutions with the largest hypervolume up to `reference`.

`f` returns (n, 2) values to minimise; a result is by rising first objective.
"""

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.arguments import one_of, reference_point, whole
from brachyplan.optim.functions.runs import (
    Callback,
    CurveResult,
    Function,
    Restarts,
    Run,
    SetResult,
    in_order,
    population_for,
)
from brachyplan.optim.gomea.bezea import Bezea, BezierProblem
from brachyplan.optim.gomea.hybrid import Opening
from brachyplan.optim.gomea.sofomore import Sofomore
from brachyplan.optim.gomea.uhv_gomea import LINKAGE_MODELS, UhvGomea, UhvProblem
from brachyplan.optim.problem import Reals
from brachyplan.optim.set_kernels import navigable
from brachyplan.optim.settings import Settings

_TWO = (2, 2)


def uhv_gomea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    reference: ArrayLike,
    size: int = 10,
    linkage: str = "marginal",
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[SetResult] = None,
) -> SetResult:
    """By GOMEA on whole sets.

    `linkage` changes one solution at a time ("marginal"), neighbours together too ("tree"), or all at once ("full").
    """
    run = Run(f, lower, upper, _TWO, budget, seed, callback, whole("size", size, 1))
    point, model = reference_point(reference), one_of("linkage", linkage, LINKAGE_MODELS)
    archive = ElitistArchive(run.width, 2, Settings.archive_size)

    def start(count: int) -> UhvGomea:
        return _uhv_gomea(run, run.uniform(count, size).reshape(count, -1), point, archive, model)

    count = population_for(population, run.width * (size if model == "full" else 1))
    return _best_set(run, Restarts(start, count, run.budget, size), archive, callback)


def sofomore(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    reference: ArrayLike,
    size: int = 10,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[SetResult] = None,
) -> SetResult:
    """By one GOMEA for each solution, which seeks what adds most to the others."""
    run = Run(f, lower, upper, _TWO, budget, seed, callback, whole("size", size, 1))
    point, archive = reference_point(reference), ElitistArchive(run.width, 2, Settings.archive_size)

    def start(count: int) -> Sofomore:
        return Sofomore(run.problem, run.uniform(size, count), point, archive, run.budget, run.rng)

    return _best_set(run, Restarts(start, population_for(population, run.width), run.budget, size), archive, callback)


def hybrid_gomea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    reference: ArrayLike,
    size: int = 10,
    linkage: str = "marginal",
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[SetResult] = None,
) -> SetResult:
    """By MO-GOMEA until that stagnates, and then as `uhv_gomea` from its front."""
    run = Run(f, lower, upper, _TWO, budget, seed, callback, whole("size", size, 1))
    point, model = reference_point(reference), one_of("linkage", linkage, LINKAGE_MODELS)
    first = population_for(population, run.width * (size if model == "full" else 1))
    opening = Opening(run.problem, size, first, point, run.budget, run.rng)

    def start(count: int) -> Opening | UhvGomea:
        """The opening takes the place of the first of the restarts."""
        return _uhv_gomea(run, opening.sets(count // 2), point, opening.archive, model) if count > first else opening

    return _best_set(run, Restarts(start, first, run.budget, size), opening.archive, callback)


def bezea(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    reference: ArrayLike,
    size: int = 10,
    control_points: int = 2,
    population: int | None = None,
    budget: int = 100_000,
    seed: int | None = None,
    callback: Callback[CurveResult] = None,
) -> CurveResult:
    """Evenly spaced on a Bézier curve. They come in navigational order, without any that fold back."""
    run = Run(f, lower, upper, _TWO, budget, seed, callback, whole("size", size, 2))
    point, parts = reference_point(reference), whole("control_points", control_points, 2)
    archive = ElitistArchive(run.width, 2, Settings.archive_size)

    def start(count: int) -> Bezea:
        problem, x = BezierProblem(run.problem, parts, size, point, archive), run.uniform(count, parts)
        return Bezea(problem, x.reshape(count, -1), [np.arange(run.width)], run.budget, run.rng, Settings())

    def result() -> CurveResult:
        x, fitness = searches.best.best_members
        is_navigable = navigable(np.ascontiguousarray(fitness[:, :2]))
        found = in_order(x[is_navigable], fitness[is_navigable])
        return CurveResult(*found, run.budget.spent, run.archived(archive), searches.best.best_control_points)

    searches = Restarts(start, population_for(population, parts * run.width), run.budget, size)
    return run.finish(searches.step, result, callback)


def _uhv_gomea(run: Run, sets: Reals, reference: Reals, archive: ElitistArchive, model: str) -> UhvGomea:
    problem = UhvProblem(run.problem, sets.shape[1] // run.width, reference, archive)
    return UhvGomea(problem, sets, [np.arange(run.width)], run.budget, run.rng, Settings(), model)


def _best_set(
    run: Run,
    searches: Restarts[UhvGomea] | Restarts[Sofomore] | Restarts[Opening | UhvGomea],
    archive: ElitistArchive,
    callback: Callback[SetResult],
) -> SetResult:
    def result() -> SetResult:
        return SetResult(*in_order(*searches.best.best_members), run.budget.spent, run.archived(archive))

    return run.finish(searches.step, result, callback)
