"""The optimisers that find a set of fixed size with the largest hypervolume, for two objectives."""

from __future__ import annotations  # so that help() shows the short names of the types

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
from brachyplan.optim.gomea.hybrid import MoGomeaPhase
from brachyplan.optim.gomea.sofomore import Sofomore
from brachyplan.optim.gomea.uhv_gomea import LINKAGE_MODELS, UhvGomea, UhvProblem
from brachyplan.optim.problem import Reals
from brachyplan.optim.set_kernels import navigable
from brachyplan.optim.settings import Settings

_TWO_OBJECTIVES = (2, 2)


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
    """Find the `size` solutions with the largest hypervolume, by UHV-GOMEA.

    GOMEA treats a whole set as one solution, and maximises its `uncrowded_hypervolume`. A search that converges is
    restarted with twice the population.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), section 6.2.

    Args:
        f: Maps solutions, an (n, d) array, to (n, 2) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        reference: The (2,) point up to which the hypervolume is measured, or one number for both objectives. It should
            be worse than every solution of interest.
        size: The number of solutions in the set, at least 1. Default 10.
        linkage: Which solutions of a set change together: each alone ("marginal", the default), also neighbours on the
            front ("tree"), or all ("full").
        population: The first number of sets, at least 4. Default None: 10 √d, or 10 √(size × d) with "full", and at
            least 20.
        budget: The most solutions that `f` is given, at least `size`. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `SetResult` with `x` (size, d), the best set by rising first objective; `f` (size, 2), its values; `archive`,
        a `Result` with the non-dominated solutions seen on the way; and `evaluations`, the number of solutions that `f`
        was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _TWO_OBJECTIVES, budget, seed, callback, whole("size", size, 1))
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
    """Find the `size` solutions with the largest hypervolume, by Sofomore-GOMEA.

    Each solution has its own GOMEA, which maximises the hypervolume that it adds to the others. A search that converges
    is restarted with twice the population.

    Touré, Hansen, Auger and Brockhoff, GECCO 2019.

    Args:
        f: Maps solutions, an (n, d) array, to (n, 2) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        reference: The (2,) point up to which the hypervolume is measured, or one number for both objectives. It should
            be worse than every solution of interest.
        size: The number of solutions in the set, at least 1. Default 10.
        population: The first size of each solution's population, at least 4. Default None: 10 √d, and at least 20.
        budget: The most solutions that `f` is given, at least `size`. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `SetResult` with `x` (size, d), the best set by rising first objective; `f` (size, 2), its values; `archive`,
        a `Result` with the non-dominated solutions seen on the way; and `evaluations`, the number of solutions that `f`
        was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _TWO_OBJECTIVES, budget, seed, callback, whole("size", size, 1))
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
    """Find the `size` solutions with the largest hypervolume, by MO-GOMEA and then UHV-GOMEA.

    MO-GOMEA runs until it stagnates, or has spent half the budget. `uhv_gomea` then starts from its front.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), section 6.4.1.

    Args:
        f: Maps solutions, an (n, d) array, to (n, 2) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        reference: The (2,) point up to which the hypervolume is measured, or one number for both objectives. It should
            be worse than every solution of interest.
        size: The number of solutions in the set, at least 1. Default 10.
        linkage: Which solutions of a set change together: each alone ("marginal", the default), also neighbours on the
            front ("tree"), or all ("full").
        population: The first number of sets, at least 4. Default None: 10 √d, or 10 √(size × d) with "full", and at
            least 20.
        budget: The most solutions that `f` is given, at least `size`. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `SetResult` with `x` (size, d), the best set by rising first objective; `f` (size, 2), its values; `archive`,
        a `Result` with the non-dominated solutions seen on the way; and `evaluations`, the number of solutions that `f`
        was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _TWO_OBJECTIVES, budget, seed, callback, whole("size", size, 1))
    point, model = reference_point(reference), one_of("linkage", linkage, LINKAGE_MODELS)
    first = population_for(population, run.width * (size if model == "full" else 1))
    phase = MoGomeaPhase(run.problem, size, first, point, run.budget, run.rng)

    def start(count: int) -> MoGomeaPhase | UhvGomea:
        """MO-GOMEA is the first search. Each restart is UHV-GOMEA, and the first of those has `first` sets."""
        return _uhv_gomea(run, phase.sets(count // 2), point, phase.archive, model) if count > first else phase

    return _best_set(run, Restarts(start, first, run.budget, size), phase.archive, callback)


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
    """Find a Bézier curve of solutions with the largest hypervolume, by BezEA.

    The variables change smoothly from one solution to the next. A search that converges is restarted with twice the
    population.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), section 7.4.

    Args:
        f: Maps solutions, an (n, d) array, to (n, 2) values to minimise. NaN and infinities count as worst.
        lower, upper: The (d,) finite bounds of the variables. One of the two may be a single number.
        reference: The (2,) point up to which the hypervolume is measured, or one number for both objectives. It should
            be worse than every solution of interest.
        size: The number of solutions, evenly spaced along the curve, at least 2. Default 10.
        control_points: The curve's number of control points, at least 2. Default 2: a straight line.
        population: The first number of curves, at least 4. Default None: 10 √(control_points × d), and at least 20.
        budget: The most solutions that `f` is given, at least `size`. Default 100,000.
        seed: A whole number from 0, which makes the run repeatable. Default None: each run differs.
        callback: Gets the result so far after each generation, and returns true to stop. Default None.

    Returns:
        A `CurveResult` with `x` (k, d), the solutions by rising first objective, without those where the curve folds
        back, so that k ≤ size; `f` (k, 2), their values; `control_points` (control_points, d); `archive`, a `Result`
        with the non-dominated solutions seen on the way; and `evaluations`, the number of solutions that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    run = Run(f, lower, upper, _TWO_OBJECTIVES, budget, seed, callback, whole("size", size, 2))
    point, parts = reference_point(reference), whole("control_points", control_points, 2)
    archive = ElitistArchive(run.width, 2, Settings.archive_size)

    def start(count: int) -> Bezea:
        problem, x = BezierProblem(run.problem, parts, size, point, archive), run.uniform(count, parts)
        return Bezea(problem, x.reshape(count, -1), [np.arange(run.width)], run.budget, run.rng, Settings())

    def result() -> CurveResult:
        x, fitness = searches.best.best_members
        is_navigable = navigable(np.ascontiguousarray(fitness[:, :2]))
        ordered = in_order(x[is_navigable], fitness[is_navigable])
        return CurveResult(*ordered, run.budget.spent, run.archived(archive), searches.best.best_control_points)

    searches = Restarts(start, population_for(population, parts * run.width), run.budget, size)
    return run.finish(searches.step, result, callback)


def _uhv_gomea(run: Run, sets: Reals, reference: Reals, archive: ElitistArchive, model: str) -> UhvGomea:
    problem = UhvProblem(run.problem, sets.shape[1] // run.width, reference, archive)
    return UhvGomea(problem, sets, [np.arange(run.width)], run.budget, run.rng, Settings(), model)


def _best_set(
    run: Run,
    searches: Restarts[UhvGomea] | Restarts[Sofomore] | Restarts[MoGomeaPhase | UhvGomea],
    archive: ElitistArchive,
    callback: Callback[SetResult],
) -> SetResult:
    def result() -> SetResult:
        return SetResult(*in_order(*searches.best.best_members), run.budget.spent, run.archived(archive))

    return run.finish(searches.step, result, callback)
