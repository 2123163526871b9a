"""A front: the best trade-offs that one run found, and how it was run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import moocore
import numpy as np

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.arrays import Indices, Mask
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError, check_seed
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.optim.indicators import smoothness
from brachyplan.optim.set_kernels import navigable
from brachyplan.planning.front.curve import Curve
from brachyplan.planning.front.proposal import Proposal
from brachyplan.planning.methods import GRADIENT, METHODS, NO_STAGE, SECOND_LEVEL
from brachyplan.planning.problem.dwell_limits import DwellLimits

STARTS = ("gradient", "random", "front")
DEFAULT_SLACK_PCT = 0.5
MOST_SLACK_PCT = 10.0
TUNING_SECONDS = 120.0
DEFAULT_CONTROL_POINTS = 4
MOST_CONTROL_POINTS = 10  # as many as the plans by which BezEA judges a curve
_SMOOTHNESS_PLANS = 10


@dataclass(frozen=True)
class RunSettings:
    """How to search. A run goes on until it has converged, or spends `evaluations`; `seconds` may end it sooner.

    Without `seconds` no clock decides anything, so the same settings give the same plans. No `seed` is seed 0.
    """

    method: str = "mo-gomea"
    start: str = "gradient"  # for a tuning, "random" means that it only samples
    seconds: float | None = None
    evaluations: int | None = None
    seed: int | None = None
    max_dwell_ratio: float = 8.0  # of the longest time to the mean over the active positions; 0 for no cap
    control_points: int | None = None  # of BezEA's curve
    constraints: Constraints = field(default_factory=Constraints)
    slack_pct: float = DEFAULT_SLACK_PCT  # of LSI, that the second level may give up; 0 for the pure front

    @property
    def title(self) -> str:
        """The title of the method. A robust run is the descent's alone."""
        return METHODS["gradient" if self.constraints.robust else self.method].title

    def limits(self, case: Case, active: Mask) -> DwellLimits:
        """The limits on the dwell times of the `active` positions of the case's implant."""
        return DwellLimits.of_case(case, active, self.max_dwell_ratio, self.constraints)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"There is no method '{self.method}'. Give --method one of: {', '.join(METHODS)}.")
        if self.start not in STARTS:
            raise InputError(f"There is no start '{self.start}'. Give --start one of: {', '.join(STARTS)}.")
        if (self.method, self.start) == ("gradient", "random"):
            raise InputError("The gradient method always starts from even dwell times. Leave out --start random.")
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"A run cannot last {self.seconds:g} s. Give --seconds a number above 0.")
        if self.evaluations is not None and self.evaluations < 1:
            raise InputError(f"A run cannot make {self.evaluations} evaluations. Give --evaluations at least 1.")
        check_seed(self.seed or 0)
        if not (self.max_dwell_ratio == 0 or 1 <= self.max_dwell_ratio < math.inf):
            raise InputError(
                f"The longest dwell time cannot be {self.max_dwell_ratio:g} times the mean. "
                "Give a number from 1 up, or 0 for no cap (--max-dwell-ratio)."
            )
        if not 0 <= self.slack_pct <= MOST_SLACK_PCT:
            raise InputError(
                f"The second level cannot have a slack of {self.slack_pct:g} in LSI. "
                f"Give a number from 0 to {MOST_SLACK_PCT:g} (--slack-pct)."
            )
        is_tuning = METHODS[self.method].is_tuning
        if is_tuning and replace(self.constraints, elsewhere=()) != Constraints():
            raise InputError("A tuned planner's times are as its parameters make them. Take back the constraints.")
        if self.start == "random" and self.constraints.need_the_gradient:
            raise InputError("Locks, limits on hot spots and robust runs need the gradient. Leave out --start random.")
        if self.method == "bezea" and self.constraints.hot_spots:
            raise InputError(
                "Not every point of a BezEA curve can be held to a limit on hot spots. Take another method."
            )
        if self.control_points is not None and self.method != "bezea":
            raise InputError("Only BezEA has control points. Add --method bezea, or leave out --control-points.")
        if self.control_points not in (None, *range(2, MOST_CONTROL_POINTS + 1)):
            raise InputError(
                f"A curve cannot have {self.control_points} control points. "
                f"Give --control-points a whole number from 2 to {MOST_CONTROL_POINTS}."
            )
        if is_tuning:  # their plans are as the parameters make them
            object.__setattr__(self, "max_dwell_ratio", 0.0)
            object.__setattr__(self, "slack_pct", 0.0)
        if self.method == "bezea":
            object.__setattr__(self, "control_points", int(self.control_points or DEFAULT_CONTROL_POINTS))


def tuning_settings(
    planner: str, seconds: float | None, evaluations: int | None, random: int | None, seed: int | None
) -> RunSettings:
    """The settings for tuning a penalty planner or, with `random`, for trying that many random parameter sets."""
    if planner.casefold() not in PLANNERS:
        raise InputError(f"There is no planner '{planner}'. Give --planner one of: {', '.join(PLANNERS)}.")
    if random is not None and evaluations is not None:
        raise InputError("--random and --evaluations both count the planner's runs. Give one of them.")
    if random is not None and random < 1:
        raise InputError(f"{random} parameter sets cannot be tried. Give --random at least 1.")
    if (seconds, evaluations, random) == (None, None, None):
        seconds = TUNING_SECONDS
    return RunSettings(planner.casefold(), "random" if random else "gradient", seconds, random or evaluations, seed)


@dataclass(frozen=True, eq=False)
class Front:
    """The scored plans that one run found, none of which beats another in both LCI and LSI."""

    plans: tuple[ScoredPlan, ...]  # plan K is plans[K - 1]; by rising LCI
    settings: RunSettings  # with the seed that was used
    evaluations: int
    seconds: float  # until the plans were scored
    stopped_early: bool = False
    is_outdated: bool = False  # optimised under other choices than it is now scored under
    bookmarks: Mapping[float, str] = field(default_factory=dict)  # the planner's names, by plan number
    curve: Curve | None = None  # with one, any number between two plans' is a plan too
    device: str = "CPU"
    scoring_seconds: float = 0.0  # the part of `seconds` after the search
    protocol: Protocol | None = None  # that it was optimised for
    stages: tuple[str, ...] = ()  # the titles of those that ran, in their order; none in a file of format 1
    generations: int = 0  # whole ones, of the evolution
    improved_plans: int = 0  # of `plans`, that are the evolution's and not the gradient's
    is_cut_short: bool = False  # the time limit ended the search before it had converged
    proposal: Proposal | None = None  # if its needles were planned too
    name: str = ""  # the planner's, in place of "Run 2"

    @property
    def title(self) -> str:
        """What ran, such as "Gradient descent, second level and MO-GOMEA"."""
        *earlier, last = self.stages or (self.settings.title,)
        return f"{', '.join(earlier)} and {last}".replace(SECOND_LEVEL, SECOND_LEVEL.lower()) if earlier else last

    @property
    def has_evolution(self) -> bool:
        """Whether an evolutionary search of dwell times is among its stages."""
        return not METHODS[self.settings.method].is_tuning and bool(
            set(self.stages) - {GRADIENT, SECOND_LEVEL, NO_STAGE}
        )

    @property
    def implant(self) -> Implant:
        """The implant of all its plans, which need not be the case's. Its curve and constraints have these rows."""
        return self.plans[0].plan.implant

    def has_plan(self, number: float) -> bool:
        return 1 <= number <= len(self.plans) and (self.curve is not None or number % 1 == 0)

    def plan(self, number: float) -> Plan:
        """The plan of that number, counted from 1. On a curve, 7.5 lies halfway between plans 7 and 8."""
        if self.curve is None or number % 1 == 0:
            return self.plans[int(number) - 1].plan
        ratio, constraints = self.settings.max_dwell_ratio, self.settings.constraints
        limits = DwellLimits.of(self.implant, self.curve.active, ratio, constraints, self.protocol)
        times_s = self.curve.times_s(np.array([number]), replace(limits, band=self.curve.band))[0]
        return Plan(plan_label(number), self.implant, times_s)

    def named_plan(self, number: float) -> Plan:
        """The plan of that number, with its bookmark's name in its label."""
        plan, name = self.plan(number), self.bookmarks.get(number)
        return replace(plan, label=f"{plan.label}: {name}") if name else plan

    @property
    def smoothness(self) -> float:
        """How straight the dwell times change along the front, from 0 to 1: equation 7.3 of Maree (2021).

        As there, it is taken over ten plans. Between closer ones it would measure the rounding.
        """
        spread = np.unique(np.linspace(0, len(self.plans) - 1, _SMOOTHNESS_PLANS).round().astype(int))
        return smoothness(np.array([self.plans[index].plan.dwell_times_s for index in spread]))

    @property
    def best_number(self) -> int:
        """The number of the most balanced plan: the one with the largest min(LCI, LSI).

        Where the protocol has hard limits, a plan that meets all aims comes first, and then one that meets all limits.
        """
        return self.best_among(range(1, len(self.plans) + 1))

    def best_among(self, numbers: Sequence[int]) -> int:
        """The number of the most balanced of these plans."""
        balance = [(plan.has_hard_limits * plan.grade, min(plan.lci_pct, plan.lsi_pct)) for plan in self.plans]
        return max(numbers, key=lambda number: balance[number - 1])

    @property
    def best(self) -> ScoredPlan:
        return self.plans[self.best_number - 1]

    def nearest(self, lci_pct: float) -> ScoredPlan:
        """The plan whose LCI is nearest to that."""
        return min(self.plans, key=lambda plan: abs(plan.lci_pct - lci_pct))


def numbered(scored: Sequence[ScoredPlan], curve: Curve | None) -> tuple[tuple[ScoredPlan, ...], Curve | None, Indices]:
    """The non-dominated plans, labelled by rising LCI; the curve with their places; and their rows in `scored`.

    No plan may turn back along a curve. A plan of 0 s, which a course near its aims would admit, is left out.
    """
    margins_pct = np.array([(plan.lci_pct, plan.lsi_pct) for plan in scored])
    rows = np.flatnonzero(navigable(-margins_pct) if curve else moocore.is_nondominated(margins_pct, maximise=True))
    rows = rows[np.argsort(margins_pct[rows, 0])]
    if (has_time := np.array([scored[row].plan.total_time_s > 0 for row in rows.tolist()])).any():
        rows = rows[has_time]
    plans = tuple(
        replace(scored[row], plan=replace(scored[row].plan, label=plan_label(number)))
        for number, row in enumerate(rows.tolist(), start=1)
    )
    return plans, curve.of_rows(rows) if curve else None, rows


def plan_label(number: float) -> str:
    return f"Plan {number:g}"
