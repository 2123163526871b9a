"""The share of a plan's time that some positions have, such as those of the ovoids."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.index.interface import Index


@dataclass(frozen=True, kw_only=True)
class TimeShare(Index):
    """The time at the positions `dwells`, in percent of the total. Its inputs are the dwell times of all positions.

    One source serves them all, so it is also their share of the total reference air kerma (TRAK).
    """

    dwells: tuple[int, ...]
    unit: str = "%"

    is_dose = needs_aim = False

    def value(self, times_s: Floats, volume_cc: float, aim_gy: float) -> Floats:
        return np.asarray(100 * times_s[:, list(self.dwells)].sum(axis=1) / times_s.sum(axis=1).clip(min=1e-12))

    def gradient(self, times_s: Floats, volume_cc: float, aim_gy: float) -> Floats:
        counted_pct = 100 * np.isin(np.arange(times_s.shape[1]), self.dwells)
        return np.asarray(
            (counted_pct - self.value(times_s, volume_cc, aim_gy)[:, None]) / times_s.sum(axis=1)[:, None]
        )

    def rates(self, rates_at: Callable[[Floats], Floats], points_mm: Floats) -> Floats:
        return np.eye(len(rates_at(points_mm[:1])))
