"""Judging a layout, which is a choice of needles, by the best front that a short descent finds on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.gradient.descent import LEAST_START_S, Descent, Schedule
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_problem import Problem

Layout: TypeAlias = tuple[int, ...]  # rising indices of the pool's catheters

_BLOCKS = 8
_PLACES = (0.1, 0.4, 0.75)  # of the levels that stand for the front
_STEPS, _FIRST_STEPS = 48, 150
_RESUMED_AT = 0.3
_SCHEDULE = Schedule(averaging=0.9)
_NEW_TIME = 0.5  # of the mean, at which the positions of a needle without any times start


@dataclass(frozen=True, eq=False)
class Trial:
    """A layout, with the best that a descent made of it."""

    layout: Layout
    times: Floats  # (levels, the pool's positions): relative, and 0 outside the layout
    lsi_pct: float  # the mean over the levels


class Layouts:
    """The layouts that can be made of a pool of needles, which is the implant of `case`."""

    def __init__(self, case: Case, settings: RunSettings, rng: np.random.Generator) -> None:
        self.case, self.pool, self._ratio = case, case.implant, settings.max_dwell_ratio
        self._active = active_positions(case, Constraints(off=settings.constraints.off))
        self._problem = Problem(case, self._active, DwellLimits(self._ratio), rng, _BLOCKS)
        self._levels_pct = self._problem.levels.at_even_places_pct(21)[np.rint(20 * np.array(_PLACES)).astype(int)]
        self.trials = 0

    def tried(
        self, layout: Iterable[int], start: Trial | None, seed: int, shifts_mm: Mapping[int, Floats] | None = None
    ) -> Trial:
        """The layout after a descent from the times of `start`. Trials with one `seed` see the same points in turn.

        With `shifts_mm`, the needles of those indices are displaced by these LPS vectors. A position that
        then lies outside the protocol's margins gets no time.
        """
        layout = tuple(sorted(layout))
        if not self._positions_of(layout).any():  # all of it is switched off
            return Trial(layout, np.zeros((len(self._levels_pct), len(self._active)), np.float32), -np.inf)
        implant, active = displaced(self.pool, shifts_mm or {}), self._positions_of(layout)
        if shifts_mm and (left := active & active_positions(self.case.with_implant(implant))).any():
            active = left
        problem = self._restricted(implant, active, seed)
        descent = Descent(Objective(problem, self._levels_pct), schedule=_SCHEDULE)
        if start:
            is_new = ~np.isin(self.pool.needles[problem.active], start.layout)
            descent.resume(
                np.where(is_new, _NEW_TIME, start.times[:, problem.active]).clip(min=LEAST_START_S), _RESUMED_AT
            )
        steps = _STEPS if start else _FIRST_STEPS
        for step in range(steps):
            descent.step(step / steps)
        times = np.zeros((len(self._levels_pct), len(self._active)), np.float32)
        times[:, problem.active] = descent.relative_times
        self.trials += 1
        return Trial(layout, times, problem.points.mean_lsi_pct(descent.relative_times, self._levels_pct, _BLOCKS))

    def loads(self, trial: Trial) -> Floats:
        """For each needle of the pool, its share of the trial's time."""
        sums = np.bincount(self.pool.needles, trial.times.sum(axis=0), len(self.pool.catheters))
        return np.asarray(sums / sums.sum())

    def promises(self, trial: Trial) -> Floats:
        """For each needle of the pool, how fast LSI would rise with time at those of its positions that would help."""
        objective = Objective(self._problem, self._levels_pct)
        relative = trial.times[:, self._active].clip(min=LEAST_START_S).copy(order="C")
        gradient = np.zeros_like(relative)
        for number in range(_BLOCKS // 2):
            objective.prepare(number, _RESUMED_AT, relative)
            gradient = gradient + objective.gradient(relative)
        gains = np.maximum(-np.sum(gradient, axis=0), 0)
        return np.bincount(self.pool.needles[self._active], gains, len(self.pool.catheters)).astype(float)

    def has_positions(self, needle: int) -> bool:
        """Whether the protocol allows any position of that needle. It counts even if that is switched off."""
        return bool(active_positions(self.case)[self.pool.needles == needle].any())

    def _positions_of(self, layout: Layout) -> Mask:
        return np.asarray(self._active & np.isin(self.pool.needles, layout))

    def _restricted(self, implant: Implant, active: Mask, seed: int) -> Problem:
        limits = DwellLimits(self._ratio, Constraints())
        return self._problem.on(implant, active, limits, np.random.default_rng(seed))


def displaced(implant: Implant, shifts_mm: Mapping[int, Floats]) -> Implant:
    """The implant with the catheters of those indices moved, each as a whole."""

    def moved(catheter: Catheter, shift_mm: Floats) -> Catheter:
        return replace(catheter, positions_mm=catheter.positions_mm + shift_mm, path_mm=catheter.path_mm + shift_mm)

    catheters = (
        moved(one, shifts_mm[index]) if index in shifts_mm else one for index, one in enumerate(implant.catheters)
    )
    return replace(implant, catheters=tuple(catheters)) if shifts_mm else implant


def random_shifts_mm(implant: Implant, most_mm: float, rng: np.random.Generator) -> dict[int, Floats]:
    """For each proposed needle's index, an LPS vector across the needles, drawn uniformly from a disc."""
    if not implant.template:
        return {}
    indices = [index for index, catheter in enumerate(implant.catheters) if catheter.hole]
    radii_mm, angles = most_mm * np.sqrt(rng.random(len(indices))), rng.uniform(0, 2 * np.pi, len(indices))
    shifts_mm = (radii_mm * [np.cos(angles), np.sin(angles)]).T @ implant.template.axes[:2]
    return dict(zip(indices, shifts_mm, strict=True))
