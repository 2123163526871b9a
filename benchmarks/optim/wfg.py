"""Hypervolume and smoothness of nine solutions on WFG, for Tables 6.2 and 7.1: python -m benchmarks.optim.wfg

With --until-goal 1, a run ends as soon as it is within 0.5 % of the thesis's mean.
"""

from functools import partial

from benchmarks.common import print_table
from benchmarks.optim.peers import nsga2, sms_emoa
from benchmarks.optim.problems import wfg
from benchmarks.optim.runs import means, options
from brachyplan import optim

SIZE, REFERENCE = 9, (11, 11)
GOAL = 0.995
SETS = {"size": SIZE, "reference": REFERENCE, "population": 200}
METHODS = {
    "sofomore": partial(optim.sofomore, **SETS),
    "uhv-marginal": partial(optim.uhv_gomea, **SETS),
    "uhv-tree": partial(optim.uhv_gomea, **SETS, linkage="tree"),
    "mo-gomea": partial(optim.mo_gomea, population=200),
    "hybrid-marginal": partial(optim.hybrid_gomea, **SETS),
    "hybrid-tree": partial(optim.hybrid_gomea, **SETS, linkage="tree"),
    "bezea-2": partial(optim.bezea, **SETS, control_points=2),
    "bezea-3": partial(optim.bezea, **SETS, control_points=3),
    "nsga2": nsga2,
    "sms_emoa": sms_emoa,
}
THESIS = {
    "sofomore": (96.94, 110.16, 116.50, 112.81, 112.27, 114.40, 114.40, 111.74, 111.44),
    "uhv-marginal": (93.98, 110.14, 116.50, 112.66, 112.08, 114.39, 114.40, 111.47, 111.49),
    "uhv-tree": (99.22, 110.21, 116.50, 113.23, 112.22, 114.39, 114.40, 111.51, 111.48),
    "mo-gomea": (103.52, 112.28, 116.34, 113.19, 112.17, 114.17, 114.26, 111.11, 112.09),
    "hybrid-marginal": (98.00, 110.18, 116.50, 112.97, 112.14, 114.29, 114.40, 111.80, 111.57),
    "hybrid-tree": (98.00, 110.18, 116.50, 113.50, 112.22, 114.39, 114.40, 111.83, 111.57),
    "bezea-2": (90.35, 97.74, 116.50, 111.59, 112.17, 114.34, 114.37, 111.07, 110.19),
    "bezea-3": (90.37, 97.85, 116.50, 112.19, 112.19, 113.02, 114.38, 111.14, 109.36),
}


def best_nine(result):
    rows = optim.hypervolume_subset(result.f, SIZE, REFERENCE)
    rows = rows[result.f[rows, 0].argsort()]
    return optim.hypervolume(result.f[rows], REFERENCE), optim.smoothness(result.x[rows])


def measure(budget, until_goal, method, number, seed):
    problem, stopping = wfg(number), {}
    if until_goal and method in THESIS:
        stopping["callback"] = lambda result: best_nine(result)[0] >= GOAL * THESIS[method][number - 1]
    result = METHODS[method](problem.f, problem.lower, problem.upper, budget=budget, seed=seed, **stopping)
    return *best_nine(result), result.evaluations


def main():
    quick = {"runs": 1, "budget": 200_000, "problems": list(range(1, 10)), "methods": list(METHODS), "until_goal": 0}
    chosen = options(__doc__, quick, {"runs": 30, "budget": 10_000_000})

    def rows():
        measuring = partial(measure, chosen.budget, chosen.until_goal)
        for method, measured in means(measuring, chosen.methods, chosen.problems, chosen.runs):
            volumes, smoothness, spent = measured.T
            yield method, *(f"{volume:.2f}" for volume in volumes), f"{smoothness.mean():.2f}"
            if theirs := THESIS.get(method):
                ratios = volumes / [theirs[number - 1] for number in chosen.problems]
                yield "against the thesis", *(f"{100 * (ratio - 1):+z.1f} %" for ratio in ratios), ""
            if chosen.until_goal:
                yield "million evaluations", *(f"{count / 1e6:.2f}" for count in spent), ""

    print_table(["WFG", *map(str, chosen.problems), "Smoothness"], rows())


if __name__ == "__main__":
    main()
