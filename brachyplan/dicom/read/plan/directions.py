"""Which way the source points at each dwell position. Directions are LPS unit vectors towards the tip."""

from collections.abc import Sequence

import numpy as np

from brachyplan.dicom.read.plan.control_points import Dwells
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.channel_checks import HALF_SOURCE_MM
from brachyplan.model.implant.polyline import lengths_mm, project, towards_start, without_repeats

_ON_PATH_MM = 1.5
_SUPERIOR = np.array([0.0, 0.0, 1.0])


def catheter_path(dwells: Dwells, candidates_mm: Sequence[Floats]) -> Floats:
    """The reconstructed path that the dwell positions lie on, tip first; else the line through them."""
    through_dwells_mm = without_repeats(dwells.positions_mm[np.argsort(dwells.from_tip_mm, kind="stable")])
    paths_mm = [path for path in map(without_repeats, candidates_mm) if len(path) > 1]
    if not paths_mm or not len(through_dwells_mm):
        return through_dwells_mm
    fits = [(path_mm, *project(dwells.positions_mm, path_mm)) for path_mm in paths_mm]
    path_mm, along_mm, off_mm = min(fits, key=lambda fit: fit[2].max())
    if off_mm.max() > _ON_PATH_MM:
        return through_dwells_mm
    if len(through_dwells_mm) > 1:
        is_tip_first = along_mm[np.argmin(dwells.from_tip_mm)] < along_mm[np.argmax(dwells.from_tip_mm)]
    else:
        from_ends_mm = np.array([along_mm[0], lengths_mm(path_mm)[-1] - along_mm[0]])
        is_tip_first = np.argmin(np.abs(from_ends_mm - dwells.from_tip_mm[0])) == 0
    return path_mm if is_tip_first else path_mm[::-1]


def source_directions(dwells: Dwells, path_mm: Floats) -> Floats | None:
    """The (n, 3) direction at each dwell: as the plan states it, or else along the path.

    None for a lone position on no known path.
    """
    if dwells.orientations is not None:
        return dwells.orientations
    if not len(dwells.positions_mm):
        return np.empty((0, 3))
    if len(path_mm) < 2:
        return None
    along_mm, _ = project(dwells.positions_mm, path_mm)
    return towards_start(path_mm, along_mm, HALF_SOURCE_MM)


def borrowed_direction(position_mm: Floats, others_mm: Floats, their_directions: Floats) -> Floats:
    """The direction of the nearest other dwell position, as needles run side by side; with none, to the head."""
    if not len(others_mm):
        return _SUPERIOR
    return np.asarray(their_directions[np.argmin(np.linalg.norm(others_mm - position_mm, axis=1))])
