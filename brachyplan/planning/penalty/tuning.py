"""Tuning a planner's parameters against LCI and LSI (Maree 2021, section 3.2.5).

The variables are an upper limit for each organ, and one weight for all organs; the targets have weight 1.
"""

import moocore
import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.evaluation.active_positions import require_active_positions
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.penalties import NORMAL_TISSUE, PLANNERS, ParameterSet, Penalty
from brachyplan.optim.budget import Budget
from brachyplan.optim.mamalgam_search import Mamalgam
from brachyplan.optim.problem import Reals
from brachyplan.optim.settings import Settings
from brachyplan.planning.penalty.planner import PenaltyPlanner
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_points import SearchPoints

_POPULATION = 120
_BLOCKS = 32  # fixed points will do: a handful of parameters cannot fit them
_MOST_LIMIT_PCT, _MOST_WEIGHT, _START_WEIGHT = 400.0, 10.0, 2.0
_OUT_OF_REACH = {"upper_pct": 400.0, "upper_weight": 0.001}  # what HIPO demands, and the thesis sets to have no effect


class Tuning:
    """Call `step` until the budget is spent. With `is_random`, parameters are only drawn from their starting ranges."""

    def __init__(
        self, case: Case, planner: str, points: SearchPoints, budget: Budget, rng: np.random.Generator, is_random: bool
    ) -> None:
        self._case, self._kind, self._points, self._rng, self._is_random = case, planner, points, rng, is_random
        self._active = require_active_positions(case)
        self._targets, self._organs = _limits_pct(case)
        if not self._organs:
            raise InputError("Tuning needs an organ with a sparing criterion. Check the structures' roles (--role).")
        # The thesis's 60–100 % for a limit of 74 %, and 100–110 % for one of 110 %.
        ranges = [(pct - 10, pct) if pct > 100 else (0.81 * pct, 1.35 * pct) for pct in self._organs.values()]
        self._start = np.array([*ranges, (0, _START_WEIGHT)]).T
        self.lower: Reals = np.zeros(len(ranges) + 1)
        self.upper: Reals = np.array([_MOST_LIMIT_PCT] * len(ranges) + [_MOST_WEIGHT])
        self._planner = PenaltyPlanner(case, self.parameters(self._start[1]))
        self._plans: dict[bytes, Plan] = {}
        self._search = Mamalgam(self, self._draw(), budget, rng, Settings(archive_size=300), batch=4)

    def step(self) -> None:
        if self._is_random:
            self._search.try_solutions(self._draw())
        else:
            self._search.step()
        self._plans = {x.tobytes(): self._plans[x.tobytes()] for x in self._search.archive.x}

    def plans(self, count: int) -> list[Plan]:
        """Up to `count` of the best, spread along the front."""
        archive = self._search.archive
        rows = np.argsort(archive.fitness[:, 0])
        while len(rows) > count:
            inner = moocore.hv_contributions(archive.fitness[rows, :2], ref=archive.fitness[:, :2].max(axis=0) + 1)[
                1:-1
            ]
            rows = np.delete(rows, 1 + inner.argmin())
        return [self._plans[x.tobytes()] for x in archive.x[rows]]

    def parameters(self, x: Reals) -> ParameterSet:
        """Table 3.1, with values rounded as one would type them."""
        is_hipo, weight = self._kind == "hipo", round(float(x[-1]), 3)
        penalties = [
            Penalty(role, "both", pct, 1.0, **(_OUT_OF_REACH if is_hipo and index == 0 else {}))
            for index, (role, pct) in enumerate(self._targets.items())
        ]
        penalties += [
            Penalty(role, "both" if is_hipo else "surface", upper_pct=round(float(pct), 1), upper_weight=weight)
            for role, pct in zip(self._organs, x[:-1], strict=True)
        ]
        penalties += [Penalty(NORMAL_TISSUE, "volume", **_OUT_OF_REACH)] * is_hipo
        return ParameterSet(f"{PLANNERS[self._kind]}, tuned", self._kind, tuple(penalties))

    def evaluate(self, x: Reals) -> Reals:
        for_each(lambda row: self._plans.update({row.tobytes(): self._planner.plan(self.parameters(row))}), x)
        times_s = np.array([self._plans[row.tobytes()].dwell_times_s[self._active] for row in x])
        margins_pct = self._points.goals.margins_pct(self._points.rising_doses(times_s, _BLOCKS))
        margins_pct[:, 0] = np.minimum(margins_pct[:, 0], self._points.goals.most_lci_pct)
        return np.column_stack([-margins_pct, np.maximum(LEAST_LCI_PCT - margins_pct[:, 0], 0)])

    def _draw(self) -> Reals:
        return self._rng.uniform(self._start[0], self._start[1], (_POPULATION, self._start.shape[1]))


def _limits_pct(case: Case) -> tuple[dict[str, float], dict[str, float]]:
    """By role: the dose that each target must get, and the lowest limit of each organ."""

    def doses_pct(role: str, use: Use) -> list[float]:
        chosen = (one for one in case.criteria if (one.role, one.use) == (role, use))
        return [round(100 * case.dose_gy(one) / case.aim_gy, 1) for one in chosen]

    roles = dict.fromkeys(criterion.role for criterion in case.criteria)
    targets = {role: max(pct) for role in roles if (pct := doses_pct(role, Use.COVERAGE))}
    return targets, {role: min(pct) for role in roles if role not in targets and (pct := doses_pct(role, Use.SPARING))}
