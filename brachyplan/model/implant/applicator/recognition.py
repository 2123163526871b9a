"""Which part of an applicator each channel is, going by the RT Plan's names and types, and then by geometry."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.applicator.shapes import distal_centre_mm, extended_path_mm, ring_circle, tip_direction
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.polyline import project

_WORDS = {
    Part.NEEDLE: r"needle|nadel|naald|aiguille|aguja|interstitial",
    Part.TANDEM: r"tandem|intra ?uterin|uterus|\biut?\b|\bstift\b|\bsonde\b",
    Part.OVOID: r"ovoid|ovoïd|colpostat|kolpostat|\b(?:[lr]t? ?ov|ov ?[lr]t?)\b",
    Part.RING: r"\b(?:split ?)?ring\b|anneau|anillo",
    Part.CYLINDER: r"[czs][yi]lind|\bcyl\b|\bvault\b|\bstump\b",
}
# DICOM's Application Setup Types for the cervix, and what planning systems write in their place.
_CERVIX_SETUP = r"fletcher|manchester|henschke|bloedorn|joslin|chandigarh|cervi|tandem|utrecht"
_VAGINAL_SETUP = rf"delclos|vagin|{_WORDS[Part.CYLINDER]}"
_OVOIDS_APART_MM = (14.0, 55.0)
_LEAST_OVOID_TILT_DEG = 35.0  # to the tandem. Needles are nearly parallel, so they are never taken for ovoids
_LEAST_TANDEM_MM = 15.0  # that its positions reach beyond the ovoids or the ring


def with_parts(catheters: Sequence[Catheter], setup: str = "") -> tuple[Catheter, ...]:
    """The channels, each with the part that it is recognised as. What is nothing else is a needle.

    `setup` holds the Application Setup's type and name.
    """
    parts = {catheter: part for catheter in catheters if (part := _named_part(catheter))}
    used = [catheter for catheter in catheters if len(catheter.positions_mm) and not catheter.hole]
    is_cervix = bool(re.search(_CERVIX_SETUP, setup.casefold()))

    def could_be(part: Part) -> list[Catheter]:
        named = [catheter for catheter in used if parts.get(catheter) is part]
        unnamed = [catheter for catheter in used if catheter not in parts]
        return named if len(named) >= (2 if part is Part.OVOID else 1) else named + unnamed

    found = _tandem_and_ring(could_be(Part.TANDEM), could_be(Part.RING))
    if not found and Part.RING not in parts.values():
        is_expected = len(used) == 3 and (is_cervix or bool({Part.TANDEM, Part.OVOID} & set(parts.values())))
        found = _tandem_and_ovoids(could_be(Part.TANDEM), could_be(Part.OVOID), is_expected)
    if len(used) == 1 and (is_cervix or re.search(_VAGINAL_SETUP, setup.casefold())):
        found = {used[0]: Part.TANDEM if is_cervix else Part.CYLINDER}
    return tuple(replace(catheter, part=(found | parts).get(catheter, Part.NEEDLE)) for catheter in catheters)


def _named_part(catheter: Catheter) -> Part | None:
    """The part that the channel's own name states, or else its applicator's."""
    return part_stated_by(catheter.name) or part_stated_by(catheter.hardware.applicator_name)


def part_stated_by(name: str) -> Part | None:
    """The one part that a name states. "Tandem and ring" states none, and "ring needle 2" a needle."""
    words = re.sub(r"[\W\d_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    stated = [part for part, pattern in _WORDS.items() if re.search(pattern, words)]
    return stated[0] if len(stated) == 1 or Part.NEEDLE in stated else None


def _tandem_and_ring(tandems: list[Catheter], rings: list[Catheter]) -> dict[Catheter, Part]:
    for ring in rings:
        circle = ring_circle(ring)
        others = [tandem for tandem in tandems if tandem is not ring]
        if circle and (tandem := _passing(others, circle.centre_mm, circle.radius_mm / 2)):
            return {tandem: Part.TANDEM, ring: Part.RING}
    return {}


def _tandem_and_ovoids(tandems: list[Catheter], ovoids: list[Catheter], is_expected: bool) -> dict[Catheter, Part]:
    """Two channels that end side by side, and one between them. Unless `is_expected`, they must lie across it."""
    directions = {catheter: tip_direction(catheter) for catheter in {*ovoids, *tandems}}
    most_cosine = np.inf if is_expected else np.cos(np.radians(_LEAST_OVOID_TILT_DEG))
    across = {
        ovoid: {tandem for tandem in tandems if abs(directions[tandem] @ directions[ovoid]) < most_cosine} - {ovoid}
        for ovoid in ovoids
    }
    for first, second in combinations(ovoids, 2):
        if not (between := [tandem for tandem in tandems if tandem in across[first] and tandem in across[second]]):
            continue
        centres_mm = np.array([distal_centre_mm(first), distal_centre_mm(second)])
        apart_mm = float(np.linalg.norm(centres_mm[0] - centres_mm[1]))
        is_sideways = np.ptp(centres_mm[:, 0]) > 0.8 * apart_mm and directions[first] @ directions[second] > 0.8
        is_pair = is_sideways and _OVOIDS_APART_MM[0] < apart_mm < _OVOIDS_APART_MM[1]
        if is_pair and (tandem := _passing(between, centres_mm.mean(axis=0), 0.8 * apart_mm)):
            return {tandem: Part.TANDEM, first: Part.OVOID, second: Part.OVOID}
    return {}


def _passing(catheters: list[Catheter], point_mm: Floats, within_mm: float) -> Catheter | None:
    """The channel that passes nearest to a point, among those that come that near and have positions well beyond."""
    distances_mm = {}
    for catheter in catheters:
        along_mm, off_mm = project(np.vstack([point_mm, catheter.positions_mm]), extended_path_mm(catheter))
        if off_mm[0] < within_mm and along_mm[0] - along_mm[1:].min() > _LEAST_TANDEM_MM:
            distances_mm[catheter] = off_mm[0]
    return min(distances_mm, key=distances_mm.__getitem__, default=None)
