"""The elitist archive: the non-dominated solutions found so far (Luong and Bosman, PPSN 2012)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from brachyplan.compiling import compiled
from brachyplan.optim.problem import Flags, Indices, Reals

_THIN_ABOVE = 1.25
_THIN_TO = 0.75


@compiled()
def dominates(one: Reals, other: Reals) -> bool:
    """Constraint domination of two fitness rows: the smaller violation wins, and else Pareto dominance."""
    if one[-1] > 0 or other[-1] > 0:
        return bool(one[-1] < other[-1])
    is_better = False
    for objective in range(len(one) - 1):
        if one[objective] > other[objective]:
            return False
        is_better = is_better or one[objective] < other[objective]
    return is_better


@compiled()
def _admit(fitness: Reals, is_elite: Flags, first_new: int, cell_size: Reals, admitted: Flags) -> None:
    """Offer the rows from `first_new` on, in turn. A cell of the grid holds one elite, until that is dominated."""
    for new in range(first_new, len(fitness)):
        is_welcome, is_cell_taken, beats_an_elite = True, False, False
        for old in range(new):
            if not is_elite[old]:
                continue
            if dominates(fitness[old], fitness[new]):
                is_welcome = False
                break
            if dominates(fitness[new], fitness[old]):
                is_elite[old] = False
                beats_an_elite = True
                continue
            is_same_cell = True
            for objective in range(len(cell_size)):
                a, b, size = fitness[old, objective], fitness[new, objective], cell_size[objective]
                is_same_cell = is_same_cell and (a == b or (size > 0 and np.floor(a / size) == np.floor(b / size)))
            is_cell_taken = is_cell_taken or is_same_cell or fitness[new, -1] > 0
        is_elite[new] = admitted[new - first_new] = is_welcome and (beats_an_elite or not is_cell_taken)


class ElitistArchive:
    def __init__(self, variables: int, objectives: int, target_size: int) -> None:
        self._target_size = target_size
        self._cell_size: Reals = np.zeros(objectives)
        self.x: Reals = np.empty((0, variables))
        self.fitness: Reals = np.empty((0, objectives + 1))

    def add(self, x: Reals, fitness: Reals) -> Flags:
        """Offer the rows in turn. Returns which of them entered."""
        return self._add(fitness, lambda enters: x[enters])

    def add_changes(self, x: Reals, rows: Indices, variables: Indices, values: Reals, fitness: Reals) -> Flags:
        """The same for `rows` of `x` with other `values`. Few enter, and only those are written out."""

        def changed(enters: Flags) -> Reals:
            solutions = x[rows[enters]]
            solutions[:, variables] = values[enters]
            return solutions

        return self._add(fitness, changed)

    def _add(self, fitness: Reals, solutions: Callable[[Flags], Reals]) -> Flags:
        everything, first_new = np.concatenate([self.fitness, fitness]), len(self.fitness)
        is_elite, admitted = np.ones(len(everything), dtype=bool), np.empty(len(fitness), dtype=bool)
        _admit(everything, is_elite, first_new, self._cell_size, admitted)
        if admitted.any():
            self.x = np.concatenate([self.x[is_elite[:first_new]], solutions(is_elite[first_new:])])
            self.fitness = everything[is_elite]
        if len(self.x) > _THIN_ABOVE * self._target_size:
            kept, self._cell_size = thinned(self.fitness[:, :-1], _THIN_TO * self._target_size)
            self.x, self.fitness = self.x[kept], self.fitness[kept]
        return admitted

    def clear(self) -> None:
        self.x, self.fitness = self.x[:0], self.fitness[:0]

    def absent_from(self, fitness: Reals) -> Flags:
        """The elites that are not among these rows."""
        return ~np.isin(_keys(self.fitness), _keys(fitness))


def thinned(objectives: Reals, count: float, groups: Indices | None = None) -> tuple[Indices, Reals]:
    """A row from each cell of the finest grid that leaves about `count`, and its cell size. Groups stay apart."""
    extent = np.maximum(np.ptp(objectives, axis=0), np.finfo(float).tiny)
    labels = np.zeros(len(objectives)) if groups is None else groups

    def one_a_cell(cells: float) -> Indices:
        table = np.c_[labels, np.floor(objectives / (extent / cells))]
        order = np.lexsort(table.T)
        return order[np.r_[True, np.diff(table[order], axis=0).any(axis=1)]]

    coarse, fine = 1.0, 1e6
    while fine > 1.02 * coarse:
        cells = np.sqrt(coarse * fine)
        coarse, fine = (cells, fine) if len(one_a_cell(cells)) <= count else (coarse, cells)
    return np.union1d(one_a_cell(coarse), objectives.argmin(axis=0)), extent / coarse  # the front keeps its ends


def _keys(table: Reals) -> NDArray[np.void]:
    return np.ascontiguousarray(table, dtype=float).view(f"V{8 * table.shape[1]}")[:, 0]
