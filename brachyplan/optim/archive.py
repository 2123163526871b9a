"""The elitist archive: the non-dominated solutions found so far (Luong and Bosman, PPSN 2012)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from brachyplan.compiling import compiled
from brachyplan.optim.problem import Flags, Indices, Reals

_THIN_ABOVE = 1.25  # times the target size
_THIN_TO = 0.75


@compiled()
def dominates(first: Reals, second: Reals) -> bool:
    """Whether the first fitness row beats the second: by a smaller violation, or else by Pareto dominance."""
    if first[-1] > 0 or second[-1] > 0:
        return bool(first[-1] < second[-1])
    is_better = False
    for objective in range(len(first) - 1):
        if first[objective] > second[objective]:
            return False
        is_better = is_better or first[objective] < second[objective]
    return is_better


@compiled()
def _admit(fitness: Reals, is_elite: Flags, first_new: int, cell_size: Reals, admitted: Flags) -> None:
    """Try the rows from `first_new` on against the elites, in turn, and update `is_elite` and `admitted`.

    A grid over the objectives keeps the archive small: a cell holds one elite, until that is dominated.
    """
    for new in range(first_new, len(fitness)):
        is_undominated, is_cell_taken, beats_an_elite = True, False, False
        for old in range(new):
            if not is_elite[old]:
                continue
            if dominates(fitness[old], fitness[new]):
                is_undominated = False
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
        is_elite[new] = admitted[new - first_new] = is_undominated and (beats_an_elite or not is_cell_taken)


class ElitistArchive:
    """About `target_size` non-dominated solutions: `x` is (n, variables), and `fitness` (n, objectives + 1)."""

    def __init__(self, variables: int, objectives: int, target_size: int) -> None:
        self._target_size = target_size
        self._cell_size: Reals = np.zeros(objectives)
        self.x: Reals = np.empty((0, variables))
        self.fitness: Reals = np.empty((0, objectives + 1))

    def add(self, x: Reals, fitness: Reals) -> Flags:
        """Offer solutions to the archive, in turn. Returns a flag for each: whether it entered."""
        return self._add(fitness, lambda enters: x[enters])

    def add_changes(self, x: Reals, rows: Indices, variables: Indices, values: Reals, fitness: Reals) -> Flags:
        """As `add`, for the solutions that `rows` of `x` become when `variables` take `values`.

        Few of them enter, and only those are built in full.
        """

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
        """A flag for each elite: whether its fitness is missing from the given rows."""
        return ~np.isin(_keys(self.fitness), _keys(fitness))


def thinned(objectives: Reals, count: float, groups: Indices | None = None) -> tuple[Indices, Reals]:
    """The indices of about `count` evenly spread rows, and the cell size of the grid that picked them.

    One row is kept in each cell of the finest grid that leaves no more than `count`. Rows of different `groups` never
    share a cell.
    """
    extent = np.maximum(np.ptp(objectives, axis=0), np.finfo(float).tiny)
    labels = np.zeros(len(objectives)) if groups is None else groups

    def one_per_cell(cells: float) -> Indices:
        table = np.c_[labels, np.floor(objectives / (extent / cells))]
        order = np.lexsort(table.T)
        return order[np.r_[True, np.diff(table[order], axis=0).any(axis=1)]]

    coarse, fine = 1.0, 1e6
    while fine > 1.02 * coarse:
        cells = np.sqrt(coarse * fine)
        coarse, fine = (cells, fine) if len(one_per_cell(cells)) <= count else (coarse, cells)
    return np.union1d(one_per_cell(coarse), objectives.argmin(axis=0)), extent / coarse  # the front keeps its ends


def _keys(table: Reals) -> NDArray[np.void]:
    return np.ascontiguousarray(table, dtype=float).view(f"V{8 * table.shape[1]}")[:, 0]
