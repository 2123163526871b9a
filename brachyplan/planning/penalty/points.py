"""The points that a dose-penalty planner looks at, in the numbers of section 3.2.3."""

import numpy as np

from brachyplan.dose.sampling import sample_points, sample_surface, surface_cm2
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.protocol.penalties import NORMAL_TISSUE

_TARGET_POINTS = 1000
_TARGET_POINTS_PER_CM2 = 8
_ORGAN_POINTS = 500
_TISSUE_MM = 15.0  # around the main target's box


def penalty_points_mm(case: Case, planner: str, role: str, place: str) -> Floats:
    """LPS points on the "surface" or in the "volume". They are the same each time, so parameters give one plan."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2,)))
    if role == NORMAL_TISSUE:
        lowest_mm, highest_mm = case.main_target.bounds_mm + np.array([[-_TISSUE_MM], [_TISSUE_MM]])
        points_mm: Floats = rng.uniform(lowest_mm, highest_mm, (_ORGAN_POINTS * (place == "volume"), 3))
        return np.asarray(points_mm[~np.any([other.contains(points_mm) for other in case.roles.values()], axis=0)])
    structure, targets = case.roles[role], {known.name for known in case.protocol.roles if known.is_target}
    if place == "volume":
        points_mm = sample_points(structure, _TARGET_POINTS if role in targets else _ORGAN_POINTS, rng)
    else:
        count = round(_TARGET_POINTS_PER_CM2 * surface_cm2(structure)) if role in targets else _ORGAN_POINTS
        points_mm = sample_surface(structure, max(count, 1), rng)
    if planner == "hipo" and role in targets:  # where two structures overlap, it sees the organ alone
        for organ in (other for name, other in case.roles.items() if name not in targets):
            points_mm = points_mm[~organ.contains(points_mm)]
    return points_mm
