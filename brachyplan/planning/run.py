"""From a case to its front. `find_front` joins the stages that docs/methods.md lists."""

import math
import secrets
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.dose.device import CPU, Device
from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.identity import times_on_s
from brachyplan.optim.budget import Budget
from brachyplan.planning.front.front import DEFAULT_SECONDS, Front, RunSettings, numbered
from brachyplan.planning.gradient.descent import LEAST_START_S
from brachyplan.planning.kernels import prepare_kernels, prepare_planner_kernels
from brachyplan.planning.methods import METHODS
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_points import MOST_BLOCKS
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.stages.descent import gradient_alone, gradient_start, robust_descent
from brachyplan.planning.stages.selection import select
from brachyplan.planning.stages.stage import Run, Stage

COMPILING = "Compiling kernels (first run only)"

_PLANS = 104  # fresh points show a few of them to be dominated
_SELECTION_BLOCKS, _PREVIEW_BLOCKS = 32, 4
_FIRST_PREVIEW_S = 0.15
_SCORING_S = 1.5  # about what selecting and scoring the plans takes on two cores
_BLOCKS_PER_S = 16  # drawing more points than a short run can use would take its time


@dataclass(frozen=True)
class Watcher:
    """How a run talks to whoever started it. The functions are called on the run's own thread."""

    on_progress: Callable[[str, float], None] = lambda stage, fraction: None
    should_stop: Callable[[], bool] = lambda: False
    on_preview: Callable[[Front], None] | None = None  # gets the front so far, at ever longer intervals
    preview_plans: int = 12  # at most
    # Gets the gradient's whole front, deliverable and scored, if an evolution is still to follow.
    on_gradient_front: Callable[[Front], None] | None = None


def find_front(
    case: Case, settings: RunSettings, watcher: Watcher, earlier: Front | None = None, device: Device = CPU
) -> Front:
    """Search the case, and return the best trade-offs between coverage and sparing, scored on fresh points.

    The time limit covers the search and its dose points and, from 4 s up, about all of the scoring; never compiling.
    With `earlier`, the gradient start goes on from that front, and its plans stay candidates.
    """
    case.require_answers()
    if settings.seed is None:
        settings = replace(settings, seed=secrets.randbelow(2**31))
    prepare_kernels(lambda: watcher.on_progress(COMPILING, 0), settings.method)
    if METHODS[settings.method].is_tuning:
        prepare_planner_kernels(lambda: watcher.on_progress(COMPILING, 0))
    with device.working():
        return _WatchedRun(case, settings, watcher, earlier, device).front()


def _stages(settings: RunSettings) -> dict[str, Stage]:
    """The stages that search, in their order, by the title under which progress is shown."""
    method = METHODS[settings.method]
    if settings.constraints.robust:
        return {"Gradient start": robust_descent}
    if method.search is None or settings.constraints.need_the_gradient:
        return {"Gradient start": gradient_alone}
    if method.is_tuning or settings.start == "random":
        return {method.title: method.search}
    return {"Gradient start": gradient_start, method.title: method.search}


class _WatchedRun:
    def __init__(
        self, case: Case, settings: RunSettings, watcher: Watcher, earlier: Front | None, device: Device
    ) -> None:
        """Start the clock, and draw the search's points."""
        self._settings, self._watcher, self._title = settings, watcher, ""
        self._titles: list[str] = []
        active = constrained_positions(case, settings.constraints)
        self._scorer = Scorer(case, device=device)
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(0,)))
        seconds = settings.seconds or (math.inf if settings.evaluations else DEFAULT_SECONDS)
        seconds -= min(max(seconds - 1, 0) / 2, _SCORING_S)  # a short search needs all its time
        self._budget = Budget(settings.evaluations or math.inf, seconds, self._should_stop)
        blocks = int(min(seconds * _BLOCKS_PER_S, MOST_BLOCKS))
        problem = Problem(case, active, settings.limits(case.implant, active), rng, blocks, device)
        _check_longest_time(problem)
        self._run = Run(problem, self._budget, self._preview, settings.start == "random", settings.control_points)
        if earlier:
            _go_on_from(earlier, self._run)
        self._next_preview_s = self._budget.elapsed_s + _FIRST_PREVIEW_S

    def front(self) -> Front:
        """Search stage by stage while the budget lasts, then select and score the plans."""
        with closing(self._run.problem.points):
            for place, (title, stage) in enumerate(_stages(self._settings).items()):
                if place and self._watcher.on_gradient_front:
                    self._watcher.on_gradient_front(self._scored_front(_PLANS, _SELECTION_BLOCKS))
                self._title = title
                self._titles.append(title)
                stage(self._run)
                if self._budget.is_spent:
                    break
            self._watcher.on_progress("Scoring on fresh points", 1)
            return self._scored_front(_PLANS, _SELECTION_BLOCKS)

    def _should_stop(self) -> bool:
        self._watcher.on_progress(self._title, self._budget.progress)
        return self._watcher.should_stop()

    def _preview(self, budget: Budget) -> None:
        """Show the front so far if that is due. The clock stands still meanwhile, so watching costs no quality."""
        if self._watcher.on_preview and self._next_preview_s <= self._budget.elapsed_s and self._budget.progress < 0.85:
            with budget.paused(), suppress(InputError):  # constraints that are not met yet may be in the end
                self._watcher.on_preview(self._scored_front(self._watcher.preview_plans, _PREVIEW_BLOCKS))
            self._next_preview_s = 2.5 * self._budget.elapsed_s

    def _scored_front(self, count: int, blocks: int) -> Front:
        seconds, stopped_early = self._budget.elapsed_s, self._budget.progress < 1
        problem, began = self._run.problem, time.perf_counter()
        selected, curve = select(self._run, count, blocks)
        plans, curve = numbered(self._scorer.score(selected), curve)
        scoring_s, device = time.perf_counter() - began, problem.points.device.name
        front = Front(plans, self._settings, self._budget.spent, seconds + scoring_s, stopped_early)
        front = replace(front, stages=tuple(self._titles))
        return replace(front, curve=curve, device=device, scoring_seconds=scoring_s, protocol=problem.case.protocol)


def _check_longest_time(problem: Problem) -> None:
    if longest_s := problem.limits.constraints.max_dwell_s:
        fullest = problem.points.rising_doses(np.full((1, problem.points.positions), longest_s), blocks=1)
        if (lci_pct := problem.points.goals.margins_pct(fullest)[0, 0]) < LEAST_LCI_PCT:
            raise InputError(
                f"No plan covers the target with dwell times of at most {longest_s:g} s: with all at that, LCI is "
                f"{lci_pct:.0f} %. Allow a longer time (--max-dwell-s)."
            )


def _go_on_from(earlier: Front, run: Run) -> None:
    """Give the run an earlier front's plans, and its curve if that was found for the same problem."""
    implant, active, constraints = run.problem.case.implant, run.problem.active, run.problem.limits.constraints
    run.earlier = [
        (scored.lci_pct, times_on_s(implant, scored.plan)[active].clip(min=LEAST_START_S)) for scored in earlier.plans
    ]
    is_alike = earlier.settings.constraints == constraints and earlier.implant.is_same_as(implant)
    if (
        earlier.curve
        and is_alike
        and len(earlier.curve.control_points) == run.control_points
        and not constraints.robust
    ):
        run.earlier_curve = earlier.curve.control_points[:, active]
