"""Distances within a set of points: the nearest better ones, and a scattered subset."""

import numpy as np

from brachyplan.compiling import compiled
from brachyplan.optim.problem import Indices, Reals

_ALL_PAIRS_PER_VARIABLE = 1024  # up to this many points, comparing all pairs beats a tree


def nearest_better(points: Reals, count: int) -> tuple[Reals, Indices]:
    """The distances and indices, each (points, count), of every point's nearest better points.

    `points` must be sorted best first. Where there are fewer than `count` better ones, the distance is infinite.
    """
    from scipy.spatial import KDTree

    if len(points) <= _ALL_PAIRS_PER_VARIABLE * points.shape[1]:
        distances, rows = np.full((len(points), count), np.inf), np.zeros((len(points), count), dtype=int)
        _fill_nearest_better(np.ascontiguousarray(points.T), distances, rows)
        return np.sqrt(distances), rows
    half = len(points) // 2
    better, worse = nearest_better(points[:half], count), nearest_better(points[half:], count)
    across = KDTree(points[:half]).query(points[half:], range(1, count + 1))
    distances, rows = np.c_[across[0], worse[0]], np.c_[across[1], half + worse[1]]
    nearest = np.arange(len(rows))[:, None], distances.argsort(axis=1, kind="stable")[:, :count]
    return np.r_[better[0], distances[nearest]], np.r_[better[1], rows[nearest]]


def scattered(points: Reals, count: int, rng: np.random.Generator) -> Indices:
    """The indices of `count` well-spread points: an extreme one, then always the furthest from those chosen."""
    first = points[:, rng.integers(points.shape[1])].argmax()
    chosen = np.full(min(count, len(points)), first)
    _fill_scattered(np.ascontiguousarray(points.T, dtype=float), chosen)
    return chosen


def roots(links: Indices) -> Indices:
    """The root of each row in a forest, where `links` gives each row's parent and a root links to itself."""
    while ((further := links[links]) != links).any():
        links = further
    return links


@compiled()
def _fill_squares(columns: Reals, row: int, count: int, squares: Reals) -> None:
    """The squared distances from one point to the first `count`."""
    for other in range(count):
        squares[other] = 0.0
    for variable in range(len(columns)):
        column, own = columns[variable], columns[variable, row]
        for other in range(count):
            squares[other] += (column[other] - own) ** 2


@compiled()
def _fill_nearest_better(columns: Reals, nearest: Reals, rows: Indices) -> None:
    squares, last = np.empty(len(rows)), rows.shape[1] - 1
    for row in range(len(rows)):
        _fill_squares(columns, row, row, squares)
        furthest = np.inf
        for other in range(row - 1, -1, -1):
            if squares[other] < furthest:
                place = last
                while place and nearest[row, place - 1] > squares[other]:
                    nearest[row, place], rows[row, place] = nearest[row, place - 1], rows[row, place - 1]
                    place -= 1
                nearest[row, place], rows[row, place] = squares[other], other
                furthest = nearest[row, last]


@compiled()
def _fill_scattered(columns: Reals, chosen: Indices) -> None:
    count = columns.shape[1]
    squares, nearest = np.empty(count), np.full(count, np.inf)
    for place in range(1, len(chosen)):
        _fill_squares(columns, chosen[place - 1], count, squares)
        nearest[chosen[place - 1]], furthest = -1.0, -1.0
        for row in range(count):
            nearest[row] = min(nearest[row], squares[row])
            if nearest[row] > furthest:
                chosen[place], furthest = row, nearest[row]
