"""What the product is compared with: MO-GOMEA as the thesis sets it up, and pymoo's NSGA-II.

Both start at random, keep about 20,000 dose points, and have the product's cap on dwell times.
Each yields (seconds, dwell times) as it goes.
"""

import numpy as np

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.mo_gomea import MoGomea
from brachyplan.optim.settings import Settings
from brachyplan.planning.evolution.dwell_problem import DwellProblem
from brachyplan.planning.evolution.objectives import Smoothing
from brachyplan.planning.evolution.searches import POPULATION, Evolution
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_problem import Problem as PlanningProblem

POINTS = 20_000
PLANS = 104
LIMITS = DwellLimits(RunSettings.max_dwell_ratio)
LEAST_LSI_PCT = -20


class FixedPoints(DwellProblem):
    """All but plain indices. The softened minimum stands for the thesis's weighted margins."""

    smoothing = Smoothing(ramp=0.001)

    def __init__(self, points, rng):
        super().__init__(points, LIMITS, rng, LEAST_LCI_PCT)
        self.look_at(*points.joined(range(round(POINTS / points.edges[-1]))))
        self.renew = lambda: False

    def _fitness(self, times_s, margins_pct):
        """With the thesis's constraint (equation 7.6)."""
        fitness = super()._fitness(times_s, margins_pct)
        fitness[:, 2] += np.maximum(LEAST_LSI_PCT - margins_pct[:, 1], 0)
        return fitness


def thesis_mo_gomea(case, seconds, seed, device):
    def begin(evolution, problem, times_s):
        settings = Settings(archive_size=1000)
        search = MoGomea(
            problem, np.sqrt(times_s), evolution.linkage(), evolution.budget, evolution.problem.rng, settings
        )
        return search.step, lambda: (search.archive.x**2, search.archive.fitness)

    return _trace(case, seconds, seed, device, begin)


def nsga2(case, seconds, seed, device):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination

    def begin(evolution, problem, times_s):
        class Planning(Problem):
            def _evaluate(self, x, out):
                fitness = problem.evaluate(np.sqrt(x))
                out["F"], out["G"] = fitness[:, :2], fitness[:, 2:]

        planning = Planning(n_var=times_s.shape[1], n_obj=2, n_ieq_constr=1, xl=0, xu=LIMITS.max_ratio * times_s.mean())
        search = NSGA2(pop_size=len(times_s), sampling=times_s).setup(planning, termination=NoTermination(), seed=seed)
        return search.next, lambda: search.opt.get("X", "F")

    return _trace(case, seconds, seed, device, begin)


def _trace(case, seconds, seed, device, begin):
    active, rng, budget = active_positions(case), np.random.default_rng(seed), Budget(seconds=seconds)
    with device.working():
        problem = PlanningProblem(case, active, LIMITS, rng, 8, device)
        points, evolution = problem.points, Evolution(problem, None, budget)
        step, front = begin(evolution, FixedPoints(points, rng), evolution.start_s(POPULATION)[0])
        due_s = 0.5
        while not budget.is_spent:
            step()
            if (elapsed_s := budget.elapsed_s) > due_s or budget.is_spent:
                with budget.paused():
                    of_active_s, fitness = front()
                    spread = np.unique(np.linspace(0, len(fitness) - 1, PLANS).astype(int))
                    times_s = np.zeros((len(spread), len(active)))
                    times_s[:, active] = LIMITS.deliverable(of_active_s[np.argsort(fitness[:, 0])[spread]])
                    yield elapsed_s, times_s
                due_s = 2.5 * elapsed_s
