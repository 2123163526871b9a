"""Parts as the user corrected them, and carrying them to other plans on the same channels."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from brachyplan.model.implant.applicator.channel_names import has_applicator
from brachyplan.model.implant.identity import SAME_PLACE_MM
from brachyplan.model.implant.implant import Catheter, Implant, Plan
from brachyplan.model.implant.needles import nearest_needles
from brachyplan.model.implant.parts import Part


def with_chosen_parts(implant: Implant, parts: Mapping[Catheter, Part]) -> Implant:
    """The implant with those parts, as the user's choice; itself if that changes nothing."""
    return _with(implant, {catheter: (part, True) for catheter, part in parts.items()})


def with_parts_of(leading: Implant, implant: Implant) -> Implant:
    """`implant` with the part that `leading` has in each channel's place; itself if that changes nothing.

    The place counts, since another system's RT Plan may number and name the same channels otherwise.
    """
    if not leading.used_catheters or not any(map(has_parts_to_show, (leading, implant))):
        return implant
    parts = {}
    for catheter in (catheter for catheter in implant.used_catheters if not catheter.hole):
        nearest, _, away_mm = nearest_needles(leading, catheter.positions_mm)
        there = leading.catheters[np.bincount(nearest).argmax()]
        # A channel's own positions may lie a little off its path.
        to_positions_mm = np.linalg.norm(catheter.positions_mm[:, None] - there.positions_mm, axis=2)
        if np.median(np.minimum(away_mm, to_positions_mm.min(axis=1, initial=np.inf))) <= SAME_PLACE_MM:
            parts[catheter] = there.part, there.is_part_chosen
    return _with(implant, parts)


def plans_with_parts_of(leading: Implant, plans: list[Plan]) -> list[Plan]:
    """The plans on implants with the parts of `leading`. Those that shared an implant still do."""
    implants = {implant: with_parts_of(leading, implant) for implant in {plan.implant for plan in plans} - {leading}}
    for implant, changed in implants.items():
        if changed is not implant and _is_copy(changed, leading):
            implants[implant] = leading
    renewed = ((plan, implants.get(plan.implant, leading)) for plan in plans)
    return [plan if implant is plan.implant else replace(plan, implant=implant) for plan, implant in renewed]


def has_parts_to_show(implant: Implant) -> bool:
    """Whether there is an applicator, or the user has said that there is none."""
    return has_applicator(implant) or any(catheter.is_part_chosen for catheter in implant.catheters)


def _is_copy(one: Implant, other: Implant) -> bool:
    """Whether both are the same channels of the same RT Plan."""
    return one.rt_plan_dicom == other.rt_plan_dicom and one.template is other.template and one.is_same_as(other)


def _with(implant: Implant, parts: Mapping[Catheter, tuple[Part, bool]]) -> Implant:
    changed = {
        catheter: replace(catheter, part=part, is_part_chosen=is_chosen)
        for catheter, (part, is_chosen) in parts.items()
        if (catheter.part, catheter.is_part_chosen) != (part, is_chosen)
    }
    catheters = tuple(changed.get(catheter, catheter) for catheter in implant.catheters)
    return replace(implant, catheters=catheters) if changed else implant
