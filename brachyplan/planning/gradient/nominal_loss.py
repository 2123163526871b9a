"""The nominal loss of a robust front: the sparing that it gives up when nothing goes wrong."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.problem.search_points import SearchPoints

MOST_NOMINAL_LOSS_PCT = 0.5  # of LSI, as a mean along the front
_WEIGHTS = np.linspace(0, 1, 6)
_BLOCKS = 16


def within_nominal_loss(points: SearchPoints, levels_pct: Floats, nominal: Floats, robust: Floats) -> Floats:
    """The `robust` plans, blended with the `nominal` ones until they lose no more than `MOST_NOMINAL_LOSS_PCT`.

    All three are relative dwell times, (levels, positions). The first part of the way to the robust plans gains the
    most in bad cases and loses the least. All levels go equally far, so that neighbouring plans stay alike.
    """

    def blend(weight: float) -> Floats:
        return np.asarray(nominal + weight * (robust - nominal), np.float32)

    def mean_lsi_pct(weight: float) -> float:
        _, lsi_pct = points.goals.scale_and_lsi(points.rising_doses(blend(weight), _BLOCKS), levels_pct)
        return float(np.average(lsi_pct, weights=np.gradient(levels_pct)))

    lsi_pct = np.array([mean_lsi_pct(weight) for weight in _WEIGHTS])
    losses_pct = np.maximum.accumulate(lsi_pct[0] - lsi_pct)
    return blend(float(np.interp(MOST_NOMINAL_LOSS_PCT, losses_pct, _WEIGHTS)))
