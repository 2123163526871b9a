"""The term that keeps hot spots within their limits."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.gradient.terms.term import Step, Term
from brachyplan.planning.problem.hot_spot_limits import HotSpotLimits

_EVERY_STEPS = 50  # finding hot spots is slow, and they drift slowly
_AIMED_AT = 0.85  # of a limit, since plans between the search's levels vary
_GAIN = 0.01  # of the weights, in aims, for a region that is just too large
_FADING = 0.9


class HotSpotPenalty(Term):
    """A weighted sum of the dwell times. A weight grows while its position feeds an oversized hot spot, then fades."""

    def __init__(self, limits: HotSpotLimits) -> None:
        self._limits = limits
        self.weights: Floats = np.zeros(1, np.float32)

    def prepare(self, step: Step) -> None:
        if step.number and step.number % _EVERY_STEPS == 0:
            growth = _GAIN * self._limits.contributions(step.times_s, _AIMED_AT)
            self.weights = (_FADING * self.weights + growth).astype(np.float32)

    def value(self, times_s: Floats) -> Floats:
        return np.asarray(np.sum(self.weights * times_s, axis=1))

    def gradient(self, times_s: Floats) -> Floats:
        return np.broadcast_to(self.weights, times_s.shape)
