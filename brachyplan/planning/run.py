"""From a case to its front: the gradient start, an evolution or a planner's tuning, and scoring on fresh points."""

import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.dose.device import CPU, Device
from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.arrays import everywhere
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.optim.budget import Budget
from brachyplan.planning.evolution.searches import SET_SIZE, Evolution
from brachyplan.planning.front.candidates import Harvest, Search, earlier_times_s, numbered
from brachyplan.planning.front.curve import Curve
from brachyplan.planning.front.front import DEFAULT_SECONDS, METHODS, Front, RunSettings
from brachyplan.planning.gradient.descent import GradientDescent, between_levels
from brachyplan.planning.gradient.nominal_loss import affordable
from brachyplan.planning.kernels import prepare_kernels, prepare_planner_kernels
from brachyplan.planning.penalty.tuning import Tuning
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.hot_spot_limits import Cooling
from brachyplan.planning.problem.search_points import MOST_BLOCKS, SearchPoints

COMPILING = "Compiling kernels (first run only)"

_PLANS = 104  # fresh points show a few of them to be dominated
_TUNED_TIMES = 3  # as many tuned plans, of which half turn out dominated
_FIRST_PREVIEW_S = 0.15
_GRADIENT_SHARE = 0.95
_MOST_GRADIENT_EVALUATIONS = 200_000  # it gains nothing beyond, and the evolution gets the rest
_PLAIN_SHARE = 0.2  # of a robust run, to learn what it costs
_SCORING_S = 1.5  # about what choosing and scoring the plans takes on two cores
_BLOCKS_PER_S = 16  # drawing more points than a short run can use would take its time
_CONTEST_BLOCKS = 32


@dataclass(frozen=True)
class Watcher:
    """How a run talks to whoever started it. They are called on the run's own thread."""

    on_progress: Callable[[str, float], None] = lambda stage, fraction: None
    should_stop: Callable[[], bool] = lambda: False
    on_preview: Callable[[Front], None] | None = None
    preview_plans: int = 12


def find_front(
    case: Case, settings: RunSettings, watcher: Watcher, earlier: Front | None = None, device: Device = CPU
) -> Front:
    """The time limit covers the search and its dose points and, from 4 s up, about all of the scoring; never compiling.

    With `earlier`, the gradient start goes on from that front, whose plans stay in the running.
    """
    case.require_answers()
    if settings.seed is None:
        settings = replace(settings, seed=secrets.randbelow(2**31))
    prepare_kernels(lambda: watcher.on_progress(COMPILING, 0))
    if settings.method in PLANNERS:
        prepare_planner_kernels(lambda: watcher.on_progress(COMPILING, 0))
    with device.working():
        return _Run(case, settings, watcher, earlier, device).front()


class _Run:
    def __init__(
        self, case: Case, settings: RunSettings, watcher: Watcher, earlier: Front | None, device: Device
    ) -> None:
        self._case, self._settings, self._watcher, self._earlier = case, settings, watcher, earlier
        self._active = constrained_positions(case, settings.constraints)
        self._scorer = Scorer(case, device=device)
        self._rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(0,)))
        seconds = settings.seconds or (math.inf if settings.evaluations else DEFAULT_SECONDS)
        seconds -= min(max(seconds - 1, 0) / 2, _SCORING_S)  # a short search needs all its time
        self._budget = Budget(settings.evaluations or math.inf, seconds, self._should_stop)
        blocks = int(min(seconds * _BLOCKS_PER_S, MOST_BLOCKS))
        self._points = SearchPoints(case, self._active, self._rng, device, blocks, settings.constraints.robust)
        self._limits = settings.limits(case.implant, self._active)
        self._cooling = Cooling(case, self._active, self._limits) if settings.constraints.hot_spots else None
        self._check_longest_time()
        self._descent: GradientDescent | None = None
        self._search: Search | None = None
        self._tuning: Tuning | None = None
        self._stage = ""
        self._next_preview_s = self._budget.elapsed_s + _FIRST_PREVIEW_S

    def front(self) -> Front:
        if self._settings.method in PLANNERS:
            self._tune()
        else:
            self._search_dwell_times()
        self._watcher.on_progress("Scoring on fresh points", 1)
        return self._scored_front(_PLANS, _CONTEST_BLOCKS)

    def _check_longest_time(self) -> None:
        if longest_s := self._settings.constraints.max_dwell_s:
            fullest = self._points.rising_doses(np.full((1, self._points.positions), longest_s), blocks=1)
            if (lci_pct := self._points.goals.margins_pct(fullest)[0, 0]) < LEAST_LCI_PCT:
                raise InputError(
                    f"No plan covers the target with dwell times of at most {longest_s:g} s: with all at that, LCI is "
                    f"{lci_pct:.0f} %. Allow a longer time (--max-dwell-s)."
                )

    def _tune(self) -> None:
        method, is_random = self._settings.method, self._settings.start == "random"
        self._stage = METHODS[method]
        self._tuning = Tuning(self._case, method, self._points, self._budget, self._rng, is_random)
        while not self._budget.is_spent:
            self._preview(self._budget)
            self._tuning.step()

    def _search_dwell_times(self) -> None:
        settings = self._settings
        is_alone = settings.method == "gradient" or settings.constraints.need_the_gradient
        if settings.start == "gradient":
            self._descend(self._budget if is_alone else self._budget.part(_GRADIENT_SHARE, _MOST_GRADIENT_EVALUATIONS))
        if not is_alone and not (self._descent and self._budget.is_spent):
            self._evolve()

    def _should_stop(self) -> bool:
        self._watcher.on_progress(self._stage, self._budget.progress)
        return self._watcher.should_stop()

    def _descend(self, budget: Budget) -> None:
        self._stage = "Gradient start"
        self._descent = descent = GradientDescent(
            self._points, self._limits, self._rng, self._settings.control_points, self._cooling
        )
        if self._earlier:
            earlier_pct = np.array([plan.lci_pct for plan in self._earlier.plans])
            order, times_s = np.argsort(earlier_pct), earlier_times_s(self._earlier, self._active)
            descent.resume(between_levels(descent.levels_pct, earlier_pct[order], times_s[order]))
        if not self._settings.constraints.robust:
            self._spend(descent, budget)
            return
        self._spend(descent, budget.part(_PLAIN_SHARE), as_planned=True)
        plain = descent.shapes
        descent.resume(plain)
        self._spend(descent, budget.part(1))
        descent.shapes = affordable(self._points, descent.levels_pct, plain, descent.shapes)

    def _spend(self, descent: GradientDescent, budget: Budget, as_planned: bool = False) -> None:
        levels = len(descent.levels_pct)
        while not budget.is_spent and budget.take(levels) == levels:
            descent.step(budget.progress, as_planned)
            self._preview(budget)

    def _evolution(self) -> Evolution:
        shapes_at = self._descent.shapes_at if self._descent else None
        positions_mm = self._case.implant.positions_mm[self._active]
        return Evolution(self._points, positions_mm, self._limits, shapes_at, self._budget, self._rng)

    def _evolve(self) -> None:
        method, evolution = self._settings.method, self._evolution()
        self._stage = METHODS[method]
        if method == "mo-gomea":
            self._search = evolution.mo_gomea()
        elif self._budget.left < SET_SIZE:
            self._budget.take(1, SET_SIZE)  # too little for one set: the start is the result
            return
        elif control_points := self._settings.control_points:
            self._search = evolution.bezea(control_points)
        else:
            self._search = evolution.uhv_gomea()
        while not self._budget.is_spent:
            self._search.step()
            self._preview(self._budget)

    def _preview(self, budget: Budget) -> None:
        """Watching a run takes none of its time, so it costs no quality."""
        if self._watcher.on_preview and self._next_preview_s <= self._budget.elapsed_s and self._budget.progress < 0.85:
            with budget.paused(), suppress(InputError):  # constraints that are not met yet may be in the end
                self._watcher.on_preview(self._scored_front(self._watcher.preview_plans, blocks=4))
            self._next_preview_s = 2.5 * self._budget.elapsed_s

    def _scored_front(self, count: int, blocks: int) -> Front:
        seconds, stopped_early = self._budget.elapsed_s, self._budget.progress < 1
        began = time.perf_counter()
        candidates, curve = self._candidates(count, blocks)
        if self._cooling and not candidates:
            raise self._cooling.refusal()
        if not any(plan.total_time_s for plan in candidates):
            raise InputError(
                "No plan has any time left within its limits. Allow shorter times (--min-dwell-s), or larger shares."
            )
        plans, curve = numbered(self._scorer.score(candidates), curve)
        scoring_s, device = time.perf_counter() - began, self._points.device.name
        front = Front(plans, self._settings, self._budget.spent, seconds + scoring_s, stopped_early)
        return replace(front, curve=curve, device=device, scoring_seconds=scoring_s, protocol=self._case.protocol)

    def _candidates(self, count: int, blocks: int) -> tuple[list[Plan], Curve | None]:
        if self._tuning:
            return self._tuning.plans(_TUNED_TIMES * count), None
        harvest = Harvest(self._settings, self._active, self._evolution(), self._search, self._earlier, blocks)
        if control_points := self._settings.control_points:
            curve = Curve(everywhere(harvest.control_points(control_points), self._active), np.linspace(0, 1, count))
            times_s = curve.times_s(np.arange(1.0, count + 1), self._limits)
        else:
            curve, times_s = None, self._limits.deliverable(harvest.times_s(count))
            times_s = everywhere(self._cooling.cooled(times_s) if self._cooling else times_s, self._active)
        return [Plan("", self._case.implant, row) for row in times_s], curve
