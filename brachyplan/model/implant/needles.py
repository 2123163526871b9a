"""Where positions lie in the needles of an implant, whichever plan they come from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.model.arrays import Floats, Indices, unit_vectors
from brachyplan.model.implant.applicator.channel_names import channel_names
from brachyplan.model.implant.identity import ABSENT, SAME_PLACE_MM, rows_in
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.polyline import project, without_repeats

_BEYOND_MM = 40.0  # a path may be known only as far as its dwell positions go, so it is continued straight
_GAP_STEPS = 2


def nearest_needles(implant: Implant, positions_mm: Floats) -> tuple[Indices, Floats, Floats]:
    """For each LPS position: the nearest catheter's index, how far along it from the tip's end, and how far from it."""
    along_mm, away_mm = np.array([_place(catheter, positions_mm) for catheter in implant.catheters]).transpose(1, 0, 2)
    nearest, rows = away_mm.argmin(axis=0), np.arange(len(positions_mm))
    return nearest, along_mm[nearest, rows], away_mm[nearest, rows]


def nearest_rows_in(implant: Implant, other: Implant) -> Indices:
    """For each position of `other`, its row in `implant`, or else the nearest in its needle, or else `ABSENT`.

    Another system's RT Plan may step through the same needles differently, or number them otherwise.
    """
    if ABSENT not in (rows := rows_in(implant, other)) or not implant.catheters:
        return rows
    needles, _, away_mm = nearest_needles(implant, other.positions_mm)
    distances_mm = np.linalg.norm(other.positions_mm[:, None] - implant.positions_mm, axis=2)
    nearest = np.lexsort((distances_mm, needles[:, None] != implant.needles))[:, 0]
    is_in_a_needle = np.minimum(away_mm, distances_mm.min(axis=1)) <= SAME_PLACE_MM
    return np.where((rows == ABSENT) & is_in_a_needle, nearest, rows)


def _place(catheter: Catheter, positions_mm: Floats) -> tuple[Floats, Floats]:
    if len(path_mm := without_repeats(catheter.path_mm)) < 2:
        if not len(catheter.positions_mm):
            return np.zeros(len(positions_mm)), np.full(len(positions_mm), np.inf)
        path_mm = catheter.positions_mm[0] - np.array([[0], [1]]) * catheter.directions[0]
    ends_mm = path_mm[[0, -1]] + _BEYOND_MM * unit_vectors(path_mm[[0, -1]] - path_mm[[1, -2]])
    return project(positions_mm, np.vstack([ends_mm[0], path_mm, ends_mm[1]]))


@dataclass(frozen=True, eq=False)
class DwellAxis:
    """The needles side by side on one axis, each with its tip to the left. The unit is the usual step."""

    places: Sequence[Floats]  # of each implant's positions
    centres: Floats  # of each needle
    widths: Floats
    numbers: list[int]  # of their channels
    names: list[str]


def dwell_axis(implants: Sequence[Implant]) -> DwellAxis:
    """One axis for the needles of the first implant, followed by those that only later ones have."""
    whole = implants[0]
    for implant in implants[1:]:
        known = implant.needles[nearest_rows_in(whole, implant) != ABSENT]
        further = (implant.catheters[needle] for needle in np.setdiff1d(implant.needles, known))
        whole = replace(whole, catheters=(*whole.catheters, *further))
    steps_mm = np.concatenate([np.diff(np.unique(catheter.from_tip_mm)) for catheter in whole.catheters])
    found = {implant: nearest_needles(whole, implant.positions_mm) for implant in set(implants)}
    needles, along_mm, _ = map(np.concatenate, zip(*(found[implant] for implant in implants), strict=True))
    steps, used = along_mm / (np.median(steps_mm) if len(steps_mm) else 1), np.unique(needles)
    widths = np.array([np.ptp(steps[needles == needle]) + 1 + _GAP_STEPS for needle in used])
    starts, places = np.cumsum(widths) - widths, np.empty(len(steps))
    for needle, start in zip(used, starts, strict=True):
        own = needles == needle
        places[own] = start + steps[own] - steps[own].min() + (1 + _GAP_STEPS) / 2
    parts = np.split(places, np.cumsum([len(implant.positions_mm) for implant in implants])[:-1])
    numbers, names = [whole.catheters[needle].number for needle in used], channel_names(whole)
    return DwellAxis(parts, starts + widths / 2, widths, numbers, [names[needle] for needle in used])
