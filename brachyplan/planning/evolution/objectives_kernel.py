"""`objectives.margins_pct`, compiled. It counts and never sorts, since counting is vectorised."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.model.arrays import Floats
from brachyplan.optim.problem import Indices

MOST_NEWTON_STEPS = 60
NEWTON_STRIDE = 1.3  # how far the search for a quantile reaches out before it has a bracket


@compiled(error_model="numpy")
def fill_margins_pct(
    doses: Floats,
    before: Floats,
    rows: Indices,
    coverage: Floats,
    sparing: Floats,
    ramp: float,
    softness: float,
    quantiles: Floats,
    out: Floats,
) -> None:
    """Write each plan's smoothed (LCI, LSI) in percent into `out`.

    If there are `rows`, `doses` holds changes, and those rows of `before` are added while they are in the cache.
    `quantiles` comes with a guess for each plan and sparing goal, and leaves with the values.
    """
    for plan in range(len(doses)):
        own = doses[plan]
        if len(rows):
            _add(before[rows[plan]], own)
        least_covered = least_spared = np.inf
        for goal in range(len(coverage)):
            segment = own[int(coverage[goal, 0]) : int(coverage[goal, 1])]
            reached, _ = _ramped_count(segment, coverage[goal, 3], ramp)
            least_covered = min(least_covered, reached / len(segment) - coverage[goal, 2])
        for goal in range(len(sparing)):
            segment = own[int(sparing[goal, 0]) : int(sparing[goal, 1])]
            quantiles[plan, goal] = _ramped_quantile(segment, sparing[goal, 2], ramp, quantiles[plan, goal])
            least_spared = min(least_spared, sparing[goal, 3] - quantiles[plan, goal])
        total = 0.0
        for goal in range(len(sparing)):
            total += np.exp((least_spared - sparing[goal, 3] + quantiles[plan, goal]) / softness)
        out[plan, 0], out[plan, 1] = 100 * least_covered, 100 * (least_spared - softness * np.log(total))


@compiled(fastmath=True)
def _add(doses: Floats, to: Floats) -> None:
    for point in range(len(to)):
        to[point] += doses[point]


@compiled(fastmath=True, error_model="numpy")
def _ramped_count(doses: Floats, level: float, ramp: float) -> tuple[float, float]:
    """How many points reach `level`, and how many are on its ramp."""
    zero, one = np.float32(0), np.float32(1)
    slope, offset = np.float32(1 / (2 * ramp * level)), np.float32(0.5 - 1 / (2 * ramp))
    reached = on_ramp = zero
    for point in range(len(doses)):
        height = doses[point] * slope + offset
        clipped = min(max(height, zero), one)
        reached += clipped
        on_ramp += one if clipped == height else zero
    return float(reached), float(on_ramp)


@compiled(error_model="numpy")
def _ramped_quantile(doses: Floats, share: float, ramp: float, level: float) -> float:
    """The dose that `share` of the points reach, by Newton's method within a bracket, starting at `level`.

    From the parent plan's value, one or two counts are enough.
    """
    wanted = min(max(share * len(doses), 0.5), len(doses) - 0.5)
    low, high = 0.0, np.inf
    for _ in range(MOST_NEWTON_STEPS):
        reached, on_ramp = _ramped_count(doses, level, ramp)
        low, high = (level, high) if reached > wanted else (low, level)
        newton = level * (1 + 2 * ramp * (reached - wanted) / on_ramp) if on_ramp else 0.0
        if abs(newton - level) < 0.1 * ramp * level:
            return newton
        if max(low, level / NEWTON_STRIDE) < newton < min(high, level * NEWTON_STRIDE):
            level = newton
        else:
            level = low * NEWTON_STRIDE if high == np.inf else max((low + high) / 2, high / NEWTON_STRIDE)
    return level
