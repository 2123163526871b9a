"""Getting the compiled kernels ready, so that compiling never eats into a run's time."""

from collections.abc import Callable
from functools import cache
from importlib import import_module

import numpy as np

from brachyplan.compiling import noticing_compilation
from brachyplan.dose.kernel import fill_dose_rates
from brachyplan.dose.outlines import fill_inside
from brachyplan.dose.sorting import sort_doses
from brachyplan.evaluation.histogram import DvhQuery, read_by_counting
from brachyplan.optim import bezea, mo_gomea, uhv_gomea
from brachyplan.planning.evolution.objectives_kernel import fill_margins_pct
from brachyplan.planning.gradient.loss_kernel import fill_loss_gradient
from brachyplan.planning.penalty.kernels import anneal, penalty_and_gradient


def prepare_kernels(on_compile: Callable[[], None] = lambda: None, method: str | None = None) -> None:
    """Load the kernels of one method, or of all, from the cache on disk.

    Those that are not there are compiled, and `on_compile` is called. A tuning also needs `prepare_planner_kernels`.
    """
    with noticing_compilation(on_compile):
        _call_common_kernels()
        if method != "gradient":
            _call_evolution_kernels()
        if method in (None, "uhv-gomea", "bezea"):
            _call_set_kernels()


def prepare_planner_kernels(on_compile: Callable[[], None] = lambda: None) -> None:
    """Load or compile the penalty planners' kernels, which most runs do without."""
    import_module("scipy.optimize")  # a planner's first run would wait for it
    nothing, row = np.empty((0, 0), np.float32), np.empty(0, np.float32)
    with noticing_compilation(on_compile):
        penalty_and_gradient(nothing, nothing, row, row)
        anneal(nothing, np.empty((4, 0), np.float32), row, row, np.empty((0, 2), dtype=int), nothing)


@cache
def _call_common_kernels() -> None:
    nothing, table = np.empty((0, 6), np.float32), np.empty((0, 4))
    fill_dose_rates(np.empty(0, np.uint64), nothing, 1.0, np.empty((3, 0), np.float32), nothing, 0)
    sort_doses(np.empty(0, np.float32))
    fill_inside(table, np.empty(0, dtype=int), np.empty(0, dtype=int), table, np.empty(0, dtype=bool))
    read_by_counting(np.ones((1, 2), np.float32), DvhQuery(1.0, 1, np.ones(1), np.ones(1)))
    fill_loss_gradient(nothing, nothing, table, table, table, np.empty(0), 0, 1.0, 1.0, nothing)


@cache
def _call_evolution_kernels() -> None:
    nothing, table = np.empty((0, 6), np.float32), np.empty((0, 4))
    fill_margins_pct(nothing, nothing, np.empty(0, dtype=int), table, table, 1.0, 1.0, table, table)
    mo_gomea(lambda x: np.c_[x, 1 - x], [0], [1], budget=200, seed=0)
    import_module("scipy.cluster.hierarchy")  # for the linkage tree


@cache
def _call_set_kernels() -> None:
    for search in (uhv_gomea, bezea):
        search(lambda x: np.c_[x, 1 - x], [0], [1], reference=(2, 2), size=2, budget=2, seed=0)
