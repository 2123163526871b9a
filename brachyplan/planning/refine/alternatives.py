"""Plans with the same scores as a given one, whose dose differs as much as possible (Maree 2021, section 8.5.1).

Several plans descend together, and repel each other and the given one. Each is pushed as hard as its LSI can bear.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
from scipy.spatial.distance import cdist

from brachyplan.dose.device import CPU
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.dose_differences import CEILING, Contrast, Contrasts
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.optim.budget import Budget
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.gradient.descent import GradientDescent
from brachyplan.planning.refine.draft import Draft
from brachyplan.planning.refine.local_search import BLOCKS, Nearby

MOST_ALTERNATIVES = 5
TOLERANCE_PCT = 0.5  # of LCI and of LSI
LEAST_DIFFERENCE_PCT = 3.0  # a plan that differs less from another is the same plan
_LEAST_SHARE = 0.35  # of the largest difference found, for the same reason
_HOT = (1.5, 4.0)  # aims; a plan's heat is the area under its target's DVH between them


@dataclass(frozen=True)
class Repulsion:
    steps: int = 1400
    most_seconds: float = 4.0
    spent_pct: tuple[float, float] = (0.3, 0.15)  # of LCI and LSI; rounding and fresh points take more
    near_pct: float = 0.25  # of LSI: a plan this near to its goal is a candidate
    needle_noise: float = 0.3  # of the logarithm of the times at the start
    first_strength: float = 0.02  # aims of sparing that one aim of difference is worth
    strengths: tuple[float, float] = (1e-4, 10.0)
    gain: float = 0.35  # of the strength's logarithm, for each percent of LSI to spare
    control_steps: int = 25
    sharpness: float = 6.0  # the power by which nearer plans count more
    hotter: float = 1.1  # times the given plan's heat at most, since heat is the cheapest way to differ
    chill_gain: float = 3.0
    most_chill: float = 4.0
    moments: int = 5
    blends: tuple[float, ...] = (0.92, 0.8, 0.6)  # with the given plan, which wins back LSI that was overspent


@dataclass(frozen=True, eq=False)
class Alternative:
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
        search = _Search(nearby, given)
        shapes = search.run(on_progress)

        def scored(shapes: Floats, lci_pct: float) -> tuple[ScoredPlan, ...]:
            return scorer.score([Plan("", case.implant, row) for row in nearby.deliverable_s(shapes, lci_pct)])

        # A search covers its own points a little better than fresh ones.
        lost_pct = [search.lci_pct - one.lci_pct for one in scored(shapes[-MOST_ALTERNATIVES:], search.lci_pct)]
        return given, most_different(case, given, scored(shapes, search.lci_pct + float(np.median(lost_pct or 0))))


def most_different(case: Case, given: ScoredPlan, candidates: Sequence[ScoredPlan]) -> list[Alternative]:
    """As many equals as can be told apart, with the least difference between any two as large as possible."""
    equals = [one for one in candidates if _is_equal(one, given)]
    contrasts = Contrasts(case, [given.plan, *(one.plan for one in equals)])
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


def _is_equal(one: ScoredPlan, given: ScoredPlan) -> bool:
    """Nor may it fail coverage, sparing or a reported criterion where the given plan meets it."""
    for new_pct, old_pct in ((one.lci_pct, given.lci_pct), (one.lsi_pct, given.lsi_pct)):
        if abs(new_pct - old_pct) > TOLERANCE_PCT or new_pct <= 0 < old_pct:
            return False
    pairs = zip(one.outcomes, given.outcomes, strict=True)
    return all(new.met or not old.met for new, old in pairs if old.criterion.use is Use.REPORTED)


class _Search:
    def __init__(self, nearby: Nearby, given: ScoredPlan) -> None:
        self._nearby, self._settings = nearby, Repulsion()
        self.lci_pct, self._lsi_pct = (
            pct - (min(spent_pct, pct / 3) if pct > 0 else spent_pct)  # what is met stays met
            for pct, spent_pct in zip((given.lci_pct, given.lsi_pct), self._settings.spent_pct, strict=True)
        )
        points = nearby.points
        self._target = max((goal.segment for goal in points.goals.coverage), key=np.diff(points.edges).__getitem__)
        self._given_s = nearby.start_s.astype(np.float32)
        self._most_heat = self._settings.hotter * _heat(points.rising_doses(self._given_s, BLOCKS)[self._target])
        self._strengths = np.full((MOST_ALTERNATIVES, 1), self._settings.first_strength)
        self._chills = np.zeros((MOST_ALTERNATIVES, 1))

    def run(self, on_progress: Callable[[float], None]) -> Floats:
        """Shapes: each plan at the last few moments when it had the right LSI, part of the way back, and at its end."""
        nearby, settings = self._nearby, self._settings
        needles = nearby.limits.needles
        noise = nearby.rng.lognormal(0, settings.needle_noise, (MOST_ALTERNATIVES, needles.max() + 1))[:, needles]
        descent = nearby.descent(self.lci_pct, MOST_ALTERNATIVES)
        descent.resume((nearby.start_s + 0.1 * nearby.start_s.mean()) * noise, self._push)
        budget = Budget(settings.steps, settings.most_seconds)
        kept: list[deque[Floats]] = [deque(maxlen=settings.moments) for _ in range(MOST_ALTERNATIVES)]
        while not budget.is_spent and budget.take(1):
            descent.step(budget.progress)
            if budget.spent % settings.control_steps == 0:
                on_progress(budget.progress)
                for row in np.flatnonzero(abs(self._steer(descent)) < settings.near_pct):
                    kept[row].append(descent.shapes[row].copy())
        given = nearby.start_s / nearby.start_s.mean()
        blends = (share * descent.shapes + (1 - share) * given for share in settings.blends)
        return np.array([*chain(*kept, *blends), *descent.shapes])

    def _steer(self, descent: GradientDescent) -> Floats:
        """Push harder while LSI can bear it, and chill while the target is hotter. Returns the LSI to spare."""
        points, settings = self._nearby.points, self._settings
        doses = points.rising_doses(descent.shapes, BLOCKS)
        scale, lsi_pct = points.goals.scale_and_lsi(doses, descent.levels_pct)
        spare_pct = lsi_pct - self._lsi_pct
        self._strengths *= np.exp(settings.gain * spare_pct.clip(-1.5, 1.5))[:, None]
        self._strengths.clip(*settings.strengths, out=self._strengths)
        excess = _heat(doses[self._target] * scale[:, None]) / self._most_heat - 1
        self._chills = (self._chills + settings.chill_gain * excess.clip(-0.3, 0.3)).clip(0, settings.most_chill)
        return np.asarray(spare_pct)

    def _push(self, times_s: Floats) -> Floats:
        """The gradient, by time, of minus each plan's difference from those nearest to it, and of its heat."""
        points = self._nearby.points
        rates = points.block(int(self._nearby.rng.integers(points.block_count)))[:, points.segments[self._target]]
        whole = np.r_[times_s, self._given_s] @ rates
        everyone, is_hot = np.minimum(whole, CEILING), (whole[:-1] > _HOT[0]) & (whole[:-1] < _HOT[1])
        doses = everyone[:-1]
        apart = cdist(doses, everyone) / np.sqrt(doses.shape[1]) + 1e-6
        np.fill_diagonal(apart, np.inf)
        weights = (apart.min(axis=1, keepdims=True) / apart) ** self._settings.sharpness
        weights /= weights.sum(axis=1, keepdims=True) * apart
        away = weights.sum(axis=1, keepdims=True) * doses - weights @ everyone
        by_dose = self._strengths * (self._chills * is_hot - away * (doses < CEILING)) / doses.shape[1]
        return np.asarray(by_dose.astype(np.float32) @ rates.T)


def _heat(doses: Floats) -> Floats:
    return np.asarray((doses.clip(*_HOT) - _HOT[0]).mean(axis=1, keepdims=True) + 1e-6)
