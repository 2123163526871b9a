"""Limits on hot spots: which dwell times cause those that are too large, and a last cut of these times."""

from collections.abc import Callable

import numpy as np

from brachyplan.evaluation.spatial.hot_spots import HotSpotFinder
from brachyplan.model.arrays import Floats, Indices, Mask, everywhere
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.planning.problem.dwell_limits import DwellLimits

_MOST_EXCESS = 5.0  # a region that is more times too large than this counts no further
_CUT = 0.04  # of the time that contributes most, in the first round
_ROUNDS, _ROUNDS_AT_A_LEVEL = 12, 8
_LEAST_LEFT = 0.85  # of a plan's time; with less it would no longer cover the target
_MOST_VOXELS = 300


class HotSpotLimits:
    """The hot-spot limits among a run's constraints. Dwell times are in seconds, (plans, active positions)."""

    def __init__(self, case: Case, active: Mask, limits: DwellLimits) -> None:
        self._finder, self._active, self._limits = HotSpotFinder(case, case.implant), active, limits

    def enforced(
        self, times_s: Floats, restored: Callable[[Floats, Indices], Floats] | None = None
    ) -> tuple[Floats, Mask]:
        """The plans, deliverable and cut until they keep every limit, and which of them could be made to.

        `restored(times_s, rows)` gives those rows their coverage back after each cut, so that the time moves elsewhere.
        """
        totals_s, times_s, rows = times_s.sum(axis=1), times_s.copy(), np.arange(len(times_s))
        is_kept = np.zeros(len(times_s), dtype=bool)
        for count in range(1, (_ROUNDS_AT_A_LEVEL if restored else _ROUNDS) + 1):
            shares = self.contributions(times_s[rows]) * times_s[rows]
            is_hot = shares.any(axis=1)
            is_kept[rows[~is_hot]], rows, shares = True, rows[is_hot], shares[is_hot]
            cuts = count * _CUT * np.sqrt(shares / shares.max(axis=1, keepdims=True))
            cut_s = times_s[rows] * (1 - cuts)
            times_s[rows] = self._limits.deliverable(restored(cut_s, rows) if restored and len(rows) else cut_s)
            if not len(rows := rows[times_s[rows].sum(axis=1) >= _LEAST_LEFT * totals_s[rows]]):
                break
        return times_s, is_kept

    def refusal(self) -> InputError:
        """The error to raise when `enforced` has left no plan."""
        limits = " and ".join(f"'{limit}'" for limit in self._limits.constraints.hot_spots)
        return InputError(
            f"No plan was found that covers the target with hot spots {limits}. Allow more, or search longer."
        )

    def contributions(self, times_s: Floats, allowed: float = 1.0) -> Floats:
        """By what share a second at each position raises the dose in each plan's oversized hot spots.

        A hot spot is oversized from `allowed` times its limit, and counts the more the larger it is.
        """
        finder, contributions = self._finder, np.zeros(times_s.shape)
        all_s = everywhere(times_s, self._active)
        for limit in self._limits.constraints.hot_spots:
            oversized = finder.regions_mm(all_s, limit.dose_pct, limit.place, allowed * limit.most_cc)
            for row, regions_mm in enumerate(oversized):
                for region_mm in regions_mm:
                    rates = finder.engine.rate_matrix(region_mm[:: len(region_mm) // _MOST_VOXELS + 1])[self._active]
                    doses_gy = times_s[row] @ rates
                    edge = doses_gy <= np.quantile(doses_gy, 0.3)  # a region shrinks from there
                    excess = min(len(region_mm) * finder.voxel_cc / max(limit.most_cc, 1e-3), _MOST_EXCESS)
                    contributions[row] += excess * (rates[:, edge] / doses_gy[edge]).mean(axis=1)
        return contributions
