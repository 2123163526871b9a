"""Dose-volume indices, and the criteria that a protocol sets on them."""

import re
from dataclasses import dataclass
from enum import StrEnum

from brachyplan.model.errors import InputError

NUMBER = r"([0-9]{1,9}(?:[.,][0-9]{1,20})?|[.,][0-9]{1,20})"
UNIT = r"(%|(?:gy)?\(?eqd2\)?|gy|cc|cm3|cm³)"
EQD2 = "Gy EQD2"  # of the whole course
_CRITERION = re.compile(rf"([dv]){NUMBER}{UNIT}?(<|>|≤|≥)=?{NUMBER}{UNIT}")
_UNITS = {None: "%", "%": "%", "gy": "Gy", "cc": "cc", "cm3": "cc", "cm³": "cc"}
DOSE_UNITS, VOLUME_UNITS = ("%", "Gy"), ("%", "cc")


class Use(StrEnum):
    """What a criterion counts towards."""

    COVERAGE = "coverage"
    SPARING = "sparing"
    REPORTED = "reported"


@dataclass(frozen=True)
class Amount:
    """A dose (% of the planning aim, Gy, or Gy EQD2) or a volume (% of the structure, or cc)."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:g}{self.unit}"

    def share_of(self, whole: float) -> float:
        """This amount as a fraction of the aim in Gy, or of the structure's volume in cc. Not for EQD2."""
        return self.value / (100 if self.unit == "%" else whole)


@dataclass(frozen=True)
class Criterion:
    """A limit on an index of the structure in one role: `V100% > 95%` or `D2cc < 74%`."""

    role: str
    use: Use
    kind: str  # "V": the volume that gets at least a dose. "D": the least dose in the hottest volume.
    at: Amount
    is_minimum: bool
    limit: Amount

    def __str__(self) -> str:
        return f"{self.index} {'>' if self.is_minimum else '<'} {self.limit}"

    @property
    def statement(self) -> str:
        """With its role: `rectum D2cc < 74%`."""
        return f"{self.role} {self}"

    @property
    def column(self) -> str:
        """In a table's header: `rectum_D2cc`."""
        return f"{self.role}_{self.index.removesuffix('%').replace(' ', '_')}"

    @property
    def index(self) -> str:
        return f"{self.kind}{self.at}"

    @property
    def dose(self) -> Amount:
        return self.at if self.kind == "V" else self.limit

    @property
    def volume(self) -> Amount:
        return self.limit if self.kind == "V" else self.at

    @property
    def is_by_volume(self) -> bool:
        """Whether its margin is a volume, and not a dose. `D90% > 100%` says the same as `V100% > 90%`."""
        return self.use is Use.COVERAGE or (self.use is Use.REPORTED and self.kind == "V")


def parse_criterion(role: str, use: Use, text: str) -> Criterion:
    """Read a criterion in any letter case and spacing. An index without a unit is in percent."""
    match = _CRITERION.fullmatch("".join(text.casefold().split()))
    if not match:
        raise InputError(f"'{text}' is not a criterion. Write it like 'V100% > 95%' or 'D2cc < 74%'.")
    kind, at, at_unit, sign, limit, limit_unit = match.groups()
    criterion = Criterion(role, use, kind.upper(), amount_of(at, at_unit), sign in ">≥", amount_of(limit, limit_unit))
    dose, volume = criterion.dose, criterion.volume
    if dose.unit not in (*DOSE_UNITS, EQD2) or volume.unit not in VOLUME_UNITS:
        raise InputError(f"'{text}' mixes up its units. Give the dose in %, Gy or Gy EQD2, and the volume in % or cc.")
    if dose.value <= 0 or (volume.unit == "%" and volume.value > 100):
        raise InputError(f"'{text}' is out of range. Give a dose above 0 and a volume of at most 100%.")
    _check_use(criterion, text)
    return criterion


def amount_of(number: str, unit: str | None) -> Amount:
    return Amount(float(number.replace(",", ".")), _UNITS.get(unit, EQD2))


def _check_use(criterion: Criterion, text: str) -> None:
    if criterion.use is not Use.REPORTED and criterion.is_minimum != (criterion.use is Use.COVERAGE):
        raise InputError(f"'{text}' cannot count towards {criterion.use}. Coverage takes >, and sparing takes <.")
    if criterion.use is Use.COVERAGE and (criterion.volume == Amount(100, "%") or not criterion.volume.value):
        raise InputError(f"'{text}' leaves no margin to steer by. Ask for a volume between none and all, such as 99%.")
