"""Scoring plans on points that no search has seen. Every figure that a person reads comes from here."""

from collections.abc import Mapping, Sequence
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
_PLANS_AT_ONCE = 128  # a whole front, since the rates are computed again for each part
_SCORING_STREAM = 1  # searches draw from stream 0, so the two never share points


class Scorer:
    """Scores plans on the case's points, or on other `points_mm` by role. The default seed makes all faces agree.

    The dose rates at these points would take most of a gigabyte, so they are computed in parts and never kept.
    """

    def __init__(
        self, case: Case, seed: int = 0, device: Device = CPU, points_mm: Mapping[str, Floats] | None = None
    ) -> None:
        case.require_answers()
        self._case, self._device = case, device
        for_each(lambda structure: scoring_points_mm(structure, seed), case.roles.values())
        self._points_mm = points_mm or {role: scoring_points_mm(case.roles[role], seed) for role in case.roles}

    def score(self, plans: Sequence[Plan]) -> tuple[ScoredPlan, ...]:
        """The figures of each plan on its own implant, in the order given."""
        scored: list[ScoredPlan] = []
        for _, group in groupby(plans, key=lambda plan: plan.implant.fingerprint):
            scored += self._score_alike(list(group))
        return tuple(scored)

    def _score_alike(self, plans: list[Plan]) -> list[ScoredPlan]:
        case, device = self._case, self._device
        engine = device.engine(case.source, plans[0].implant)
        times_s = np.array([plan.dwell_times_s for plan in plans])
        measured: dict[str, list[Measured]] = {role: [] for role in case.roles}
        for role, points_mm in self._points_mm.items():
            for part in device.row_chunks(len(plans), len(points_mm), _PLANS_AT_ONCE):
                doses_gy = engine.doses_gy(times_s[part], points_mm)
                device.sort_rows(doses_gy)
                measured[role] += measure(case, role, doses_gy)
        return [
            assemble(case, plan, {role: rows[row] for role, rows in measured.items()}) for row, plan in enumerate(plans)
        ]


def scoring_points_mm(structure: Structure, seed: int = 0) -> Floats:
    """The (n, 3) LPS points on which a structure is scored. They are drawn once, and kept with it."""
    count = int(np.clip(structure.volume_cc * _POINTS_PER_CC, _LEAST_POINTS, _MOST_POINTS))
    stream = np.random.SeedSequence(seed, spawn_key=(_SCORING_STREAM,))
    return kept_with(structure, (seed, count), lambda: sample_points(structure, count, np.random.default_rng(stream)))
