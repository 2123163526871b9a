"""Measures of the quality of a set of solutions.

Maree, Model-based evolutionary algorithms for finding diverse high-quality solutions (thesis, 2021), sections 4.5,
5.4.2, 6.2 and 7.3.
"""

from __future__ import annotations  # so that help() shows the short names of the types

import heapq
import math
from collections.abc import Sequence

import moocore
import numpy as np
from numpy.typing import ArrayLike

from brachyplan.optim.arguments import finite_rows, not_negative, reference_point, rows, whole
from brachyplan.optim.problem import Indices, Reals
from brachyplan.optim.set_kernels import uncrowded_hypervolumes


def hypervolume(f: ArrayLike, reference: ArrayLike) -> float:
    """The volume of objective space that a set dominates, up to a reference point. Larger is better.

    Args:
        f: The (n, m) objective values, to minimise. Rows with NaN or infinity are left out.
        reference: The (m,) point up to which the volume is measured, or one number for all objectives.

    Returns:
        The volume; 0 for an empty set.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    points = _finite_only(rows("f", f, least=0))
    point = reference_point(reference, points.shape[1])
    return float(moocore.hypervolume(points, ref=point)) if len(points) else 0.0


def uncrowded_hypervolume(f: ArrayLike, reference: ArrayLike) -> float:
    """The hypervolume, less a penalty for dominated solutions, for two objectives. Larger is better.

    The penalty is the mean squared distance of the solutions to the region that the set leaves undominated. So a
    dominated solution, which adds no volume, is still drawn to the front (Maree 2021, equation 6.1).

    Args:
        f: The (n, 2) objective values, to minimise.
        reference: The (2,) point up to which the volume is measured, or one number for both objectives.

    Returns:
        The value; minus infinity if any row has NaN or infinity.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    points, point = rows("f", f, 2), reference_point(reference)
    return float(uncrowded_hypervolumes(points[None], point)[0]) if np.isfinite(points).all() else -math.inf


def hypervolume_subset(f: ArrayLike, size: int, reference: ArrayLike) -> Indices:
    """Choose solutions greedily, each adding the most hypervolume to those before it.

    Args:
        f: The (n, m) objective values, to minimise. Rows with NaN or infinity are left out.
        size: The most rows to choose, at least 1.
        reference: The (m,) point up to which the volume is measured, or one number for all objectives.

    Returns:
        The (k,) indices of the rows, in the order of choice. Rows that add nothing are left out, so k ≤ size.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    points, size = rows("f", f, least=0), whole("size", size, 1)
    point = reference_point(reference, points.shape[1])
    inside = np.flatnonzero((np.isfinite(points) & (points < point)).all(axis=1))
    # A row's gain only falls as others are chosen, so few gains need to be worked out again.
    queue = sorted(zip((-(point - points[inside]).prod(axis=1)).tolist(), inside.tolist(), strict=True))
    chosen: list[int] = []
    volume = 0.0
    while queue and len(chosen) < size:
        _, row = heapq.heappop(queue)
        if (points[chosen] <= points[row]).all(axis=1).any():
            continue
        gain = moocore.hypervolume(points[[*chosen, row]], ref=point) - volume
        if queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, row))
        else:
            chosen.append(row)
            volume += gain
    return np.array(chosen, dtype=int)


def gd(f: ArrayLike, front: ArrayLike) -> float:
    """The generational distance: how close a set is to the true front. Smaller is better.

    Args:
        f: The (n, m) objective values.
        front: The (k, m) points of the true Pareto front.

    Returns:
        The mean distance from each row of `f` to the nearest point of `front`; infinity if any has NaN or infinity.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    true = finite_rows("front", front)
    points = rows("f", f, true.shape[1])
    return float(moocore.igd(true, ref=points)) if np.isfinite(points).all() else math.inf


def igd(f: ArrayLike, front: ArrayLike) -> float:
    """The inverted generational distance: how well a set covers the true front. Smaller is better.

    Args:
        f: The (n, m) objective values, to minimise. Rows with NaN or infinity are left out.
        front: The (k, m) points of the true Pareto front.

    Returns:
        The mean distance from each point of `front` to the nearest row of `f`; infinity for an empty set.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    true = finite_rows("front", front)
    points = _finite_only(rows("f", f, true.shape[1], least=0))
    return float(moocore.igd(points, ref=true)) if len(points) else math.inf


def igdx(x: ArrayLike, pareto_set: ArrayLike) -> float:
    """The inverted generational distance among the variables: how well a set covers the true Pareto set.

    Args:
        x: The (n, d) solutions. Rows with NaN or infinity are left out.
        pareto_set: The (k, d) solutions of the true Pareto set.

    Returns:
        The mean distance from each row of `pareto_set` to the nearest row of `x`; infinity for an empty set.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    from scipy.spatial import KDTree

    true = finite_rows("pareto_set", pareto_set)
    # Not by moocore, which takes only a limited number of columns.
    return float(KDTree(_finite_only(rows("x", x, true.shape[1], least=0))).query(true)[0].mean())


def mode_ratio(x: ArrayLike, modes: Sequence[ArrayLike], threshold: float = 0.05) -> float:
    """The share of a problem's separate Pareto sets, its modes, that a set of solutions has found.

    Args:
        x: The (n, d) solutions. Rows with NaN or infinity are left out.
        modes: For each mode, its (k, d) Pareto-optimal solutions.
        threshold: A mode counts as found if its `igdx` is below this. Default 0.05.

    Returns:
        The share, from 0 to 1.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    if not len(modes):
        raise ValueError("modes must hold at least one Pareto set")
    return float(np.mean([igdx(x, mode) < not_negative("threshold", threshold) for mode in modes]))


def peak_ratio(x: ArrayLike, f: ArrayLike, optima: ArrayLike, best: float, tolerance: float = 1e-5) -> float:
    """The share of a function's global optima that a set of solutions has found.

    An optimum is found if it is the nearest one to a solution whose value is good enough.

    Args:
        x: The (n, d) solutions. Rows with NaN or infinity are left out.
        f: Their (n,) values.
        optima: The (k, d) global optima.
        best: The value at those optima.
        tolerance: How far above `best` a value may be. Default 1e-5.

    Returns:
        The share, from 0 to 1.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    from scipy.spatial import KDTree

    peaks = finite_rows("optima", optima)
    solutions, values = rows("x", x, peaks.shape[1], least=0), np.ravel(np.asarray(f, dtype=float))
    if len(values) != len(solutions):
        raise ValueError(f"f must have one value for each of the {len(solutions)} rows of x, not {len(values)}")
    reached = _finite_only(solutions[values <= best + not_negative("tolerance", tolerance)])
    return len(np.unique(KDTree(peaks).query(reached)[1])) / len(peaks)


def smoothness(x: ArrayLike) -> float:
    """How gradually the variables change along a row of solutions (Maree 2021, equation 7.3).

    For each three consecutive solutions, it divides the direct distance from the first to the third by the distance by
    way of the second.

    Args:
        x: The (n, d) solutions, in their order along the front.

    Returns:
        The mean of those ratios: 1 on a straight line, and about ½ for solutions that have nothing in common. It is 1
        for fewer than three solutions.

    Raises:
        ValueError: An argument has the wrong shape or an invalid value. The message names which.
    """
    path = finite_rows("x", x)
    steps, direct = np.linalg.norm(path[1:] - path[:-1], axis=1), np.linalg.norm(path[2:] - path[:-2], axis=1)
    detours = steps[1:] + steps[:-1]
    return float(np.mean(direct[detours > 0] / detours[detours > 0])) if detours.any() else 1.0


def _finite_only(table: Reals) -> Reals:
    return np.asarray(table[np.isfinite(table).all(axis=1)])
