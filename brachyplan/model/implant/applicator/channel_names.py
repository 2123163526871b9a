"""What channels are called: "left ovoid" in an applicator, and 3 among needles alone."""

import re

from brachyplan.model.implant.applicator.recognition import part_stated_by
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.names import plain

_SEPARATORS = re.compile("[,;:=]")  # of what is typed, so a name with one could not be typed


def has_applicator(implant: Implant) -> bool:
    """Whether any channel is more than a needle."""
    return any(catheter.part is not Part.NEEDLE for catheter in implant.catheters)


def channel_names(implant: Implant) -> list[str]:
    """A name for each channel, which can also be typed.

    It is the RT Plan's where that tells the channel from the others, or else its part and side, or a needle's number.
    """
    if not has_applicator(implant):
        return [str(catheter.number) for catheter in implant.catheters]
    by_part = [
        str(catheter.number) if catheter.part is Part.NEEDLE else part_and_side(implant, catheter)
        for catheter in implant.catheters
    ]
    own = [_telling_name(catheter) or name for catheter, name in zip(implant.catheters, by_part, strict=True)]
    spellings = list(map(plain, own))
    return [name if spellings.count(plain(name)) == 1 else other for name, other in zip(own, by_part, strict=True)]


def channel_name(implant: Implant, catheter: Catheter, word: str = "") -> str:
    """One channel's name. A bare number gets `word` before it, as in "needle 3"."""
    name = dict(zip(implant.catheters, channel_names(implant), strict=True)).get(catheter, str(catheter.number))
    return f"{word} {name}".strip() if name == str(catheter.number) else name


def channel_word(implant: Implant) -> str:
    """What the implant's channels are called together."""
    return "channel" if has_applicator(implant) else "needle"


def part_and_side(implant: Implant, catheter: Catheter) -> str:
    """Such as "tandem" or "left ovoid". Where the side does not tell like parts apart, the number does: "tandem 2"."""
    alike = [other for other in implant.catheters if other.part is catheter.part]
    if len(alike) == 1:
        return catheter.part.value
    if catheter.part in (Part.OVOID, Part.RING) and len(alike) == 2 and all(len(one.positions_mm) for one in alike):
        left = max(alike, key=lambda one: one.positions_mm[:, 0].mean())
        return f"{'left' if catheter is left else 'right'} {catheter.part}"
    return f"{catheter.part} {catheter.number}"


def channel_called(implant: Implant, name: str) -> Catheter | None:
    """The one channel with that number or name, in any spelling. Digits alone are always its number."""
    catheters, name = implant.catheters, name.strip()
    if re.fullmatch("[0-9]{1,9}", name):
        found = [catheter for catheter in catheters if catheter.number == int(name)]
    elif any(map(str.isalpha, name)):
        by_part = (part_and_side(implant, catheter) for catheter in catheters)
        matches = (
            [catheter for catheter, own in zip(catheters, names, strict=True) if plain(own) == plain(name)]
            for names in (channel_names(implant), (catheter.name for catheter in catheters), by_part)
        )
        found = next(filter(None, matches), [])
    else:
        found = []
    return found[0] if len(found) == 1 else None


def listed_channels(implant: Implant) -> str:
    """All channels, for a message: "1 (tandem), 2 (ring), 3"."""
    pairs = zip(implant.catheters, channel_names(implant), strict=True)
    return ", ".join(name if name == str(one.number) else f"{one.number} ({name})" for one, name in pairs)


def _telling_name(catheter: Catheter) -> str:
    """The RT Plan's name for a channel, if it states the channel's part and more than its number; else empty."""
    is_bare = catheter.hole or plain(catheter.name) == f"needle{catheter.number}"
    is_telling = part_stated_by(catheter.name) is catheter.part and not (is_bare or _SEPARATORS.search(catheter.name))
    return catheter.name if is_telling else ""
