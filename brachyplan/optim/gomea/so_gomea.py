"""GOMEA for one objective, with the selection made anew for every linkage set (Maree 2021, section 6.2.2)."""

import numpy as np

from brachyplan.optim.gomea.core import Gomea
from brachyplan.optim.problem import Flags, Indices, Reals

_SAME_FITNESS = 1e-13  # as a share of its size


def is_better(first: Reals, second: Reals) -> Flags:
    """Whether each of the `first` fitness rows has the smaller violation or, if they tie, the smaller objective."""
    is_tie = first[..., 1] == second[..., 1]
    return np.where(is_tie, first[..., 0] < second[..., 0], first[..., 1] < second[..., 1])


class SoGomea(Gomea):
    """GOMEA for one objective. The best solution so far is always in the population."""

    _previous_mean: Reals | None = None
    _stalled_generations = 0

    @property
    def best_row(self) -> int:
        return int(self._ranking()[0])

    @property
    def best_x(self) -> Reals:
        return np.array(self._x[self.best_row])

    @property
    def selected_mean(self) -> Reals:
        return np.asarray(self._x[self._selected_rows()].mean(axis=0))

    @property
    def best_fitness(self) -> Reals:
        return np.array(self._fitness[self.best_row])

    @property
    def has_converged(self) -> bool:
        """Whether all selected solutions are equally fit, or the best has long stopped improving."""
        selected = self._fitness[self._selected_rows()]
        is_alike = np.allclose(selected, selected[0], rtol=_SAME_FITNESS, atol=0)
        return is_alike or self._stalled_generations > 4 * self._patience

    def _ranking(self) -> Indices:
        return np.lexsort(self._fitness.T)

    def _selected_rows(self) -> Indices:
        return self._ranking()[: max(int(self._settings.selection_share * len(self._x)), 2)]

    def _begin_generation(self) -> Reals:
        self._stalled_generations += 1
        mean = self.selected_mean[None]
        previous, self._previous_mean = self._previous_mean, mean
        return np.asarray(mean - (mean if previous is None else previous))

    def _selections(self, variables: Indices) -> Reals:
        return self._x[self._selected_rows()[:, None], variables][None]

    @property
    def _least_multiplier(self) -> float:
        """As in AMaLGaM, a Gaussian gets narrower than its selection only when the search has stalled."""
        return max(float(self._stalled_generations <= self._patience), self._settings.least_multiplier)

    def _accept(
        self, rows: Indices, variables: Indices, values: Reals, fitness: Reals, is_forced: bool
    ) -> tuple[Flags, Flags, Flags]:
        best = self.best_row
        is_progress, is_new_elite = is_better(fitness, self._fitness[rows]), is_better(fitness, self._fitness[best])
        if is_new_elite.any():
            self._stalled_generations = 0
        if is_forced:
            return is_progress, is_progress, is_new_elite
        is_lucky = (self._rng.random(len(rows)) < self._settings.keep_worse) & (rows != best)
        return is_progress | is_lucky, is_progress, is_new_elite

    @property
    def _patience(self) -> float:
        return 25 + min(map(len, self._linkage))

    def _elites_for(self, rows: Indices) -> Reals:
        return np.tile(self.best_x, (len(rows), 1))

    def _replace_by_elites(self, rows: Indices) -> None:
        """Try the elite as an ordinary change, so that the problem's state follows."""
        self._try_change(rows, self._every_variable, self._elites_for(rows), is_forced=True)
