"""Where to write names beside the marks on a picture, so that none covers another. Lengths are pixels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

Box = tuple[float, float, float, float]  # left, top, right and bottom
_WAYS = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)] * 2)
_FURTHER_PX = np.repeat([0, 11], 8)  # each way is tried again further out, as a last resort
_CLEAR_PX = 12  # no place is better for being further than this from other marks


class Label(NamedTuple):
    """The centre and radius of a mark, and the size of its name."""

    x: float
    y: float
    radius: float
    width: float
    height: float


@lru_cache(maxsize=16)
def label_places(labels: tuple[Label, ...], area: Box, taken: tuple[Box, ...] = ()) -> tuple[Box | None, ...]:
    """A box for each name, beside its mark and within `area`, that covers no mark, no name and nothing `taken`.

    Earlier names choose first, and one that finds no room gets None. A name keeps away from the other marks, and
    else goes outwards.
    """
    marks = np.array(labels).reshape(-1, 5)
    centres, radii = marks[:, :2], marks[:, 2:3]
    boxes = np.vstack([np.hstack([centres - radii, centres + radii]), np.reshape(taken, (-1, 4))])
    middle = np.add(area[:2], area[2:]) / 2
    places: list[Box | None] = []
    for own, mark in enumerate(marks):
        half = mark[3:] / 2
        at = mark[:2] + _WAYS * (half + 1 + ((mark[2] + _FURTHER_PX) / np.linalg.norm(_WAYS, axis=1))[:, None])
        first, last = at - half, at + half
        others = np.delete(boxes, own, axis=0)
        covers = np.all((first[:, None] < others[:, 2:] + 1) & (last[:, None] > others[:, :2] - 1), axis=2).any(axis=1)
        is_free = ~covers & np.all((first >= area[:2]) & (last <= area[2:]), axis=1)
        gaps = np.maximum(np.abs(at[:, None] - np.delete(centres, own, axis=0)) - half, 0)
        clear = np.linalg.norm(gaps, axis=2).min(axis=1, initial=_CLEAR_PX)
        merits = clear + _WAYS[:, 0] * np.copysign(1, mark[0] - middle[0]) - 2 * np.abs(_WAYS).sum(axis=1)
        best = np.where(is_free, merits - 2 * _FURTHER_PX, -np.inf).argmax()
        place = (*first[best].tolist(), *last[best].tolist()) if is_free[best] else None
        places.append(place)
        if place:
            boxes = np.vstack([boxes, place])
    return tuple(places)
