"""The dose points of the second level: outside the targets, between the needles, and in each organ's hottest part."""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.arrays import Floats
from brachyplan.planning.problem.search_problem import Problem

BLOCKS = 16
_OUTSIDE_POINTS, _BETWEEN_POINTS, _ORGAN_POINTS = 256, 192, 96  # in a block
_BETWEEN_MM = (2.0, 8.0)  # from a dwell position; nearer than that, every used position is hot
_PILOT_POINTS, _LEAST_OUTSIDE_SHARE = 1024, 0.1
_SEED = 2  # the same points serve every run, so the case can keep them
_HOTTEST_CC = 1.5  # of an organ, in which its near-maximum is sought


@dataclass(frozen=True, eq=False)
class Region:
    """Points that fill a region, in blocks. Each block stands for the whole."""

    points_mm: Floats  # (BLOCKS, points, 3), LPS
    volumes_cc: Floats  # (BLOCKS, points), that each point stands for in its block


def outside_the_targets(problem: Problem, reach_mm: float) -> Region:
    """The tissue outside the targets, within reach of a dwell position. Points are denser near the positions."""
    case, positions_mm = problem.case, problem.case.implant.positions_mm[problem.active]

    def outside_mm(count: int, rng: np.random.Generator) -> Floats:
        points_mm = _around_mm(positions_mm, count, (0, reach_mm), rng)
        for target in case.targets:
            points_mm = points_mm[~target.contains(points_mm)]
        return points_mm

    def draw() -> Region:
        wanted, rng = BLOCKS * _OUTSIDE_POINTS, np.random.default_rng(_SEED)
        drawn = round(wanted / max(len(outside_mm(_PILOT_POINTS, rng)) / _PILOT_POINTS, _LEAST_OUTSIDE_SHARE))
        points_mm = outside_mm(drawn, rng)
        kept = len(points_mm) // BLOCKS * BLOCKS
        per_mm3, _ = _densities(positions_mm, points_mm[:kept], (0, reach_mm))
        return _in_blocks(points_mm[:kept], len(points_mm) / (drawn * 1000 * per_mm3 * kept))

    return kept_with(case.implant, (outside_the_targets, reach_mm, problem.active.tobytes(), *case.targets), draw)


def between_the_needles(problem: Problem) -> Region:
    """What lies near the dwell positions, but not next to one. If it is hot, the hot regions around those merge."""
    positions_mm = problem.case.implant.positions_mm[problem.active]

    def draw() -> Region:
        points_mm = _around_mm(positions_mm, BLOCKS * _BETWEEN_POINTS, _BETWEEN_MM, np.random.default_rng(_SEED))
        per_mm3, nearest_mm = _densities(positions_mm, points_mm, _BETWEEN_MM)
        return _in_blocks(points_mm, (nearest_mm > _BETWEEN_MM[0]) / (1000 * per_mm3 * len(points_mm)))

    return kept_with(problem.case.implant, (between_the_needles, problem.active.tobytes()), draw)


def hottest_part(problem: Problem, role: str, times_s: Floats) -> Region:
    """The part of an organ that gets most dose from these (plans, active positions), or from equal times."""
    points_mm, point_cc = problem.points.of_role_mm(role)
    pilot_s = times_s.mean(axis=0, keepdims=True) + times_s.mean() / 2
    doses_gy = DoseEngine(problem.case.source, problem.case.implant, problem.active).doses_gy(pilot_s, points_mm)[0]
    hottest = np.sort(np.argsort(doses_gy)[-max(round(_HOTTEST_CC / point_cc), BLOCKS) :])
    kept = min(len(hottest) // BLOCKS, _ORGAN_POINTS) * BLOCKS
    return _in_blocks(points_mm[hottest[:kept]], np.full(kept, point_cc * len(hottest) / kept))


def _around_mm(positions_mm: Floats, count: int, distances_mm: tuple[float, float], rng: np.random.Generator) -> Floats:
    """Points around the positions in turn, each in a random direction and at a uniform random distance."""
    directions = rng.standard_normal((count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    turns = np.resize(rng.permutation(len(positions_mm)), count)
    return np.asarray(positions_mm[turns] + directions * rng.uniform(*distances_mm, (count, 1)))


def _densities(positions_mm: Floats, points_mm: Floats, distances_mm: tuple[float, float]) -> tuple[Floats, Floats]:
    """The probability per mm³ that `_around_mm` draws each point, and how far its nearest position is."""
    least_mm, most_mm = distances_mm
    own_mm, others_mm = ((mm - positions_mm.mean(axis=0)).astype(np.float32) for mm in (points_mm, positions_mm))
    squares_mm2 = np.sum(own_mm**2, axis=1)[:, None] - 2 * own_mm @ others_mm.T + np.sum(others_mm**2, axis=1)
    squares_mm2 = squares_mm2.clip(min=1e-3)
    is_reached = (squares_mm2 >= 0.999 * least_mm**2) & (squares_mm2 <= 1.001 * most_mm**2)
    per_mm3 = np.mean(is_reached / squares_mm2, axis=1) / (4 * np.pi * (most_mm - least_mm))
    return per_mm3, np.sqrt(squares_mm2.min(axis=1))


def _in_blocks(points_mm: Floats, volumes_cc: Floats) -> Region:
    size = len(points_mm) // BLOCKS
    return Region(points_mm.reshape(BLOCKS, size, 3), np.asarray(BLOCKS * volumes_cc, np.float32).reshape(BLOCKS, size))
