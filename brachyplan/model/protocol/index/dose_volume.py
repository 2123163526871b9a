"""D and V, the two ways to read a dose-volume histogram.

On a finite set of points both change in jumps, so their gradients are smoothed over the points of nearly that dose.
Scoring and searches use faster twins of these definitions: `evaluation/indices.py` and the kernels.
"""

from typing import Any

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.protocol.index.interface import Index

_WIDTH = 0.02  # of the smoothing to either side, as a share of the dose


class DoseToHottest(Index):
    """D2cc, D90%: the least dose in the most irradiated volume `at`."""

    is_on_dvh = True

    def value(self, doses_gy: Floats, volume_cc: float, aim_gy: float) -> Floats:
        # By Hazen's rule each point stands for the middle of its own part of the volume.
        below = np.clip(1 - self.at.share_of(volume_cc), 0, 1)
        return np.asarray(np.quantile(doses_gy, below, axis=1, method="hazen") * self.per_gy(aim_gy))

    def gradient(self, doses_gy: Floats, volume_cc: float, aim_gy: float) -> Floats:
        quantiles_gy = self.value(doses_gy, volume_cc, aim_gy) / self.per_gy(aim_gy)
        return quantile_gradient(doses_gy, quantiles_gy, _WIDTH) * self.per_gy(aim_gy)


class VolumeReceiving(Index):
    """V100%, V15Gy: the volume that gets at least the dose `at`."""

    is_dose, is_on_dvh = False, True

    def value(self, doses_gy: Floats, volume_cc: float, aim_gy: float) -> Floats:
        return np.asarray(np.mean(doses_gy >= self._level_gy(aim_gy), axis=1) * self._whole(volume_cc))

    def gradient(self, doses_gy: Floats, volume_cc: float, aim_gy: float) -> Floats:
        level_gy = self._level_gy(aim_gy)
        reach_gy = _WIDTH * level_gy
        per_gy = np.maximum(reach_gy - np.abs(doses_gy - level_gy), 0) / reach_gy**2
        return np.asarray(per_gy * self._whole(volume_cc) / doses_gy.shape[1])

    def _level_gy(self, aim_gy: float) -> float:
        return self.at.value if self.at.unit == "Gy" else self.at.share_of(aim_gy) * aim_gy

    def _whole(self, volume_cc: float) -> float:
        return 100 if self.unit == "%" else volume_cc


def quantile_gradient(doses: Floats, quantiles: Floats, width: float, arrays: Any = np) -> Floats:
    """How each row's quantile changes with each of its doses: as the mean of those within `width` × the quantile.

    In a sparse tail the reach widens to take in a point. `arrays` is NumPy or CuPy.
    """
    distances = arrays.abs(doses - quantiles[:, None])
    reach = arrays.maximum(width * quantiles, 2 * distances.min(axis=1))
    weights = arrays.maximum(reach[:, None] - distances, 0)
    gradient: Floats = weights / weights.sum(axis=1)[:, None]
    return gradient
