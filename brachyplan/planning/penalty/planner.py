"""From a parameter set to a plan.

IPSA-style is simulated annealing (Lessard and Pouliot); HIPO-style is L-BFGS over √t (Lahanas, Baltas and others).
Both follow section 3.2.3 of Maree (2021), and neither is the vendor's program.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.active_positions import require_active_positions
from brachyplan.model.arrays import Floats, everywhere
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.penalties import NORMAL_TISSUE, ParameterSet
from brachyplan.optim.problem import Indices
from brachyplan.planning.penalty.kernels import anneal, penalty_and_gradient
from brachyplan.planning.penalty.points import penalty_points_mm
from brachyplan.planning.problem.dwell_limits import DwellLimits


@dataclass(frozen=True)
class Effort:
    """How hard the planners try. Times are in units of the even time that covers the target; pairs are (start, end)."""

    iterations: int = 60
    roughness_weight: float = 0.05  # at a gradient restriction of 1
    moves_per_position: int = 200
    step: tuple[float, float] = (1.0, 0.1)
    temperature: tuple[float, float] = (3e-5, 1e-7)


class PenaltyPlanner:
    """Makes plans from parameter sets that differ from `like` in their limits and weights alone."""

    effort = Effort()

    def __init__(self, case: Case, like: ParameterSet) -> None:
        case.require_answers()
        check_roles(case, like)
        self._case, self._active = case, require_active_positions(case)
        groups = [
            (index, penalty_points_mm(case, like.planner, penalty.role, place))
            for index, penalty in enumerate(like.penalties)
            for place in ("surface", "volume")
            if penalty.points in (place, "both") and penalty.role in (*case.roles, NORMAL_TISSUE)
        ]
        # Each surface and each volume counts by the mean of its points.
        self._penalty_of = np.concatenate([np.full(len(points_mm), index) for index, points_mm in groups])
        self._shares = np.concatenate([np.ones(len(points_mm)) / len(points_mm) for _, points_mm in groups])
        rates = DoseEngine(case.source, case.implant, self._active).rate_matrix(np.vstack([mm for _, mm in groups]))
        lower, lower_weight, *_ = self.limits(like)
        if not (wanting := lower * lower_weight > 0).any():
            raise _no_dose(like)
        self.unit_s = float(case.aim_gy * np.quantile(lower[wanting] / rates.sum(axis=0)[wanting], 0.8))
        self.rates = rates * np.float32(self.unit_s / case.aim_gy)

        needles = case.implant.needles[self._active]
        self._same_needle = needles[:, None] == needles
        relative_mm = np.array([position.relative_mm for position in case.implant.positions])
        order = np.lexsort((relative_mm[self._active], needles))
        self._neighbours = np.c_[order[:-1], order[1:]][needles[order[:-1]] == needles[order[1:]]]

    def limits(self, parameters: ParameterSet) -> Floats:
        """The (4, points) table of limits and weights that the kernels take."""
        table = [
            (penalty.lower_pct / 100, penalty.lower_weight, penalty.upper_pct / 100, penalty.upper_weight)
            for penalty in parameters.penalties
        ]
        limits = np.array(table)[self._penalty_of].T
        limits[1::2] *= self._shares
        return np.ascontiguousarray(limits, np.float32)

    def plan(self, parameters: ParameterSet) -> Plan:
        """The deliverable plan that the parameters give."""
        times_s = DwellLimits().deliverable(self.unit_s * self.solve(parameters)[None])
        return Plan(parameters.name, self._case.implant, everywhere(times_s, self._active)[0], parameters)

    def solve(self, parameters: ParameterSet) -> Floats:
        """The active positions' times, in units of `unit_s`."""
        search = self._descend if parameters.planner == "hipo" else self._anneal
        return search(self.limits(parameters), parameters.evenness)

    def _descend(self, limits: Floats, restriction: float) -> Floats:
        """HIPO-style. The gradient restriction adds the mean squared step between neighbours to the penalty."""
        from scipy.optimize import minimize

        rates, by_time = self._rates_by_point, np.empty(len(self.rates), np.float32)
        earlier, later = self._neighbours.T
        weight = restriction * self.effort.roughness_weight / max(len(earlier), 1)

        def objective(x: Floats) -> tuple[float, Floats]:
            times = x * x
            penalty = penalty_and_gradient(rates, limits, times.astype(np.float32), by_time)
            if weight:
                steps = times[later] - times[earlier]
                penalty += weight * float(steps @ steps)
                by_time[later] += 2 * weight * steps
                by_time[earlier] -= 2 * weight * steps
            return penalty, 2 * x * by_time

        options = {"maxiter": self.effort.iterations, "maxcor": 5, "ftol": 0, "gtol": 0}
        return np.asarray(
            minimize(objective, np.ones(len(by_time)), jac=True, method="L-BFGS-B", options=options).x ** 2
        )

    def _anneal(self, limits: Floats, constraint: float) -> Floats:
        """IPSA-style. The deviation constraint spreads that share of each needle's time evenly over it."""
        rates, count = self.rates, len(self.rates)
        spread = constraint * self._same_needle / self._same_needle.sum(axis=1) + (1 - constraint) * np.eye(count)
        if constraint:
            rates = spread.astype(np.float32) @ rates
        times = np.ones(count, np.float32)
        anneal(rates, limits, times, times @ rates, *self._moves)
        return np.asarray(spread @ times)

    @cached_property
    def _rates_by_point(self) -> Floats:
        return np.ascontiguousarray(self.rates.T)

    @cached_property
    def _moves(self) -> tuple[Indices, Floats]:
        """The annealing's picks and draws. Half shift time to a neighbour, which changes the dose far less."""
        rng, count = np.random.default_rng(0), self.effort.moves_per_position * len(self.rates)
        picks = rng.integers(len(self.rates), size=(count, 1)).repeat(2, axis=1)
        if len(self._neighbours):
            picks[::2] = rng.choice(self._neighbours, len(picks[::2]))
        steps = np.geomspace(*self.effort.step, count) * rng.standard_normal(count)
        rises = np.geomspace(*self.effort.temperature, count) * rng.exponential(size=count)
        return picks, np.column_stack([steps, rises]).astype(np.float32)


def check_roles(case: Case, parameters: ParameterSet) -> None:
    """Raise an `InputError` if the parameters name a role that the protocol lacks, or ask for no dose.

    A role without a structure is dropped, as its criteria are, so a misspelt one would drop a limit unseen.
    """
    known = [*(role.name for role in case.protocol.structure_roles), NORMAL_TISSUE]
    if unknown := [penalty.role for penalty in parameters.penalties if penalty.role not in known]:
        raise InputError(
            f"{parameters.name} has a role '{unknown[0]}' that the protocol lacks. Use: {', '.join(known)}."
        )
    if not any(
        penalty.role in case.roles and penalty.lower_pct * penalty.lower_weight for penalty in parameters.penalties
    ):
        raise _no_dose(parameters)


def _no_dose(parameters: ParameterSet) -> InputError:
    return InputError(f"{parameters.name} asks for no dose. Give a target a lower limit and a weight above 0.")
