"""The three evolutionary searches as stages. Their variables are the square roots of the dwell times."""

from collections.abc import Callable

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.optim.gomea.core import Gomea
from brachyplan.planning.evolution.searches import SET_SIZE
from brachyplan.planning.front.curve import along
from brachyplan.planning.stages.candidates import MIN_GAIN_PCT, Comparison
from brachyplan.planning.stages.selection import PLANS_OF_A_CURVE
from brachyplan.planning.stages.stage import Run

_PATIENCE = 2  # generations in a row without a gain; so there are at least as many
_RANDOM_PATIENCE = 5  # from a random start, the first generations go into finding the scale of the steps
_PATIENT_SHARE = 0.25  # of the generations so far, if that is more: a long evolution gains slowly
_MOST_GENERATIONS = 400
_LEAST_GAIN_PCT = 0.03  # of LSI, as a mean over the checked levels
_CHECKED_LEVELS = 10


def mo_gomea(run: Run) -> None:
    """Evolve single plans. The candidates are those of the archive."""
    search = run.evolution().mo_gomea()

    def candidates_s() -> Floats:
        return run.problem.limits.nearest_allowed(search.archive.x**2)

    run.candidates_s = candidates_s
    _evolve(run, search, candidates_s)


def uhv_gomea(run: Run) -> None:
    """Evolve sets of plans. The candidates are those of the archive, the best set and the selection's mean."""
    if not _has_budget_for_a_set(run):
        return
    search = run.evolution().uhv_gomea()

    def candidates_s() -> Floats:
        sets = np.reshape([search.best_x, search.selected_mean], (2, SET_SIZE, -1))
        return run.problem.limits.nearest_allowed(np.vstack([search.archive.x, *sets]) ** 2)

    run.candidates_s = candidates_s
    _evolve(run, search, candidates_s)


def bezea(run: Run) -> None:
    """Evolve curves. Beside the best one, the selection's mean is a candidate: it has less of the points' noise."""
    if not ((count := run.control_points) and _has_budget_for_a_set(run)):
        return
    search = run.evolution().bezea(count)

    def curves() -> list[Floats]:
        return [search.best_control_points, search.selected_mean.reshape(count, -1)]

    run.curves, places = curves, np.linspace(0, 1, PLANS_OF_A_CURVE)
    _evolve(run, search, lambda: np.vstack([along(curve, places) for curve in curves()]))


def _evolve(run: Run, search: Gomea, candidates_s: Callable[[], Floats]) -> None:
    """Run whole generations for as long as they gain on points that they have not seen, or spend a counted budget."""
    gain_pct = _gain_over_the_start(run) if run.start_at else _mean_lsi(run)
    patience = _PATIENCE if run.start_at else _RANDOM_PATIENCE
    best_pct, in_vain = 0.0 if run.start_at else -np.inf, 0
    while run.is_counted or (in_vain < patience and search.generations < _MOST_GENERATIONS):
        if not run.goes_on(run.budget, done=search.generations / (search.generations + patience - in_vain)):
            run.has_converged &= run.is_counted and run.budget.left < 1
            return
        search.step()
        run.generations = search.generations
        patience = max(patience, round(_PATIENT_SHARE * search.generations))
        if not run.is_counted and not run.budget.is_spent:
            now_pct = gain_pct(candidates_s())
            best_pct, in_vain = (now_pct, 0) if now_pct > best_pct + _LEAST_GAIN_PCT else (best_pct, in_vain + 1)
    if not best_pct:  # among a hundred levels, a candidate would win here and there by luck alone
        run.candidates_s = run.curves = None


def _gain_over_the_start(run: Run) -> Callable[[Floats], float]:
    """A function that gives the LSI which candidates gain over the gradient's plans, as a mean over a few levels."""
    problem = run.problem
    levels_pct = problem.levels.at_even_places_pct(_CHECKED_LEVELS)
    times_s, is_kept = problem.deliverable_s(run.evolution().start_s(_CHECKED_LEVELS)[0], levels_pct)
    if not len(times_s := times_s[is_kept & times_s.any(axis=1)]):
        return lambda candidates_s: 0.0
    comparison = Comparison(problem, run.second_level, times_s, problem.points.checking_blocks)

    def gain_pct(candidates_s: Floats) -> float:
        _, gains_pct = comparison.challenge(candidates_s)
        return float(np.mean(np.maximum(gains_pct - MIN_GAIN_PCT, 0)))

    return gain_pct


def _mean_lsi(run: Run) -> Callable[[Floats], float]:
    """A function that gives the best LSI among candidates, as a mean over a few levels."""
    points, levels_pct = run.problem.points, run.problem.levels.at_even_places_pct(_CHECKED_LEVELS)

    def lsi_pct(candidates_s: Floats) -> float:
        rising = points.rising_doses(candidates_s, points.checking_blocks)
        return float(points.goals.scale_and_lsi(rising, levels_pct[:, None])[1].max(axis=1).mean())

    return lsi_pct


def _has_budget_for_a_set(run: Run) -> bool:
    """If not, the budget is marked as spent, and the start is the result."""
    return run.budget.left >= SET_SIZE or bool(run.budget.take(1, SET_SIZE))
