"""Where positions lie in the needles of an implant, whichever plan they come from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.polyline import project, without_repeats

_BEYOND_MM = 40.0  # a path may be known only as far as its dwell positions go, so it is continued straight
_GAP_STEPS = 2


def nearest_needles(implant: Implant, positions_mm: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
    """For each LPS position: the nearest catheter's index, how far along it from the tip's end, and how far from it."""
    along_mm, away_mm = np.array([_place(one, positions_mm) for one in implant.catheters]).transpose(1, 0, 2)
    nearest, rows = away_mm.argmin(axis=0), np.arange(len(positions_mm))
    return nearest, along_mm[nearest, rows], away_mm[nearest, rows]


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
    centres: Floats
    widths: Floats
    numbers: list[int]


def dwell_axis(implants: Sequence[Implant]) -> DwellAxis:
    """For implants with positions in the needles of the first."""
    first = implants[0]
    steps_mm = np.concatenate([np.diff(np.unique(one.from_tip_mm)) for one in first.catheters])
    needles, along_mm, _ = nearest_needles(first, np.concatenate([one.positions_mm for one in implants]))
    steps, used = along_mm / (np.median(steps_mm) if len(steps_mm) else 1), np.unique(needles)
    widths = np.array([np.ptp(steps[needles == needle]) + 1 + _GAP_STEPS for needle in used])
    starts, places = np.cumsum(widths) - widths, np.empty(len(steps))
    for needle, start in zip(used, starts, strict=True):
        own = needles == needle
        places[own] = start + steps[own] - steps[own].min() + (1 + _GAP_STEPS) / 2
    parts = np.split(places, np.cumsum([len(one.positions_mm) for one in implants])[:-1])
    return DwellAxis(parts, starts + widths / 2, widths, [first.catheters[needle].number for needle in used])
