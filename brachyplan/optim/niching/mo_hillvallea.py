"""MO-HillVallEA: every generation is clustered into niches, each with its own MAMaLGaM model and its own elites.

Maree (2021), algorithm 5.3, and the interleaved restarts of section 5.3.3. A niche's own front often has a long tail
that is far from the front of all. So elites count as global one by one, and not niche by niche as there.
"""

import copy
import math
from dataclasses import dataclass, field

import moocore
import numpy as np

from brachyplan.optim.archive import thinned
from brachyplan.optim.mamalgam_search import FrontModel
from brachyplan.optim.neighbours import scattered
from brachyplan.optim.niching.hill_valley import Niches, hill_valley_niches
from brachyplan.optim.niching.landscape import Landscape
from brachyplan.optim.problem import Flags, Indices, Reals
from brachyplan.optim.settings import Settings

_TURNS = 8  # generations of a population for each of the next, twice as large
_LEAST_CONTRIBUTION = 0.25  # a population that gives a smaller share of the new elites is dropped
_LEAST_MEMBERS = 6  # of a niche, to fit a Gaussian to
_LEAST_OFFSPRING = 4  # of a niche
_LONE_DEVIATION = 0.1  # of the spacing
_LEAST_SPACING = 1e-9
_NEAR = 0.005  # of the front's extent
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
    """MO-HillVallEA. Call `step` until the budget is spent. Without a `population`, ever larger ones take turns."""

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
            last, total = self._populations[-1], sum(population.contribution for population in self._populations)
            useful = [
                older for older in self._populations[:-1] if older.contribution >= _LEAST_CONTRIBUTION * total > 0
            ]
            self._populations = [*useful, last, _Population(2 * last.size, 1.5 * last.gaussians)]
            self._generation(self._populations[-1])

    @property
    def is_global(self) -> Flags:
        """A flag for each of the `elites`: whether it is near the front of them all."""
        return _near_the_front(self.elites.values)

    def _generation(self, population: _Population) -> None:
        """Sample each niche, evaluate, cluster anew, adapt."""
        population.generations += 1
        niches = population.niches
        members = sum(len(niche.points) for niche in niches)
        offspring = [
            self._sample_niche(
                niche, population.size // len(niches), population.gaussians * len(niche.points) / members
            )
            for niche in niches
        ]
        points = np.concatenate(offspring or [self._rng.random((population.size, self._landscape.width))])
        parents = np.repeat(np.arange(len(offspring)), [len(children) for children in offspring])
        self._cluster_and_adapt(population, points, self._landscape.evaluate(points), parents)

    def _sample_niche(self, niche: _Niche, count: int, gaussians: float) -> Reals:
        points, values = niche.points, niche.values
        if (missing := _LEAST_MEMBERS - len(points)) > 0:  # too few to fit a Gaussian to
            copies = np.arange(missing) % len(points)
            points = np.r_[points, self._rng.normal(points[copies], _LONE_DEVIATION * self._spacing)]
            values = np.r_[values, values[copies]]
        fitness = np.c_[values, np.zeros(len(values))]
        return niche.model.sample(points, fitness, max(int(gaussians), 1), count, self._rng).clip(0, 1)

    def _cluster_and_adapt(self, population: _Population, points: Reals, values: Reals, parents: Indices) -> None:
        """Cluster the offspring with the elites, update the elites, adapt each parent niche, and form the next."""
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

        is_new_elite = np.isin(np.arange(count), rows[is_elite[: len(rows)]])
        for parent in np.unique(parents):
            population.niches[parent].model.adapt(points[parents == parent], is_new_elite[parents == parent])
        if not self._landscape.has_run_out:
            population.niches = self._next_niches(population, niches, was_elite, is_elite)

    def _cluster(self, points: Reals, values: Reals, known: Indices) -> Niches:
        from scipy.spatial.distance import cdist

        extents = np.ptp(points, axis=0).clip(min=_LEAST_SPACING)
        # Points along a line have next to no volume, and still a spacing.
        by_volume = math.exp((np.log(extents).sum() - math.log(len(points))) / len(extents))
        self._spacing = max(by_volume, float(np.linalg.norm(extents)) / len(points))
        niches = hill_valley_niches(self._landscape, points, values, self._spacing, known)
        if self._landscape.has_run_out:  # the tests were cut short, so each point joins the nearest elite
            old_elites = np.flatnonzero(known >= 0) if known.max() >= 0 else np.zeros(1, dtype=int)
            nearest = old_elites[cdist(points, points[old_elites]).argmin(axis=1)]
            return Niches(points, values, known[nearest].clip(min=0))
        return niches

    def _choose_elites(self, niches: Niches) -> Flags:
        """Set `elites` to each niche's non-dominated points, thinned if too many. Returns a flag for each point."""
        is_elite = np.zeros(len(niches.points), dtype=bool)
        for rows in niches.members:
            is_elite[rows] = _non_dominated(niches.values[rows])
        if len(rows := np.flatnonzero(is_elite)) > Settings.archive_size:
            is_near, is_elite[:] = _near_the_front(niches.values[rows]), False
            room = max(_FAR_SHARE * Settings.archive_size, Settings.archive_size - int(is_near.sum()))
            for group in (rows[~is_near], rows[is_near]):
                kept = (
                    thinned(niches.values[group], room, niches.labels[group])[0] if len(group) > room else slice(None)
                )
                is_elite[group[kept]] = True
                room = max(Settings.archive_size - int(is_elite.sum()), Settings.archive_size / 2)
        self.elites = Niches(niches.points[is_elite], niches.values[is_elite], niches.labels[is_elite])
        return is_elite

    def _next_niches(self, population: _Population, niches: Niches, was_elite: Flags, is_elite: Flags) -> list[_Niche]:
        """The next niches, best first. Each has its new points, a few elites, and the nearest old niche's model."""
        from scipy.spatial.distance import cdist

        ranks = moocore.pareto_rank(niches.values)
        groups = sorted(niches.members, key=lambda rows: (ranks[rows].min(), -len(rows)))
        groups = groups[: population.size // _LEAST_OFFSPRING]
        means = np.array([niche.points.mean(axis=0) for niche in population.niches])
        next_niches = []
        for rows in groups:
            new, old_elites = rows[~was_elite[rows]], rows[was_elite[rows] & is_elite[rows]]
            if len(old_elites):
                count = max(int(Settings.selection_share * population.size / len(groups)), _LEAST_MEMBERS - len(new), 1)
                new = np.r_[new, old_elites[scattered(niches.values[old_elites], count, self._rng)]]
            if len(new):
                points, model = niches.points[new], FrontModel(Settings())
                if len(means):
                    model = copy.copy(population.niches[cdist([points.mean(axis=0)], means).argmin()].model)
                next_niches.append(_Niche(points, niches.values[new], model))
        return next_niches


def _near_the_front(values: Reals) -> Flags:
    """Whether each row is near the front: nothing beats it in every objective by more than `_NEAR`."""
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
