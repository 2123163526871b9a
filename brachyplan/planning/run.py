"""From a case to its front. `find_front` joins the stages that docs/methods.md lists."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from brachyplan.dose.device import CPU, Device
from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.identity import times_on_s
from brachyplan.model.implant.implant import Plan
from brachyplan.optim.budget import Budget
from brachyplan.planning.front.front import TUNING_SECONDS, Front, RunSettings, numbered
from brachyplan.planning.gradient.descent import LEAST_START_S
from brachyplan.planning.kernels import prepare_kernels, prepare_planner_kernels
from brachyplan.planning.methods import GRADIENT, METHODS, NO_STAGE, SECOND_LEVEL
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_points import MOST_BLOCKS
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.stages.coverage_range import least_lci_pct
from brachyplan.planning.stages.descent import gradient_descent, robust_descent
from brachyplan.planning.stages.second_level import second_level
from brachyplan.planning.stages.selection import select
from brachyplan.planning.stages.stage import Run, Stage

COMPILING = "Compiling kernels (first run only)"

_PLANS = 104  # from the usual lower end up; fresh points show a few of them to be dominated
_PREVIEW_BLOCKS = 4
_FIRST_PREVIEW_S = 0.1
_SCORING_S = 0.5  # about what selecting and scoring the plans takes on two cores
_BLOCKS_PER_S = 64  # drawing more points than a short run can use would take its time
_DESCENTS = (GRADIENT, SECOND_LEVEL)
_LEAST_SHARED_EVALUATIONS = 200  # fewer all go to one stage
_MOST_DESCENT_EVALUATIONS = 60_000  # before an evolution: a descent gains nothing beyond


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

    Each stage runs until it has converged. A time limit covers the search and its dose points and, from 2 s up, about
    all of the scoring; never compiling. With `earlier`, the descent goes on from that front.
    """
    case.require_answers()
    settings = replace(settings, seed=settings.seed or 0)
    prepare_kernels(lambda: watcher.on_progress(COMPILING, 0), settings.method)
    if METHODS[settings.method].is_tuning:
        prepare_planner_kernels(lambda: watcher.on_progress(COMPILING, 0))
    with device.working():
        return _WatchedRun(case, settings, watcher, earlier, device).front()


class _Planned(NamedTuple):
    title: str
    stage: Stage
    part: float  # of a limit on time or evaluations, beside the other stages' parts


def _stages(settings: RunSettings) -> list[_Planned]:
    """The stages that search, in their order."""
    method, descent = METHODS[settings.method], _Planned(GRADIENT, gradient_descent, part=5)
    second = [_Planned(SECOND_LEVEL, second_level, part=3)] if settings.slack_pct else []
    if settings.constraints.robust:
        return [_Planned(GRADIENT, robust_descent, part=9), *second]
    if method.search is None:
        return [descent, *second]
    if method.is_tuning or settings.start == "random":
        return [_Planned(method.title, method.search, part=27), *second]
    return [descent, *second, _Planned(method.title, method.search, part=1)]


class _WatchedRun:
    def __init__(
        self, case: Case, settings: RunSettings, watcher: Watcher, earlier: Front | None, device: Device
    ) -> None:
        """Start the clock, draw the search's points, and settle the coverage levels."""
        self._settings, self._watcher, self._stages = settings, watcher, _stages(settings)
        self._titles: list[str] = []  # of the stages that have taken a step
        self._known: dict[bytes, ScoredPlan] = {}  # the handed-over plans, by their times
        self._place, self._was_stopped = 0, False
        active = constrained_positions(case, settings.constraints)
        self._scorer = Scorer(case, device=device)
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(0,)))
        is_tuning = METHODS[settings.method].is_tuning
        seconds = settings.seconds or (TUNING_SECONDS if is_tuning and not settings.evaluations else math.inf)
        seconds -= min(max(seconds - 1, 0) / 2, _SCORING_S)  # a short search needs all its time
        self._budget = Budget(settings.evaluations or math.inf, seconds, self._should_stop)
        blocks = int(min(seconds * _BLOCKS_PER_S, MOST_BLOCKS))
        problem = Problem(case, active, settings.limits(case, active), rng, blocks, device)
        _check_longest_time(problem)
        is_random = settings.start == "random"
        self._run = Run(problem, self._budget, self._on_step, is_random, settings.control_points, settings.slack_pct)
        if not is_tuning:
            start = _times_at(earlier, problem, np.array([LEAST_LCI_PCT])) if earlier else None
            problem.levels = replace(problem.levels, least_pct=least_lci_pct(problem, settings.slack_pct, start))
        if earlier:
            _go_on_from(earlier, self._run, settings)
        # However long all that took, half of a time limit is left for the search: without any, the plans are useless.
        self._budget.seconds = max(seconds, self._budget.elapsed_s + seconds / 2)
        self._next_preview_s = self._budget.elapsed_s + _FIRST_PREVIEW_S

    def front(self) -> Front:
        """Search stage by stage, then select and score the plans."""
        run = self._run
        with closing(run.problem.points):
            for place, (title, stage, _) in enumerate(self._stages):
                if place and self._budget.is_spent:
                    run.has_converged &= self._budget.left < 1
                    break
                if place and title not in _DESCENTS:
                    self._hand_over_the_gradient_front()
                self._place, run.budget = place, self._budget_of(place)
                stage(run)
            self._watcher.on_progress("Scoring on fresh points", 1)
            return self._scored_front(_PLANS, MOST_BLOCKS)

    def _budget_of(self, place: int) -> Budget:
        """A stage's part of what is left. What it does not use goes to the later ones."""
        titles, _, parts = zip(*self._stages[place:], strict=True)
        share = parts[0] / sum(parts) if self._budget.left >= _LEAST_SHARED_EVALUATIONS else 1
        is_before_evolution = titles[0] in _DESCENTS and titles[-1] not in _DESCENTS
        is_capped = is_before_evolution and math.isfinite(self._budget.evaluations)
        return self._budget.part(share, _MOST_DESCENT_EVALUATIONS if is_capped else math.inf)

    def _hand_over_the_gradient_front(self) -> None:
        if on_front := self._watcher.on_gradient_front:
            with self._budget.paused(), suppress(InputError):  # the evolution may yet meet the constraints
                front = self._scored_front(_PLANS, MOST_BLOCKS)
                self._known = {scored.plan.dwell_times_s.tobytes(): scored for scored in front.plans}
                on_front(front)
            self._next_preview_s = math.inf

    def _should_stop(self) -> bool:
        self._was_stopped = self._was_stopped or self._watcher.should_stop()
        return self._was_stopped

    def _on_step(self, budget: Budget, done: float) -> None:
        """Show the progress, and the front so far if that is due. The clock stands still meanwhile."""
        watcher, title = self._watcher, self._stages[self._place].title
        if title not in self._titles:
            self._titles.append(title)
        progress = max(self._budget.progress, (self._place + max(done, budget.progress)) / len(self._stages))
        watcher.on_progress(title, min(progress, 0.99))
        is_due = self._next_preview_s <= self._budget.elapsed_s and progress < 0.85
        if watcher.on_preview and is_due and title != SECOND_LEVEL:
            with budget.paused(), suppress(InputError):  # constraints that are not met yet may be in the end
                watcher.on_preview(self._scored_front(watcher.preview_plans, _PREVIEW_BLOCKS))
            self._next_preview_s = 2.5 * self._budget.elapsed_s

    def _scored(self, plans: list[Plan]) -> list[ScoredPlan]:
        """The plans' figures. Those that the evolution left as they were are not scored twice."""
        new = [plan for plan in plans if plan.dwell_times_s.tobytes() not in self._known]
        scored = self._known | {plan.plan.dwell_times_s.tobytes(): plan for plan in self._scorer.score(new)}
        return [scored[plan.dwell_times_s.tobytes()] for plan in plans]

    def _scored_front(self, count: int, blocks: int) -> Front:
        run, settings, seconds, began = self._run, self._settings, self._budget.elapsed_s, time.perf_counter()
        scored, is_evolved, curve = select(run, count, blocks).scored(run, self._scored)
        plans, curve, rows = numbered(scored, curve)
        scoring_s = time.perf_counter() - began
        return Front(
            plans,
            settings,
            self._budget.spent,
            seconds + scoring_s,
            stopped_early=self._was_stopped,
            curve=curve,
            device=run.problem.points.device.name,
            scoring_seconds=scoring_s,
            protocol=run.problem.case.protocol,
            stages=tuple(self._titles) or (NO_STAGE,),
            generations=run.generations,
            improved_plans=int(is_evolved[rows].sum()),
            is_cut_short=bool(settings.seconds) and not (run.has_converged or self._was_stopped),
        )


def _check_longest_time(problem: Problem) -> None:
    if longest_s := problem.limits.constraints.max_dwell_s:
        fullest = problem.points.rising_doses(np.full((1, problem.points.positions), longest_s), blocks=1)
        if (lci_pct := problem.points.goals.margins_pct(fullest)[0, 0]) < LEAST_LCI_PCT:
            raise InputError(
                f"No plan covers the target with dwell times of at most {longest_s:g} s: with all at that, LCI is "
                f"{lci_pct:.0f} %. Allow a longer time (--max-dwell-s)."
            )


def _go_on_from(earlier: Front, run: Run, settings: RunSettings) -> None:
    """Let the descent start from an earlier front. If that was found for the same problem, it stays a candidate."""
    problem, before = run.problem, earlier.settings
    run.start_times = _times_at(earlier, problem, problem.levels.of_descent_pct)
    is_alike = (
        (before.constraints, before.slack_pct) == (settings.constraints, settings.slack_pct)
        and earlier.implant.is_same_as(problem.case.implant)
        and not (earlier.is_outdated or settings.constraints.robust)
    )
    if is_alike:
        run.earlier_s = [scored.plan.dwell_times_s[problem.active] for scored in earlier.plans]
    if is_alike and earlier.curve and len(earlier.curve.control_points) == run.control_points:
        run.earlier_curve = earlier.curve.control_points[:, problem.active]


def _times_at(front: Front, problem: Problem, levels_pct: Floats) -> Floats:
    """For each level, the active positions' times in the front's plan whose LCI is nearest."""
    times_s = [times_on_s(problem.case.implant, front.nearest(level_pct).plan) for level_pct in levels_pct]
    return np.array(times_s)[:, problem.active].clip(min=LEAST_START_S)
