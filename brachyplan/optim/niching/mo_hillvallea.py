"""MO-HillVallEA: every generation is clustered into niches, each with its own MAMaLGaM model and its own elites.

Maree (2021), algorithm 5.3, and the interleaved restarts of section 5.3.3. A niche's own front often has a long tail
that is far from the front of all. So elites count as global one by one, and not niche by niche as there.
"""

import copy
import math
from dataclasses import dataclass, field

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from brachyplan.optim.archive import thinned
from brachyplan.optim.mamalgam_search import FrontModel
from brachyplan.optim.neighbours import scattered
from brachyplan.optim.niching.hill_valley import Niches, hill_valley_niches
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.problem import Flags, Indices, Reals
from brachyplan.optim.settings import Settings

_TURNS = 8  # generations of a population for each of the next, twice as large
_LEAST_CONTRIBUTION = 0.25
_LEAST_MEMBERS = 6
_LEAST_OFFSPRING = 4
_LONE_DEVIATION = 0.1  # of the spacing
_LEAST_SPACING = 1e-9
_NEAR = 0.005
_FAR_SHARE = 0.2  # of a full archive is kept for elites that are not near the front


@dataclass(frozen=True, eq=False)
class _Niche:
    points: Reals
    values: Reals
    model: FrontModel


@dataclass(eq=False)
class _Population:
    size: int
    gaussians: float  # in all niches together
    niches: list[_Niche] = field(default_factory=list)
    generations: int = 0
    contribution: int = 0  # new elites in its last generation


class MoHillVallea:
    """Call `step` until the budget is spent. Without a `population`, ever larger ones take turns."""

    def __init__(self, landscape: Landscape, rng: np.random.Generator, population: int | None) -> None:
        self._landscape, self._rng, self._is_growing = landscape, rng, population is None
        first = rng.random((1, landscape.width))  # it tells how many objectives there are
        self.elites = Niches(first, landscape.evaluate(first), np.full(1, -1))
        width, least = landscape.width, 1 + landscape.objectives
        size = population or int(10 * least * (1 + math.log(width)))
        gaussians = max(2 * size / (17 + 3 * width**1.5), least) if population else least
        self._populations = [_Population(size, gaussians)]
        self._spacing = 1.0

    def step(self) -> None:
        for population in self._populations:
            self._generation(population)
            if population.generations % _TURNS or self._landscape.budget.is_spent:
                return
        if self._is_growing:
            last, total = self._populations[-1], sum(one.contribution for one in self._populations)
            useful = [one for one in self._populations[:-1] if one.contribution >= _LEAST_CONTRIBUTION * total > 0]
            self._populations = [*useful, last, _Population(2 * last.size, 1.5 * last.gaussians)]
            self._generation(self._populations[-1])

    @property
    def is_global(self) -> Flags:
        return _near_the_front(self.elites.values)

    def _generation(self, population: _Population) -> None:
        """Sample each niche, evaluate, cluster anew, adapt."""
        population.generations += 1
        niches = population.niches
        members = sum(len(niche.points) for niche in niches)
        broods = [
            self._offspring(niche, population.size // len(niches), population.gaussians * len(niche.points) / members)
            for niche in niches
        ]
        points = np.concatenate(broods or [self._rng.random((population.size, self._landscape.width))])
        parents = np.repeat(np.arange(len(broods)), [len(brood) for brood in broods])
        self._settle(population, points, self._landscape.evaluate(points), parents)

    def _offspring(self, niche: _Niche, count: int, gaussians: float) -> Reals:
        points, values = niche.points, niche.values
        if (missing := _LEAST_MEMBERS - len(points)) > 0:  # too few to fit a Gaussian to
            copies = np.arange(missing) % len(points)
            points = np.r_[points, self._rng.normal(points[copies], _LONE_DEVIATION * self._spacing)]
            values = np.r_[values, values[copies]]
        fitness = np.c_[values, np.zeros(len(values))]
        return niche.model.sample(points, fitness, max(int(gaussians), 1), count, self._rng).clip(0, 1)

    def _settle(self, population: _Population, points: Reals, values: Reals, parents: Indices) -> None:
        old, count = self.elites, len(points)
        all_points, all_values = np.r_[points, old.points], np.r_[values, old.values]
        rows = np.flatnonzero(np.isfinite(all_values[:, 0]))
        if not len(rows):
            population.niches = []
            return
        niches = self._cluster(all_points[rows], all_values[rows], np.r_[np.full(count, -1), old.labels][rows])
        is_elite = self._choose_elites(niches)
        was_elite = np.r_[rows >= count, np.zeros(len(niches.points) - len(rows), dtype=bool)]
        population.contribution = int((is_elite & ~was_elite).sum())

        is_find = np.isin(np.arange(count), rows[is_elite[: len(rows)]])
        for parent in np.unique(parents):
            population.niches[parent].model.adapt(points[parents == parent], is_find[parents == parent])
        if not self._landscape.has_run_out:
            population.niches = self._next_niches(population, niches, was_elite, is_elite)

    def _cluster(self, points: Reals, values: Reals, known: Indices) -> Niches:
        extents = np.ptp(points, axis=0).clip(min=_LEAST_SPACING)
        # Points along a line have next to no volume, and still a spacing.
        by_volume = math.exp((np.log(extents).sum() - math.log(len(points))) / len(extents))
        self._spacing = max(by_volume, float(np.linalg.norm(extents)) / len(points))
        niches = hill_valley_niches(self._landscape, points, values, self._spacing, known)
        if self._landscape.has_run_out:  # the tests were cut short, so each point joins the nearest elite
            elders = np.flatnonzero(known >= 0) if known.max() >= 0 else np.zeros(1, dtype=int)
            return Niches(points, values, known[elders[cdist(points, points[elders]).argmin(axis=1)]].clip(min=0))
        return niches

    def _choose_elites(self, niches: Niches) -> Flags:
        is_elite = np.zeros(len(niches.points), dtype=bool)
        for rows in niches.members:
            is_elite[rows] = _non_dominated(niches.values[rows])
        if len(rows := np.flatnonzero(is_elite)) > Settings.archive_size:
            is_near, is_elite[:] = _near_the_front(niches.values[rows]), False
            room = max(_FAR_SHARE * Settings.archive_size, Settings.archive_size - int(is_near.sum()))
            for some in (rows[~is_near], rows[is_near]):
                kept = thinned(niches.values[some], room, niches.labels[some])[0] if len(some) > room else slice(None)
                is_elite[some[kept]] = True
                room = max(Settings.archive_size - int(is_elite.sum()), Settings.archive_size / 2)
        self.elites = Niches(niches.points[is_elite], niches.values[is_elite], niches.labels[is_elite])
        return is_elite

    def _next_niches(self, population: _Population, niches: Niches, was_elite: Flags, is_elite: Flags) -> list[_Niche]:
        """The best first. Each has its new points, a few elites, and the model of the nearest niche before it."""
        ranks = moocore.pareto_rank(niches.values)
        groups = sorted(niches.members, key=lambda rows: (ranks[rows].min(), -len(rows)))
        groups = groups[: population.size // _LEAST_OFFSPRING]
        means = np.array([niche.points.mean(axis=0) for niche in population.niches])
        made = []
        for rows in groups:
            new, elders = rows[~was_elite[rows]], rows[was_elite[rows] & is_elite[rows]]
            if len(elders):
                count = max(int(Settings.selection_share * population.size / len(groups)), _LEAST_MEMBERS - len(new), 1)
                new = np.r_[new, elders[scattered(niches.values[elders], count, self._rng)]]
            if len(new):
                points, model = niches.points[new], FrontModel(Settings())
                if len(means):
                    model = copy.copy(population.niches[cdist([points.mean(axis=0)], means).argmin()].model)
                made.append(_Niche(points, niches.values[new], model))
        return made


def _near_the_front(values: Reals) -> Flags:
    """Those that nothing beats in every objective by more than a trifle of the front's extent."""
    front = values[_non_dominated(values)]
    if not np.isfinite(front).all():
        return np.ones(len(values), dtype=bool)
    both = np.r_[values - _NEAR * np.ptp(front, axis=0), front]
    is_beaten = np.ones((len(values), len(front)), dtype=bool)
    for column in both.T:
        is_beaten &= column[: len(values), None] > column[len(values) :]
    return np.asarray(~is_beaten.any(axis=1))


def _non_dominated(values: Reals) -> Flags:
    return np.asarray(moocore.is_nondominated(values)) if len(values) > 1 else np.ones(len(values), dtype=bool)
