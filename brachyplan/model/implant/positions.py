"""Dwell positions by name: 3 is all of channel 3, 3:5 its fifth position from the tip, and 3:1-4 its first four."""

import re
from collections.abc import Collection

import numpy as np

from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant

_NAME = re.compile(r"([0-9]{1,9})(?::([0-9]{1,9})(?:-([0-9]{1,9}))?)?")


def from_the_tip(implant: Implant) -> list[list[int]]:
    """For each catheter, the rows of its positions, from the tip outwards."""
    rising = np.argsort([position.relative_mm for position in implant.positions], kind="stable")
    return [rising[implant.needles[rising] == needle].tolist() for needle in range(len(implant.catheters))]


def needle_of(implant: Implant, dwell: int) -> list[int]:
    """The rows of all positions in the same catheter, from the tip outwards."""
    return from_the_tip(implant)[int(implant.needles[dwell])]


def positions_named(implant: Implant, text: str) -> list[int]:
    """The rows of the positions that `text` names. Names may be separated by commas or spaces."""
    dwells: list[int] = []
    numbers, needles = [catheter.number for catheter in implant.catheters], from_the_tip(implant)
    for name in re.findall(r"[^,;\s]+", text):
        if not (match := _NAME.fullmatch(name)):
            raise InputError(f"'{name}' names no position. Write 3 for a needle, 3:5 for one position, or 3:1-4.")
        if not numbers:
            raise InputError(
                f"'{name}' names no position, as a pre-plan has no needles of its own. Plan them with `needles`, "
                "and then name them to `optimize`."
            )
        if numbers.count(int(match[1])) != 1:
            raise InputError(f"'{name}' does not name one needle. Their numbers are: {', '.join(map(str, numbers))}.")
        needle = needles[numbers.index(int(match[1]))]
        first, last = int(match[2] or 1), int(match[3] or match[2] or len(needle))
        if not 1 <= first <= last <= len(needle):
            raise InputError(f"There is no position {name}. Needle {match[1]} has {len(needle)}, from 1 at the tip.")
        dwells += needle[first - 1 : last]
    return list(dict.fromkeys(dwells))


def names_of(implant: Implant, dwells: Collection[int]) -> str:
    """The shortest names for these rows, such as "3, 4:1-5"."""
    names = []
    for catheter, needle in zip(implant.catheters, from_the_tip(implant), strict=True):
        edges = np.flatnonzero(np.diff([0, *(dwell in dwells for dwell in needle), 0]))
        for first, last in zip(edges[::2] + 1, edges[1::2], strict=True):
            span = f":{first}" if first == last else f":{first}-{last}"
            names.append(str(catheter.number) if (first, last) == (1, len(needle)) else f"{catheter.number}{span}")
    return ", ".join(names)
