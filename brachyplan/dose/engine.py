"""Fast dose for one implant."""

import numpy as np

from brachyplan.dose.cores import chunks, for_each
from brachyplan.dose.kernel import fill_dose_rates, tabulate
from brachyplan.dose.tg43 import GY_PER_S_PER_CGY_PER_H
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.implant.implant import Implant
from brachyplan.model.source import SourceModel

_POINTS_PER_CHUNK = 2048


class DoseEngine:
    """Dose from an implant's positions, or from the `active` ones alone, at (n, 3) LPS points. Results are float32.

    In PDR, a second is one of dwell time in every pulse, so that doses are over all pulses.
    """

    def __init__(self, source: SourceModel, implant: Implant, active: Mask | None = None) -> None:
        dwells = np.c_[implant.positions_mm, implant.directions]
        # Measured from the implant's centre, positions keep their precision in float32.
        self._centre_mm = implant.positions_mm.mean(axis=0)
        dwells[:, :3] -= self._centre_mm
        self._dwells = np.ascontiguousarray(dwells if active is None else dwells[active], np.float32)
        self._table = tabulate(source)
        self._strength = implant.strength_of_all_pulses_u * GY_PER_S_PER_CGY_PER_H

    def rate_matrix(self, points_mm: Floats) -> Floats:
        """Gy/s from each dwell position (rows) at each point (columns)."""
        rates = np.empty((len(self._dwells), len(points_mm)), np.float32)
        for_each(
            lambda part: self._fill(self._dwells, points_mm[part], rates, part.start),
            chunks(len(points_mm), _POINTS_PER_CHUNK),
        )
        return rates

    def doses_gy(self, dwell_times_s: Floats, points_mm: Floats) -> Floats:
        """The dose of each plan (rows) at each point (columns), without ever holding the whole matrix."""
        used = dwell_times_s.any(axis=0)
        dwells, times_s = self._dwells[used], dwell_times_s[:, used].astype(np.float32)
        doses_gy = np.empty((len(times_s), len(points_mm)), np.float32)

        def add_up(part: slice) -> None:
            rates = np.empty((len(dwells), part.stop - part.start), np.float32)
            self._fill(dwells, points_mm[part], rates, 0)
            np.matmul(times_s, rates, out=doses_gy[:, part])

        for_each(add_up, chunks(len(points_mm), _POINTS_PER_CHUNK))
        return doses_gy

    def _fill(self, dwells: Floats, points_mm: Floats, rates: Floats, first_column: int) -> None:
        fill_dose_rates(self._table, dwells, self._strength, self._centred(points_mm), rates, first_column)

    def _centred(self, points_mm: Floats) -> Floats:
        return np.ascontiguousarray((points_mm - self._centre_mm).T, np.float32)


def weighted_sum(times_s: Floats, rates: Floats) -> Floats:
    """One plan's (points,) dose in Gy, from its times and the (positions, points) dose rates.

    It avoids BLAS, whose threads would be woken for a millisecond's work, and then spin.
    """
    return np.asarray(np.einsum("d,dp->p", times_s.astype(np.float32), rates))
