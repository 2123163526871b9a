"""What a robust front may cost in the plan as it stands."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.problem.search_points import SearchPoints

MOST_PRICE_PCT = 0.5  # of LSI, as a mean along the curve
_WEIGHTS = np.linspace(0, 1, 6)
_BLOCKS = 16


def affordable(points: SearchPoints, levels_pct: Floats, plain: Floats, robust: Floats) -> Floats:
    """The `robust` shapes, drawn back towards the `plain` ones until they cost no more than that.

    The first part of the way gains the most in bad cases and costs the least. All levels go equally far, so that
    neighbouring plans stay alike.
    """

    def blend(weight: float) -> Floats:
        return np.asarray(plain + weight * (robust - plain), np.float32)

    def mean_lsi_pct(weight: float) -> float:
        _, lsi_pct = points.goals.scale_and_lsi(points.rising_doses(blend(weight), _BLOCKS), levels_pct)
        return float(np.average(lsi_pct, weights=np.gradient(levels_pct)))

    lsi_pct = np.array([mean_lsi_pct(weight) for weight in _WEIGHTS])
    prices_pct = np.maximum.accumulate(lsi_pct[0] - lsi_pct)
    return blend(float(np.interp(MOST_PRICE_PCT, prices_pct, _WEIGHTS)))
