"""Scoring a plan while it is dragged: dose is linear, so only the changed positions' dose is computed."""

import numpy as np

from brachyplan.dose.cores import chunks, for_each
from brachyplan.dose.engine import DoseEngine, weighted_sum
from brachyplan.evaluation.dose_rates import DoseRates
from brachyplan.evaluation.score import ScoredPlan, assemble, measure
from brachyplan.evaluation.scorer import scoring_points_mm
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import TIME_STEP_S, Plan

_FEW = 40  # positions whose dose can be computed within a frame
_CHUNK = 1 << 15
_FLOAT_BYTES = 4


class LiveScorer:
    """Scores changes of one `plan` on the scorer's points. Each is added to that plan's doses, so no error adds up."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self._case, self.plan, self._engine = case.in_pulses_of(plan), plan, DoseEngine(case.source, plan.implant)
        self._rates, structures = DoseRates.of(case), tuple(case.roles.values())
        self._key = case.source.fingerprint, plan.implant.fingerprint, structures
        points_mm = [scoring_points_mm(structure) for structure in structures]
        self._points_mm, self._edges = np.concatenate(points_mm), np.cumsum(list(map(len, points_mm)))[:-1]
        self._doses_gy = self._rates.borrow(
            ("doses", self._key, plan.dwell_times_s.tobytes()),
            _FLOAT_BYTES * len(self._points_mm),
            lambda: self._engine.doses_gy(plan.dwell_times_s[None], self._points_mm),
        )
        self._dragged: tuple[Mask, Floats] = np.zeros(len(plan.dwell_times_s), dtype=bool), np.empty((0, 0))

    def rising_gy(self, plan: Plan, role: str) -> Floats:
        """The changed plan's sorted doses in the structure of that role."""
        return np.sort(self._by_role(plan)[role][0])

    def score(self, plan: Plan) -> ScoredPlan:
        """The changed plan's figures: exact, but for the rounding of a plan that was scaled as a whole."""
        doses_gy = self._by_role(plan)
        return assemble(self._case, plan, {role: measure(self._case, role, doses_gy[role])[0] for role in doses_gy})

    def _by_role(self, plan: Plan) -> dict[str, Floats]:
        changes_s = np.round(plan.dwell_times_s - self.plan.dwell_times_s, 9)  # an imported plan's times have noise
        factor = plan.total_time_s / (self.plan.total_time_s or 1)
        is_scaled = np.abs(plan.dwell_times_s - factor * self.plan.dwell_times_s).max() <= 2 * TIME_STEP_S
        if is_scaled and np.count_nonzero(changes_s) > _FEW:
            doses_gy = self._doses_gy * np.float32(factor)
        else:
            doses_gy = self._doses_gy + self._change_gy(changes_s)
        return dict(zip(self._case.roles, np.hsplit(doses_gy, self._edges), strict=True))

    def _change_gy(self, changes_s: Floats) -> Floats:
        """The (1, points) change of dose. A drag moves the same few positions many times, so it holds their rates."""
        is_changed, (is_kept, rates) = changes_s != 0, self._dragged
        if is_changed.sum() > _FEW or not is_changed.any():
            return self._engine.doses_gy(changes_s[None], self._points_mm)
        if (is_changed & ~is_kept).any() or is_kept.sum() > 3 * is_changed.sum():
            is_kept = is_changed | is_kept if (is_changed | is_kept).sum() <= 1.5 * is_changed.sum() else is_changed
            engine = DoseEngine(self._case.source, self.plan.implant, is_kept)
            key, nbytes = ("rates", self._key, is_kept.tobytes()), _FLOAT_BYTES * len(self._points_mm) * is_kept.sum()
            rates = self._rates.borrow(key, nbytes, lambda: engine.rate_matrix(self._points_mm))
            self._dragged = is_kept, rates
        change_gy = np.empty_like(self._doses_gy)

        def add_up(part: slice) -> None:
            change_gy[0, part] = weighted_sum(changes_s[is_kept], rates[:, part])

        for_each(add_up, chunks(len(self._points_mm), _CHUNK))
        return change_gy
