"""Selecting a front's plans among a run's candidates, on many more points than a search sees at once."""

import moocore
import numpy as np

from brachyplan.model.arrays import Floats, everywhere
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.evolution.searches import SET_SIZE
from brachyplan.planning.front.curve import Curve, along, fit_control_points
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.stages.stage import Run

_MIN_GAIN_PCT = 0.05  # of LSI; a smaller one is noise, and not worth a jump between neighbouring plans
_SCALING_ROUNDS = 3
_VIOLATION_PCT = 100.0  # of LSI, for each mean dwell time beyond a limit
_PLANS_OF_A_CURVE = 24
_LSI_SPAN_PCT = 30.0  # below the best, over which curves are compared


def select(run: Run, count: int, blocks: int) -> tuple[list[Plan], Curve | None]:
    """About `count` deliverable plans, chosen on `blocks` of the search's points, and any curve that they lie on."""
    problem, curve = run.problem, None
    if run.finished_plans:
        plans = run.finished_plans(count)
    else:
        if run.control_points:
            control_points = _best_curve(problem, _candidate_curves(run, run.control_points, blocks), blocks)
            curve = Curve(everywhere(control_points, problem.active), np.linspace(0, 1, count))
            times_s = curve.times_s(np.arange(1.0, count + 1), problem.limits)
        else:
            times_s = problem.within_constraints_s(_best_at_levels_s(run, count, blocks))
        plans = [Plan("", problem.case.implant, row) for row in times_s]
    if problem.hot_spots and not plans:
        raise problem.hot_spots.refusal()
    if not any(plan.total_time_s for plan in plans):
        raise InputError(
            "No plan has any time left within its limits. Allow shorter times (--min-dwell-s), or larger shares."
        )
    return plans, curve


def _best_at_levels_s(run: Run, count: int, blocks: int) -> Floats:
    """One plan for each of `count` coverage levels, as dwell times in seconds (levels, active positions).

    The gradient start's plan is kept unless a candidate, scaled to the same coverage, has a clearly higher LSI.
    """
    points, limits = run.problem.points, run.problem.limits
    levels_pct = points.goals.levels_pct(count)
    times_s: Floats = np.empty((count, points.positions))
    lsi_pct: Floats = np.full(count, -np.inf)
    if run.start_at:
        relative = run.start_at(levels_pct)
        scale, lsi_pct = points.goals.scale_and_lsi(points.rising_doses(relative, blocks), levels_pct)
        times_s = (
            at_levels_s(run.problem, relative, levels_pct, blocks) if limits.is_absolute else relative * scale[:, None]
        )
    # An earlier front need not keep to the constraints that only the descent can meet.
    if (rows_s := _candidate_rows_s(run)) and not limits.constraints.need_the_gradient:
        candidates_s = limits.within(np.array(rows_s))
        scale, own_lsi_pct = points.goals.scale_and_lsi(points.rising_doses(candidates_s, blocks), levels_pct[:, None])
        if limits.is_absolute:  # a candidate that breaks them once it is scaled is the last resort
            own_lsi_pct -= _VIOLATION_PCT * np.array([limits.violation(candidates_s * row[:, None]) for row in scale])
        best = own_lsi_pct.argmax(axis=1)
        wins = np.flatnonzero(own_lsi_pct.max(axis=1) > lsi_pct + _MIN_GAIN_PCT)
        times_s[wins] = candidates_s[best[wins]] * scale[wins, best[wins], None]
    return times_s


def _candidate_rows_s(run: Run) -> list[Floats]:
    """The earlier front's plans and the search's. A run that found nothing at all has random ones."""
    earlier_s = [times_s for _, times_s in run.earlier]
    if run.candidates_s:
        return [*earlier_s, *run.candidates_s()]
    return earlier_s if run.start_at else [*earlier_s, *run.evolution().start_s(SET_SIZE)[0]]


def at_levels_s(problem: Problem, relative: Floats, levels_pct: Floats, blocks: int) -> Floats:
    """Rows of relative dwell times scaled to their coverage levels, in seconds and within the limits.

    Scaling breaks limits in seconds, and mending those changes the coverage, so the two take turns.
    """
    points, times_s = problem.points, relative
    for _ in range(_SCALING_ROUNDS):
        scale = points.goals.scale_to(points.rising_doses(times_s, blocks), levels_pct)
        times_s = problem.limits.within(times_s * scale[:, None])
    return times_s


def _candidate_curves(run: Run, control_points: int, blocks: int) -> list[Floats]:
    """The start's curve, the search's, and the earlier front's."""
    curves = run.curves() if run.curves else []
    if run.start_at or not curves:
        times_s, _ = run.evolution().start_s(2 * SET_SIZE, blocks, is_one_plan=True)
        curves.insert(0, fit_control_points(times_s, control_points))
    return curves if run.earlier_curve is None else [*curves, run.earlier_curve]


def _best_curve(problem: Problem, curves: list[Floats], blocks: int) -> Floats:
    """The control points whose plans have the largest hypervolume. The first keep their place unless clearly beaten."""
    if len(curves) == 1:
        return curves[0]
    points, places = problem.points, np.linspace(0, 1, _PLANS_OF_A_CURVE)
    plans_s = (problem.limits.within(along(curve, places)) for curve in curves)
    fronts = [points.goals.margins_pct(points.rising_doses(times_s, blocks)) for times_s in plans_s]
    reference = (LEAST_LCI_PCT, max(front[:, 1].max() for front in fronts) - _LSI_SPAN_PCT)
    hypervolumes = [moocore.hypervolume(front, ref=reference, maximise=True) for front in fronts]
    hypervolumes[0] += _MIN_GAIN_PCT * np.ptp(fronts[0][:, 0])
    return curves[int(np.argmax(hypervolumes))]
