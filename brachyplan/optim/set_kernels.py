"""The uncrowded hypervolume of sets, and the fitness of BezEA's curves (Maree 2021, sections 6.2 and 7.4).

All are for two objectives, to minimise. A set or a curve is (solutions, 2), and many are (sets, solutions, 2).
"""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.optim.problem import Flags, Reals


@compiled()
def uncrowded_hypervolumes(sets: Reals, reference: Reals) -> Reals:
    """Each set's hypervolume, less its mean squared distance to the region it leaves undominated (equation 6.1)."""
    values = np.empty(len(sets))
    for index in range(len(sets)):
        hypervolume, penalty = _hypervolume_and_penalty(sets[index], _non_dominated(sets[index]), reference)
        values[index] = hypervolume - penalty
    return values


@compiled()
def uncrowded_improvements(points: Reals, others: Reals, reference: Reals) -> Reals:
    """The hypervolume that each point would add to `others`, or minus its distance to where it would add some."""
    gains, nearest = np.zeros(len(points)), np.full(len(points), np.inf)
    is_on_front, right, height = _non_dominated(others), -np.inf, reference[1]
    while True:
        left, lower = _next_corner(others, is_on_front, height, reference)
        for i in range(len(points)):
            gains[i] += max(left - max(points[i, 0], right), 0.0) * max(height - points[i, 1], 0.0)
            nearest[i] = min(nearest[i], max(points[i, 0] - left, 0.0) ** 2 + max(points[i, 1] - height, 0.0) ** 2)
        if lower == height:
            gains -= np.sqrt(nearest)
            return gains
        right, height = left, lower


@compiled()
def navigable(curve: Reals) -> Flags:
    """A flag for each solution on a curve: whether it is in the navigational order (algorithm 7.1).

    The walk begins at the best first objective, and takes each non-dominated solution that improves the second. It runs
    away from whichever end of the curve has the better first objective.
    """
    count = len(curve)
    is_elite, is_navigable = _non_dominated(curve), np.zeros(count, np.bool_)
    start = 0
    for i in range(count):
        if curve[i, 0] < curve[start, 0] or (curve[i, 0] == curve[start, 0] and curve[i, 1] < curve[start, 1]):
            start = i
    is_navigable[start], least = True, curve[start, 1]
    stop, step = (count, 1) if curve[0, 0] <= curve[-1, 0] else (-1, -1)
    for i in range(start, stop, step):
        if is_elite[i] and curve[i, 1] < least:
            is_navigable[i], least = True, curve[i, 1]
    return is_navigable


@compiled()
def curve_fitness(curves: Reals, reference: Reals) -> Reals:
    """For each curve, minus the hypervolume of its navigable solutions, and how folded it is (algorithm 7.2)."""
    fitness = np.empty((len(curves), 2))
    for index in range(len(curves)):
        curve = curves[index]
        is_navigable = navigable(curve)
        hypervolume, violation = _hypervolume_and_penalty(curve, is_navigable, reference)
        for i in range(len(curve) - 1):
            if not (is_navigable[i] and is_navigable[i + 1]):
                violation += np.hypot(curve[i, 0] - curve[i + 1, 0], curve[i, 1] - curve[i + 1, 1])
        fitness[index, 0], fitness[index, 1] = -hypervolume, violation
    return fitness


@compiled()
def _non_dominated(points: Reals) -> Flags:
    is_elite = np.ones(len(points), np.bool_)
    for i in range(len(points)):
        for j in range(len(points)):
            a, b = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
            if a <= 0 and b <= 0 and a + b < 0:
                is_elite[i] = False
                break
    return is_elite


@compiled()
def _hypervolume_and_penalty(points: Reals, is_on_front: Flags, reference: Reals) -> tuple[float, float]:
    """The hypervolume of the front, and the mean squared distance of all points to the undominated region.

    It walks down the front's staircase. That region is all that lies below and left of the inner corners.
    """
    nearest = np.full(len(points), np.inf)
    hypervolume, height = 0.0, reference[1]
    while True:
        left, lower = _next_corner(points, is_on_front, height, reference)
        for i in range(len(points)):
            nearest[i] = min(nearest[i], max(points[i, 0] - left, 0.0) ** 2 + max(points[i, 1] - height, 0.0) ** 2)
        if lower == height:
            return hypervolume, nearest.sum() / len(points)
        hypervolume += (reference[0] - left) * (height - lower)
        height = lower


@compiled()
def _next_corner(points: Reals, is_on_front: Flags, height: float, reference: Reals) -> tuple[float, float]:
    """The leftmost point of the front below `height`; past the last, the reference's edge."""
    left, lower = reference[0], height
    for i in range(len(points)):
        if is_on_front[i] and points[i, 1] < height and points[i, 0] < left:
            left, lower = points[i, 0], points[i, 1]
    return left, lower
