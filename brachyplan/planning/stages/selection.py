"""Selecting a front's plans among a run's candidates, on many more points than a search sees at once."""

from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.arrays import Floats, Mask, everywhere
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.evolution.searches import SET_SIZE
from brachyplan.planning.front.curve import Curve, along, fit_control_points
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.stages.candidates import MIN_GAIN_PCT, Comparison, best_at_levels_s, within_hot_spot_limits_s
from brachyplan.planning.stages.met_criteria import detours_s, scored_with_stand_ins
from brachyplan.planning.stages.stage import Run

PLANS_OF_A_CURVE = 24  # by which it is judged
_MOST_LEFT_OUT = 0.5  # of a curve, at its lower end
_LSI_SPAN_PCT = 30.0  # below the best, over which curves are compared


@dataclass(frozen=True, eq=False)
class Selected:
    """The deliverable plans of a front before they are scored, and any curve that they lie on."""

    plans: list[Plan]
    is_evolved: Mask  # for each plan: whether it is the evolution's, and not the gradient's
    levels_pct: Floats  # the LCI that each plan was made for
    curve: Curve | None = None

    def scored(
        self, run: Run, score: Callable[[list[Plan]], list[ScoredPlan]]
    ) -> tuple[list[ScoredPlan], Mask, Curve | None]:
        """The scored plans, which are the evolution's, and their curve, once pure plans stand in where they must."""
        plans, stand_ins = scored_with_stand_ins(run, self.plans, self.levels_pct, score)
        is_evolved = self.is_evolved.copy()
        is_evolved[list(stand_ins)] = run.is_random
        curve = self.curve and self.curve.through({row: pure.plan.dwell_times_s for row, pure in stand_ins.items()})
        return [stand_ins.get(row, plan) for row, plan in enumerate(plans)], is_evolved, curve


def select(run: Run, count: int, blocks: int) -> Selected:
    """About `count` plans from the usual lower end up, and any below it, chosen on up to `blocks` of the points."""
    problem, curve = run.problem, None
    if run.finished_plans:
        plans = run.finished_plans(count)
        is_evolved, levels_pct = np.zeros(len(plans), dtype=bool), np.full(len(plans), np.nan)
    else:
        levels_pct, blocks = problem.levels.of_front_pct(count), min(blocks, problem.points.checking_blocks)
        if run.control_points:
            control_points, is_own = _best_curve(run, run.control_points, blocks)
            curve, levels_pct = _with_plans(run, control_points, levels_pct, blocks, is_own)
            times_s = curve.times_s(np.arange(1.0, len(levels_pct) + 1), problem.limits)
            is_evolved = np.full(len(times_s), is_own)
        else:
            times_s, is_evolved, levels_pct = _best_plans_s(run, levels_pct, blocks)
            times_s = everywhere(times_s, problem.active)
        plans = [Plan("", problem.case.implant, row) for row in times_s]
    if problem.hot_spots and not plans:
        raise problem.hot_spots.refusal()
    if not any(plan.total_time_s for plan in plans):
        raise InputError(
            "No plan has any time left within its limits. Allow shorter times (--min-dwell-s), or larger shares."
        )
    return Selected(plans, is_evolved | run.is_random, levels_pct, curve)


def searched_s(run: Run, levels_pct: Floats, blocks: int) -> Floats:
    """The best plan at each level of a run that has no gradient's. One that found nothing at all has random ones."""
    if run.control_points:
        return along(_best_curve(run, run.control_points, blocks)[0], run.problem.levels.places(levels_pct))
    rows_s = run.candidates_s() if run.candidates_s else run.evolution().start_s(SET_SIZE)[0]
    return best_at_levels_s(run.problem, np.array([*run.earlier_s, *rows_s]), levels_pct, blocks)


def _best_plans_s(run: Run, levels_pct: Floats, blocks: int) -> tuple[Floats, Mask, Floats]:
    """A deliverable plan for each level that allows one, which of them are the evolution's, and their levels.

    The gradient's plan is kept unless an earlier front's or the evolution's is clearly better.
    """
    problem = run.problem
    wanted_s = run.start_at(levels_pct) if run.start_at else searched_s(run, levels_pct, blocks)
    times_s, is_kept = (
        within_hot_spot_limits_s(problem, wanted_s, levels_pct, blocks)
        if problem.hot_spots
        else problem.deliverable_s(wanted_s)
    )
    times_s = times_s[is_kept]
    is_evolved = np.zeros(len(times_s), dtype=bool)
    if run.start_at and len(times_s) and times_s.any(axis=1).all():
        for rows_s, are_evolved in ((run.earlier_s, False), (run.candidates_s() if run.candidates_s else (), True)):
            if len(rows_s):
                better_s, gains_pct = Comparison(problem, run.second_level, times_s, blocks).challenge(np.array(rows_s))
                wins = gains_pct > MIN_GAIN_PCT
                times_s[wins], is_evolved[wins] = better_s[wins], are_evolved
    return times_s, is_evolved, levels_pct[is_kept]


def _with_plans(
    run: Run, control_points: Floats, levels_pct: Floats, blocks: int, is_evolved: bool
) -> tuple[Curve, Floats]:
    """The curve with a numbered plan for each level, none of them below the lowest, and the LCI that these have."""
    problem, points = run.problem, run.problem.points

    def lci_pct(places: Floats, blocks: int) -> Floats:
        times_s = problem.limits.within(along(control_points, places))
        return np.minimum(points.goals.lci_pct(points.rising_doses(times_s, blocks)), points.goals.most_lci_pct)

    coarse = np.linspace(0, _MOST_LEFT_OUT, PLANS_OF_A_CURVE)
    # The coverage can fall at first, and the plans begin where it has risen past the lowest level for good.
    first = np.interp(levels_pct[0], np.minimum.accumulate(lci_pct(coarse, blocks)[::-1])[::-1], coarse)
    places = first + (1 - first) * problem.levels.places(levels_pct)
    curve = Curve(everywhere(control_points, problem.active), places, problem.limits.band)
    levels_pct = lci_pct(places, points.block_count)
    if not is_evolved:  # an evolved curve is made to be rounded, and can be judged only once it is scored
        curve = curve.through(detours_s(run, along(control_points, places), levels_pct))
    return curve, levels_pct


def _best_curve(run: Run, control_points: int, blocks: int) -> tuple[Floats, bool]:
    """The control points whose plans have the largest hypervolume, and whether they are the evolution's.

    The start's curve keeps its place unless it is clearly beaten.
    """
    evolved = run.curves() if run.curves else []
    curves = [*evolved] if run.earlier_curve is None else [*evolved, run.earlier_curve]
    if has_start := bool(run.start_at or not evolved):
        times_s, _ = run.evolution().start_s(2 * SET_SIZE, blocks, is_one_plan=True)
        curves.insert(0, fit_control_points(times_s, control_points))
    best = _largest_hypervolume(run, curves, blocks) if len(curves) > 1 else 0
    return curves[best], has_start <= best < has_start + len(evolved)


def _largest_hypervolume(run: Run, curves: list[Floats], blocks: int) -> int:
    """The best curve's place in the list. What one loses at the second level against the first counts against it."""
    problem: Problem = run.problem
    places, levels_pct = np.linspace(0, 1, PLANS_OF_A_CURVE), problem.levels.at_even_places_pct(PLANS_OF_A_CURVE)
    plans_s = [problem.limits.deliverable(along(curve, places)) for curve in curves]
    fronts = [problem.points.goals.margins_pct(problem.points.rising_doses(times_s, blocks)) for times_s in plans_s]
    if run.second_level:
        costs_pct = [run.second_level.cost_pct(times_s, levels_pct) for times_s in plans_s]
        for front, cost_pct in zip(fronts, costs_pct, strict=True):
            front[:, 1] -= np.maximum(cost_pct - costs_pct[0], 0)
    reference = (problem.levels.least_pct, min(max(front[:, 1].max() for front in fronts), 0) - _LSI_SPAN_PCT)
    hypervolumes = [moocore.hypervolume(front, ref=reference, maximise=True) for front in fronts]
    hypervolumes[0] += MIN_GAIN_PCT * np.ptp(fronts[0][:, 0])
    return int(np.argmax(hypervolumes))
