"""Any dose-volume index, as a user asks for it: D95%, D2cc, Dmean, V150%, V15Gy[cc]."""

import re
from dataclasses import dataclass

from brachyplan.model.errors import InputError
from brachyplan.model.protocol.criterion import DOSE_UNITS, NUMBER, UNIT, VOLUME_UNITS, Amount, amount_of

USUAL_INDICES = "D98%,D90%,D50%,D2cc,D0.1cc,Dmean"
_INDEX = re.compile(rf"(?:([dv]){NUMBER}{UNIT}?|d?(mean|min|max))(?:\[{UNIT}\])?")


@dataclass(frozen=True)
class Index:
    name: str  # as it was asked for
    kind: str  # "D", "V" or "mean"
    at: Amount
    unit: str  # of the result

    @property
    def needs_aim(self) -> bool:
        return (self.at.unit if self.kind == "V" else self.unit) == "%"


def parse_indices(text: str) -> tuple[Index, ...]:
    """Separated by commas or semicolons. A comma before a digit is a decimal one."""
    if not (names := [name.strip() for name in re.split(r";|,(?![0-9])", text) if name.strip()]):
        raise InputError("No index is named. Give --index some, such as D95%,D2cc,Dmean.")
    return tuple(map(_parse, dict.fromkeys(names)))


def _parse(name: str) -> Index:
    """The unit of the result may follow in brackets, as in AAPM TG-263. Else a dose is in Gy, and a volume in %."""
    if not (match := _INDEX.fullmatch("".join(name.casefold().split()))):
        raise InputError(f"'{name}' is not an index. Write it like D95%, D2cc, Dmean, Dmax, V150% or V15Gy[cc].")
    letter, number, at_unit, word, unit = match.groups()
    kind = "mean" if word == "mean" else (letter or "d").upper()
    at = Amount(0 if word == "max" else 100, "%") if word else amount_of(number, at_unit)
    unit = amount_of("0", unit).unit if unit else "%" if kind == "V" else "Gy"
    dose_unit, volume_unit = (at.unit, unit) if kind == "V" else (unit, at.unit)
    if dose_unit not in DOSE_UNITS or volume_unit not in VOLUME_UNITS:
        raise InputError(f"'{name}' mixes up its units. Give a dose in % or Gy, and a volume in % or cc.")
    if kind == "D" and at.unit == "%" and at.value > 100:
        raise InputError(f"'{name}' is out of range. Give a volume of at most 100%.")
    return Index(name, kind, at, unit)
