"""Comparing what an RT Plan says twice about a channel: relative and 3D positions, orientation and path.

The afterloader goes by the relative positions, and the dose by the 3D ones. Where they disagree, the dose that is
shown is not the one that is delivered.
"""

import numpy as np

from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.polyline import lengths_mm, project, towards_start

HALF_SOURCE_MM = 1.75  # a rigid source lies along a chord of a bent path
STEP_TOLERANCE_MM = 1.05  # clinical plans differ by up to 1 mm a step
_GAP_TOLERANCE = 0.1  # of a long gap
_SPAN_TOLERANCE = 0.3  # of a whole channel, whose steps may be too short for their own tolerance
_TIGHTEST_BEND_MM = 10.0  # a radius below that of any ring
_STRAIGHT = 0.99  # the distance between a channel's ends, over its length
_ORIENTATION_TOLERANCE_DEG = 15.0
_PARALLEL = np.cos(np.radians(30))
_SAME_ORIGIN_MM = 1.0
# Systems count from up to several mm before or behind the path's end.
_FAR_ORIGIN_MM, _FARTHEST_ORIGIN_MM = 10.0, 20.0


def channel_doubts(implant: Implant) -> list[str]:
    """A warning for each kind of disagreement, naming the channels that have it."""
    catheters = implant.used_catheters
    several = [catheter for catheter in catheters if len(np.unique(catheter.from_tip_mm)) > 1]
    faults = {
        "the relative positions count from the other end than the catheter's path or the other needles do. "
        "The afterloader would deliver the times in reverse order": _reversed(several),
        "the relative positions do not lie as far apart as the 3D positions. "
        "The source would not stop where the dose is computed": list(filter(_is_stretched, several)),
        f"the source's orientation is over {_ORIENTATION_TOLERANCE_DEG:g}° off the catheter. "
        "The dose is computed for the stated orientation": list(filter(_is_crosswise, catheters)),
    }
    return [
        f"In {', '.join(channel_name(implant, one, 'channel') for one in faulty)}, {fault}. Check the reconstruction."
        for fault, faulty in faults.items()
        if faulty
    ]


def has_own_path(catheter: Catheter) -> bool:
    """Whether its path was reconstructed, and is not just the line through its dwell positions."""
    positions = set(map(tuple, catheter.positions_mm.tolist()))
    return any(tuple(point) not in positions for point in catheter.path_mm.tolist())


def _in_order(catheter: Catheter) -> tuple[Floats, Floats]:
    """The relative and the 3D positions, tip first."""
    order = np.argsort(catheter.from_tip_mm, kind="stable")
    return catheter.from_tip_mm[order], catheter.positions_mm[order]


def _is_straight(positions_mm: Floats) -> bool:
    return bool(np.linalg.norm(positions_mm[0] - positions_mm[-1]) > _STRAIGHT * lengths_mm(positions_mm)[-1])


def _may_bend_unseen(catheter: Catheter) -> bool:
    """Whether it may curve between two positions, as a ring does across a gap."""
    _, positions_mm = _in_order(catheter)
    return not has_own_path(catheter) and not (len(positions_mm) > 2 and _is_straight(positions_mm))


def _is_stretched(catheter: Catheter) -> bool:
    """Whether its relative positions lie further apart, or closer, than its 3D positions."""
    relative_mm, positions_mm = _in_order(catheter)
    stated_mm = least_mm = np.diff(relative_mm)
    measured_mm = np.diff(lengths_mm(positions_mm))
    if has_own_path(catheter):
        measured_mm = np.maximum(measured_mm, np.diff(project(positions_mm, catheter.path_mm)[0]))
    elif _may_bend_unseen(catheter):
        least_mm = 2 * _TIGHTEST_BEND_MM * np.sin(np.minimum(stated_mm / (2 * _TIGHTEST_BEND_MM), np.pi))
    steps = np.maximum(np.round(stated_mm / stated_mm[stated_mm > 0].min()), 1)
    tolerances_mm = np.maximum(STEP_TOLERANCE_MM * steps, _GAP_TOLERANCE * stated_mm)
    errors_mm = measured_mm - np.clip(measured_mm, least_mm, stated_mm)
    span_tolerance_mm = max(_SPAN_TOLERANCE * stated_mm.sum(), 2 * STEP_TOLERANCE_MM)
    return bool(np.any(np.abs(errors_mm) > tolerances_mm) or abs(errors_mm.sum()) > span_tolerance_mm)


def _is_crosswise(catheter: Catheter) -> bool:
    """Whether a source's stated orientation is well off the catheter's path."""
    if len(path_mm := catheter.path_mm) < 2:
        return False
    along_mm, _ = project(catheter.positions_mm, path_mm)
    angles = _angles(catheter.directions, towards_start(path_mm, along_mm, HALF_SOURCE_MM))
    if _may_bend_unseen(catheter):
        # A chord leaves an arc at half the angle through which the arc turns.
        chords_mm, corners = -np.diff(path_mm, axis=0), np.searchsorted(lengths_mm(path_mm), along_mm - 1e-6)
        for beside in (corners - 1, corners):
            chord_mm = chords_mm[np.clip(beside, 0, len(chords_mm) - 1)]
            turn = np.arcsin(np.minimum(np.linalg.norm(chord_mm, axis=1) / (2 * _TIGHTEST_BEND_MM), 1))
            angles = np.minimum(angles, _angles(catheter.directions, unit_vectors(chord_mm)) - turn)
    return bool(np.degrees(angles.max()) > _ORIENTATION_TOLERANCE_DEG)


def _angles(directions: Floats, others: Floats) -> Floats:
    return np.asarray(np.arccos(np.clip(np.sum(directions * others, axis=1), -1, 1)))


def _reversed(catheters: list[Catheter]) -> list[Catheter]:
    """The channels that count from the far end: by their path or, where that leaves it open, by the other needles."""
    if not catheters:
        return []
    origins_mm, other_origins_mm = np.array([_origins_mm(catheter) for catheter in catheters]).T
    axes = np.array([_axis(catheter) for catheter in catheters])
    cosines = axes @ axes.T
    is_opposed = np.sum(cosines < -_PARALLEL, axis=1) >= np.maximum(np.sum(cosines > _PARALLEL, axis=1), 1)

    sharing = np.sum(np.abs(origins_mm[:, None] - origins_mm) <= _SAME_ORIGIN_MM, axis=1)
    is_usual = (2 * sharing > len(catheters) + 1) & (np.abs(origins_mm) <= _FARTHEST_ORIGIN_MM)
    is_from_far_end = (np.abs(other_origins_mm) <= _SAME_ORIGIN_MM) & (np.abs(origins_mm) > _FAR_ORIGIN_MM) & ~is_usual
    is_from_far_end |= (np.abs(other_origins_mm) <= _FAR_ORIGIN_MM) & (origins_mm > 2 * _FARTHEST_ORIGIN_MM)
    is_from_tip = (np.abs(origins_mm) <= _SAME_ORIGIN_MM) & (np.abs(other_origins_mm) > _FAR_ORIGIN_MM)
    return [catheters[index] for index in np.flatnonzero(is_from_far_end | (is_opposed & ~is_from_tip))]


def _origins_mm(catheter: Catheter) -> tuple[float, float]:
    """How far inside the path the count starts: as it runs, and if it ran from the other end. NaN without a path."""
    if not has_own_path(catheter):
        return np.nan, np.nan
    relative_mm, positions_mm = _in_order(catheter)
    first_mm, last_mm = project(positions_mm[[0, -1]], catheter.path_mm)[0]
    return first_mm - relative_mm[0], lengths_mm(catheter.path_mm)[-1] - last_mm - relative_mm[0]


def _axis(catheter: Catheter) -> Floats:
    """The unit vector towards a straight channel's tip; zeros for a curved one."""
    _, positions_mm = _in_order(catheter)
    return unit_vectors(positions_mm[0] - positions_mm[-1]) if _is_straight(positions_mm) else np.zeros(3)
