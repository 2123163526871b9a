"""Which constraints a given plan breaks. A search keeps to its own, but an edit or another run's plan need not."""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.spatial.hot_spots import HotSpotFinder
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints, HotSpotLimit
from brachyplan.model.implant.identity import ABSENT
from brachyplan.model.implant.implant import TIME_STEP_S, Implant, Plan
from brachyplan.model.implant.needles import nearest_rows_in
from brachyplan.model.implant.positions import from_the_tip

_TOLERANCE = 1e-6  # for times and shares that lie exactly on their limit


class Kind(Enum):
    """A kind of constraint. The comments say what a violation's `found` is."""

    OFF = auto()  # the time of those positions together, in s
    LOCK = auto()  # the largest difference from a locked time, in s
    MIN_DWELL = auto()  # the shortest time above zero, in s
    MAX_DWELL = auto()  # the longest time, in s
    STEP = auto()  # the largest difference between neighbours, in s
    POSITION_SHARE = auto()  # the largest share of the total time, in %
    NEEDLE_SHARE = auto()  # the same
    HOT_SPOT = auto()  # the largest region, in cc


@dataclass(frozen=True)
class Violation:
    """One constraint that a plan breaks."""

    kind: Kind
    found: float
    dwells: tuple[int, ...] = ()  # where, as rows of the plan's own implant
    hot_spot_limit: HotSpotLimit | None = None


def violations(case: Case, plan: Plan, constraints: Constraints) -> list[Violation]:
    """Every constraint that the plan breaks. With a limit on hot spots, this takes too long for the window's thread."""
    return [
        *position_violations(case.implant, plan, constraints),
        *_limit_violations(case, plan, constraints),
        *_hot_spot_violations(case, plan, constraints),
    ]


def position_violations(implant: Implant, plan: Plan, constraints: Constraints) -> list[Violation]:
    """The violations of switched-off and locked positions alone. `constraints` name rows of `implant`."""
    if not (constraints.off or constraints.locked_s):
        return []
    counterparts, times_s, broken = nearest_rows_in(implant, plan.implant), plan.dwell_times_s, []
    if (is_used := np.isin(counterparts, constraints.off) & (times_s > 0)).any():
        broken.append(Violation(Kind.OFF, float(times_s[is_used].sum()), _dwells(is_used)))
    given_s = {dwell: float(times_s[counterparts == dwell].sum()) for dwell, _ in constraints.locked_s}
    # A lock holds a time that is rounded to the afterloader's step.
    changes_s = {
        dwell: change_s
        for dwell, time_s in constraints.locked_s
        if (change_s := abs(given_s[dwell] - time_s)) > TIME_STEP_S / 2 + _TOLERANCE
    }
    if changes_s:
        broken.append(Violation(Kind.LOCK, max(changes_s.values()), _dwells(np.isin(counterparts, list(changes_s)))))
    return broken


def _limit_violations(case: Case, plan: Plan, constraints: Constraints) -> list[Violation]:
    """The violations of limits on times. As in a search, a locked time is free of those on steps and shares."""
    times_s, needles = plan.dwell_times_s, from_the_tip(plan.implant)
    counterparts = nearest_rows_in(case.implant, plan.implant)
    is_locked = np.isin(counterparts, [dwell for dwell, _ in constraints.locked_s])
    shares_pct, needle_shares_pct = 100 * times_s / (plan.total_time_s or 1), np.zeros(len(times_s))
    for dwells in needles:
        if (times_s * ~is_locked)[dwells].any():
            needle_shares_pct[dwells] = shares_pct[dwells].sum()
    steps_s: Floats = np.zeros(len(times_s))
    if constraints.max_step_s:
        is_usable = (active_positions(case, constraints)[counterparts] & (counterparts != ABSENT)) | (times_s > 0)
        steps_s = _steps_s(times_s, needles, is_usable & ~is_locked)

    broken = []
    if (is_short := (times_s > 0) & (times_s < constraints.min_dwell_s - _TOLERANCE)).any():
        broken.append(Violation(Kind.MIN_DWELL, float(times_s[is_short].min()), _dwells(is_short)))
    for kind, values, most in (
        (Kind.MAX_DWELL, times_s, constraints.max_dwell_s),
        (Kind.STEP, steps_s, constraints.max_step_s),
        (Kind.POSITION_SHARE, shares_pct * ~is_locked, constraints.max_position_share_pct),
        (Kind.NEEDLE_SHARE, needle_shares_pct, constraints.max_needle_share_pct),
    ):
        if most and (is_over := values > most + _TOLERANCE).any():
            broken.append(Violation(kind, float(values.max()), _dwells(is_over)))
    return broken


def _steps_s(times_s: Floats, needles: list[list[int]], is_free: Mask) -> Floats:
    """For each free position, the larger difference from a free neighbour."""
    steps_s = np.zeros(len(times_s))
    for pair in (list(pair) for dwells in needles for pair in pairwise(dwells)):
        if is_free[pair].all():
            steps_s[pair] = np.maximum(steps_s[pair], np.ptp(times_s[pair]))
    return steps_s


def _hot_spot_violations(case: Case, plan: Plan, constraints: Constraints) -> list[Violation]:
    if not constraints.hot_spots:
        return []
    finder, broken = HotSpotFinder.for_plan(case, plan), []
    for limit in constraints.hot_spots:
        if regions_mm := next(finder.regions_mm(plan.dwell_times_s[None], limit.dose_pct, limit.place, limit.most_cc)):
            broken.append(Violation(Kind.HOT_SPOT, max(map(len, regions_mm)) * finder.voxel_cc, hot_spot_limit=limit))
    return broken


def _dwells(is_meant: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(is_meant).tolist())
