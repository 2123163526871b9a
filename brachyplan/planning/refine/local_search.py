"""What a search that starts from one plan needs: dose points, limits, and a way back to dwell times."""

import numpy as np

from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.model.arrays import Floats, everywhere
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.stages.selection import at_levels_s
from brachyplan.planning.gradient.descent import HAIR_S, GradientDescent
from brachyplan.planning.kernels import prepare_kernels
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.hot_spot_limits import Cooling
from brachyplan.planning.problem.search_points import SearchPoints

BLOCKS = 24


class Nearby:
    """Rows of times or shapes are for the active positions."""

    def __init__(self, case: Case, plan: Plan, constraints: Constraints, max_dwell_ratio: float, seed: int = 0) -> None:
        if not plan.implant.is_same_as(case.implant):
            raise InputError(
                f"{plan.label} uses other positions than the case's, so no search can start from it. Open it as a case."
            )
        if not plan.total_time_s:
            raise InputError(f"{plan.label} gives no dose, so there is nothing to start from. Take another plan.")
        prepare_kernels()
        self.active, self.rng = constrained_positions(case, constraints), np.random.default_rng(seed)
        self.start_s: Floats = plan.dwell_times_s[None, self.active].clip(min=HAIR_S)
        self.points = SearchPoints(case, self.active, self.rng, blocks=BLOCKS, uncertainty=constraints.robust)
        self.limits = DwellLimits.of(case.implant, self.active, max_dwell_ratio, constraints)
        self.cooling = Cooling(case, self.active, self.limits) if constraints.hot_spots else None

    def descent(self, lci_pct: float, rows: int = 1) -> GradientDescent:
        levels_pct = np.full(rows, min(lci_pct, self.points.goals.most_lci_pct))
        return GradientDescent(self.points, self.limits, self.rng, cooling=self.cooling, levels_pct=levels_pct)

    def deliverable_s(self, shapes: Floats, lci_pct: float) -> Floats:
        """At that coverage, for every position of the implant. Plans whose hot spots cannot be cooled are dropped."""
        levels_pct = np.full(len(shapes), min(lci_pct, self.points.goals.most_lci_pct))
        times_s = self.limits.deliverable(at_levels_s(self.points, self.limits, shapes, levels_pct, BLOCKS))
        return everywhere(self.cooling.cooled(times_s) if self.cooling else times_s, self.active)
