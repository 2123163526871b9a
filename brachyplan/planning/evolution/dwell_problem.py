"""Dwell times as a problem for GOMEA, with partial evaluations: dose is linear, so a change adds a few rows' dose."""

import numpy as np

from brachyplan.dose.cores import for_each, for_each_core
from brachyplan.model.arrays import Floats
from brachyplan.optim.problem import Flags, Indices, Reals
from brachyplan.planning.evolution.objectives import Smoothing, margins_pct, ramped_doses, softened_least_pct
from brachyplan.planning.evolution.objectives_kernel import fill_margins_pct
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.goals import goal_table
from brachyplan.planning.problem.search_points import SearchPoints

_FAR_X = 1e3  # no plan comes near it, but a wild draw beyond could overflow float32
_NO_ROWS = np.empty(0, dtype=int)


class DwellProblem:
    """Minimises (−LCI, −LSI) over x = √t for the active positions, of either sign (Maree 2021, section 7.6.3).

    A plan is judged as it would be delivered: rounded, with no time under the shortest, and with its locks. The
    constraints are the other dwell limits and `least_lci_pct`. Every generation brings `blocks` of new dose points,
    and the doses are then computed whole, which also ends float32 drift. `optim.problem` describes the methods.
    """

    smoothing = Smoothing()

    def __init__(
        self,
        points: SearchPoints,
        limits: DwellLimits,
        rng: np.random.Generator,
        least_lci_pct: float = -np.inf,
        blocks: int = 1,
    ) -> None:
        self._points, self._device, self._rng = points, points.device, rng
        self._limits, self._least_lci_pct, self._blocks = limits, least_lci_pct, blocks
        self._most_lci_pct = points.goals.most_lci_pct
        self.lower: Reals = np.full(points.positions, -_FAR_X)
        self.upper: Reals = np.full(points.positions, _FAR_X)
        self.renew()

    def renew(self) -> bool:
        unchecked = self._rng.permutation(np.arange(self._points.checking_blocks, self._points.block_count))
        self.look_at(*self._points.joined(unchecked[: self._blocks].tolist()))
        return True

    def look_at(self, rates: Floats, edges: Floats) -> None:
        """Evaluate on these (positions, points) rates from now on. Their segments lie between `edges`."""
        goals = self._points.goals
        self.rates = rates
        # The kernel finds the dose of each goal in its second table, so coverage that is measured in dose goes there.
        self._by_dose = goals.sparing + tuple(goal for goal in goals.coverage if not goal.is_by_volume)
        self.coverage = goal_table(tuple(goal for goal in goals.coverage if goal.is_by_volume), edges)
        self.sparing = goal_table(self._by_dose, edges)

    def cost(self, variables: Indices) -> int:
        return 1

    def evaluate(self, x: Reals) -> Reals:
        return self._evaluate_whole(x)[0]

    def adopt(self, x: Reals) -> Reals:
        fitness, self._doses, self._quantiles = self._evaluate_whole(x)
        self._trial_doses = self._device.arrays.empty_like(self._doses)
        return fitness

    def remember(self, rows: Indices, x: Reals) -> None:
        _, self._doses[self._device.arrays.asarray(rows)], self._quantiles[rows] = self._evaluate_whole(x)

    def evaluate_change(self, rows: Indices, x: Reals, variables: Indices, values: Reals) -> Reals:
        changed = x[rows]
        before_s = self._limits.nearest_allowed(changed**2)[:, variables]
        changed[:, variables] = values
        times_s = self._limits.nearest_allowed(changed**2)
        return self._fitness(times_s, self._changed_margins_pct(rows, variables, times_s[:, variables] - before_s))

    def keep_change(self, is_kept: Flags) -> None:
        if is_kept.any():
            there, rows = self._device.arrays.asarray, self._trial_rows[is_kept]
            self._doses[there(rows)] = self._trial_doses[there(np.flatnonzero(is_kept))]
            self._quantiles[rows] = self._trial_quantiles[is_kept]

    def _changed_margins_pct(self, rows: Indices, variables: Indices, changes_s: Floats) -> Floats:
        """The (LCI, LSI) of the population's `rows` after these changes of their times, which become the trial."""
        self._trial_rows, self._trial_quantiles = rows, self._quantiles[rows]
        rates = self.rates[self._device.arrays.asarray(variables)]
        return self._margins_pct(changes_s, rates, rows, self._trial_doses[: len(rows)], self._trial_quantiles)

    def _evaluate_whole(self, x: Reals) -> tuple[Reals, Floats, Floats]:
        doses = self._device.arrays.empty((len(x), self.rates.shape[1]), np.float32)
        quantiles = np.tile(self.sparing[:, 3], (len(x), 1))
        times_s = self._limits.nearest_allowed(x**2)
        margins = self._margins_pct(times_s, self.rates, _NO_ROWS, doses, quantiles)
        return self._fitness(times_s, margins), doses, quantiles

    def _margins_pct(self, times_s: Floats, rates: Floats, rows: Indices, doses: Floats, quantiles: Floats) -> Floats:
        """Each plan's (LCI, LSI). Fills `doses` with those of `times_s`, plus those of the population's `rows`."""
        device, times_s, margins = self._device, self._device.put(times_s), np.empty((len(doses), 2))
        before, smoothing = self._doses if len(rows) else doses, self.smoothing
        others = self._points.goals.other_indices

        def on_a_core(part: slice) -> None:
            np.matmul(times_s[part], rates, out=doses[part])
            goals = self.coverage, self.sparing, smoothing.ramp, smoothing.softness
            fill_margins_pct(doses[part], before, rows[part], *goals, quantiles[part], margins[part])

        if not device.is_gpu and not others:
            for_each(on_a_core, for_each_core(len(doses)))
            return margins if self._points.goals.are_in_percent else self._in_own_units(margins, quantiles)
        for part in device.row_chunks(len(doses), doses.shape[1], most=len(doses)):
            doses[part] = times_s[part] @ rates
            if len(rows):
                doses[part] += before[device.arrays.asarray(rows[part])]
            margins[part] = margins_pct(doses[part], self.coverage, self.sparing, smoothing, device, others)
            if not self._points.goals.are_in_percent:
                limited = ramped_doses(doses[part], self.sparing, smoothing, device, others)
                margins[part] = self._in_own_units(margins[part], limited)
        return margins

    def _in_own_units(self, margins: Floats, limited: Floats) -> Floats:
        """(LCI, LSI) from the (plans, goals) doses of the second table, and the least margin in volume of `margins`."""
        each_pct = np.column_stack([goal.margin_pct(own) for goal, own in zip(self._by_dose, limited.T, strict=True)])
        spared_pct, covered_pct = np.hsplit(each_pct, [len(self._points.goals.sparing)])
        lci_pct = np.c_[margins[:, 0], covered_pct].min(axis=1)
        return np.column_stack([lci_pct, softened_least_pct(spared_pct, self.smoothing)])

    def _fitness(self, times_s: Floats, margins_pct: Floats) -> Reals:
        lci_pct, lsi_pct = margins_pct.T
        violation = np.maximum(self._least_lci_pct - lci_pct, 0) + self._limits.violation(times_s)
        return np.column_stack([-np.minimum(lci_pct, self._most_lci_pct), -lsi_pct, violation])
