"""The hill-valley test and the clusterings, on solutions that the caller has."""

import math

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.arguments import finite_rows, one_of, whole
from brachyplan.optim.budget import Budget
from brachyplan.optim.functions.runs import Function, NicheResult
from brachyplan.optim.niching.hill_valley import Tester, hill_valley_niches
from brachyplan.optim.niching.hillvallea import CLUSTERINGS
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.niching.other_clusterings import OTHER_CLUSTERINGS
from brachyplan.optim.problem import BlackBox, Reals


def hill_valley_test(f: Function, one: ArrayLike, other: ArrayLike, *, tests: int = 5) -> bool:
    """Whether two solutions share a niche: none of `tests` points between them is worse than both, in any objective."""
    first = finite_rows("one", np.atleast_2d(one))
    x, count = np.r_[first, finite_rows("other", np.atleast_2d(other), first.shape[1])], whole("tests", tests, 0)
    if len(x) != 2:
        raise ValueError("one and other must each be a single solution")
    return Tester(*_evaluated(f, x, math.inf)).are_one_niche(count)


def cluster(f: Function, x: ArrayLike, *, clustering: str = "hill-valley") -> NicheResult:
    """The rows of `x`, in their order, with the niche of each. Only "hill-valley" takes several objectives."""
    rival, solutions = OTHER_CLUSTERINGS.get(one_of("clustering", clustering, CLUSTERINGS)), finite_rows("x", x)
    landscape, points, values = _evaluated(f, solutions, 1 if rival else math.inf)
    if rival:
        order = values[:, 0].argsort(kind="stable")
        labels = rival(points[order])[order.argsort()]
    else:
        labels = hill_valley_niches(landscape, points, values, len(points) ** (-1 / landscape.width)).labels
    found = values[:, 0] if values.shape[1] == 1 else values
    return NicheResult(solutions, found, landscape.budget.spent, labels[: len(points)])


def _evaluated(f: Function, x: Reals, most_objectives: float) -> tuple[Landscape, Reals, Reals]:
    landscape = Landscape(BlackBox(f, x.min(axis=0), x.max(axis=0), (1, most_objectives)), Budget())
    points = landscape.points(x)
    return landscape, points, landscape.evaluate(points)
