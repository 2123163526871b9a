"""The term that lets any index steer a descent."""

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.sampling import sample_points
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.index import Index
from brachyplan.planning.gradient.terms.term import Term
from brachyplan.planning.problem.search_problem import Problem

_POINTS = 4096


class IndexPenalty(Term):
    """`weight` × the amount by which an index is above `limit`, both in the index's unit. It keeps its points.

    The index is of `structure`, or else of the main target. A point's dose or a share of the time needs none.
    """

    def __init__(
        self, problem: Problem, index: Index, weight: float, limit: float = 0.0, structure: Structure | None = None
    ) -> None:
        case, structure = problem.case, structure or problem.case.main_target
        points_mm = sample_points(structure, _POINTS, problem.rng)
        self._rates = index.rates(DoseEngine(case.source, case.implant).rate_matrix, points_mm)[problem.active]
        self._index, self._weight, self._limit = index, weight, limit
        self._scales = structure.volume_cc, case.aim_gy

    def value(self, times_s: Floats) -> Floats:
        values = self._index.value(times_s @ self._rates, *self._scales)
        return np.asarray(self._weight * np.maximum(values - self._limit, 0))

    def gradient(self, times_s: Floats) -> Floats:
        inputs = times_s @ self._rates
        weights = np.where(self._index.value(inputs, *self._scales) > self._limit, self._weight, 0)
        return np.asarray(weights[:, None] * self._index.gradient(inputs, *self._scales) @ self._rates.T)
