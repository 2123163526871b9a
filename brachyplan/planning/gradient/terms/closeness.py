"""The term that keeps a plan close to a given one."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.gradient.terms.term import Term


@dataclass(frozen=True, eq=False)
class Closeness(Term):
    """`weight` × the mean squared change of the relative dwell times from `anchor`, whose mean is 1.

    The gradient holds a plan's total time fixed.
    """

    anchor: Floats
    weight: float

    def value(self, times_s: Floats) -> Floats:
        return np.asarray(self.weight * np.mean(self._changes(times_s) ** 2, axis=1))

    def gradient(self, times_s: Floats) -> Floats:
        return np.asarray(2 * self.weight * self._changes(times_s) / times_s.sum(axis=1, keepdims=True))

    def _changes(self, times_s: Floats) -> Floats:
        return np.asarray(times_s / times_s.mean(axis=1, keepdims=True) - self.anchor)
