"""What a stage is: a function that takes the `Run`, spends some of its budget, and leaves candidates in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.optim.budget import Budget
from brachyplan.planning.evolution.searches import Evolution
from brachyplan.planning.problem.search_problem import Problem


@dataclass(eq=False)
class Run:
    """What the stages of one run share. Dwell times are (plans, active positions), in seconds.

    A stage leaves its candidates as a function, so that a preview can ask for the present ones at any step.
    """

    problem: Problem
    budget: Budget
    preview: Callable[[Budget], None]
    is_random: bool  # whether the run has a random start
    control_points: int | None  # of the curve that its plans must lie on
    earlier: Sequence[tuple[float, Floats]] = ()  # the LCI and times of each plan of a front that it goes on from
    earlier_curve: Floats | None = None

    start_at: Callable[[Floats], Floats] | None = None  # the gradient start's relative dwell times, for LCI levels
    candidates_s: Callable[[], Floats] | None = None
    curves: Callable[[], list[Floats]] | None = None  # each as (control points, active positions), in √s
    finished_plans: Callable[[int], list[Plan]] | None = None  # up to that many, which need no selection

    def goes_on(self, budget: Budget) -> bool:
        """Whether the run's budget, or a part of it, allows another step. If so, a preview is shown when it is due."""
        if budget.is_spent:
            return False
        self.preview(budget)
        return True

    def evolution(self) -> Evolution:
        """The set-up of the evolutionary searches, from the gradient start if there was one."""
        problem = self.problem
        positions_mm = problem.case.implant.positions_mm[problem.active]
        return Evolution(problem.points, positions_mm, problem.limits, self.start_at, self.budget, problem.rng)


Stage: TypeAlias = Callable[[Run], None]
