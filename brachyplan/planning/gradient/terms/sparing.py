"""The main term: how far a plan is from sparing the organs, once it is scaled to its coverage level."""

import numpy as np

from brachyplan.dose.cores import for_each, for_each_core
from brachyplan.dose.device import on_host
from brachyplan.model.arrays import Floats
from brachyplan.planning.gradient.loss import loss_gradient
from brachyplan.planning.gradient.loss_kernel import fill_loss_gradient
from brachyplan.planning.gradient.terms.term import Step, Term
from brachyplan.planning.problem.goals import goal_table
from brachyplan.planning.problem.search_points import SearchPoints

# At the start and at the end of a run.
_SOFTNESS = (0.025, 0.002)  # of the maximum over the criteria, in aims
_KERNEL_WIDTH = (0.04, 0.012)  # the points this near to a quantile, as a share of it, give its gradient
_HELD_PCT = 0.5  # of the aim, above a coverage goal's floor; the soft minimum over the targets takes some


class Sparing(Term):
    """Minus LSI in aims, softened, with one plan for each of `levels_pct` (LCI), on new points at each step.

    In a robust run most blocks are in a new scenario, so that the term is the mean over these. Set `as_planned` to
    leave the scenarios out. `shares` and `limits`, (levels, goals), are what each plan aims at, with the coverage goals
    first.
    """

    is_scale_free = True

    def __init__(self, points: SearchPoints, levels_pct: Floats, rng: np.random.Generator) -> None:
        self.points, self.levels_pct, self._rng = points, levels_pct, rng
        self.as_planned = False
        coverage, sparing = points.goals.coverage, points.goals.sparing
        self.table, self.targets = goal_table(coverage + sparing, points.edges), len(coverage)
        self.shares = np.array(
            [[goal.share_at(level) for goal in coverage] + [goal.share for goal in sparing] for level in levels_pct]
        )
        self.limits = np.tile(self.table[:, 3], (len(levels_pct), 1))
        self._queue: list[int] = []

    def aim_at(self, floors_pct: Floats) -> None:
        """Aim at a least margin for each goal, (levels, goals) as in `Goals.dose_margins_pct`.

        The sparing goal that is nearest to its floor then decides. A coverage goal with a finite floor is held there,
        even where the level asks for less.
        """
        coverage_pct, sparing_pct, _ = np.hsplit(floors_pct, [self.targets, len(self.table)])
        extra_pct = sparing_pct - sparing_pct.min(axis=1, keepdims=True)
        self.limits[:, self.targets :] = self.table[self.targets :, 3] - extra_pct / 100
        for level, goal in zip(*np.nonzero(np.isfinite(coverage_pct)), strict=True):
            self.shares[level, goal] = self.table[goal, 2]
            self.limits[level, goal] = self.table[goal, 3] + (coverage_pct[level, goal] + _HELD_PCT) / 100

    def prepare(self, step: Step) -> None:
        self._queue = self._queue or self._rng.permutation(self.points.block_count).tolist()
        block = self.points.block if self.as_planned else self.points.block_to_search
        self.rates = block(self._queue.pop())
        self.softness, self.width = step.between(*_SOFTNESS), step.between(*_KERNEL_WIDTH)

    def value(self, times: Floats) -> Floats:
        goals, doses = self.points.goals, on_host(self.points.device.put(times) @ self.rates)
        rising = [np.sort(doses[:, segment]) for segment in self.points.segments]
        margins = goals.sparing_margins(rising, goals.scale_to(rising, self.levels_pct))
        margins += (self.limits - self.table[:, 3]).T[self.targets :]
        return np.asarray(self.softness * np.logaddexp.reduce(-margins / self.softness, axis=0))

    def gradient(self, times: Floats, by_scale: Floats | None = None) -> Floats:
        """The gradient, with that of the other terms through the plans' scale. `loss_gradient` explains `by_scale`."""
        by_scale = np.zeros(len(times)) if by_scale is None else by_scale
        if self.points.device.is_gpu or self.points.goals.other_indices:
            return self.plain_gradient(times, by_scale)
        gradient, settings = np.empty_like(times), (self.targets, self.softness, self.width)

        def differentiate(part: slice) -> None:
            of_plans = self.shares[part], self.limits[part], by_scale[part]
            fill_loss_gradient(self.rates, times[part], self.table, *of_plans, *settings, gradient[part])

        for_each(differentiate, for_each_core(len(times)))
        return gradient

    def plain_gradient(self, times: Floats, by_scale: Floats | None = None) -> Floats:
        """The same as `gradient`, without the compiled kernel."""
        by_scale = np.zeros(len(times)) if by_scale is None else by_scale
        settings = self.targets, self.softness, self.width, self.points.device, self.points.goals.other_indices
        return loss_gradient(self.rates, times, self.table, self.shares, self.limits, by_scale, *settings)
