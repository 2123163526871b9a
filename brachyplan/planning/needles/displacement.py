"""What is left of a proposal when its needles land beside their places, and the times are optimised again."""

import numpy as np

from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer, scoring_points_mm
from brachyplan.model.arrays import everywhere
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.planning.front.front import Front
from brachyplan.planning.gradient.descent import LEAST_START_S, Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.needles.layouts import displaced, random_shifts_mm
from brachyplan.planning.problem.search_problem import Problem

SCENARIOS = 9
_BLOCKS = 8
_STEPS = 80
_SCORING_POINTS = 1 << 15  # in each structure
_SCENARIO_STREAM = 3  # the search among layouts draws its scenarios from another


def displaced_lsi_pct(case: Case, front: Front, most_mm: float) -> tuple[float, ...]:
    """The LSI at the coverage of the front's most balanced plan, in each scenario. None if no needle is proposed.

    The same short descent is made on the needles as planned. What a scenario loses against that is taken off the
    plan's own LSI, so the two differ by the displacement alone, and not by the slack or the length of the search.
    """
    implant, settings = front.implant, front.settings
    if not (implant.proposed_catheters and most_mm):
        return ()
    rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(_SCENARIO_STREAM,)))
    case = case.with_implant(implant)
    active = constrained_positions(case, settings.constraints)
    problem = Problem(case, active, settings.limits(case, active), rng, _BLOCKS)
    scorer = Scorer(
        case, points_mm={role: scoring_points_mm(one)[:_SCORING_POINTS] for role, one in case.roles.items()}
    )
    scenarios = [displaced(implant, random_shifts_mm(implant, most_mm, rng)) for _ in range(SCENARIOS)]
    planned, *others = scorer.score([_optimised_again(problem, moved, front.best) for moved in (implant, *scenarios)])
    return tuple(front.best.lsi_pct + other.lsi_pct - planned.lsi_pct for other in others)


def _optimised_again(problem: Problem, implant: Implant, scored: ScoredPlan) -> Plan:
    """The plan for the same coverage on the moved needles."""
    active = constrained_positions(problem.case.with_implant(implant), problem.limits.constraints)
    limits = problem.limits.of(implant, active, problem.limits.max_ratio, problem.limits.constraints)
    moved = problem.on(implant, active, limits, np.random.default_rng(0))
    level_pct = np.array([min(scored.lci_pct, moved.points.goals.most_lci_pct)])
    descent = Descent(Objective(moved, level_pct))
    descent.objective.sparing.as_planned = True
    descent.resume(scored.plan.dwell_times_s[None, active].clip(min=LEAST_START_S))
    for step in range(_STEPS):
        descent.step(step / _STEPS)
    times_s = limits.deliverable(moved.at_levels_s(descent.relative_times, level_pct, _BLOCKS))
    return Plan("", implant, everywhere(times_s, active)[0])
