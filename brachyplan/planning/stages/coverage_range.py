"""How far down in coverage a front must go, which is settled before the search."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.gpu.descent import FusedDescent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_problem import Problem

LEAST_IMPORTED_LCI_PCT = -20.0  # an imported plan below it was not made for this target
_SPARED_PCT = 0.5  # of LSI at the front's lower end, beyond the slack
_BEYOND_PCT = 0.7  # of LCI, by which the front passes an imported plan
_STEPS = 60
_BLOCKS = 4
_NEAR_PCT = 2.0  # of LCI; scaling a plan by so little loses next to nothing


def least_lci_pct(problem: Problem, slack_pct: float, start: Floats | None = None) -> float:
    """The usual lower end of a front, or a lower one if only that meets all organ limits or passes an imported plan.

    `start` is one plan's times, (1, active positions), to begin the trials from.
    """
    points = problem.points
    imported_pct = [
        float(points.goals.lci_pct(points.rising_doses_of(imported.plan, _BLOCKS))[0])
        for imported in problem.case.records.plans
        if imported.plan.total_time_s
    ]
    passing_pct = [lci_pct - _BEYOND_PCT for lci_pct in imported_pct if lci_pct > LEAST_IMPORTED_LCI_PCT - _BEYOND_PCT]
    spared_pct = _spared_at_pct(problem, LEAST_LCI_PCT, slack_pct, start)
    if spared_pct < LEAST_LCI_PCT - _NEAR_PCT:  # a plan made for less coverage spares better than one scaled down to it
        spared_pct = max(spared_pct, _spared_at_pct(problem, (LEAST_LCI_PCT + 2 * spared_pct) / 3, slack_pct, start))
    return min([LEAST_LCI_PCT, spared_pct, *passing_pct])


def _spared_at_pct(problem: Problem, level_pct: float, slack_pct: float, start: Floats | None) -> float:
    """The LCI of a quickly made plan for that level, once it is scaled until it meets every organ limit."""
    points, descent = problem.points, FusedDescent(Objective(problem, np.array([level_pct])))
    descent.objective.sparing.as_planned = True
    steps = _STEPS if start is None else _STEPS // 3
    if start is not None:
        descent.resume(start)
    for step in range(steps):
        descent.step(step / steps)
    rising, room_pct = points.rising_doses(descent.relative_times, _BLOCKS), _SPARED_PCT + slack_pct
    scale = min(
        goal.reachable_dose(room_pct) / float(goal.dose_in(rising[goal.segment])[0]) for goal in points.goals.sparing
    )
    if np.isinf(scale):
        return level_pct
    return max(float(points.goals.lci_pct(rising, scale)[0]), points.goals.half_lci_pct)
