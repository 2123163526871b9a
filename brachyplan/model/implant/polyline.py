"""Distances along a path of (n, 3) points."""

import numpy as np

from brachyplan.model.arrays import Floats, unit_vectors


def lengths_mm(path_mm: Floats) -> Floats:
    """The length of the path up to each of its points."""
    return np.asarray(np.r_[0, np.cumsum(np.linalg.norm(np.diff(path_mm, axis=0), axis=1))])


def points_at(path_mm: Floats, along_mm: Floats) -> Floats:
    """The (n, 3) points at those lengths along the path."""
    reach_mm = lengths_mm(path_mm)
    return np.column_stack([np.interp(along_mm, reach_mm, coordinate) for coordinate in path_mm.T])


def project(points_mm: Floats, path_mm: Floats) -> tuple[Floats, Floats]:
    """How far along the path each point lies, and how far off it."""
    segments_mm = np.diff(path_mm, axis=0)
    offsets_mm = points_mm[:, None] - path_mm[:-1]
    shares = np.clip(np.sum(offsets_mm * segments_mm, axis=2) / np.sum(segments_mm**2, axis=1), 0, 1)
    off_mm = np.linalg.norm(offsets_mm - shares[..., None] * segments_mm, axis=2)
    rows, nearest = np.arange(len(points_mm)), off_mm.argmin(axis=1)
    reach_mm = lengths_mm(path_mm)
    return reach_mm[nearest] + shares[rows, nearest] * np.diff(reach_mm)[nearest], off_mm[rows, nearest]


def without_repeats(path_mm: Floats) -> Floats:
    """The path without any point that repeats the one before."""
    is_repeat = np.zeros(len(path_mm), dtype=bool)
    is_repeat[1:] = np.square(path_mm[1:] - path_mm[:-1]).sum(axis=1) <= 1e-12
    return path_mm[~is_repeat]


def towards_start(path_mm: Floats, along_mm: Floats, half_chord_mm: float = 1.0) -> Floats:
    """Unit vectors towards the path's start, along the chord around each of those lengths."""
    return unit_vectors(points_at(path_mm, along_mm - half_chord_mm) - points_at(path_mm, along_mm + half_chord_mm))
