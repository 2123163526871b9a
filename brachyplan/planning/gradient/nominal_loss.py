"""The nominal loss of a robust front: the sparing that it gives up when nothing goes wrong."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.problem.search_points import SearchPoints

MOST_NOMINAL_LOSS_PCT = 0.5  # of LSI, as a mean along the front
_WEIGHTS = np.linspace(0, 1, 6)
_BLOCKS = 16


def robust_weight(points: SearchPoints, levels_pct: Floats, nominal: Floats, robust: Floats) -> float:
    """How far, from 0 to 1, the `nominal` plans may go to the `robust` ones before they lose `MOST_NOMINAL_LOSS_PCT`.

    Both are relative dwell times, (levels, positions). The first part of the way to the robust plans gains the most in
    bad cases and loses the least. All levels go equally far, so that neighbouring plans stay alike.
    """

    lsi_pct = np.array(
        [points.mean_lsi_pct(nominal + weight * (robust - nominal), levels_pct, _BLOCKS) for weight in _WEIGHTS]
    )
    losses_pct = np.maximum.accumulate(lsi_pct[0] - lsi_pct)
    return float(np.interp(MOST_NOMINAL_LOSS_PCT, losses_pct, _WEIGHTS))
