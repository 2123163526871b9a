"""`loss.loss_gradient`, compiled. Each plan's result is the same however the plans are shared among threads."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.model.arrays import Floats
from brachyplan.optim.problem import Indices
from brachyplan.planning.gradient.counting import count_from, kth_hottest

_TILE = 1024  # points whose rates stay in the first-level cache while every plan uses them
_NEGLIGIBLE = 1e-4


@compiled(error_model="numpy")
def fill_loss_gradient(
    rates: Floats,
    times: Floats,
    goals: Floats,
    shares: Floats,
    limits: Floats,
    by_scale: Floats,
    targets: int,
    softness: float,
    width: float,
    out: Floats,
) -> None:
    """Write what `loss_gradient` returns into `out`, (plans, positions). Rates, times and `out` are float32."""
    doses = np.zeros((len(times), rates.shape[1]), np.float32)
    _add_doses(rates, times, doses)
    # Only the few points near a quantile have a weight, so they are kept as a list for each plan.
    near = np.empty((len(times), len(goals) * rates.shape[1]), np.uint32)
    weights, counts = np.empty(near.shape, np.float32), np.zeros(len(times), np.int64)
    quantiles, slopes = np.empty(len(goals)), np.empty(len(goals))
    for plan in range(len(times)):
        for goal in range(len(goals)):
            quantiles[goal] = _quantile(doses[plan, int(goals[goal, 0]) : int(goals[goal, 1])], shares[plan, goal])
        _fill_slopes(quantiles, limits[plan], by_scale[plan], targets, softness, slopes)
        for goal in range(len(goals)):
            if abs(slopes[goal] * quantiles[goal]) > _NEGLIGIBLE:
                first, last, listed = int(goals[goal, 0]), int(goals[goal, 1]), counts[plan]
                counts[plan] += _list_near(
                    doses[plan, first:last],
                    first,
                    quantiles[goal],
                    width,
                    slopes[goal],
                    near[plan, listed:],
                    weights[plan, listed:],
                )
    _weigh_rates(rates, near, weights, counts, out)


@compiled(fastmath=True)
def _add_doses(rates: Floats, times: Floats, doses: Floats) -> None:
    """doses += times @ rates. For so few plans BLAS spends most of its time copying the rates."""
    positions, points = rates.shape
    whole = positions - positions % 4
    for start in range(0, points, _TILE):
        first, last = np.uint64(start), np.uint64(min(start + _TILE, points))  # unsigned: no test for wrap-around
        for j in range(0, whole, 4):
            for plan in range(len(times)):
                a, b, c, d = times[plan, j], times[plan, j + 1], times[plan, j + 2], times[plan, j + 3]
                for p in range(first, last):
                    doses[plan, p] += a * rates[j, p] + b * rates[j + 1, p] + c * rates[j + 2, p] + d * rates[j + 3, p]
        for j in range(whole, positions):
            for plan in range(len(times)):
                a = times[plan, j]
                for p in range(first, last):
                    doses[plan, p] += a * rates[j, p]


@compiled()
def _quantile(doses: Floats, share: float) -> float:
    rank = min(max(share * len(doses) + 0.5, 1.0), len(doses))  # from the hottest, as `dose_to_hottest` counts
    lower = kth_hottest(doses, min(int(rank) + 1, len(doses)), 0.0, float(doses[0]) + 1e-12)
    upper = kth_hottest(doses, int(rank), lower, 0.05 * lower + 1e-12)
    return float(upper + (rank - int(rank)) * (lower - upper))


@compiled(error_model="numpy")
def _fill_slopes(
    quantiles: Floats, limits: Floats, by_scale: float, targets: int, softness: float, slopes: Floats
) -> None:
    """Fill `slopes` with how the loss changes with each goal's quantile."""
    for goal in range(targets):
        slopes[goal] = -np.log(quantiles[goal] / limits[goal]) / softness
    _softmax(slopes[:targets])
    covered = 0.0
    for goal in range(targets):
        covered += slopes[goal] * quantiles[goal] / limits[goal]
    for goal in range(targets, len(limits)):
        slopes[goal] = (quantiles[goal] / covered - limits[goal]) / softness
    _softmax(slopes[targets:])
    for goal in range(targets, len(limits)):
        slopes[goal] /= covered
        by_scale += slopes[goal] * quantiles[goal]
    for goal in range(targets):
        slopes[goal] *= -by_scale / covered / limits[goal]


@compiled(error_model="numpy")
def _softmax(values: Floats) -> None:
    largest, total = -np.inf, 0.0
    for value in values:
        largest = max(largest, value)
    for index in range(len(values)):
        values[index] = np.exp(values[index] - largest)
        total += values[index]
    for index in range(len(values)):
        values[index] /= total


@compiled(error_model="numpy")
def _list_near(
    doses: Floats, first: int, quantile: float, width: float, slope: float, near: Indices, weights: Floats
) -> int:
    """List the points near a quantile, with triangular weights that add up to `slope`. Returns how many."""
    reach = width * quantile
    if count_from(doses, quantile - reach / 2) == count_from(doses, quantile + reach / 2):
        nearest = np.inf
        for dose in doses:
            nearest = min(nearest, abs(dose - quantile))
        reach = 2 * nearest
    count, total = 0, 0.0
    for point in range(len(doses)):
        weight = reach - abs(doses[point] - quantile)
        if weight > 0:
            near[count], weights[count] = first + point, weight
            count, total = count + 1, total + weight
    for index in range(count):
        weights[index] *= slope / total
    return count


@compiled(fastmath=True)
def _weigh_rates(rates: Floats, near: Indices, weights: Floats, counts: Indices, out: Floats) -> None:
    """Fill `out` with each plan's weighted sum of the rates at its listed points."""
    for j in range(len(rates)):
        for plan in range(len(near)):
            total = np.float32(0)
            for index in range(counts[plan]):
                total += weights[plan, index] * rates[j, near[plan, index]]
            out[plan, j] = total
