"""The criteria of a protocol: limits on the indices of a structure, a point or a part of the applicator."""

from dataclasses import dataclass, replace
from enum import StrEnum

from brachyplan.model.errors import InputError
from brachyplan.model.protocol.amount import DOSE_UNITS, EQD2, NUMBER, UNIT, VOLUME_UNITS, WHOLE, Amount, amount_of
from brachyplan.model.protocol.index.grammar import KINDS, POINT, TRAK, match_index
from brachyplan.model.protocol.index.interface import Index


class Use(StrEnum):
    """What a criterion counts towards."""

    COVERAGE = "coverage"
    SPARING = "sparing"
    LOADING = "loading"  # a share of the TRAK, which every optimised plan keeps to
    REPORTED = "reported"


@dataclass(frozen=True)
class Criterion:
    """A limit on an index of what plays one role: `V100% > 95%`, `D2cc < 74%`, `Dpoint < 5Gy` or `TRAK < 40%`.

    With a `hard_limit`, as in `D2cc < 80Gy EQD2 (limit 90)`, the first number is the planning aim.
    """

    role: str
    use: Use
    kind: str  # of its index: a key of `KINDS`
    at: Amount  # as in `Index`
    is_minimum: bool
    limit: Amount
    hard_limit: float | None = None  # in the same unit: what is still acceptable where `limit` cannot be met

    def __str__(self) -> str:
        hard = "" if self.hard_limit is None else f" (limit {self.hard_limit:g})"
        return f"{self.index} {'>' if self.is_minimum else '<'} {self.limit}{hard}"

    @property
    def at_hard_limit(self) -> "Criterion | None":
        """The criterion that asks for no more than the hard limit, if there is one."""
        if self.hard_limit is None:
            return None
        return replace(self, limit=Amount(self.hard_limit, self.limit.unit), hard_limit=None)

    @property
    def is_of_point(self) -> bool:
        return self.kind == POINT

    @property
    def is_of_part(self) -> bool:
        """Whether it limits the share of the TRAK that a part of the applicator has. It then names no dose."""
        return self.kind == TRAK

    @property
    def is_of_structure(self) -> bool:
        return not (self.is_of_point or self.is_of_part)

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
        if self.is_of_part:
            return "TRAK"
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
        """The index in Gy that must stay above or below `dose`. `V100% > 90%` says the same as `D90% > 100%`.

        A point's dose is the mean over that one point.
        """
        return KINDS["mean" if self.is_of_point else self.kind if self.is_dose else "D"](self.volume)


def parse_criterion(role: str, use: Use, text: str) -> Criterion:
    """Read a criterion in any letter case and spacing. An index without a unit is in percent."""
    hard = rf"(?:[(,]?limit[:<>≤≥=]*{NUMBER}{UNIT}?\)?)?"
    if not (match := match_index(text, rf"(<|>|≤|≥)=?{NUMBER}{UNIT}{hard}")):
        raise InputError(
            f"'{text}' is not a criterion. Write it like 'V100% > 95%', 'D2cc < 74%' or 'D2cc < 74% (limit 80)'."
        )
    kind, at, (sign, limit, unit, hard_limit, hard_unit) = match
    criterion = Criterion(role, use, kind, at, sign in ">≥", amount_of(limit, unit))
    if hard_limit:
        criterion = _with_hard_limit(criterion, amount_of(hard_limit, hard_unit or unit), text)
    _check_use(criterion, text)
    if criterion.is_of_part:
        if criterion.limit.unit != "%" or not 0 < criterion.limit.value < 100:
            raise InputError(f"'{text}' needs a share between 0 and 100% as its limit.")
        return criterion
    dose, volume = criterion.dose, criterion.volume
    if dose.unit not in (*DOSE_UNITS, EQD2) or volume.unit not in VOLUME_UNITS:
        raise InputError(f"'{text}' mixes up its units. Give the dose in %, Gy or Gy EQD2, and the volume in % or cc.")
    if dose.value <= 0 or (volume.unit == "%" and volume.value > 100):
        raise InputError(f"'{text}' is out of range. Give a dose above 0 and a volume of at most 100%.")
    # EQD2 is not linear in dose, so it can be had from a quantile, but not from a mean.
    if not (criterion.is_on_dvh or criterion.is_of_point) and (dose.unit == EQD2 or not criterion.is_dose):
        raise InputError(f"'{text}' needs a dose in % or Gy as its limit. Only D and V criteria can have another.")
    return criterion


def usual_use(criterion: Criterion) -> Use:
    """What a criterion counts towards if it is not merely to be reported."""
    return Use.LOADING if criterion.is_of_part else Use.COVERAGE if criterion.is_minimum else Use.SPARING


def _with_hard_limit(criterion: Criterion, hard: Amount, text: str) -> Criterion:
    aim = criterion.limit
    if hard.unit != aim.unit:
        raise InputError(f"'{text}' has its aim and its limit in different units. Give both in {aim.unit}.")
    if not hard.value or (hard.value > aim.value if criterion.is_minimum else hard.value < aim.value):
        side = "between 0 and" if criterion.is_minimum else "at or above"
        raise InputError(f"'{text}' has a limit that does not go with its aim. Give one {side} {aim.value:g}.")
    return replace(criterion, hard_limit=hard.value)


def _check_use(criterion: Criterion, text: str) -> None:
    if criterion.use not in (Use.REPORTED, usual_use(criterion)):
        raise InputError(
            f"'{text}' cannot count towards {criterion.use}. Coverage takes >, sparing takes <, and loading takes TRAK."
        )
    if criterion.use is not Use.COVERAGE or criterion.is_of_point:
        return
    if not criterion.is_on_dvh:
        raise InputError(f"'{text}' cannot count towards coverage, which takes D and V. Have it only reported.")
    if criterion.volume == WHOLE or not criterion.volume.value:
        raise InputError(f"'{text}' leaves no margin to steer by. Ask for a volume between none and all, such as 99%.")
