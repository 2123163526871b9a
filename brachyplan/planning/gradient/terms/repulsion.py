"""The term that drives plans apart, to find alternatives to a given one."""

import numpy as np

from brachyplan.evaluation.spatial.dose_differences import CEILING
from brachyplan.model.arrays import Floats
from brachyplan.planning.gradient.terms.term import Step, Term
from brachyplan.planning.problem.search_points import SearchPoints

_FIRST_STRENGTH = 0.02  # aims of sparing that one aim of difference is worth
_STRENGTHS = (1e-4, 10.0)
_STRENGTH_GAIN = 0.35  # of its logarithm, for each percent of slack in LSI
_SHARPNESS = 6.0  # the power by which nearer plans count more
_HIGH = (1.5, 4.0)  # aims; a plan's high dose is the area under its target's DVH between them
_MOST_HIGH_DOSE = 1.1  # times the given plan's
_PENALTY_GAIN, _MOST_PENALTY = 3.0, 4.0


class Repulsion(Term):
    """Minus each plan's difference in target dose from the plans nearest to it, the given one among them.

    The easiest way to make a plan differ is to add hot spots, so high dose is penalised. The gradient holds the other
    plans fixed, and also how much each of them counts.
    """

    def __init__(self, points: SearchPoints, rng: np.random.Generator, given_s: Floats, plans: int) -> None:
        self._points, self._rng, self._given_s = points, rng, given_s.astype(np.float32)
        self._target = max((goal.segment for goal in points.goals.coverage), key=np.diff(points.edges).__getitem__)
        given_doses = points.rising_doses(self._given_s, points.block_count)[self._target]
        self._most_high_dose = _MOST_HIGH_DOSE * _high_dose(given_doses)
        self._strengths, self._penalties = np.full((plans, 1), _FIRST_STRENGTH), np.zeros((plans, 1))

    def adapt(self, slack_pct: Floats, doses: list[Floats], scale: Floats) -> None:
        """Repel each plan harder while it has slack in LSI, and penalise it more while its high dose is too large.

        `doses` are by segment, and `scale` brings each plan to its coverage.
        """
        growth = np.exp(_STRENGTH_GAIN * slack_pct.clip(-1.5, 1.5))[:, None]
        self._strengths = (self._strengths * growth).clip(*_STRENGTHS)
        excess = _high_dose(doses[self._target] * scale[:, None]) / self._most_high_dose - 1
        self._penalties = (self._penalties + _PENALTY_GAIN * excess.clip(-0.3, 0.3)).clip(0, _MOST_PENALTY)

    def prepare(self, step: Step) -> None:
        points = self._points
        self._rates = points.block(int(self._rng.integers(points.block_count)))[:, points.segments[self._target]]

    def value(self, times_s: Floats) -> Floats:
        doses, _, pushes, distances = self._neighbours(times_s)
        difference = np.sum(pushes * np.nan_to_num(distances, posinf=0) ** 2, axis=1, keepdims=True)
        return np.ravel(self._strengths * (self._penalties * _high_dose(doses) - difference))

    def gradient(self, times_s: Floats) -> Floats:
        doses, capped, pushes, _ = self._neighbours(times_s)
        away = pushes.sum(axis=1, keepdims=True) * capped[:-1] - pushes @ capped
        is_high = (doses > _HIGH[0]) & (doses < _HIGH[1])
        by_dose = self._strengths * (self._penalties * is_high - away * (doses < CEILING)) / doses.shape[1]
        return np.asarray(by_dose.astype(np.float32) @ self._rates.T)

    def _neighbours(self, times_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The doses; those capped, with the given plan's last; each pair's weight ÷ distance; and its distance."""
        from scipy.spatial.distance import cdist

        doses = np.r_[times_s, self._given_s] @ self._rates
        capped = np.minimum(doses, CEILING)
        distances = cdist(capped[:-1], capped) / np.sqrt(doses.shape[1]) + 1e-6
        np.fill_diagonal(distances, np.inf)
        weights = (distances.min(axis=1, keepdims=True) / distances) ** _SHARPNESS
        return doses[:-1], capped, weights / (weights.sum(axis=1, keepdims=True) * distances), distances


def _high_dose(doses: Floats) -> Floats:
    return np.asarray((doses.clip(*_HIGH) - _HIGH[0]).mean(axis=1, keepdims=True) + 1e-6)
