"""Tuning a planner's parameters against LCI and LSI (Maree 2021, section 3.2.5).

The variables are an upper limit for each organ, and one weight for all organs; the targets have weight 1.
"""

import moocore
import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.penalties import NORMAL_TISSUE, PLANNERS, ParameterSet, Penalty
from brachyplan.optim.mamalgam_search import Mamalgam
from brachyplan.optim.problem import Reals
from brachyplan.optim.settings import Settings
from brachyplan.planning.penalty.planner import PenaltyPlanner
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.stages.stage import Run

_POPULATION = 120
_SPARE_PLANS = 3  # times as many as are asked for, since half turn out dominated
_BLOCKS = 32  # fixed points will do: a handful of parameters cannot fit them
_MOST_LIMIT_PCT, _MOST_WEIGHT, _START_WEIGHT = 400.0, 10.0, 2.0
_OUT_OF_REACH = {"upper_pct": 400.0, "upper_weight": 0.001}  # what HIPO demands, and the thesis sets to have no effect


def tune(planner: str, run: Run) -> None:
    """The stage that tunes a planner. With a random start, parameters are only drawn from their starting ranges."""
    tuning = Tuning(planner, run)
    run.finished_plans = lambda count: tuning.plans(_SPARE_PLANS * count)
    run.on_step(run.budget, 0.0)  # the first population counts as tuning, even if it has spent the budget
    while run.goes_on(run.budget):
        tuning.step()


class Tuning:
    """A planner's parameters as a problem for MAMaLGaM, and the plans of its archive."""

    def __init__(self, planner: str, run: Run) -> None:
        case, self._kind, self._problem, self._is_random = run.problem.case, planner, run.problem, run.is_random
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
        self._search = Mamalgam(self, self._draw(), run.budget, run.problem.rng, Settings(archive_size=300), batch=4)

    def step(self) -> None:
        """One generation, or one batch of random parameter sets."""
        if self._is_random:
            self._search.try_solutions(self._draw())
        else:
            self._search.step()
        self._plans = {x.tobytes(): self._plans[x.tobytes()] for x in self._search.archive.x}

    def plans(self, count: int) -> list[Plan]:
        """Up to `count` of the archive's plans, spread along the front."""
        archive, fitness = self._search.archive, self._search.archive.fitness[:, :2]
        rows = np.argsort(fitness[:, 0])
        while len(rows) > count:
            contributions = moocore.hv_contributions(fitness[rows], ref=fitness.max(axis=0) + 1)
            rows = np.delete(rows, 1 + contributions[1:-1].argmin())  # the two ends stay
        return [self._plans[x.tobytes()] for x in archive.x[rows]]

    def parameters(self, x: Reals) -> ParameterSet:
        """The parameter set for a row of variables, as in Table 3.1, with values rounded as one would type them."""
        is_hipo, weight = self._kind == "hipo", round(float(x[-1]), 3)
        penalties = [
            Penalty(role, "both", pct, 1.0, **(_OUT_OF_REACH if is_hipo and index == 0 else {}))
            for index, (role, pct) in enumerate(self._targets.items())
        ]
        penalties += [
            Penalty(role, "both" if is_hipo else "surface", upper_pct=round(float(pct), 1), upper_weight=weight)
            for role, pct in zip(self._organs, x[:-1], strict=True)
        ]
        if is_hipo:
            penalties.append(Penalty(NORMAL_TISSUE, "volume", **_OUT_OF_REACH))
        return ParameterSet(f"{PLANNERS[self._kind]}, tuned", self._kind, tuple(penalties))

    def evaluate(self, x: Reals) -> Reals:
        """(−LCI, −LSI, lack of coverage) of the plan that each row of variables gives."""
        for_each(lambda row: self._plans.update({row.tobytes(): self._planner.plan(self.parameters(row))}), x)
        points = self._problem.points
        times_s = np.array([self._plans[row.tobytes()].dwell_times_s[self._problem.active] for row in x])
        margins_pct = points.goals.margins_pct(points.rising_doses(times_s, _BLOCKS))
        margins_pct[:, 0] = np.minimum(margins_pct[:, 0], points.goals.most_lci_pct)
        return np.column_stack([-margins_pct, np.maximum(LEAST_LCI_PCT - margins_pct[:, 0], 0)])

    def _draw(self) -> Reals:
        return self._problem.rng.uniform(self._start[0], self._start[1], (_POPULATION, self._start.shape[1]))


def _limits_pct(case: Case) -> tuple[dict[str, float], dict[str, float]]:
    """By role: the dose that each target must get, and the lowest limit of each organ."""

    def doses_pct(role: str, use: Use) -> list[float]:
        chosen = (criterion for criterion in case.criteria if (criterion.role, criterion.use) == (role, use))
        return [round(100 * case.dose_gy(criterion) / case.aim_gy, 1) for criterion in chosen]

    roles = dict.fromkeys(criterion.role for criterion in case.criteria if criterion.is_of_structure)
    targets = {role: max(pct) for role in roles if (pct := doses_pct(role, Use.COVERAGE))}
    return targets, {role: min(pct) for role in roles if role not in targets and (pct := doses_pct(role, Use.SPARING))}
