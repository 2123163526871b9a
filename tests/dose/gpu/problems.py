"""The same problem, and the same descent, on any device."""

from dataclasses import replace

import numpy as np

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.planning.gpu.descent import FusedDescent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.second_level.slack import SlackDescent

LEVELS_PCT = np.array([-3.0, -1, 1, 3])


def problem_on(device, case, max_ratio=8, **constraints):
    active = active_positions(case)
    limits = DwellLimits.of(case.implant, active, max_ratio, Constraints(**constraints))
    return Problem(case, active, limits, np.random.default_rng(0), 8, device)


def uneven_times(problem, plans=4):
    return np.random.default_rng(1).uniform(0.4, 1.6, (plans, problem.points.positions)) ** 2


def pure_descent(problem, control_points=None):
    descent = FusedDescent(Objective(problem, LEVELS_PCT), control_points)
    descent.resume(uneven_times(problem))
    return descent


def slack_descent(problem, control_points=None):
    return SlackDescent(problem, LEVELS_PCT, uneven_times(problem), 2.0, control_points)


def with_a_mean(case):
    """The case with a mean dose that decides its LSI."""
    mean = parse_criterion("urethra", Use.SPARING, "Dmean < 1%")
    roles = (
        replace(role, criteria=(*role.criteria, mean)) if role.name == "urethra" else role
        for role in case.protocol.roles
    )
    return replace(case, protocol=replace(case.protocol, roles=tuple(roles)))
