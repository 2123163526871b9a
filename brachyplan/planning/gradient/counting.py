"""Dose-volume indices by counting, for compiled loops. Counting is vectorised and sorting is not."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.model.arrays import Floats


@compiled()
def count_from(doses: Floats, level: float) -> int:
    """How many of the float32 `doses` are at least `level`."""
    threshold, count = np.float32(level), np.int32(0)
    for point in range(len(doses)):
        count = np.int32(count + np.int32(doses[point] >= threshold))
    return int(count)


@compiled()
def kth_hottest(doses: Floats, k: int, low: float, step: float) -> float:
    """The k-th highest dose, by bisection to 5 digits. It must be at least `low`, and is likely within `step` of it."""
    high = low + step
    while count_from(doses, high) >= k and high < 1e9:
        low, high = high, 2 * high
    while high - low > 1e-5 * max(high, step):
        middle = (low + high) / 2
        low, high = (middle, high) if count_from(doses, middle) >= k else (low, middle)
    return low
