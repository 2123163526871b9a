"""Keeping hot spots within their limits: a pressure on the search, and a last cut of the times that feed them."""

import numpy as np

from brachyplan.evaluation.spatial.hot_spots import HotSpotFinder
from brachyplan.model.arrays import Floats, Mask, everywhere
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.planning.problem.dwell_limits import DwellLimits

_AIMED_AT = 0.85  # of a limit, since plans between the search's levels vary
_GAIN = 0.01  # of the pressure, in aims, for a region that is just too large
_MOST_EXCESS = 5.0
_FADING = 0.9
_CUT = 0.04  # of the time that feeds a region most, in the first round
_ROUNDS = 12
_LEAST_LEFT = 0.85  # of a plan's time; with less it would no longer cover the target
_MOST_VOXELS = 300


class Cooling:
    """Rows of times are for the active positions."""

    def __init__(self, case: Case, active: Mask, limits: DwellLimits) -> None:
        self._finder, self._active, self._limits = HotSpotFinder(case, case.implant), active, limits

    def pressure(self, times_s: Floats, before: Floats) -> Floats:
        """What is added to the gradient by time. It builds up where regions stay too large, and fades elsewhere."""
        return np.asarray(_FADING * before + _GAIN * self._feeding(times_s, _AIMED_AT), np.float32)

    def cooled(self, times_s: Floats) -> Floats:
        """Deliverable plans that keep every limit. Those that cannot be made to are dropped."""
        totals_s, times_s, rows = times_s.sum(axis=1), times_s.copy(), np.arange(len(times_s))
        is_kept = np.zeros(len(times_s), dtype=bool)
        for count in range(1, _ROUNDS + 1):
            feeding = self._feeding(times_s[rows], 1.0) * times_s[rows]
            is_hot = feeding.any(axis=1)
            is_kept[rows[~is_hot]], rows, feeding = True, rows[is_hot], feeding[is_hot]
            cuts = count * _CUT * np.sqrt(feeding / feeding.max(axis=1, keepdims=True))
            times_s[rows] = self._limits.deliverable(times_s[rows] * (1 - cuts))
            if not len(rows := rows[times_s[rows].sum(axis=1) >= _LEAST_LEFT * totals_s[rows]]):
                break
        return times_s[is_kept]

    def refusal(self) -> InputError:
        limits = " and ".join(f"'{limit}'" for limit in self._limits.constraints.hot_spots)
        return InputError(
            f"No plan was found that covers the target with hot spots {limits}. Allow more, or search longer."
        )

    def _feeding(self, times_s: Floats, share: float) -> Floats:
        """For each plan: how each position's time raises the dose in its oversized regions, relative to that dose."""
        everywhere_s, feeding = everywhere(times_s, self._active), np.zeros(times_s.shape)
        for limit in self._limits.constraints.hot_spots:
            found = self._finder.regions_mm(everywhere_s, limit.dose_pct, limit.place, share * limit.most_cc)
            for row, regions_mm in enumerate(found):
                for region_mm in regions_mm:
                    rates = self._finder.engine.rate_matrix(region_mm[:: len(region_mm) // _MOST_VOXELS + 1])[
                        self._active
                    ]
                    doses_gy = times_s[row] @ rates
                    edge = doses_gy <= np.quantile(doses_gy, 0.3)  # a region shrinks from there
                    excess = min(len(region_mm) * self._finder.voxel_cc / max(limit.most_cc, 1e-3), _MOST_EXCESS)
                    feeding[row] += excess * (rates[:, edge] / doses_gy[edge]).mean(axis=1)
        return feeding
