"""The dose-penalty model, compiled. All is float32, and doses are in aims.

`limits` has a column for each point: its lower limit and weight, and its upper limit and weight.
"""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.model.arrays import Floats
from brachyplan.optim.problem import Indices

KNEE = 0.004  # over this dose a penalty bends from flat to linear; L-BFGS needs a slope that does not jump


def plain_penalty(doses: Floats, limits: Floats) -> float:
    """The weighted dose below the lower limits and above the upper ones: the plain twin of the kernels."""
    lower, lower_weight, upper, upper_weight = limits
    return float(lower_weight @ np.maximum(lower - doses, 0) + upper_weight @ np.maximum(doses - upper, 0))


@compiled(fastmath=True)
def penalty_and_gradient(rates: Floats, limits: Floats, times: Floats, gradient: Floats) -> float:
    """The penalty of `times`. Its slope by each time is written into `gradient`.

    `rates` is (points, positions): few points are penalised, and their rows are used again while still in the cache.
    """
    total = 0.0
    gradient[:] = 0
    for point in range(len(rates)):
        row, dose = rates[point], np.float32(0)
        for position in range(len(times)):
            dose += row[position] * times[position]
        slope = 0.0
        for side in range(2):
            sign, weight = 2.0 * side - 1, limits[2 * side + 1, point]
            excess = sign * (dose - limits[2 * side, point]) + KNEE / 2
            if excess > 0:
                bent = min(excess, KNEE)
                total += weight * (excess - bent + bent * bent / (2 * KNEE))
                slope += sign * weight * bent / KNEE
        if slope:
            for position in range(len(times)):
                gradient[position] += np.float32(slope) * row[position]
    return total


@compiled(fastmath=True)
def anneal(rates: Floats, limits: Floats, times: Floats, doses: Floats, picks: Indices, draws: Floats) -> None:
    """Simulated annealing on `times` and their `doses`. `rates` has a row for each position.

    A move adds time to the first of its two `picks`, and takes it from the second if that is another position.
    Its two `draws` are the time and the rise of the penalty that is still accepted.
    """
    zero = np.float32(0)
    lower, lower_weight, upper, upper_weight = limits[0], limits[1], limits[2], limits[3]
    current = np.inf
    for move in range(len(picks)):
        gainer, loser = picks[move, 0], picks[move, 1]
        added = max(draws[move, 0], -times[gainer])
        if loser != gainer:
            added = min(added, times[loser])
        if added == 0:
            continue
        taken, gaining, losing = added if loser != gainer else zero, rates[gainer], rates[loser]
        penalty = zero
        for point in range(len(doses)):
            dose = doses[point] + added * gaining[point] - taken * losing[point]
            penalty += lower_weight[point] * max(lower[point] - dose, zero)
            penalty += upper_weight[point] * max(dose - upper[point], zero)
        if penalty < current + draws[move, 1]:
            current = float(penalty)
            times[gainer] += added
            times[loser] -= taken
            for point in range(len(doses)):
                doses[point] += added * gaining[point] - taken * losing[point]
