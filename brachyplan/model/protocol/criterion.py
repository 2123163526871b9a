"""The criteria of a protocol: limits on the indices of a structure."""

from dataclasses import dataclass
from enum import StrEnum

from brachyplan.model.errors import InputError
from brachyplan.model.protocol.amount import DOSE_UNITS, EQD2, NUMBER, UNIT, VOLUME_UNITS, WHOLE, Amount, amount_of
from brachyplan.model.protocol.index.grammar import KINDS, match_index
from brachyplan.model.protocol.index.interface import Index


class Use(StrEnum):
    """What a criterion counts towards."""

    COVERAGE = "coverage"
    SPARING = "sparing"
    REPORTED = "reported"


@dataclass(frozen=True)
class Criterion:
    """A limit on an index of the structure in one role: `V100% > 95%`, `D2cc < 74%` or `Dmean < 30%`."""

    role: str
    use: Use
    kind: str  # of its index: a key of `KINDS`
    at: Amount  # as in `Index`
    is_minimum: bool
    limit: Amount

    def __str__(self) -> str:
        return f"{self.index} {'>' if self.is_minimum else '<'} {self.limit}"

    @property
    def statement(self) -> str:
        """The criterion with its role: `rectum D2cc < 74%`."""
        return f"{self.role} {self}"

    @property
    def column(self) -> str:
        """Its name in a table's header: `rectum_D2cc`."""
        return f"{self.role}_{self.index.removesuffix('%').replace(' ', '_')}"

    @property
    def index(self) -> str:
        """The name of its index: `D2cc`."""
        return f"D{self.kind}" if self.kind.islower() else f"{self.kind}{self.at}"

    @property
    def is_dose(self) -> bool:
        """Whether its index and its limit are doses, and not volumes."""
        return KINDS[self.kind].is_dose

    @property
    def is_on_dvh(self) -> bool:
        """Whether its `dose` and `volume` are a point that the dose-volume histogram must pass above or below."""
        return KINDS[self.kind].is_on_dvh

    @property
    def dose(self) -> Amount:
        """The dose that it names, whether in the index or as the limit."""
        return self.limit if self.is_dose else self.at

    @property
    def volume(self) -> Amount:
        """The volume that it is about, whether in the index or as the limit. For Dmean it is the whole."""
        return self.at if self.is_dose else self.limit

    @property
    def dose_index(self) -> Index:
        """The index in Gy that must stay above or below `dose`. `V100% > 90%` says the same as `D90% > 100%`."""
        return KINDS[self.kind if self.is_dose else "D"](self.volume)

    @property
    def is_by_volume(self) -> bool:
        """Whether its margin is a volume, and not a dose."""
        return self.use is Use.COVERAGE or (self.use is Use.REPORTED and not self.is_dose)


def parse_criterion(role: str, use: Use, text: str) -> Criterion:
    """Read a criterion in any letter case and spacing. An index without a unit is in percent."""
    if not (match := match_index(text, rf"(<|>|≤|≥)=?{NUMBER}{UNIT}")):
        raise InputError(f"'{text}' is not a criterion. Write it like 'V100% > 95%' or 'D2cc < 74%'.")
    kind, at, (sign, limit, unit) = match
    criterion = Criterion(role, use, kind, at, sign in ">≥", amount_of(limit, unit))
    dose, volume = criterion.dose, criterion.volume
    if dose.unit not in (*DOSE_UNITS, EQD2) or volume.unit not in VOLUME_UNITS:
        raise InputError(f"'{text}' mixes up its units. Give the dose in %, Gy or Gy EQD2, and the volume in % or cc.")
    if dose.value <= 0 or (volume.unit == "%" and volume.value > 100):
        raise InputError(f"'{text}' is out of range. Give a dose above 0 and a volume of at most 100%.")
    # EQD2 is not linear in dose, so it can be had from a quantile, but not from a mean.
    if not criterion.is_on_dvh and (dose.unit == EQD2 or not criterion.is_dose):
        raise InputError(f"'{text}' needs a dose in % or Gy as its limit. Only D and V criteria can have another.")
    _check_use(criterion, text)
    return criterion


def _check_use(criterion: Criterion, text: str) -> None:
    if criterion.use is not Use.REPORTED and criterion.is_minimum != (criterion.use is Use.COVERAGE):
        raise InputError(f"'{text}' cannot count towards {criterion.use}. Coverage takes >, and sparing takes <.")
    if criterion.use is Use.COVERAGE and not criterion.is_on_dvh:
        raise InputError(f"'{text}' cannot count towards coverage, whose margin is a volume. Have it only reported.")
    if criterion.use is Use.COVERAGE and (criterion.volume == WHOLE or not criterion.volume.value):
        raise InputError(f"'{text}' leaves no margin to steer by. Ask for a volume between none and all, such as 99%.")
