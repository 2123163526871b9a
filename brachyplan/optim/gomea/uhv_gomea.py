"""UHV-GOMEA: GOMEA on the uncrowded hypervolume of a set of fixed size (Maree 2021, section 6.2)."""

from collections.abc import Sequence

import numpy as np

from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.linkage import linkage_tree
from brachyplan.optim.gomea.sets import SetGomea, SetProblem
from brachyplan.optim.problem import Indices, MultiObjectiveProblem, Reals
from brachyplan.optim.set_kernels import uncrowded_hypervolumes
from brachyplan.optim.settings import Settings

LINKAGE_MODELS = ("marginal", "tree", "full")  # Lm, Lt and Lf of equation 6.3


class UhvProblem(SetProblem):
    """Sets judged by their uncrowded hypervolume. The parts are the members, so changing one costs one evaluation."""

    def __init__(self, inner: MultiObjectiveProblem, size: int, reference: Reals, archive: ElitistArchive) -> None:
        super().__init__(inner, size, size, reference, archive)

    def _members_from(self, parts: Reals) -> Reals:
        return parts

    def _touched(self, parts: Indices) -> Indices:
        return parts

    def _measure(self, objectives: Reals) -> Reals:
        return np.column_stack([-uncrowded_hypervolumes(objectives, self._reference), np.zeros(len(objectives))])


class UhvGomea(SetGomea):
    """GOMEA on a `UhvProblem`. `model` says which members change together, and `within` which of their variables."""

    _problem: UhvProblem

    def __init__(
        self,
        problem: UhvProblem,
        population: Reals,
        within: Sequence[Indices],
        budget: Budget,
        rng: np.random.Generator,
        settings: Settings,
        model: str = "marginal",
    ) -> None:
        super().__init__(problem, population, [], budget, rng, settings)
        self._within, self._model = within, model
        self._link_members()

    def _begin_generation(self) -> Reals:
        self._align_members()
        if self._model == "tree":
            self._link_members()
        return super()._begin_generation()

    def _align_members(self) -> None:
        """Reorder each set, since a Gaussian needs the k-th members of all sets on the same part of the front."""
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        objectives = self._problem.member_objectives
        means = objectives.mean(axis=0)
        orders = np.array([linear_sum_assignment(cdist(means, members, "sqeuclidean"))[1] for members in objectives])
        self._problem.reorder(orders)
        self._x = self._problem.members.reshape(self._x.shape).copy()

    def _link_members(self) -> None:
        problem = self._problem
        members = np.arange(problem.size)
        groups = [members] if self._model == "full" else list(members[:, None])
        if self._model == "tree":
            # A merged set too large for a full covariance could show no dependency, and would only cost more.
            merged = linkage_tree(problem.member_objectives.mean(axis=0))[problem.size :]
            groups += [group for group in merged if len(group) * problem.width < len(self._selected_rows())]
        self._linkage = [problem.linkage_set(group, variables) for group in groups for variables in self._within]
