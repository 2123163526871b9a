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
_WITHIN_LIMIT_PCT = 0.4  # of margin, kept from a hard limit for rounding and fresh points
_MOST_YIELDED_PCT = 15.0  # by which a criterion without a hard limit yields, beyond the widest one, to those with one


class Sparing(Term):
    """Minus LSI in aims, softened, with one plan for each of `levels_pct` (LCI), on new points at each step.

    In a robust run most blocks are in a new scenario, so that the term is the mean over these. Set `as_planned` to
    leave the scenarios out. `shares` and `limits`, (levels, goals), are what each plan aims at, with the coverage goals
    first. Hard limits come before aims: a criterion is held at its limit while others still have room to theirs.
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
        self._hard_pct = np.minimum(points.goals.hard_margins_pct[: len(self.table)] + _WITHIN_LIMIT_PCT, 0)
        for column, goal in enumerate(coverage):
            self.limits[:, column] = goal.dose_at(np.maximum(levels_pct, self._hard_pct[column]))
        # Equal margins in percent are the same whatever LSI is. Others depend on it, so `follow` must be told.
        is_uneven = len(set(self._hard_pct[self.targets :])) > 1
        self.follows_lsi = is_uneven or any(goal.eqd2 for goal in sparing)

    def follow(self, lsi_pct: Floats) -> None:
        """Aim each level's plan at the same margin everywhere, its present LSI, or at a hard limit that lies above."""
        hard_pct = self._hard_pct[self.targets :]
        if np.isfinite(hard_pct).any():
            lsi_pct = np.maximum(lsi_pct, hard_pct[np.isfinite(hard_pct)].min() - _MOST_YIELDED_PCT)
        self._spare_to(np.maximum(lsi_pct[:, None], hard_pct))

    def _spare_to(self, margins_pct: Floats) -> None:
        """Aim at (levels, sparing goals) margins. What is common to a level's doses steers nothing, and is left out."""
        sparing = self.points.goals.sparing
        doses = np.column_stack([goal.dose_with(own) for goal, own in zip(sparing, margins_pct.T, strict=True)])
        self.limits[:, self.targets :] = doses - np.max(doses - self.table[self.targets :, 3], axis=1, keepdims=True)

    def aim_at(self, floors_pct: Floats) -> None:
        """Aim at a least margin for each goal, (levels, goals) as in `Goals.dose_margins_pct`.

        The sparing goal that is nearest to its floor then decides. A coverage goal with a finite floor is held there,
        even where the level asks for less.
        """
        coverage_pct, sparing_pct, _ = np.hsplit(floors_pct, [self.targets, len(self.table)])
        self._spare_to(sparing_pct)
        self.follows_lsi = False
        for level, column in zip(*np.nonzero(np.isfinite(coverage_pct)), strict=True):
            goal = self.points.goals.coverage[column]
            held = goal.dose_with(coverage_pct[level, column] + _HELD_PCT)
            self.shares[level, column] = goal.share
            self.limits[level, column] = held if goal.is_by_volume else max(held, goal.dose_at(self.levels_pct[level]))

    def prepare(self, step: Step) -> None:
        self._queue = self._queue or self._rng.permutation(self.points.block_count).tolist()
        block = self.points.block if self.as_planned else self.points.block_to_search
        self.rates = block(self._queue.pop())
        self.softness, self.width = step.between(*_SOFTNESS), step.between(*_KERNEL_WIDTH)

    def value(self, times: Floats) -> Floats:
        goals, doses = self.points.goals, on_host(self.points.device.put(times) @ self.rates)
        rising = [np.sort(doses[:, segment]) for segment in self.points.segments]
        scale = goals.scale_to(rising, self.levels_pct)
        hottest = np.array([scale * goal.dose_in(rising[goal.segment]) for goal in goals.sparing])
        margins = self.limits.T[self.targets :] - hottest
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
