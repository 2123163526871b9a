"""What a descent minimises: a list of terms, under a list of projections."""

from collections.abc import Sequence

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.gradient.projections import AlongShareLimit, AtCoverageLevel, Projection, WithinLimits
from brachyplan.planning.gradient.terms.hot_spots import HotSpotPenalty
from brachyplan.planning.gradient.terms.sparing import Sparing
from brachyplan.planning.gradient.terms.term import Step, Term
from brachyplan.planning.problem.search_problem import Problem

_RESCALING_STEPS = 25  # a plan's scale drifts slowly
_RESCALING_BLOCKS = 4


class Objective:
    """The sum of `terms` for one plan at each coverage level. Every descent, whatever it is for, gets its own here.

    `levels_pct` are LCIs, by default those of the whole front. `extra` terms are those of one caller alone.
    The methods take relative dwell times, (levels, active positions), whose mean is 1 in each row.
    """

    def __init__(self, problem: Problem, levels_pct: Floats | None = None, extra: Sequence[Term] = ()) -> None:
        self.points, limits = problem.points, problem.limits
        self.levels_pct = problem.levels.of_descent_pct if levels_pct is None else levels_pct
        self.sparing = Sparing(self.points, self.levels_pct, problem.rng)
        self.terms: list[Term] = [self.sparing, *extra]
        self._hot_spots = HotSpotPenalty(problem.hot_spots) if problem.hot_spots else None
        if self._hot_spots:
            self.terms.append(self._hot_spots)

        self.projections: list[Projection] = [WithinLimits(limits)]
        self._needs_seconds = limits.is_absolute or not all(term.is_scale_free for term in self.terms)
        if limits.is_absolute:
            self.projections.append(AtCoverageLevel(self.points, limits.locked))
        self.projections += [AlongShareLimit(share) for share in limits.shares]
        self.mean_s: Floats = np.ones((len(self.levels_pct), 1), np.float32)

    def rescales_at(self, number: int) -> bool:
        """Whether that step begins by measuring `mean_s`, each plan's mean time in seconds at its level."""
        return (self._needs_seconds or self.sparing.follows_lsi) and number % _RESCALING_STEPS == 0

    def go_on_from(self, earlier: "Objective") -> None:
        """Take over what an objective on the same levels has learned: which positions feed its hot spots."""
        if self._hot_spots and earlier._hot_spots:
            self._hot_spots.weights = earlier._hot_spots.weights

    def prepare(self, number: int, progress: float, relative: Floats) -> Step:
        """Get the terms ready for a step, given the plans so far, and return what they were told."""
        if self.rescales_at(number):
            rising = self.points.rising_doses(relative, _RESCALING_BLOCKS)
            scale, lsi_pct = self.points.goals.scale_and_lsi(rising, self.levels_pct)
            self.mean_s = scale[:, None].astype(np.float32)
            if self.sparing.follows_lsi:
                self.sparing.follow(lsi_pct)
        step = Step(number, progress, relative * self.mean_s)
        for term in self.terms:
            term.prepare(step)
        return step

    def gradient(self, relative: Floats) -> Floats:
        """The projected gradient of the terms' sum, by each relative dwell time."""
        gradient = np.zeros_like(relative)
        for term in self.terms[1:]:
            scale = 1 if term.is_scale_free else self.mean_s
            gradient = gradient + term.gradient(relative * scale) * scale
        by_scale = np.sum(gradient * relative, axis=1, dtype=float)
        gradient = gradient + self.sparing.gradient(relative, by_scale)
        for projection in self.projections:
            gradient = projection.of_gradient(gradient, relative)
        return gradient

    def projected(self, relative: Floats) -> Floats:
        """Allowed relative dwell times near the given ones, whose mean need not be 1."""
        for projection in self.projections:
            relative = projection.of_times(relative, self.mean_s)
        return np.asarray(relative / relative.mean(axis=1, keepdims=True))
