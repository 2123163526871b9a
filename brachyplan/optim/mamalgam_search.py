"""MAMaLGaM: a full Gaussian for each cluster along the front, and an elitist archive.

Rodrigues, Bauer and Bosman, GECCO 2014, as described in section 5.3.1 of Maree (2021).
"""

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.clustering import Clusters, finite_objectives, form_clusters
from brachyplan.optim.gomea import mixing
from brachyplan.optim.neighbours import scattered
from brachyplan.optim.problem import Flags, Reals, WholeProblem
from brachyplan.optim.settings import Settings


class FrontModel:
    """MAMaLGaM's Gaussians, with their state between generations. A shallow copy is an independent model."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stalled_generations = 0
        self._multipliers: Reals = np.ones(1)  # one for each cluster; the first clusters all inherit this one
        self._clusters: Clusters | None = None

    def sample(self, x: Reals, fitness: Reals, gaussians: int, count: int, rng: np.random.Generator) -> Reals:
        """Select from the population, cluster it, fit `gaussians` Gaussians, and draw `count` new solutions."""
        settings = self._settings
        clusters = form_clusters(x, fitness, gaussians, settings.selection_share, rng)
        predecessors, moves = clusters.track(self._clusters)
        self._clusters, self._multipliers, self.scale = clusters, self._multipliers[predecessors], clusters.scale
        selections, shifts = clusters.selections, settings.mean_shift * moves
        self._membership = np.arange(count) % gaussians
        is_shifted = np.arange(count) < settings.selection_share / 2 * count
        values = rng.standard_normal((count, x.shape[1]))
        self._gaussians = mixing.propose(selections, self._multipliers, shifts, self._membership, is_shifted, values)
        return values

    def adapt(self, values: Reals, is_new_elite: Flags) -> None:
        """Scale the Gaussians by which of the last sample's solutions entered the archive."""
        mixing.adapt(
            self._multipliers, self._gaussians, self._membership, values, is_new_elite, self._settings.shrinkage
        )
        self._stalled_generations = 0 if is_new_elite.any() else self._stalled_generations + 1
        if self._stalled_generations < 2 + (25 + values.shape[1]) / len(self._multipliers):
            np.maximum(self._multipliers, 1, out=self._multipliers)


class Mamalgam:
    """MAMaLGaM. Call `step` until the budget is spent, which is checked after every `batch` of evaluations."""

    def __init__(
        self,
        problem: WholeProblem,
        population: Reals,
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
        batch: int = 1 << 20,
    ) -> None:
        self._problem, self._budget, self._rng, self._settings, self._batch = problem, budget, rng, settings, batch
        self._size = len(population)
        self._x, self._fitness = self._evaluate(population)
        objectives = self._fitness.shape[1] - 1
        self.archive = ElitistArchive(population.shape[1], objectives, settings.archive_size)
        self.archive.add(self._x, self._fitness)
        self._model, self._gaussians = FrontModel(settings), objectives + settings.front_clusters

    def step(self) -> None:
        """Sample, evaluate, adapt, and bring elites back."""
        elite_count = min(int(self._settings.selection_share * self._size), len(self.archive.x))
        values = self._model.sample(self._x, self._fitness, self._gaussians, self._size - elite_count, self._rng)
        np.clip(values, self._problem.lower, self._problem.upper, out=values)
        if len(is_new_elite := self.try_solutions(values)) == len(values):
            self._model.adapt(values, is_new_elite)
            self._bring_back_elites(elite_count, self._model.scale)

    def try_solutions(self, x: Reals) -> Flags:
        """Evaluate `x` as the new population. Returns whether each row that was evaluated entered the archive."""
        self._x, self._fitness = self._evaluate(x)
        return self.archive.add(self._x, self._fitness)

    def _evaluate(self, x: Reals) -> tuple[Reals, Reals]:
        parts: list[Reals] = []
        while (done := sum(map(len, parts))) < len(x) and not (parts and self._budget.is_spent):
            parts.append(self._problem.evaluate(x[done : done + self._budget.take(min(self._batch, len(x) - done))]))
        return x[:done], np.concatenate(parts)

    def _bring_back_elites(self, count: int, scale: Reals) -> None:
        is_absent = self.archive.absent_from(self._fitness)
        if is_absent.any():
            x, fitness = self.archive.x[is_absent], self.archive.fitness[is_absent]
            chosen = scattered(finite_objectives(fitness) / scale, count, self._rng)
            self._x, self._fitness = np.r_[self._x, x[chosen]], np.r_[self._fitness, fitness[chosen]]
