"""The hill-valley test and the clusterings, on solutions that the caller has."""

from __future__ import annotations  # so that help() shows the short names of the types

import math

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.arguments import finite_rows, one_of, whole
from brachyplan.optim.budget import Budget
from brachyplan.optim.functions.runs import Function, NicheResult
from brachyplan.optim.niching.hill_valley import HillValleyTester, hill_valley_niches
from brachyplan.optim.niching.hillvallea import CLUSTERINGS
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.niching.other_clusterings import OTHER_CLUSTERINGS
from brachyplan.optim.problem import BlackBox, Reals


def hill_valley_test(f: Function, one: ArrayLike, other: ArrayLike, *, tests: int = 5) -> bool:
    """Test whether two solutions lie in the same valley, or niche, of a function.

    It evaluates points on the line between them. One that is worse than both ends, in any objective, is a hill.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), chapters 4 and
    5.

    Args:
        f: Maps solutions, an (n, d) array, to (n,) or (n, m) values to minimise. NaN and infinities count as worst.
        one, other: The two solutions, each (d,).
        tests: The number of evenly spaced points between them, from 0. Default 5.

    Returns:
        True if there is no hill.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    first = finite_rows("one", np.atleast_2d(one))
    x, count = np.r_[first, finite_rows("other", np.atleast_2d(other), first.shape[1])], whole("tests", tests, 0)
    if len(x) != 2:
        raise ValueError("one and other must each be a single solution")
    return HillValleyTester(*_evaluated(f, x, math.inf)).are_one_niche(count)


def cluster(f: Function, x: ArrayLike, *, clustering: str = "hill-valley") -> NicheResult:
    """Divide solutions into the niches of a function.

    Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), chapters 4 and
    5.

    Args:
        f: Maps solutions, an (n, d) array, to (n,) or (n, m) values to minimise. NaN and infinities count as worst.
        x: The (n, d) solutions.
        clustering: "hill-valley" (the default) tests for hills between neighbours, which costs more evaluations.
            "nearest-better" cuts unusually long links between a solution and its nearest better one. "gaussian-mixture"
            merges clusters while Gaussians fit them well. Only the first takes several objectives.

    Returns:
        A `NicheResult` with `x` as it was given; `f` (n,) or (n, m), its values; `niche` (n,), the niche of each row,
        from 0; and `evaluations`, the number of solutions that `f` was given.

    Raises:
        ValueError: An argument is invalid, or `f` returns the wrong shape. The message names which.
    """
    label, solutions = OTHER_CLUSTERINGS.get(one_of("clustering", clustering, CLUSTERINGS)), finite_rows("x", x)
    landscape, points, values = _evaluated(f, solutions, 1 if label else math.inf)
    if label:
        order = values[:, 0].argsort(kind="stable")
        labels = label(points[order])[order.argsort()]
    else:
        labels = hill_valley_niches(landscape, points, values, len(points) ** (-1 / landscape.width)).labels
    f_values = values[:, 0] if values.shape[1] == 1 else values
    return NicheResult(solutions, f_values, landscape.budget.spent, labels[: len(points)])


def _evaluated(f: Function, x: Reals, most_objectives: float) -> tuple[Landscape, Reals, Reals]:
    """The landscape of `f` over the box around `x`, with the rows of `x` as its points, and their values."""
    landscape = Landscape(BlackBox(f, x.min(axis=0), x.max(axis=0), (1, most_objectives)), Budget())
    points = landscape.points(x)
    return landscape, points, landscape.evaluate(points)
