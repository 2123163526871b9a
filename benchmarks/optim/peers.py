"""Other libraries' optimisers, with their default settings, called as ours are."""

import cma
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from brachyplan.optim import Result


def nsga2(f, lower, upper, *, budget, seed):
    return _pymoo(NSGA2(), f, lower, upper, budget, seed)


def sms_emoa(f, lower, upper, *, budget, seed):
    return _pymoo(SMSEMOA(), f, lower, upper, budget, seed)


def _pymoo(algorithm, f, lower, upper, budget, seed):
    class Wrapped(Problem):
        def _evaluate(self, x, out, *_, **__):
            out["F"] = f(x)

    problem = Wrapped(n_var=len(lower), n_obj=2, xl=np.array(lower), xu=np.array(upper))
    result = minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    return Result(result.X, result.F, result.algorithm.evaluator.n_eval)


def restarted_cma(f, lower, upper, *, budget, seed):
    """The best of each run. They start anywhere, with a small step, which suits finding many optima."""
    rng, span, bests, spent = np.random.default_rng(seed), upper - lower, [], 0
    width = max(len(lower), 2)  # it does not take a single variable

    def solutions(points):
        """Mirrored at the bounds: its own way of keeping them would take most of its time."""
        return upper - span * abs(np.array(points)[:, : len(lower)] % 2 - 1)

    while spent < budget:
        settings = {"seed": int(rng.integers(1, 2**31)), "verbose": -9, "tolfun": 1e-8}
        search = cma.CMAEvolutionStrategy(rng.random(width), 0.05, settings)
        while spent < budget and not search.stop():
            points = search.ask()
            search.tell(points, f(solutions(points)).tolist())
            spent += len(points)
        bests.append((search.best.x, search.best.f))
    points, values = zip(*bests, strict=True)
    return Result(solutions(points), np.array(values), spent)
