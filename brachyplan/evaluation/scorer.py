"""Scoring plans on points that no search has seen. Every figure that a person reads comes from here."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

import numpy as np

from brachyplan.dose.cores import for_each
from brachyplan.dose.device import CPU, Device
from brachyplan.dose.sampling import sample_points
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.evaluation.score import Measured, ScoredPlan, assemble, measure
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan

_LEAST_POINTS = 1 << 17
_MOST_POINTS = 1 << 19
_POINTS_PER_CC = 1500  # so that the hottest cc of a large bladder is resolved too
_PLANS_AT_ONCE = 160  # a whole front, since the rates are computed again for each part
_SCORING_STREAM = 1  # searches draw from stream 0, so the two never share points


class Scorer:
    """Scores plans on the case's points, or on other `points_mm` by role. The default seed makes all faces agree.

    The dose rates at these points would take most of a gigabyte, so they are computed in parts and never kept.
    """

    def __init__(
        self, case: Case, seed: int = 0, device: Device = CPU, points_mm: Mapping[str, Floats] | None = None
    ) -> None:
        case.require_answers()
        self._case, self._seed, self._device, self._points_mm = case, seed, device, points_mm

    def score(self, plans: Sequence[Plan]) -> tuple[ScoredPlan, ...]:
        """The figures of each plan on its own implant, in the order given."""
        measured = self.measure(plans, self._case.roles)
        return tuple(assemble(self._case, plan, by_role) for plan, by_role in zip(plans, measured, strict=True))

    def measure(self, plans: Sequence[Plan], roles: Collection[str]) -> list[dict[str, Measured]]:
        """Each plan's figures in the structures of `roles` alone."""
        measured: list[dict[str, Measured]] = []
        for _, group in groupby(plans, key=lambda plan: plan.implant.fingerprint):
            measured += self._measure_alike(list(group), self._points_of(roles))
        return measured

    def _points_of(self, roles: Collection[str]) -> dict[str, Floats]:
        if self._points_mm:
            return {role: self._points_mm[role] for role in roles}
        for_each(lambda role: scoring_points_mm(self._case.roles[role], self._seed), roles)
        return {role: scoring_points_mm(self._case.roles[role], self._seed) for role in roles}

    def _measure_alike(self, plans: list[Plan], points_mm: Mapping[str, Floats]) -> list[dict[str, Measured]]:
        case, device = self._case.in_pulses_of(plans[0]), self._device
        engine = device.engine(case.source, plans[0].implant)
        times_s = np.array([plan.dwell_times_s for plan in plans])
        measured: dict[str, list[Measured]] = {role: [] for role in points_mm}
        for role, own_mm in points_mm.items():
            for part in device.row_chunks(len(plans), len(own_mm), _PLANS_AT_ONCE):
                measured[role] += measure(case, role, engine.doses_gy(times_s[part], own_mm), device)
        return [{role: rows[row] for role, rows in measured.items()} for row in range(len(plans))]


def scoring_points_mm(structure: Structure, seed: int = 0) -> Floats:
    """The (n, 3) LPS points on which a structure is scored. They are drawn once, and kept with it."""
    count = int(np.clip(structure.volume_cc * _POINTS_PER_CC, _LEAST_POINTS, _MOST_POINTS))
    stream = np.random.SeedSequence(seed, spawn_key=(_SCORING_STREAM,))
    return kept_with(structure, (seed, count), lambda: sample_points(structure, count, np.random.default_rng(stream)))
