"""Projections: they keep a descent's steps, and the plans that these lead to, within what is allowed."""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.device import on_host
from brachyplan.model.arrays import Floats, Indices
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.loading import ShareLimit
from brachyplan.planning.problem.search_points import SearchPoints

_AT_LIMIT = 0.005  # of the whole TRAK


class Projection:
    """A hard constraint. A subclass changes the gradient before each step, the plans after it, or both.

    `relative` dwell times are (plans, active positions). `mean_s` (plans, 1) is each plan's mean time in seconds.
    """

    def of_gradient(self, gradient: Floats, relative: Floats) -> Floats:
        """The part of the gradient that a step may follow."""
        return gradient

    def of_times(self, relative: Floats, mean_s: Floats) -> Floats:
        """Allowed dwell times near the given ones, at any scale and above zero."""
        return relative


@dataclass(frozen=True, eq=False)
class WithinLimits(Projection):
    """The limits on dwell times, and the locks."""

    limits: DwellLimits

    def of_times(self, relative: Floats, mean_s: Floats) -> Floats:
        if not self.limits.is_absolute:
            return self.limits.relative(relative)
        return self.limits.within(relative / relative.mean(axis=1, keepdims=True) * mean_s).clip(min=1e-6)


class AtCoverageLevel(Projection):
    """Removes the part of a step that moves a locked time, or only scales the free ones.

    Scaling a plan to its level would undo that part. What is left weighs each time against the coverage that it gives.
    """

    def __init__(self, points: SearchPoints, locked: Indices) -> None:
        target = points.segments[points.goals.coverage[0].segment]
        self._to_target, self._locked = on_host(points.block(0)[:, target].mean(axis=1)), locked

    def of_gradient(self, gradient: Floats, relative: Floats) -> Floats:
        gradient, relative = gradient.copy(), relative.copy()
        relative[:, self._locked] = gradient[:, self._locked] = 0
        scaling = np.sum(gradient * relative, axis=1) / (relative @ self._to_target)
        return np.asarray(gradient - scaling[:, None] * self._to_target, np.float32)


@dataclass(frozen=True, eq=False)
class AlongShareLimit(Projection):
    """Removes the part of a step that would take a share of the TRAK past its limit.

    `WithinLimits` would undo that part by scaling all the part's times alike, and so would never move time among them.
    """

    limit: ShareLimit

    def of_gradient(self, gradient: Floats, relative: Floats) -> Floats:
        members, (least, most) = self.limit.members, self.limit.held_range
        shares = self.limit.shares(relative)[:, None]
        across = (members - shares).astype(np.float32)  # the gradient of the share, but for a factor
        slopes = np.sum(gradient * relative * across, axis=1, keepdims=True)
        is_pressing = np.where(slopes > 0, shares < least + _AT_LIMIT, shares > most - _AT_LIMIT)
        return np.asarray(gradient - is_pressing * slopes / np.sum(relative * across**2, 1, keepdims=True) * across)
