"""Getting the compiled kernels ready, so that compiling never eats into a run's time."""

from collections.abc import Callable
from functools import cache

import numpy as np

from brachyplan.compiling import noticing_compilation
from brachyplan.dose.kernel import fill_dose_rates
from brachyplan.dose.sorting import sort_doses
from brachyplan.optim import bezea, mo_gomea, uhv_gomea
from brachyplan.planning.evolution.objectives_kernel import fill_margins_pct
from brachyplan.planning.gradient.loss_kernel import fill_loss_gradient
from brachyplan.planning.penalty.kernels import anneal, penalty_and_gradient


def prepare_kernels(on_compile: Callable[[], None] = lambda: None) -> None:
    """Load each kernel from the cache on disk, or compile it; `on_compile` is called if that is needed."""
    with noticing_compilation(on_compile):
        _call_each_kernel()


def prepare_planner_kernels(on_compile: Callable[[], None] = lambda: None) -> None:
    """Load or compile the penalty planners' kernels, which most runs do without."""
    nothing, row = np.empty((0, 0), np.float32), np.empty(0, np.float32)
    with noticing_compilation(on_compile):
        penalty_and_gradient(nothing, nothing, row, row)
        anneal(nothing, np.empty((4, 0), np.float32), row, row, np.empty((0, 2), dtype=int), nothing)


@cache
def _call_each_kernel() -> None:
    nothing, table = np.empty((0, 6), np.float32), np.empty((0, 4))
    fill_dose_rates(np.empty(0, np.uint64), nothing, 1.0, np.empty((3, 0), np.float32), nothing, 0)
    sort_doses(np.empty(0, np.float32))
    fill_margins_pct(nothing, nothing, np.empty(0, dtype=int), table, table, 1.0, 1.0, table, table)
    fill_loss_gradient(nothing, nothing, table, table, 0, 1.0, 1.0, nothing)
    mo_gomea(lambda x: np.c_[x, 1 - x], [0], [1], budget=200, seed=0)
    for search in (uhv_gomea, bezea):
        search(lambda x: np.c_[x, 1 - x], [0], [1], reference=(2, 2), size=2, budget=2, seed=0)
