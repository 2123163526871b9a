"""GOMEA's evaluations with the population's doses on a GPU."""

import numpy as np

from brachyplan.dose.device import on_host
from brachyplan.model.arrays import Floats
from brachyplan.optim.problem import Flags, Indices, Reals
from brachyplan.planning.evolution.dwell_problem import DwellProblem
from brachyplan.planning.gpu.kernels import KERNELS
from brachyplan.planning.problem.search_points import SearchPoints


def dwell_problem_for(points: SearchPoints) -> type[DwellProblem]:
    """The kind of `DwellProblem` that suits these points' device and goals. The kernels know D and V in percent."""
    return (
        GpuDwellProblem
        if points.device.is_gpu and points.goals.are_in_percent and not points.goals.other_indices
        else DwellProblem
    )


class GpuDwellProblem(DwellProblem):
    """A `DwellProblem` that judges a change in five device calls, and keeps it in two. Only LCI and LSI come back."""

    def look_at(self, rates: Floats, edges: Floats) -> None:
        super().look_at(rates, edges)
        self._table = self._device.put(np.r_[self.coverage, self.sparing])

    def adopt(self, x: Reals) -> Reals:
        fitness, self._doses, self._quantiles = self._evaluate_whole(x)
        return fitness

    def remember(self, rows: Indices, x: Reals) -> None:
        self._keep(np.arange(len(rows)), rows, *self._evaluate_whole(x)[1:])

    def keep_change(self, is_kept: Flags) -> None:
        if is_kept.any():
            self._keep(np.flatnonzero(is_kept), self._trial_rows[is_kept], self._trial_doses, self._trial_quantiles)

    def _changed_margins_pct(self, rows: Indices, variables: Indices, changes_s: Floats) -> Floats:
        # One copy costs hardly more than each of three would.
        bits = changes_s.astype(np.float32).ravel().view(np.int32)
        packed = self._device.arrays.asarray(np.concatenate([rows, variables, bits], dtype=np.int32))
        first = len(rows) + len(variables)
        rates = self.rates.take(packed[len(rows) : first], axis=0)
        self._trial_rows, self._trial_doses = rows, packed[first:].view(np.float32).reshape(changes_s.shape) @ rates
        margins_pct, self._trial_quantiles = self._judge(self._trial_doses, packed[: len(rows)])
        return margins_pct

    def _evaluate_whole(self, x: Reals) -> tuple[Reals, Floats, Floats]:
        times_s = self._limits.nearest_allowed(x**2)
        doses = self._device.put(times_s) @ self.rates
        margins_pct, quantiles = self._judge(doses)
        return self._fitness(times_s, margins_pct), doses, quantiles

    def _judge(self, doses: Floats, parents: Indices | None = None) -> tuple[Floats, Floats]:
        """Each plan's (LCI, LSI) on the host, and its sparing goals' doses on the device.

        With `parents`, rows of the population on the device, `doses` holds changes, and theirs are added to it.
        """
        arrays, (plans, points) = self._device.arrays, doses.shape
        quantiles, margins_pct = (arrays.empty((plans, count), np.float32) for count in (len(self.sparing), 2))
        if parents is None:
            before = False, arrays.empty(1, np.int32), doses, quantiles  # which the kernel does not read
        else:
            before = True, parents, self._doses, self._quantiles
        goals = self._table, len(self.coverage), len(self.sparing), self.smoothing.ramp, self.smoothing.softness
        KERNELS.launch("fill_margins", plans, doses, points, *before, *goals, quantiles, margins_pct)
        return on_host(margins_pct).astype(float), quantiles

    def _keep(self, new_rows: Indices, rows: Indices, doses: Floats, quantiles: Floats) -> None:
        """Copy `new_rows` of these doses and quantiles to the population's `rows`."""
        moves = self._device.arrays.asarray(np.column_stack([new_rows, rows]).astype(np.int32))
        sizes = doses.shape[1], quantiles.shape[1]
        KERNELS.launch("keep_plans", len(rows), moves, doses, quantiles, *sizes, self._doses, self._quantiles)
