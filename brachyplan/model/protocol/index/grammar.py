"""How an index is written, alone or in a criterion: D95%, D2cc, Dmean, V150%, V15Gy[cc]."""

import re

from brachyplan.model.errors import InputError
from brachyplan.model.protocol.amount import DOSE_UNITS, NUMBER, UNIT, VOLUME_UNITS, WHOLE, Amount, amount_of
from brachyplan.model.protocol.index.dose_volume import DoseToHottest, VolumeReceiving
from brachyplan.model.protocol.index.interface import Index
from brachyplan.model.protocol.index.mean_dose import MeanDose, PointDose
from brachyplan.model.protocol.index.time_share import TimeShare

# A capital letter is written with an amount after it. A word in lower case stands alone, or after a D.
POINT, TRAK = "point", "trak"  # the two kinds that are not of a structure
KINDS: dict[str, type[Index]] = {
    "D": DoseToHottest,
    "V": VolumeReceiving,
    "mean": MeanDose,
    POINT: PointDose,
    TRAK: TimeShare,
}
USUAL_INDICES = "D98%,D90%,D50%,D2cc,D0.1cc,Dmean"
_EXTREMES = {"max": Amount(0, "%"), "min": WHOLE}  # Dmax is D0%, and Dmin is D100%


def index_words() -> list[str]:
    """The words that name an index without an amount, such as "mean" and "max"."""
    return [word for word in (*KINDS, *_EXTREMES) if word.islower()]


def match_index(text: str, followed_by: str) -> tuple[str, Amount, list[str]] | None:
    """Read an index and then the pattern `followed_by`, in any letter case and spacing.

    Returns the index's key in `KINDS`, its amount and the pattern's groups, or None if the text is anything else.
    """
    words = "|".join(index_words())
    match = re.fullmatch(rf"(?:([a-z]){NUMBER}{UNIT}?|d?({words})){followed_by}", "".join(text.casefold().split()))
    if not match:
        return None
    letter, number, unit, word, *rest = match.groups()
    if word:
        return ("D", _EXTREMES[word], rest) if word in _EXTREMES else (word, WHOLE, rest)
    return (letter.upper(), amount_of(number, unit), rest) if letter.upper() in KINDS else None


def parse_indices(text: str) -> tuple[Index, ...]:
    """Read indices that are separated by commas or semicolons. A comma before a digit is a decimal one.

    The unit of a value may follow in brackets, as in AAPM TG-263. Else a dose is in Gy, and a volume in %.
    """
    if not (names := [name.strip() for name in re.split(r";|,(?![0-9])", text) if name.strip()]):
        raise InputError("No index is named. Give --index some, such as D95%,D2cc,Dmean.")
    return tuple(map(_parse_index, dict.fromkeys(names)))


def _parse_index(name: str) -> Index:
    if not (match := match_index(name, rf"(?:\[{UNIT}\])?")):
        raise InputError(f"'{name}' is not an index. Write it like D95%, D2cc, Dmean, Dmax, V150% or V15Gy[cc].")
    kind, at, (unit,) = match
    if kind in (POINT, TRAK):
        raise InputError(
            f"'{name}' is of a point or a part of the applicator, not of a structure. Ask for it with --criterion, as "
            "in 'A1 Dpoint > 100% reported' or 'tandem TRAK > 50% reported'."
        )
    is_dose = KINDS[kind].is_dose
    unit = amount_of("0", unit).unit if unit else "Gy" if is_dose else "%"
    dose_unit, volume_unit = (unit, at.unit) if is_dose else (at.unit, unit)
    if dose_unit not in DOSE_UNITS or volume_unit not in VOLUME_UNITS:
        raise InputError(f"'{name}' mixes up its units. Give a dose in % or Gy, and a volume in % or cc.")
    if is_dose and at.unit == "%" and at.value > 100:
        raise InputError(f"'{name}' is out of range. Give a volume of at most 100%.")
    return KINDS[kind](at, unit, name)
