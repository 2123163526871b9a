"""The hill-valley test, and clustering by it for any number of objectives (Maree 2021, algorithms 4.2, 4.6 and 5.2).

The publication takes one solution after another. Here all try their nearest better neighbour at once, then the rest
their next, so that the function gets batches.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brachyplan.optim.neighbours import nearest_better, roots
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.problem import Flags, Indices, Reals

_MOST_TESTS = 64
_ROUNDING = 1e-13  # a hill that is lower than this share of its height is none


@dataclass(frozen=True, eq=False)
class Niches:
    """Points with their niches. Those that were clustered come first, in their order, and test points follow."""

    points: Reals
    values: Reals  # (points, objectives)
    labels: Indices  # from 0; for one objective, by each niche's best value

    @cached_property
    def members(self) -> list[Indices]:
        """The rows of each niche, by rising first objective."""
        order = np.lexsort((self.values[:, 0], self.labels))
        return np.split(order, np.flatnonzero(np.diff(self.labels[order])) + 1)


class HillValleyTester:
    """Tests pairs of the given points, and keeps the test points that were no hill."""

    def __init__(self, landscape: Landscape, points: Reals, values: Reals) -> None:
        self._landscape, self._points, self._values = landscape, points, values
        self._kept = [(points, values, np.arange(len(points)), np.arange(len(points)))]
        self._verdicts: dict[int, Flags] = {}  # of pairs that were walked to the end, for every objective

    def share_a_valley(self, starts: Indices, ends: Indices, tests: Indices, objective: int = 0) -> Flags:
        """Whether none of the `tests` evenly spaced points between each pair is worse than both."""
        if self._values.shape[1] == 1:
            return self._walk(starts, ends, tests, objective)[:, objective]
        keys = np.minimum(starts, ends) * len(self._points) + np.maximum(starts, ends)
        is_new = np.array([key not in self._verdicts for key in keys.tolist()], dtype=bool)
        verdicts = self._walk(starts[is_new], ends[is_new], tests[is_new], objective)
        is_walked = verdicts[:, objective]
        self._verdicts.update(zip(keys[is_new][is_walked].tolist(), verdicts[is_walked], strict=True))
        return np.array([key in self._verdicts and self._verdicts[key][objective] for key in keys.tolist()], dtype=bool)

    def are_one_niche(self, tests: int) -> bool:
        """Whether the first two points share a valley in every objective."""
        pair = np.array([0]), np.array([1]), np.array([tests])
        return all(self.share_a_valley(*pair, objective)[0] for objective in range(self._values.shape[1]))

    def _walk(self, starts: Indices, ends: Indices, tests: Indices, objective: int) -> Flags:
        """Whether each pair is free of hills, as (pairs, objectives). A walk ends at the first hill in `objective`."""
        rims = np.maximum(self._values[starts], self._values[ends])
        rims += _ROUNDING * abs(rims)
        is_low, going, test = np.ones(rims.shape, dtype=bool), np.flatnonzero(tests), 1
        while len(going):
            here, there = self._points[starts[going]], self._points[ends[going]]
            points = here + (there - here) * (test / (tests[going, None] + 1))
            values = self._landscape.evaluate(points)
            is_low[going] &= values <= rims[going]
            is_on = is_low[going, objective]
            going = going[is_on]
            self._kept.append((points[is_on], values[is_on], starts[going], ends[going]))
            going, test = going[tests[going] > test], test + 1
        return is_low

    def niches(self, labels: Indices) -> Niches:
        """The labelled points, together with the test points that were no hill.

        A test point joins the niche that its walk began in; with several objectives, only if the walk also ended there.
        """
        points, values, starts, ends = (np.concatenate(column) for column in zip(*self._kept, strict=True))
        is_kept = (labels[starts] == labels[ends]) | (values.shape[1] == 1)
        return Niches(points[is_kept], values[is_kept], labels[starts[is_kept]])


def hill_valley_niches(
    landscape: Landscape, points: Reals, values: Reals, spacing: float, known: Indices | None = None
) -> Niches:
    """Hill-valley clustering: each point joins the niche of the first near, better point that it shares a valley with.

    With several objectives, points share a niche if they do so for each. A pair gets one more test point for each
    `spacing` between them. Points with the same `known` label, from 0 up, share a niche without a test.
    """
    tester = HillValleyTester(landscape, points, values)
    labels = np.zeros(len(points), dtype=int)
    for objective in range(values.shape[1]):
        order = values[:, objective].argsort(kind="stable")
        distances, neighbours = nearest_better(points[order], landscape.width + 1)
        tests = 1 + (distances / spacing).clip(max=_MOST_TESTS - 1).astype(int)
        if values.shape[1] == 1:  # the worse half is not worth a test between close neighbours
            tests[(len(order) + 1) // 2 :][tests[(len(order) + 1) // 2 :] == 1] = 0
        if known is not None:
            tests[(known[order, None] == known[order[neighbours]]) & (known[order, None] >= 0)] = 0

        links: Indices = np.arange(len(order))
        leaders = links
        for turn in range(min(neighbours.shape[1], len(order) - 1)):
            free = np.flatnonzero(leaders == np.arange(len(order)))
            free = free[free > turn]
            tried = leaders[neighbours[free, : turn + 1]]
            free = free[(tried[:, :-1] != tried[:, -1:]).all(axis=1)]  # a niche that refused once is not asked again
            free = free[tester.share_a_valley(order[free], order[neighbours[free, turn]], tests[free, turn], objective)]
            links[free] = neighbours[free, turn]
            leaders = roots(links)
        labels[order] = labels[order] * len(order) + leaders
        labels = np.unique(labels, return_inverse=True)[1]
    return tester.niches(labels)
