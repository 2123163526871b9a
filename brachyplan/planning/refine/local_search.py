"""What a search that starts from one plan needs: dose points, limits, and a way back to dwell times."""

import numpy as np

from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.model.arrays import Floats, everywhere
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.gradient.descent import LEAST_START_S
from brachyplan.planning.kernels import prepare_kernels
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_problem import Problem

BLOCKS = 24


class Nearby(Problem):
    """The problem around one plan, whose times at the active positions are `start_s`, of shape (1, positions).

    It is on the plan's own implant, whose rows the constraints name.
    """

    def __init__(self, case: Case, plan: Plan, constraints: Constraints, max_dwell_ratio: float, seed: int = 0) -> None:
        if not plan.implant.is_same_as(case.implant):
            case = case.with_implant(plan.implant)
        if not plan.total_time_s:
            raise InputError(f"{plan.label} gives no dose, so there is nothing to start from. Take another plan.")
        prepare_kernels(method="gradient")
        active = constrained_positions(case, constraints)
        limits = DwellLimits.of_case(case, active, max_dwell_ratio, constraints)
        super().__init__(case, active, limits, np.random.default_rng(seed), BLOCKS)
        self.start_s: Floats = plan.dwell_times_s[None, active].clip(min=LEAST_START_S)

    def plans_s(self, relative: Floats, lci_pct: float) -> Floats:
        """Deliverable times for every position, from relative ones, at that coverage. Too hot plans are dropped."""
        levels_pct = np.full(len(relative), min(lci_pct, self.points.goals.most_lci_pct))
        times_s, is_kept = self.deliverable_s(self.at_levels_s(relative, levels_pct, BLOCKS))
        return everywhere(times_s[is_kept], self.active)
