"""Comparing a search's candidates with the gradient's plans, on points that the evolution has not seen."""

import numpy as np

from brachyplan.model.arrays import Floats, Mask
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.second_level.floors import kept_pct
from brachyplan.planning.second_level.term import SecondLevelPenalty

MIN_GAIN_PCT = 0.1  # of LSI; a smaller one is noise, and not worth a jump between neighbouring plans
_VIOLATION_PCT = 100.0  # of LSI, for each mean dwell time beyond a limit
_SAME_LCI_PCT = 0.3


def best_at_levels_s(problem: Problem, candidates_s: Floats, levels_pct: Floats, blocks: int) -> Floats:
    """For each level, the candidate that spares best once it is scaled to it, as (levels, active positions) seconds."""
    points, limits = problem.points, problem.limits
    candidates_s = limits.within(candidates_s)
    scale, lsi_pct = points.goals.scale_and_lsi(points.rising_doses(candidates_s, blocks), levels_pct[:, None])
    if limits.is_absolute:  # a candidate that breaks them once it is scaled is the last resort
        lsi_pct -= _VIOLATION_PCT * np.array([limits.violation(candidates_s * row[:, None]) for row in scale])
    best = lsi_pct.argmax(axis=1)
    return np.asarray(candidates_s[best] * scale[np.arange(len(best)), best, None])


def within_hot_spot_limits_s(
    problem: Problem, wanted_s: Floats, levels_pct: Floats, blocks: int
) -> tuple[Floats, Mask]:
    """A deliverable plan for each rising level under limits on hot spots, and which levels have one.

    No hot spot grows when a plan is scaled down. So a level takes a higher one's plan, if that then spares clearly
    more than its own, or if its own cannot keep both the limits and its coverage.
    """
    times_s, is_kept = problem.deliverable_s(wanted_s, levels_pct)
    if not is_kept.any():  # the limits allow no level, but perhaps less coverage
        return problem.deliverable_s(wanted_s)
    kept, levels = np.flatnonzero(is_kept), np.arange(len(levels_pct))
    rising = problem.points.rising_doses(times_s[kept], blocks)
    scale, lsi_pct = problem.points.goals.scale_and_lsi(rising, levels_pct[:, None])  # (levels, kept plans)
    lsi_pct[levels[:, None] > kept] = -np.inf
    lsi_pct[levels[:, None] == kept] += MIN_GAIN_PCT
    best = lsi_pct.argmax(axis=1)
    if len(rows := np.flatnonzero(kept[best] > levels)):
        lower_s, fits = problem.deliverable_s(times_s[kept[best[rows]]] * scale[rows, best[rows], None])
        times_s[rows[fits]], is_kept[rows[fits]] = lower_s[fits], True
    return times_s, is_kept


class Comparison:
    """Plans as they would be delivered, `times_s` (plans, active positions), for candidates to beat."""

    def __init__(self, problem: Problem, second_level: SecondLevelPenalty | None, times_s: Floats, blocks: int) -> None:
        self._problem, self._second_level, self._blocks = problem, second_level, blocks
        goals, rising = problem.points.goals, problem.points.rising_doses(times_s, blocks)
        self._lci_pct = np.minimum(goals.lci_pct(rising), goals.most_lci_pct)
        scale, self._lsi_pct = goals.scale_and_lsi(rising, self._lci_pct)
        self._floors_pct = kept_pct(goals, goals.dose_margins_pct(rising, scale))
        self._cost_pct = self._second_level_cost_pct(times_s)

    def challenge(self, candidates_s: Floats) -> tuple[Floats, Floats]:
        """For each plan, the best candidate at its coverage as it would be delivered, and the LSI that this gains.

        What a candidate loses at the second level is taken off its gain. It gains nothing if it breaks a constraint,
        or a criterion that the plan meets.
        """
        problem, goals, levels_pct = self._problem, self._problem.points.goals, self._lci_pct
        best_s = best_at_levels_s(problem, candidates_s, levels_pct, self._blocks)
        times_s, is_allowed = problem.deliverable_s(best_s, levels_pct)
        is_allowed &= times_s.any(axis=1)
        rising = problem.points.rising_doses(np.where(is_allowed[:, None], times_s, 1), self._blocks)
        scale, lsi_pct = goals.scale_and_lsi(rising, levels_pct)
        is_allowed &= goals.lci_pct(rising) > levels_pct - _SAME_LCI_PCT
        is_allowed &= np.all(goals.dose_margins_pct(rising, scale) >= self._floors_pct - 1e-6, axis=1)
        lost_pct = np.maximum(self._second_level_cost_pct(times_s) - self._cost_pct, 0)
        return times_s, np.where(is_allowed, np.maximum(lsi_pct - self._lsi_pct - lost_pct, 0), 0)

    def _second_level_cost_pct(self, times_s: Floats) -> Floats:
        return self._second_level.cost_pct(times_s, self._lci_pct) if self._second_level else np.zeros(len(times_s))
