"""BezEA: GOMEA on the control points of a Bézier curve, whose solutions change smoothly (Maree 2021, section 7.4)."""

from collections.abc import Sequence

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.bezier import bernstein
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.sets import SetGomea, SetProblem
from brachyplan.optim.problem import Indices, MultiObjectiveProblem, Reals
from brachyplan.optim.set_kernels import curve_fitness
from brachyplan.optim.settings import Settings


class BezierProblem(SetProblem):
    """Sets whose members lie evenly along a Bézier curve. The parts are its control points, and each moves them all."""

    def __init__(
        self, inner: MultiObjectiveProblem, control_points: int, size: int, reference: Reals, archive: ElitistArchive
    ) -> None:
        super().__init__(inner, control_points, size, reference, archive)
        self._weights = bernstein(np.linspace(0, 1, size), control_points)

    def _members_from(self, parts: Reals) -> Reals:
        # Rounding must not carry a member past its control points, and so out of bounds.
        return np.clip(self._weights @ parts, parts.min(axis=1, keepdims=True), parts.max(axis=1, keepdims=True))

    def _touched(self, parts: Indices) -> Indices:
        return np.arange(self.size)

    def _measure(self, objectives: Reals) -> Reals:
        return curve_fitness(objectives, self._reference)


class Bezea(SetGomea):
    """GOMEA on a `BezierProblem`. Each set of variables in `within` changes in all control points together."""

    _problem: BezierProblem

    def __init__(
        self,
        problem: BezierProblem,
        population: Reals,
        within: Sequence[Indices],
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
    ) -> None:
        linkage = [problem.linkage_set(np.arange(problem.parts), variables) for variables in within]
        super().__init__(problem, population, linkage, budget, rng, settings)
        self._orient_curves()

    def step(self) -> None:
        super().step()
        self._orient_curves()

    @property
    def best_control_points(self) -> Reals:
        return self.best_x.reshape(self._problem.parts, -1)

    def _orient_curves(self) -> None:
        """Reverse the curves that end at their better first objective, since a Gaussian needs all to run one way."""
        problem, forwards = self._problem, np.arange(self._problem.size)
        is_backwards = problem.member_fitness[:, 0, 0] > problem.member_fitness[:, -1, 0]
        problem.reorder(np.where(is_backwards[:, None], forwards[::-1], forwards))
        control_points = self._x.reshape(len(self._x), problem.parts, -1)
        control_points[is_backwards] = control_points[is_backwards, ::-1]
