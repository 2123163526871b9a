"""The second level as a term of the objective: a weighted sum of its figures."""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.model.arrays import Floats
from brachyplan.planning.gradient.terms.term import Step, Term
from brachyplan.planning.problem.loading import loading_pattern
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.second_level.figures import (
    Figure,
    LongestTimes,
    NearMaximum,
    PatternChange,
    TotalTime,
    Unevenness,
    VolumeOver,
)
from brachyplan.planning.second_level.points import BLOCKS, between_the_needles, hottest_part, outside_the_targets

_FIRST_MULTIPLIER = 0.02  # aims of sparing that it is worth to take all of one figure away, for each percent of slack
_MULTIPLIERS = (1e-4, 1.0)
_MULTIPLIER_GAIN = 0.7  # of its logarithm, for a plan that has all its slack left
_OVERSHOOT = 0.25  # of the slack: a plan that goes too far is drawn back, but one that stops short has wasted it
_EMPHASIS_GAIN, _MOST_EMPHASIS_STEP, _MOST_EMPHASIS = 15.0, 0.5, 8.0
_REACHES_MM = (18.0, 6.0)  # from a dwell position; the isodoses of 100 and 200 % seldom go further
_SCALING_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Entry:
    """A figure, and the columns of a block that it is about. With none, it is about the dwell times."""

    figure: Figure
    columns: slice | None = None

    def measured(self, times_s: Floats, doses: Floats, volumes_cc: Floats) -> Floats:
        """The figure of each plan, from (blocks, plans, points) doses and (blocks, points) volumes."""
        inputs = np.hstack(list(doses[:, :, self.columns])) if self.columns else times_s
        return self.figure.measured(inputs, volumes_cc[:, self.columns].ravel() / len(doses))


class SecondLevelPenalty(Term):
    """The figures of `entries`, each as a share of the pure plan's, times a multiplier for each level.

    `pure_s` are the pure front's plans at the rising `levels_pct`. Call `adapt` now and then: it moves the multipliers
    until the slack is spent, and gives more weight to a figure while it is worse than the pure or the imported
    plan's.
    """

    def __init__(self, problem: Problem, levels_pct: Floats, pure_s: Floats, slack_pct: float) -> None:
        case, self._levels_pct, self._slack_pct = problem.case, levels_pct, slack_pct
        regions = [*(outside_the_targets(problem, reach_mm) for reach_mm in _REACHES_MM), between_the_needles(problem)]
        regions += [hottest_part(problem, role, pure_s) for role in case.organs]
        edges = np.cumsum([0, *(region.volumes_cc.shape[1] for region in regions)]).tolist()
        outside, just_outside, between, *of_organs = map(slice, edges, edges[1:])
        self.entries = [
            Entry(VolumeOver(1.0, importance=0.8, negligible=1.0), outside),
            Entry(VolumeOver(2.0, importance=1.5, negligible=0.2), just_outside),
            Entry(VolumeOver(2.0, importance=0.8, negligible=0.5), between),
            *(Entry(NearMaximum(), columns) for columns in of_organs),
            Entry(LongestTimes()),
            Entry(TotalTime()),
        ]
        if (pairs := problem.limits.neighbours).size:
            self.entries.append(Entry(Unevenness(pairs)))
        if (pattern := loading_pattern(case, problem.active)) is not None:
            self.entries.append(Entry(PatternChange(pattern)))

        self._points_mm = np.concatenate([region.points_mm for region in regions], axis=1)
        self.volumes_cc = np.concatenate([region.volumes_cc for region in regions], axis=1)  # (blocks, points)
        engine = DoseEngine(case.source, case.implant, problem.active)
        self.rates = np.array([engine.rate_matrix(mm) for mm in self._points_mm]) / np.float32(case.aim_gy)

        negligible = np.array([entry.figure.negligible for entry in self.entries])
        pure, imported = self.figures(pure_s), self._imported_figures(problem, pure_s.sum(axis=1))
        self._importance = [entry.figure.importance for entry in self.entries] / (pure + negligible)
        self._aims = np.minimum(pure, [entry.figure.aimed_at for entry in self.entries] * imported) + negligible / 20
        self._emphasis = np.ones_like(self._importance)
        self._multipliers = np.full(len(pure_s), _FIRST_MULTIPLIER * slack_pct)
        self.block = 0

    @property
    def weights(self) -> Floats:
        """What a unit of each figure costs in aims of sparing, (levels, entries)."""
        emphasis = self._emphasis / self._emphasis.mean(axis=1, keepdims=True)
        return np.asarray(self._multipliers[:, None] * emphasis * self._importance, np.float32)

    def figures(self, times_s: Floats) -> Floats:
        """Each plan's figures on all the points, (plans, entries)."""
        doses = times_s.astype(np.float32) @ self.rates
        return np.column_stack([entry.measured(times_s, doses, self.volumes_cc) for entry in self.entries])

    def cost_pct(self, times_s: Floats, levels_pct: Floats) -> Floats:
        """The term's value on all the points, in percent of the aim, for plans at any levels."""
        weights = np.column_stack([np.interp(levels_pct, self._levels_pct, column) for column in self.weights.T])
        return np.asarray(100 * np.sum(weights * self.figures(times_s), axis=1))

    def adapt(self, room_pct: Floats, times_s: Floats) -> None:
        """Adjust the weights to the present plans, and to the room in LSI that each has left."""
        excess = self.figures(times_s) / self._aims - 1
        growth = np.exp(np.clip(_EMPHASIS_GAIN * excess, -_MOST_EMPHASIS_STEP, _MOST_EMPHASIS_STEP))
        self._emphasis = np.clip(self._emphasis * growth, 1, _MOST_EMPHASIS)
        growth = np.exp(_MULTIPLIER_GAIN * np.clip(room_pct / self._slack_pct + _OVERSHOOT, -1, 1))
        self._multipliers = np.clip(self._multipliers * growth, *_MULTIPLIERS)

    def prepare(self, step: Step) -> None:
        self.block = step.number % BLOCKS

    def value(self, times_s: Floats) -> Floats:
        doses, volumes_cc = times_s @ self.rates[self.block], self.volumes_cc[self.block]
        figures = np.column_stack(
            [
                entry.figure.value(doses[:, entry.columns] if entry.columns else times_s, volumes_cc[entry.columns])
                for entry in self.entries
            ]
        )
        return np.asarray(np.sum(self.weights * figures, axis=1))

    def gradient(self, times_s: Floats) -> Floats:
        rates, volumes_cc = self.rates[self.block], self.volumes_cc[self.block]
        doses = times_s @ rates
        by_dose, by_time = np.zeros_like(doses), np.zeros_like(times_s)
        for entry, weights in zip(self.entries, self.weights.T[:, :, None], strict=True):
            if columns := entry.columns:
                by_dose[:, columns] += weights * entry.figure.gradient(doses[:, columns], volumes_cc[columns])
            else:
                by_time += weights * entry.figure.gradient(times_s, volumes_cc)
        return np.asarray(by_time + by_dose @ rates.T)

    def _imported_figures(self, problem: Problem, totals_s: Floats) -> Floats:
        """The imported plan's figures at each level; infinite where there is nothing to compare.

        From its own coverage to another it is scaled as the pure plans' total times `totals_s` are. Scaling it until it
        really covers more could take any dose, if it misses a corner of a target.
        """
        plans = (imported.plan for imported in problem.case.records.plans)
        if not (plan := next((plan for plan in plans if plan.total_time_s and not plan.edits), None)):
            return np.full(len(self.entries), np.inf)
        rising = problem.points.rising_doses_of(plan, _SCALING_BLOCKS)
        goals, levels_pct = problem.points.goals, self._levels_pct
        own_pct = float(np.clip(goals.lci_pct(rising)[0], levels_pct[0], levels_pct[-1]))
        scales = goals.scale_to(rising, own_pct) * totals_s / np.interp(own_pct, levels_pct, totals_s)
        times_s = scales[:, None] * plan.dwell_times_s
        doses_gy = DoseEngine(problem.case.source, plan.implant).doses_gy(times_s, self._points_mm.reshape(-1, 3))
        doses = doses_gy.reshape(len(times_s), BLOCKS, -1).swapaxes(0, 1) / problem.case.aim_gy
        nothing = np.full(len(times_s), np.inf)
        return np.column_stack(
            [
                entry.measured(times_s, doses, self.volumes_cc) if entry.figure.fits_any_plan else nothing
                for entry in self.entries
            ]
        )
