"""What a stage is: a function that takes the `Run`, works until it has converged, and leaves candidates in it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.optim.budget import Budget
from brachyplan.planning.evolution.searches import Evolution
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.second_level.slack import WithinSlack
from brachyplan.planning.second_level.term import SecondLevelPenalty


@dataclass(eq=False)
class Run:
    """What the stages of one run share. Dwell times are (plans, active positions), in seconds.

    A stage leaves its candidates as a function, so that a preview can ask for the present ones at any step.
    """

    problem: Problem
    budget: Budget  # of the present stage; without a limit unless the user set one
    on_step: Callable[[Budget, float], None]
    is_random: bool  # whether the run has a random start
    control_points: int | None  # of the curve that its plans must lie on
    slack_pct: float = 0.0

    start_times: Floats | None = None  # at any scale, for the descent's levels, from a front that the run goes on from
    earlier_s: Sequence[Floats] = ()  # that front's plans, if it was found for the very same problem
    earlier_curve: Floats | None = None

    start_at: Callable[[Floats], Floats] | None = None  # the gradient's plans for any LCI levels
    robust_blend: tuple[Floats, Floats, float] | None = None  # its nominal and robust plans, and the latter's weight
    objective: Objective | None = None  # of the last descent, from which the next goes on
    second_level: SecondLevelPenalty | None = None
    within_slack: WithinSlack | None = None  # once the second level has run; it knows the pure plans
    candidates_s: Callable[[], Floats] | None = None
    curves: Callable[[], list[Floats]] | None = None  # each as (control points, active positions), in √s
    finished_plans: Callable[[int], list[Plan]] | None = None  # up to that many, which need no selection

    generations: int = 0  # whole ones
    has_converged: bool = True  # False once the budget has ended or hurried a stage

    @property
    def is_counted(self) -> bool:
        """Whether a number of evaluations is to be spent, in place of going on until the stage has converged."""
        return math.isfinite(self.budget.evaluations)

    def goes_on(self, budget: Budget, done: float = 0.0) -> bool:
        """Whether the stage's budget, or a part of it, allows another step. `done` is a guess from 0 to 1 to show."""
        if budget.is_spent:
            return False
        self.on_step(budget, done)
        return True

    def evolution(self) -> Evolution:
        """The set-up of the evolutionary searches, from the gradient's plans if there are any."""
        return Evolution(self.problem, self.start_at, self.budget)


Stage: TypeAlias = Callable[[Run], None]
