"""Peak ratios on CEC 2013, for Tables 4.3 to 4.5: python -m benchmarks.optim.niching"""

from functools import partial

import numpy as np

from benchmarks.common import print_table
from benchmarks.optim.peers import restarted_cma
from benchmarks.optim.problems import CEC_BUDGETS, cec
from benchmarks.optim.runs import means, options
from brachyplan.optim import hillvallea, peak_ratio
from brachyplan.optim.niching.core_searches import CORES
from brachyplan.optim.niching.hillvallea import CLUSTERINGS

PEER = "cma"
TABLE_4_5 = [*[1.0] * 7, 0.975, 0.972, *[1.0] * 4, 0.923, 0.75, 0.723, 0.75, 0.667, 0.593, 0.48]
TABLE_4_3 = {
    "hill-valley": (0.869, 0.892, 0.887, 0.748, 0.855),
    "nearest-better": (0.857, 0.873, 0.873, 0.798, 0.868),
    "gaussian-mixture": (0.702, 0.715, 0.720, 0.707, 0.727),
}
THESIS = {
    f"{clustering}/{core}": ratio
    for clustering in CLUSTERINGS
    for core, ratio in zip(CORES, TABLE_4_3[clustering], strict=True)
}


def measure(number, method, seed):
    problem, (clustering, _, core) = cec(number), method.partition("/")
    search = restarted_cma if method == PEER else partial(hillvallea, clustering=clustering, core=core)
    result = search(problem.f, problem.lower, problem.upper, budget=CEC_BUDGETS[number - 1], seed=seed)
    return peak_ratio(result.x, result.f, problem.optima, problem.best)


def main():
    univariate = [f"{clustering}/amalgam-univariate" for clustering in CLUSTERINGS]
    quick = {"runs": 1, "problems": list(range(1, 21)), "methods": univariate}
    chosen = options(__doc__, quick, {"runs": 50, "methods": [*THESIS, PEER]})

    def rows():
        table = []
        for number, ratios in means(measure, chosen.problems, chosen.methods, chosen.runs):
            table.append([TABLE_4_5[number - 1], *ratios])
            yield number, *(f"{ratio:.3f}" for ratio in table[-1])
        yield "Mean", *(f"{ratio:.3f}" for ratio in np.mean(table, axis=0))
        yield "Table 4.3", "", *(THESIS.get(method, "") for method in chosen.methods)

    print_table(["Problem", "Table 4.5", *chosen.methods], rows())


if __name__ == "__main__":
    main()
