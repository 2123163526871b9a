"""IGDX and IGD of 100 solutions after 30,000 evaluations, for Table 5.1: python -m benchmarks.optim.pareto_sets"""

from functools import partial

import numpy as np

from benchmarks.common import print_table
from benchmarks.optim.peers import nsga2, sms_emoa
from benchmarks.optim.problems import MULTIMODAL
from benchmarks.optim.runs import means, options
from brachyplan.optim import igd, igdx, mamalgam, mo_hillvallea
from brachyplan.optim.neighbours import scattered

SIZE = 100
METHODS = {
    "mo_hillvallea": partial(mo_hillvallea, size=SIZE, population=250),
    "restarting": partial(mo_hillvallea, size=SIZE),
    "mamalgam": partial(mamalgam, population=250),
    "nsga2": nsga2,
    "sms_emoa": sms_emoa,
}
# The least IGDX that so few can have, and MO-HillVallEA's IGDX and IGD.
TABLE_5_1 = {
    "Two-On-One": (0.013, 0.026, 0.006),
    "SYM-PART1": (0.051, 0.073, 0.047),
    "SYM-PART2": (0.052, 0.070, 0.044),
    "SYM-PART3": (0.042, 0.053, 0.043),
    "SSUF1": (0.055, 0.057, 0.008),
    "SSUF3": (0.008, 0.016, 0.012),
}


def measure(name, method, seed):
    problem = MULTIMODAL[name]()
    result = METHODS[method](problem.f, problem.lower, problem.upper, budget=30_000, seed=seed)
    kept = scattered(result.f, SIZE, np.random.default_rng(seed))
    return igdx(result.x[kept], problem.optima), igd(result.f[kept], problem.f(problem.optima))


def row(name, measured):
    """The limit shows whether the problem is the thesis's."""
    true = MULTIMODAL[name]().optima
    limit, (their_limit, *theirs) = igdx(true[scattered(true, SIZE, np.random.default_rng(0))], true), TABLE_5_1[name]
    return name, f"{limit:.3f} [{their_limit}]", *(f"{x:.3f} ({f:.3f})" for x, f in [theirs, *measured])


def main():
    chosen = options(__doc__, {"runs": 3, "problems": list(MULTIMODAL), "methods": list(METHODS)}, {"runs": 31})
    measured = means(measure, chosen.problems, chosen.methods, chosen.runs)
    print_table(["IGDX (IGD)", "Limit [thesis]", "Thesis", *chosen.methods], (row(*cells) for cells in measured))


if __name__ == "__main__":
    main()
