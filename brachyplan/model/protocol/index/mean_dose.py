"""The mean dose of a structure, and the dose at a point, which is the mean over that one point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.index.interface import Index


class MeanDose(Index):
    """Dmean."""

    def value(self, doses_gy: Floats, volume_cc: float, aim_gy: float) -> Floats:
        return np.asarray(doses_gy.mean(axis=1, dtype=float) * self.per_gy(aim_gy))

    def gradient(self, doses_gy: Floats, volume_cc: float, aim_gy: float) -> Floats:
        return np.full(doses_gy.shape, self.per_gy(aim_gy) / doses_gy.shape[1])


@dataclass(frozen=True, kw_only=True)
class PointDose(MeanDose):
    """The dose at one LPS point, such as point A. That dose is its only input."""

    position_mm: tuple[float, float, float]

    def rates(self, rates_at: Callable[[Floats], Floats], points_mm: Floats) -> Floats:
        return rates_at(np.array([self.position_mm], dtype=float))
