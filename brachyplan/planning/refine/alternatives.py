"""Plans with the same scores as a given one, whose dose differs as much as possible (Maree 2021, section 8.5.1).

Several plans descend together, and repel each other and the given one. Each is pushed as hard as its LSI allows.
The search takes a fixed number of steps, so a seed repeats it however busy the computer is.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from brachyplan.dose.device import CPU
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.dose_differences import Contrast, Contrasts
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.gradient.terms.repulsion import Repulsion
from brachyplan.planning.refine.draft import Draft
from brachyplan.planning.refine.local_search import BLOCKS, Nearby

MOST_ALTERNATIVES = 5
TOLERANCE_PCT = 0.5  # of LCI and of LSI
LEAST_DIFFERENCE_PCT = 3.0  # a plan that differs less from another is the same plan
_LEAST_SHARE = 0.35  # of the largest difference found, for the same reason
_STEPS, _ROBUST_STEPS = 1400, 700  # a step over scenarios takes twice as long
_ADAPTING_STEPS = 25
_GIVEN_UP_PCT = (0.3, 0.15)  # of LCI and LSI; rounding and fresh points take more
_NEAR_PCT = 0.25  # a plan this near to the LSI that it aims at is a candidate
_LATEST = 5  # of each plan's candidates are kept
_NEEDLE_NOISE = 0.3  # of the logarithm of the times at the start
_BLENDS = (0.92, 0.8, 0.6)  # with the given plan, which wins back LSI where too much was given up


@dataclass(frozen=True, eq=False)
class Alternative:
    """A plan that scores like the given one, and how it differs."""

    scored: ScoredPlan
    contrast: Contrast  # with the given plan


def find_alternatives(
    case: Case, draft: Draft, seed: int = 0, on_progress: Callable[[float], None] = lambda fraction: None
) -> tuple[ScoredPlan, list[Alternative]]:
    """The given plan's scores, and its alternatives within its run's constraints, the most different first."""
    scorer = Scorer(case)
    with CPU.working():
        # Without a cap, all difference would be sought in a few long times.
        ratio = draft.max_dwell_ratio or RunSettings.max_dwell_ratio
        nearby = Nearby(case, draft.plan, draft.constraints, ratio, seed)
        (given,) = scorer.score([draft.plan])
        lci_pct, lsi_pct = map(_lowered_pct, (given.lci_pct, given.lsi_pct), _GIVEN_UP_PCT)
        candidates = _candidates(nearby, lci_pct, lsi_pct, on_progress)

        def scored(relative: Floats, level_pct: float) -> tuple[ScoredPlan, ...]:
            return scorer.score([Plan("", nearby.case.implant, row) for row in nearby.plans_s(relative, level_pct)])

        # A search covers its own points a little better than fresh ones.
        lost_pct = [lci_pct - plan.lci_pct for plan in scored(candidates[-MOST_ALTERNATIVES:], lci_pct)]
        return given, most_different(case, given, scored(candidates, lci_pct + float(np.median(lost_pct or 0))))


def most_different(case: Case, given: ScoredPlan, candidates: Sequence[ScoredPlan]) -> list[Alternative]:
    """As many candidates as score like the given plan and can be told apart, chosen to lie furthest apart."""
    equals = [candidate for candidate in candidates if _scores_alike(candidate, given)]
    contrasts = Contrasts(case, [given.plan, *(equal.plan for equal in equals)])
    apart_pct = contrasts.differences_pct

    def least_pct(rows: Sequence[int]) -> float:
        return min(float(apart_pct[pair]) for pair in combinations((0, *rows), 2))

    chosen: list[int] = []
    while len(chosen) < min(MOST_ALTERNATIVES, len(equals)):
        more = [*chosen, 0]
        for place in [len(chosen), *range(len(more)), *range(len(more))]:  # add the best one, then try to swap each
            others = [0, *more[:place], *more[place + 1 :]]
            more[place] = int(apart_pct[others].min(axis=0).argmax())
        if least_pct(more) < max(LEAST_DIFFERENCE_PCT, _LEAST_SHARE * apart_pct[0].max()):
            break
        chosen = more
    chosen.sort(key=lambda row: -apart_pct[0, row])
    return [Alternative(equals[row - 1], contrasts.of(row)) for row in chosen]


def _scores_alike(candidate: ScoredPlan, given: ScoredPlan) -> bool:
    """Whether LCI and LSI are within the tolerance, and it fails neither, nor a reported criterion, that was met."""
    for new_pct, old_pct in ((candidate.lci_pct, given.lci_pct), (candidate.lsi_pct, given.lsi_pct)):
        if abs(new_pct - old_pct) > TOLERANCE_PCT or new_pct <= 0 < old_pct:
            return False
    pairs = zip(candidate.outcomes, given.outcomes, strict=True)
    return all(new.met or not old.met for new, old in pairs if old.criterion.use is Use.REPORTED)


def _lowered_pct(margin_pct: float, by_pct: float) -> float:
    """The margin less what may be given up of it. What is met stays met."""
    return margin_pct - (min(by_pct, margin_pct / 3) if margin_pct > 0 else by_pct)


def _candidates(nearby: Nearby, lci_pct: float, lsi_pct: float, on_progress: Callable[[float], None]) -> Floats:
    """Relative dwell times: each plan when it last had about `lsi_pct`, blended with the given one, and at its end."""
    points, needles, given_s = nearby.points, nearby.limits.needles, nearby.start_s
    repulsion = Repulsion(points, nearby.rng, given_s, MOST_ALTERNATIVES)
    levels_pct = np.full(MOST_ALTERNATIVES, min(lci_pct, points.goals.most_lci_pct))
    descent = Descent(Objective(nearby, levels_pct, [repulsion]))
    noise = nearby.rng.lognormal(0, _NEEDLE_NOISE, (MOST_ALTERNATIVES, needles.max() + 1))[:, needles]
    descent.resume((given_s + 0.1 * given_s.mean()) * noise)

    kept: list[deque[Floats]] = [deque(maxlen=_LATEST) for _ in range(MOST_ALTERNATIVES)]
    steps = _ROBUST_STEPS if nearby.limits.constraints.robust else _STEPS
    for step in range(1, steps + 1):
        descent.step(step / steps)
        if step % _ADAPTING_STEPS == 0:
            on_progress(step / steps)
            doses = points.rising_doses(descent.relative_times, BLOCKS)
            scale, reached_pct = points.goals.scale_and_lsi(doses, levels_pct)
            repulsion.adapt(reached_pct - lsi_pct, doses, scale)
            for row in np.flatnonzero(abs(reached_pct - lsi_pct) < _NEAR_PCT):
                kept[row].append(descent.relative_times[row].copy())
    blends = (share * descent.relative_times + (1 - share) * (given_s / given_s.mean()) for share in _BLENDS)
    return np.array([*chain(*kept, *blends), *descent.relative_times])
