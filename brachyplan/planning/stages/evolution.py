"""The three evolutionary searches as stages. Their variables are the square roots of the dwell times."""

import numpy as np

from brachyplan.planning.evolution.searches import SET_SIZE
from brachyplan.planning.stages.stage import Run


def mo_gomea(run: Run) -> None:
    """Evolve single plans. The candidates are those of the archive."""
    search = run.evolution().mo_gomea()
    run.candidates_s = lambda: search.archive.x**2
    while run.goes_on(run.budget):
        search.step()


def uhv_gomea(run: Run) -> None:
    """Evolve sets of plans. The candidates are those of the archive, the best set and the selection's mean."""
    if _has_budget_for_a_set(run):
        search = run.evolution().uhv_gomea()
        run.candidates_s = lambda: (
            np.vstack([search.archive.x, *np.reshape([search.best_x, search.selected_mean], (2, SET_SIZE, -1))]) ** 2
        )
        while run.goes_on(run.budget):
            search.step()


def bezea(run: Run) -> None:
    """Evolve curves. Beside the best one, the selection's mean is a candidate: it has less of the points' noise."""
    if (count := run.control_points) and _has_budget_for_a_set(run):
        search = run.evolution().bezea(count)
        run.curves = lambda: [search.best_control_points, search.selected_mean.reshape(count, -1)]
        while run.goes_on(run.budget):
            search.step()


def _has_budget_for_a_set(run: Run) -> bool:
    """If not, the budget is marked as spent, and the start is the result."""
    return run.budget.left >= SET_SIZE or bool(run.budget.take(1, SET_SIZE))
