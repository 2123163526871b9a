"""The three evolutionary searches, set up for dwell times as in sections 7.6.2 to 7.6.4 of Maree (2021)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.optim.archive import ElitistArchive
from brachyplan.optim.budget import Budget
from brachyplan.optim.gomea.bezea import Bezea, BezierProblem
from brachyplan.optim.gomea.linkage import linkage_tree
from brachyplan.optim.gomea.mo_gomea import MoGomea
from brachyplan.optim.gomea.uhv_gomea import UhvGomea, UhvProblem
from brachyplan.optim.problem import Indices
from brachyplan.optim.settings import Settings
from brachyplan.planning.evolution.dwell_problem import DwellProblem
from brachyplan.planning.front.curve import fit_control_points
from brachyplan.planning.gpu.dwell_problem import dwell_problem_for
from brachyplan.planning.problem.search_problem import Problem

POPULATION = 96
_SMALL_POPULATION = 24  # after a descent that saw every limit, which leaves little to find
_REFINING_BLOCKS = 2  # after one that did not: the gains are small, and take more points to see
SET_SIZE = 10
_SET_POPULATION = 38
_SMALLEST_LINKAGE_SET = 5  # an evaluation's cost is mostly that of the indices, however few times change
_JITTER = 0.01  # of x; gives the Gaussians a width across a given start
_LCI_ROOM_PCT = 1.0  # the reference point lies beyond the front, or a set would keep away from its ends
_LSI_ROOM_PCT = 30.0
# On ever new points most changes fail by chance, and a multiplier that may fall below 1 soon freezes the search.
_SETTINGS = Settings(archive_size=60, least_multiplier=1.0)


@dataclass(frozen=True)
class Evolution:
    """Makes an evolutionary search for dwell times, with its first population.

    `start_at` gives dwell times in seconds to start from, for rising LCI levels. Without it they are random.
    """

    problem: Problem
    start_at: Callable[[Floats], Floats] | None
    budget: Budget

    def mo_gomea(self) -> MoGomea:
        """A search for a whole front, with one plan to a solution."""
        # A little room, or half of the plans at the lowest level would be infeasible on each new block.
        problem = self._problem(self.problem.levels.least_pct - _LCI_ROOM_PCT / 2)
        times_s, _ = self.start_s(_SMALL_POPULATION if self.start_at and not self._has_blind_spots else POPULATION)
        population = self._jittered(np.sqrt(self.problem.limits.deliverable(times_s) if self.start_at else times_s))
        settings = replace(_SETTINGS, archive_size=min(len(population), _SETTINGS.archive_size))
        return MoGomea(problem, population, self.linkage(), self.budget, self.problem.rng, settings)

    def uhv_gomea(self) -> UhvGomea:
        """A search for the `SET_SIZE` plans with the largest hypervolume."""
        times_s, reference = self._sets_s()
        problem = UhvProblem(self._problem(), SET_SIZE, reference, self._archive())
        population = self._jittered(np.sqrt(times_s).reshape(_SET_POPULATION, -1))
        return UhvGomea(problem, population, self.linkage(), self.budget, self.problem.rng, _SETTINGS)

    def bezea(self, control_points: int) -> Bezea:
        """A search for the Bézier curve of plans with the largest hypervolume."""
        times_s, reference = self._sets_s()
        problem = BezierProblem(self._problem(), control_points, SET_SIZE, reference, self._archive())
        population = self._jittered(np.array([fit_control_points(set_s, control_points).ravel() for set_s in times_s]))
        return Bezea(problem, population, self.linkage(), self.budget, self.problem.rng, _SETTINGS)

    def linkage(self) -> list[Indices]:
        """The groups of neighbouring positions whose times change together. A locked one is in none."""
        problem = self.problem
        free = np.delete(np.arange(problem.points.positions), problem.limits.locked)
        positions_mm = problem.case.implant.positions_mm[problem.active][free]
        return [free[members] for members in linkage_tree(positions_mm, _SMALLEST_LINKAGE_SET)]

    def start_s(self, count: int, blocks: int = 4, is_one_plan: bool = False) -> tuple[Floats, Floats]:
        """Dwell times to start from, scaled to `count` rising levels, and their LSI in percent.

        With `is_one_plan`, a random start is one plan at every level.
        """
        levels_pct = self.problem.levels.at_even_places_pct(count)
        if self.start_at:
            relative = self.start_at(levels_pct)
        else:
            relative = self.problem.rng.random((1 if is_one_plan else count, self.problem.points.positions))
        relative = self.problem.limits.relative(np.broadcast_to(relative, (count, self.problem.points.positions)))
        scale, lsi_pct = self.problem.points.goals.scale_and_lsi(
            self.problem.points.rising_doses(relative, blocks), levels_pct
        )
        return self.problem.limits.within(relative * scale[:, None]), lsi_pct

    @property
    def _has_blind_spots(self) -> bool:
        """Whether there are limits that a gradient sees poorly or not at all."""
        constraints = self.problem.limits.constraints
        return bool(constraints.min_dwell_s or constraints.locked_s or constraints.hot_spots)

    def _sets_s(self) -> tuple[Floats, Floats]:
        """(population, members, positions) to start from, and the hypervolume's reference point."""
        starts = [self.start_s(SET_SIZE, is_one_plan=True) for _ in range(1 if self.start_at else _SET_POPULATION)]
        times_s, lsi_pct = map(np.array, zip(*starts, strict=True))
        reference = np.array([_LCI_ROOM_PCT - self.problem.levels.least_pct, _LSI_ROOM_PCT - min(lsi_pct.max(), 0)])
        return np.broadcast_to(times_s, (_SET_POPULATION, *times_s.shape[1:])), reference

    def _jittered(self, x: Floats) -> Floats:
        return np.asarray(x * np.exp(_JITTER * self.problem.rng.standard_normal(x.shape)))

    def _problem(self, least_lci_pct: float = -np.inf) -> DwellProblem:
        blocks = _REFINING_BLOCKS if self.start_at and self._has_blind_spots else 1
        points = self.problem.points
        return dwell_problem_for(points)(points, self.problem.limits, self.problem.rng, least_lci_pct, blocks)

    def _archive(self) -> ElitistArchive:
        return ElitistArchive(self.problem.points.positions, 2, _SETTINGS.archive_size)
