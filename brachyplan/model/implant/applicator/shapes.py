"""The shapes of an applicator's channels, from their dwell positions and paths. Vectors are LPS."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats, Mask, unit_vectors
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.polyline import lengths_mm, points_at, project, without_repeats

_RING_RADII_MM = (8.0, 25.0)  # of the source's path; rings of 26 to 34 mm are usual
_OFF_RING_MM = 1.5
_LEAST_RING_DEG = 150.0
_EXTENSION_MM = 30.0
_OVOID_MM = 21.0  # from its first position to its last


@dataclass(frozen=True, eq=False)
class Circle:
    """The circle that the source follows in a ring."""

    centre_mm: Floats
    normal: Floats
    radius_mm: float

    def holds(self, points_mm: Floats) -> Mask:
        """Which of the (n, 3) points lie on it."""
        above_mm = (points_mm - self.centre_mm) @ self.normal
        out_mm = np.linalg.norm(points_mm - self.centre_mm - np.outer(above_mm, self.normal), axis=1) - self.radius_mm
        return np.asarray(np.hypot(above_mm, out_mm) < _OFF_RING_MM)


def ring_circle(catheter: Catheter) -> Circle | None:
    """The circle that the channel's positions lie on, or None unless they go at least nearly half round a ring's."""
    positions_mm = catheter.positions_mm[np.argsort(catheter.from_tip_mm)]
    # The last positions may already lie in the stem.
    for count in range(len(positions_mm), 3, -1):
        middle_mm = positions_mm[:count].mean(axis=0)
        axes = np.linalg.svd(positions_mm[:count] - middle_mm, full_matrices=False)[2]
        local_mm = (positions_mm[:count] - middle_mm) @ axes.T
        flat_mm = local_mm[:, :2]
        centre_mm = np.linalg.lstsq(np.c_[2 * flat_mm, np.ones(count)], np.sum(flat_mm**2, axis=1))[0][:2]
        radii_mm = np.linalg.norm(flat_mm - centre_mm, axis=1)
        angles = np.sort(np.arctan2(*(flat_mm - centre_mm).T))
        spanned_deg = 360 - np.degrees(np.diff(angles, append=angles[0] + 2 * np.pi).max())
        is_round = np.hypot(radii_mm - radii_mm.mean(), local_mm[:, 2]).max() < _OFF_RING_MM
        if is_round and spanned_deg > _LEAST_RING_DEG and _RING_RADII_MM[0] < radii_mm.mean() < _RING_RADII_MM[1]:
            return Circle(middle_mm + centre_mm @ axes[:2], axes[2], float(radii_mm.mean()))
    return None


def is_distal(catheter: Catheter) -> Mask:
    """Which positions lie so near the tip that they could be inside an ovoid. A plan may list more, down the stem."""
    return np.asarray(catheter.from_tip_mm <= catheter.from_tip_mm.min(initial=np.inf) + _OVOID_MM)


def distal_centre_mm(catheter: Catheter) -> Floats:
    """The middle of the distal positions."""
    return np.asarray(catheter.positions_mm[is_distal(catheter)].mean(axis=0))


def tip_direction(catheter: Catheter) -> Floats:
    """The mean unit vector towards the tip, over the half of the distal positions that is nearest to it."""
    nearest = np.argsort(catheter.from_tip_mm)[: is_distal(catheter).sum() // 2 + 1]
    return np.asarray(unit_vectors(catheter.directions[nearest].mean(axis=0, keepdims=True))[0])


def extended_path_mm(catheter: Catheter) -> Floats:
    """The channel's path from the tip outwards, drawn on straight at both ends, since a plan may hold only a part."""
    path_mm = without_repeats(catheter.path_mm)
    if len(path_mm) < 2:
        path_mm = np.array([catheter.positions_mm[0], catheter.positions_mm[0] - catheter.directions[0]])
    ends = unit_vectors(path_mm[[0, -1]] - path_mm[[1, -2]])
    return np.vstack([path_mm[0] + _EXTENSION_MM * ends[0], path_mm, path_mm[-1] + _EXTENSION_MM * ends[1]])


def crossing_mm(path_mm: Floats, point_mm: Floats, normal: Floats | None) -> float:
    """How far along the path it crosses the plane through a point; without a `normal`, where it is nearest to it."""
    nearest_mm = float(project(point_mm[None], path_mm)[0][0])
    if normal is None:
        return nearest_mm
    along_mm = np.clip(nearest_mm + np.arange(-15, 15, 0.05), 0, lengths_mm(path_mm)[-1])
    return float(along_mm[np.abs((points_at(path_mm, along_mm) - point_mm) @ normal).argmin()])
