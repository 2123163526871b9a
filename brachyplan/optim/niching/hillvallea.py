"""HillVallEA: cluster a sample into niches, search each to its bottom, and start again (Maree 2021, algorithm 4.1).

The sample is one Sobol sequence throughout, so each round fills the gaps of those before. The publication thins a
uniform sample instead, at a cost that grows with the square of its size.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brachyplan.optim.niching.core_searches import LEAST_POPULATION, Core, CoreSearch, Start
from brachyplan.optim.niching.hill_valley import HillValleyTester, Niches, hill_valley_niches
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.niching.other_clusterings import OTHER_CLUSTERINGS
from brachyplan.optim.problem import Indices, Reals

CLUSTERINGS = ("hill-valley", *OTHER_CLUSTERINGS)


@dataclass(frozen=True)
class Scheme:
    """The constants of HillVallEA."""

    sample: int = 64  # the first round's size, which doubles after a round that found nothing new
    population: float = 0.8  # of the core's usual one, since a niche is easier than a whole problem
    population_growth: float = 1.1
    lone_deviation: float = 0.1  # of the sample's spacing
    rejection: float = 0.9  # the chance to skip a new point that lies amid one niche of the round before
    tests: int = 5  # hill-valley test points between a search's best and an elite
    check_every: int = 5  # generations between those tests
    patience: float = 50.0  # times the generations that the slowest elite took
    precision: float = 1e-12
    same_point: float = 1e-7


@dataclass(frozen=True, eq=False)
class _Elite:
    point: Reals
    value: float
    generations: int


class HillVallea:
    """HillVallEA. Call `step` until the budget is spent: each is a clustering, or one generation in one niche."""

    def __init__(
        self, landscape: Landscape, rng: np.random.Generator, core: Core, clustering: str, tolerance: float
    ) -> None:
        from scipy.stats import qmc  # slow to import

        self._landscape, self._rng, self._core = landscape, rng, core
        self._clustering, self._tolerance, self._scheme = clustering, tolerance, Scheme()
        self._sobol = qmc.Sobol(landscape.width, rng=rng)
        self._explored: tuple[Reals, Indices] | None = None  # the last sample, with its niches or -1
        self._elites: list[_Elite] = []
        self._steps = self._rounds()

    def step(self) -> None:
        next(self._steps)

    @property
    def optima(self) -> tuple[Reals, Reals]:
        """The points and values of the elites, best first. A search that is under way counts if it has beaten all."""
        best = _Elite(*self._landscape.best, 0)
        elites = [elite for elite in self._elites if elite.value <= best.value + self._tolerance] or [best]
        elites.sort(key=lambda elite: elite.value)
        return np.array([elite.point for elite in elites]), np.array([elite.value for elite in elites])

    def _rounds(self) -> Iterator[None]:
        """Find niches, search each, and grow the sample and the population if that gave no new optimum."""
        scheme, width = self._scheme, self._landscape.width
        size, population = scheme.sample, scheme.population * self._core.population(width)
        precision = min(scheme.precision, self._tolerance)
        while True:
            count = max(int(population), LEAST_POPULATION)
            spacing = (self._core.selection_share * size) ** (-1 / width)
            niches, has_new_optimum = self._find_niches(size, spacing), False
            yield
            for points, values in niches:
                start = Start(points, values, count, scheme.lone_deviation * spacing, precision)
                search = self._core.begin(self._landscape, self._rng, start)
                yield from self._run_core_search(search)
                has_new_optimum |= self._update_elites(search)
            if not has_new_optimum:
                population *= scheme.population_growth
                # A sample that took the rest of the budget could never be followed up.
                size *= 2 if 8 * size <= self._landscape.budget.left else 1

    def _find_niches(self, size: int, spacing: float) -> list[tuple[Reals, Reals]]:
        """The points and values of each niche that has no elite yet, the most promising first."""
        sample = self._sample(size)
        values = self._landscape.evaluate(sample)[:, 0]
        selected = values.argsort(kind="stable")[: int(self._core.selection_share * size)]
        if not len(selected := selected[np.isfinite(values[selected])]):
            return []
        points, values = sample[selected], values[selected]
        if label := OTHER_CLUSTERINGS.get(self._clustering):
            niches, elites = Niches(points, values[:, None], label(points)), 0
        else:
            points = np.vstack([points, *(elite.point for elite in self._elites)])
            values, elites = np.r_[values, [elite.value for elite in self._elites]], len(self._elites)
            niches = hill_valley_niches(self._landscape, points, values[:, None], spacing)
        labels = np.full(size, -1)
        labels[selected] = niches.labels[: len(selected)]
        self._explored = sample, labels

        members = sorted(niches.members, key=lambda rows: niches.values[rows[0], 0])
        fresh = (rows for rows in members if not len(selected) <= rows[0] < len(selected) + elites)
        return [(niches.points[rows], niches.values[rows, 0]) for rows in fresh]

    def _sample(self, size: int) -> Reals:
        """The next `size` Sobol points, skipping most of those that lie amid a niche of the last round."""
        from scipy.spatial import KDTree

        if self._explored is None:
            return np.asarray(self._sobol.random(size))
        tree, labels = KDTree(self._explored[0]), self._explored[1]
        points = np.empty((0, self._landscape.width))
        while len(points) < size:
            drawn = self._sobol.random(max(size - len(points), self._scheme.sample))
            amid = np.flatnonzero(self._rng.random(len(drawn)) < self._scheme.rejection)
            for count in (1, min(self._landscape.width + 1, tree.n)):  # the nearest alone clears most, and cheaply
                around = labels[tree.query(drawn[amid], range(1, count + 1), eps=self._landscape.width / 4)[1]]
                amid = amid[((around == around[:, :1]) & (around >= 0)).all(axis=1)]
            points = np.r_[points, np.delete(drawn, amid, axis=0)]
        return points[:size]

    def _run_core_search(self, search: CoreSearch) -> Iterator[None]:
        """Step until it converges, heads for an elite, or is too slow to reach the elites' value (section 4.4.1)."""
        scheme = self._scheme
        goal = min((elite.value for elite in self._elites), default=math.inf) + self._tolerance
        slowest = max((elite.generations for elite in self._elites), default=0)
        gaps: deque[float] = deque(maxlen=scheme.check_every + 1)
        while not search.has_converged:
            search.step()
            yield
            if not self._elites:
                continue
            gaps.append(sum(search.values.tolist()) / len(search.values) - goal)
            if search.generations + _generations_to_close(gaps, scheme.precision) > scheme.patience * slowest:
                return
            if search.generations % scheme.check_every == 0:
                known = self._elite_in_same_niche(search)
                if known and known.value <= search.values[0]:
                    return

    def _elite_in_same_niche(self, search: CoreSearch) -> _Elite | None:
        """The nearest elite, if the search's best is in its niche."""
        if not self._elites:
            return None
        distances = np.linalg.norm([elite.point for elite in self._elites] - search.points[0], axis=1)
        nearest = self._elites[distances.argmin()]
        points, values = np.array([search.points[0], nearest.point]), np.c_[[search.values[0], nearest.value]]
        tester, is_same = HillValleyTester(self._landscape, points, values), distances.min() < self._scheme.same_point
        return nearest if is_same or tester.are_one_niche(self._scheme.tests) else None

    def _update_elites(self, search: CoreSearch) -> bool:
        """Add the search's best to the elites if it is a global optimum. Returns whether it is a new one."""
        new = _Elite(search.points[0], float(search.values[0]), search.generations)
        if any(new.value > elite.value + self._tolerance for elite in self._elites):
            return False
        self._elites = [elite for elite in self._elites if elite.value <= new.value + self._tolerance]
        known = self._elite_in_same_niche(search)
        if known and new.value < known.value:
            self._elites[self._elites.index(known)] = _Elite(new.point, new.value, known.generations)
        elif not (known or self._landscape.has_run_out):
            self._elites.append(new)
        return known is None


def _generations_to_close(gaps: deque[float], precision: float) -> float:
    """The generations until the gap to the elites' value closes, at its recent rate (equation 4.12).

    If the gap did not fall in each recent generation there is no estimate, and it is 0.
    """
    recent = list(gaps)
    if len(recent) != gaps.maxlen or recent[-1] <= precision or recent != sorted(set(recent), reverse=True):
        return 0.0
    rate = math.log(recent[-1] / recent[0]) / (len(recent) - 1) if math.isfinite(recent[0]) else -math.inf
    return math.log(precision / recent[-1]) / rate if rate else math.inf
