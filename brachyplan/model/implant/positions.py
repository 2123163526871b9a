"""Dwell positions by name: 3 is all of channel 3, 3:5 its fifth position from the tip, and 3:1-4 its first four.

A channel's name may stand for its number, as in "left ovoid:2".
"""

import re
from collections.abc import Collection

import numpy as np

from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.channel_names import (
    channel_called,
    channel_name,
    channel_names,
    channel_word,
    has_applicator,
    listed_channels,
)
from brachyplan.model.implant.implant import Implant
from brachyplan.model.names import capitalised

_NAME = re.compile(r"([^:]+)(?::([0-9]{1,9})(?:-([0-9]{1,9}))?)?")


def from_the_tip(implant: Implant) -> list[list[int]]:
    """For each catheter, the rows of its positions, from the tip outwards."""
    rising = np.argsort([position.relative_mm for position in implant.positions], kind="stable")
    return [rising[implant.needles[rising] == needle].tolist() for needle in range(len(implant.catheters))]


def needle_of(implant: Implant, dwell: int) -> list[int]:
    """The rows of all positions in the same catheter, from the tip outwards."""
    return from_the_tip(implant)[int(implant.needles[dwell])]


def positions_named(implant: Implant, text: str) -> list[int]:
    """The rows of the positions that `text` names. Names may be separated by commas, and single words by spaces."""
    dwells: list[int] = []
    for phrase in re.split("[,;]", text):
        is_one_name = channel_called(implant, phrase.partition(":")[0]) and _NAME.fullmatch(phrase.strip())
        words = phrase.split()
        if is_one_name or not all(map(_NAME.fullmatch, words)) or _has_unknown_word(implant, words):
            words = [phrase.strip()]
        dwells += [dwell for name in words for dwell in _positions_called(implant, name)]
    return list(dict.fromkeys(dwells))


def _has_unknown_word(implant: Implant, words: list[str]) -> bool:
    channels = (word.partition(":")[0] for word in words)
    return any(not (channel.isdecimal() or channel_called(implant, channel)) for channel in channels)


def _positions_called(implant: Implant, name: str) -> list[int]:
    match = _NAME.fullmatch(name)
    catheter = channel_called(implant, match[1]) if match else None
    if not match or not (catheter or has_applicator(implant) or match[1].isdecimal()):
        raise InputError(f"'{name}' names no position. Write 3 for a needle, 3:5 for one position, or 3:1-4.")
    if not implant.catheters:
        raise InputError(
            f"'{name}' names no position, as a pre-plan has no needles of its own. Plan them with `needles`, "
            "and then name them to `optimize`."
        )
    if catheter is None:
        raise InputError(
            f"'{name}' does not name one {channel_word(implant)}. Their numbers are: {listed_channels(implant)}."
        )
    needle = from_the_tip(implant)[implant.catheters.index(catheter)]
    first, last = int(match[2] or 1), int(match[3] or match[2] or len(needle))
    if not 1 <= first <= last <= len(needle):
        title = capitalised(channel_name(implant, catheter, "needle"))
        raise InputError(f"There is no position {name}. {title} has {len(needle)}, from 1 at the tip.")
    return needle[first - 1 : last]


def names_of(implant: Implant, dwells: Collection[int]) -> str:
    """The shortest names for these rows, such as "3, 4:1-5" or "left ovoid:2"."""
    if not len(dwells):
        return ""
    names = []
    for name, needle in zip(channel_names(implant), from_the_tip(implant), strict=True):
        edges = np.flatnonzero(np.diff([0, *(dwell in dwells for dwell in needle), 0]))
        for first, last in zip(edges[::2] + 1, edges[1::2], strict=True):
            span = f":{first}" if first == last else f":{first}-{last}"
            names.append(name if (first, last) == (1, len(needle)) else f"{name}{span}")
    return ", ".join(names)
