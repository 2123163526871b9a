"""How a descent moves through its schedule: by its own results, so that no clock decides anything."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from brachyplan.optim.budget import Budget
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.stages.stage import Run

_HOT_SPOT_STEPS = 100  # in a round, since the weights of hot spots take long to settle
_MOST_ROUNDS = 8  # of one part


@dataclass(frozen=True)
class Pace:
    """The schedule has `parts`, with ever smaller steps. Each is repeated in rounds of `steps` until it has settled."""

    parts: int
    steps: int
    until: float = 1.0  # where in the schedule the last part ends


def descend(run: Run, descent: Descent, budget: Budget, pace: Pace, has_settled: Callable[[], bool]) -> None:
    """Take steps until the last part has settled. `has_settled` is asked after each round.

    A number of evaluations is spent whole, evenly over the schedule. A time limit matters only if it is about to end
    the descent: the schedule is then hurried through, so that the result is still as good as the time allows.
    """
    levels, part, rounds, steps = len(descent.levels_pct), 0, 0, 0
    if run.objective:
        descent.objective.go_on_from(run.objective)
    run.objective = descent.objective
    if run.problem.hot_spots:
        pace = replace(pace, steps=max(pace.steps, _HOT_SPOT_STEPS))
    while run.is_counted or part < pace.parts:
        progress = budget.progress if run.is_counted else (part + 0.5) / pace.parts
        if not run.is_counted and (hurried := 1.5 * budget.progress - 0.5) > progress:
            progress, run.has_converged = hurried, False
        if not run.goes_on(
            budget, descent.resumed_at + (1 - descent.resumed_at) * pace.until * progress
        ) or not budget.take(1, each=levels):
            run.has_converged &= run.is_counted and budget.left < levels
            return
        descent.step(pace.until * progress)
        steps += 1
        if steps % pace.steps == 0:
            rounds += 1
            if has_settled() or rounds == _MOST_ROUNDS:
                part, rounds = part + 1, 0
