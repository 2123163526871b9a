"""The needle that each hole of a template allows: straight, as deep as is useful, and clear of the organs."""

from dataclasses import dataclass, replace

import numpy as np

from brachyplan.model.anatomy.structure import Structure, called
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Catheter, ChannelHardware, Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.polyline import lengths_mm, points_at
from brachyplan.model.implant.template import PlacedTemplate
from brachyplan.planning.front.proposal import NeedleRules

_SAMPLE_MM = 0.5  # along a path. Every margin grows by half of it, so that nothing slips between two samples
_NEAR_TARGET_MM = 2.0  # a needle that passes further off is no candidate, and a position further off has no use
_BETWEEN_NEEDLES_MM = 3.0  # from a needle that is in; our own choice
_SHORT_OF_TARGET_MM = 2.5  # the dwell positions begin so far before the needle gets near a target


@dataclass(frozen=True, eq=False)
class Holes:
    """What each hole of a template allows. The needles have no channel numbers yet."""

    needles: dict[str, Catheter]
    obstacles: dict[str, str]  # for each other hole, why it allows none: "misses the target"


def usable_holes(case: Case, placed: PlacedTemplate, rules: NeedleRules, kept: Implant | None = None) -> Holes:
    """The deepest useful needle through each hole. It stops short of any organ, and of the needles that are `kept`."""
    template = placed.template
    corners_mm = np.array([np.meshgrid(*target.bounds_mm.T) for target in case.targets]).swapaxes(1, -1).reshape(-1, 3)
    useful_mm = placed.local_mm(corners_mm)[:, 2].max() + _NEAR_TARGET_MM + template.dead_space_mm
    depths_mm = np.arange(0, min(useful_mm, template.needle_length_mm) + 1e-6, _SAMPLE_MM)
    paths_mm = np.array([placed.points_mm(hole, depths_mm) for hole in template.holes])

    is_near = np.any([_within(target, _NEAR_TARGET_MM, paths_mm) for target in case.targets], axis=0)
    reaches = is_near.any(axis=1)
    paths_mm, is_near = paths_mm[reaches], is_near[reaches]
    blocked = {
        text: _within(structure, mm + _SAMPLE_MM / 2, paths_mm) for text, structure, mm in _barriers(case, rules)
    }
    for catheter in kept.catheters if kept else ():
        kind = "needle" if catheter.part is Part.NEEDLE else f"the {catheter.part} in channel"
        blocked[f"comes too near {kind} {catheter.number}"] = _near_catheter(catheter, paths_mm)

    holes = Holes({}, dict.fromkeys(template.holes, "misses the target"))
    for row, hole in enumerate(np.array(template.holes)[reaches].tolist()):
        stops = {text: int(is_blocked[row].argmax()) for text, is_blocked in blocked.items() if is_blocked[row].any()}
        free_mm = depths_mm[: min(stops.values(), default=len(depths_mm))]
        near_mm = depths_mm[is_near[row]]
        tip_mm = min(free_mm.max(initial=0), near_mm[-1] + template.dead_space_mm)
        if tip_mm - template.dead_space_mm >= near_mm[0]:
            holes.needles[hole] = needle_through(placed, hole, tip_mm, near_mm[0] - _SHORT_OF_TARGET_MM)
            del holes.obstacles[hole]
        else:
            holes.obstacles[hole] = min(stops, key=stops.__getitem__, default="is too far for the needle's length")
    return holes


def needle_through(placed: PlacedTemplate, hole: str, tip_mm: float, last_mm: float) -> Catheter:
    """A proposed needle whose tip is at the depth `tip_mm`, with dwell positions back to the depth `last_mm`."""
    template = placed.template
    from_tip_mm = np.arange(template.dead_space_mm, tip_mm - last_mm + 1e-6, template.step_mm)
    return Catheter(
        0,
        f"Proposed {hole}",
        placed.points_mm(hole, tip_mm - from_tip_mm),
        np.tile(placed.axes[2], (len(from_tip_mm), 1)),
        from_tip_mm,
        placed.points_mm(hole, np.array([tip_mm, 0])),
        ChannelHardware(applicator_length_mm=template.needle_length_mm, step_mm=template.step_mm),
        hole,
    )


def withdrawn(placed: PlacedTemplate, needle: Catheter, positions: int) -> Catheter:
    """The proposed needle, less deep by so many of its dwell positions."""
    tip_mm, last_mm = placed.local_mm(np.array([needle.path_mm[0], needle.positions_mm[-1]]))[:, 2]
    shorter = needle_through(placed, needle.hole, tip_mm - positions * placed.template.step_mm, last_mm)
    return replace(shorter, number=needle.number)


def _barriers(case: Case, rules: NeedleRules) -> list[tuple[str, Structure, float]]:
    """What a needle must keep out of: the words for it, the structure, and the margin in mm."""
    barriers = []
    for role in case.organs:
        structure = case.roles[role]
        # The organ that runs through the target is the one whose dwell positions a protocol switches off.
        if role == "urethra" or case.protocol.role(role).deactivate_within_mm is not None:
            barriers.append(
                (f"comes within {rules.clearance_mm:g} mm of {structure.name}", structure, rules.clearance_mm)
            )
        else:
            barriers.append((f"passes through {structure.name}", structure, 0.0))
    for name in rules.avoid:
        if not (named := [structure for structure in called(name, case.structures) if structure.slabs]):
            drawn = ", ".join(structure.name for structure in case.structures if structure.slabs)
            raise InputError(f"There is no contoured structure '{name}' to avoid (--avoid). The case has: {drawn}.")
        barriers += [(f"passes through {structure.name}", structure, 0.0) for structure in named]
    return barriers


def _within(structure: Structure, margin_mm: float, paths_mm: Floats) -> Mask:
    """For (holes, samples, 3) points: which lie in the structure or within the margin of it."""
    lowest_mm, highest_mm = structure.bounds_mm
    within: Mask = np.all((paths_mm >= lowest_mm - margin_mm) & (paths_mm <= highest_mm + margin_mm), axis=2)
    within[within] = structure.is_within(margin_mm, paths_mm[within])
    return within


def _near_catheter(catheter: Catheter, paths_mm: Floats) -> Mask:
    """For (holes, samples, 3) points: which lie too near a needle that is in."""
    from scipy.spatial import KDTree

    if not len(path_mm := catheter.path_mm):
        return np.zeros(paths_mm.shape[:2], dtype=bool)
    if len(path_mm) > 1:
        path_mm = points_at(path_mm, np.arange(0, lengths_mm(path_mm)[-1] + 1e-6, _SAMPLE_MM))
    distances_mm, _ = KDTree(path_mm).query(paths_mm, distance_upper_bound=_BETWEEN_NEEDLES_MM)
    return np.asarray(np.isfinite(distances_mm))
