"""The second-level figures of a plan: what a physician looks at once coverage and the organs' limits are settled.

The organs' near-maximum doses belong with them, but come with the scores: `ScoredPlan.near_maxima_gy`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.evaluation.spatial.hot_spots import largest_region_cc
from brachyplan.evaluation.spatial.isodoses import voxel_mm_for, voxels_reaching
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import from_the_tip


@dataclass(frozen=True)
class SecondLevel:
    """A plan's second-level figures. Doses are in percent of the planning aim. Less is better in each."""

    outside_v100_cc: float  # the volume outside all targets with at least 100 %
    outside_v200_cc: float
    largest_v200_region_cc: float  # connected, and inside or outside the targets
    longest_dwell_s: float
    mean_step_s: float  # the unevenness: see `mean_step_s`
    total_time_s: float


def second_level(case: Case, plans: Sequence[Plan]) -> tuple[SecondLevel, ...]:
    """The figures of each plan on its own implant, in the order given.

    They are the same whether a plan comes alone or with others, and are kept for as long as the plan lives.
    """
    case.require_answers()
    kept = [_kept(case, plan) for plan in plans]
    alike = defaultdict(list)
    for row, plan in enumerate(plans):
        if not kept[row]:
            alike[plan.implant.fingerprint, voxel_mm_for(case.source, plan, case.aim_gy)].append(row)
    for (_, voxel_mm), rows in alike.items():
        for row, figures in zip(rows, _measured(case, [plans[row] for row in rows], voxel_mm), strict=True):
            kept[row][:] = [figures]
    return tuple(figures for (figures,) in kept)


def kept_second_level(case: Case, plan: Plan) -> SecondLevel | None:
    """The plan's figures if `second_level` has computed them already. It takes no time."""
    return next(iter(_kept(case, plan)), None)


def mean_step_s(plan: Plan) -> float:
    """The mean difference between the times of neighbouring positions in a needle; 0 if none has a neighbour.

    Each needle counts from its first used position to its last, with any unused ones between them. So it does not
    matter how many unused positions an RT Plan lists beyond them.
    """
    steps_s: list[float] = []
    for dwells in kept_with(plan.implant, from_the_tip, lambda: from_the_tip(plan.implant)):
        times_s = plan.dwell_times_s[dwells].tolist()
        if used := [place for place, time_s in enumerate(times_s) if time_s]:
            steps_s += (abs(first - second) for first, second in pairwise(times_s[used[0] : used[-1] + 1]))
    return fmean(steps_s) if steps_s else 0.0


def _kept(case: Case, plan: Plan) -> list[SecondLevel]:
    """The plan's place for its figures under that source, aim and targets. It is empty until they are computed."""
    return kept_with(plan, (SecondLevel, case.source, case.aim_gy, *case.targets), list)


def _measured(case: Case, plans: Sequence[Plan], voxel_mm: float) -> list[SecondLevel]:
    """The figures of plans on one implant."""
    times_s, doses_gy = np.array([plan.dwell_times_s for plan in plans]), (case.aim_gy, 2 * case.aim_gy)
    tiles, (v100, v200) = voxels_reaching(case.source, plans[0].implant, times_s, doses_gy, voxel_mm)
    outside, largest_cc = ~tiles.inside(case.targets), [0.0] * len(plans)

    def label(row: int) -> None:
        largest_cc[row] = largest_region_cc(tiles, v200[row])

    for_each(label, range(len(plans)))
    return [
        SecondLevel(
            outside_v100_cc=tiles.volume_cc(v100[row] & outside),
            outside_v200_cc=tiles.volume_cc(v200[row] & outside),
            largest_v200_region_cc=largest_cc[row],
            longest_dwell_s=float(plan.dwell_times_s.max()),
            mean_step_s=mean_step_s(plan),
            total_time_s=plan.total_time_s,
        )
        for row, plan in enumerate(plans)
    ]
