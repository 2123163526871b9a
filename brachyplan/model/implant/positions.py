"""Dwell positions by name: 3 is all of channel 3, 3:5 its fifth position from the tip, and 3:1-4 its first four."""

import re
from collections.abc import Collection
from itertools import groupby

import numpy as np

from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant

_NAME = re.compile(r"([0-9]{1,9})(?::([0-9]{1,9})(?:-([0-9]{1,9}))?)?")


def from_the_tip(implant: Implant) -> list[list[int]]:
    """For each catheter, its positions as indices into the implant's."""
    indices = implant.by_catheter(np.arange(len(implant.positions_mm), dtype=float))
    return [
        own[np.argsort(one.from_tip_mm, kind="stable")].astype(int).tolist()
        for one, own in zip(implant.catheters, indices, strict=True)
    ]


def needle_of(implant: Implant, dwell: int) -> list[int]:
    return next(own for own in from_the_tip(implant) if dwell in own)


def positions_named(implant: Implant, text: str) -> list[int]:
    """Names may be separated by commas or spaces."""
    found: list[int] = []
    for name in re.split(r"[,;\s]+", text.strip(",; ")) if text.strip(",; ") else []:
        if not (match := _NAME.fullmatch(name)):
            raise InputError(f"'{name}' names no position. Write 3 for a needle, 3:5 for one position, or 3:1-4.")
        needles = [
            own
            for one, own in zip(implant.catheters, from_the_tip(implant), strict=True)
            if one.number == int(match[1])
        ]
        if len(needles) != 1:
            numbers = ", ".join(str(one.number) for one in implant.catheters)
            raise InputError(f"'{name}' does not name one needle. Their numbers are: {numbers}.")
        first, last = int(match[2] or 1), int(match[3] or match[2] or len(needles[0]))
        if not 1 <= first <= last <= len(needles[0]):
            raise InputError(
                f"There is no position {name}. Needle {match[1]} has {len(needles[0])}, from 1 at the tip."
            )
        found += needles[0][first - 1 : last]
    return list(dict.fromkeys(found))


def names_of(implant: Implant, dwells: Collection[int]) -> str:
    names = []
    for catheter, own in zip(implant.catheters, from_the_tip(implant), strict=True):
        for is_meant, run in groupby(range(1, len(own) + 1), lambda place, own=own: own[place - 1] in dwells):  # type: ignore[misc]
            if is_meant:
                first, *rest = run
                span = f":{first}" + f"-{first + len(rest)}" * bool(rest)
                names.append(f"{catheter.number}{span * (1 + len(rest) < len(own))}")
    return ", ".join(names)
