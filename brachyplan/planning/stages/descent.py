"""The gradient descent as a stage: before an evolution, on its own, or over scenarios."""

import numpy as np

from brachyplan.optim.budget import Budget
from brachyplan.planning.gradient.descent import Descent, between_levels
from brachyplan.planning.gradient.nominal_loss import within_nominal_loss
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.stages.stage import Run

_START_SHARE = 0.95  # of the budget
_MOST_START_EVALUATIONS = 200_000  # it gains nothing beyond, and the evolution gets the rest
_NOMINAL_SHARE = 0.2  # of a robust run's budget


def gradient_start(run: Run) -> None:
    """Descend on most of the budget, and leave the rest to an evolution."""
    budget = run.budget.part(_START_SHARE, _MOST_START_EVALUATIONS)
    _descend(run, _begin(run), budget)


def gradient_alone(run: Run) -> None:
    """Descend on the whole budget."""
    _descend(run, _begin(run), run.budget)


def robust_descent(run: Run) -> None:
    """Find the nominal front, go on over scenarios, and draw back until the nominal plans lose little LSI."""
    descent = _begin(run)
    _descend(run, descent, run.budget.part(_NOMINAL_SHARE), as_planned=True)
    nominal = descent.relative_times
    descent.resume(nominal)
    _descend(run, descent, run.budget.part(1))
    descent.relative_times = within_nominal_loss(
        run.problem.points, descent.levels_pct, nominal, descent.relative_times
    )


def _begin(run: Run) -> Descent:
    descent = Descent(Objective(run.problem), run.control_points)
    if run.earlier:
        lci_pct, times_s = map(np.array, zip(*sorted(run.earlier, key=lambda plan: plan[0]), strict=True))
        descent.resume(between_levels(descent.levels_pct, lci_pct, times_s))
    run.start_at = descent.relative_times_at
    return descent


def _descend(run: Run, descent: Descent, budget: Budget, as_planned: bool = False) -> None:
    descent.objective.sparing.as_planned = as_planned
    levels = len(descent.levels_pct)
    while run.goes_on(budget) and budget.take(levels) == levels:
        descent.step(budget.progress)
