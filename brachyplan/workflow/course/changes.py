"""Changes to the list of a case's given fractions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from brachyplan.model.errors import InputError
from brachyplan.model.names import counted
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.given import GivenFraction, given_count, summed_index
from brachyplan.model.protocol.protocol import Protocol

ALL = "all"


@dataclass(frozen=True)
class TypedDose:
    """The physical dose of one index in one fraction. `name` is a role or one of its synonyms."""

    name: str
    index: str  # as `summed_index` writes it
    dose_gy: float


@dataclass(frozen=True)
class Stated:
    """A fraction to add, or the number of a listed one, with the doses that were typed for it."""

    fraction: GivenFraction | int
    typed: tuple[TypedDose, ...] = ()


@dataclass(frozen=True)
class GivenChanges:
    """What to drop from the given fractions, and then what to add or complete."""

    stated: tuple[Stated, ...] = ()
    dropped: tuple[str, ...] = ()  # numbers of fractions, or `ALL`

    def applied(self, before: Sequence[GivenFraction], protocol: Protocol) -> tuple[GivenFraction, ...]:
        """The list after the changes. Numbers are those from before them."""
        given, added = list(before), []
        for stated in self.stated:
            if isinstance(stated.fraction, int):
                place = _place_of(stated.fraction, before)
                given[place] = _with_typed(given[place], stated.typed, protocol)
            else:
                added.append(_with_typed(stated.fraction, stated.typed, protocol))
        return (*self._kept(given), *added)

    def count_after(self, before: Sequence[GivenFraction]) -> int:
        """How many fractions the list has after the changes."""
        added = [stated.fraction for stated in self.stated if isinstance(stated.fraction, GivenFraction)]
        return given_count([*self._kept(before), *added])

    def _kept(self, before: Sequence[GivenFraction]) -> list[GivenFraction]:
        given, words = list(before), {word.strip().casefold() for word in self.dropped}
        if wrong := [word for word in words - {ALL} if not word.isdecimal()]:
            raise InputError(f"'{wrong[0]}' is no given fraction. Give its number, or {ALL} (--drop-given).")
        for number in set(map(int, words - {ALL})):
            place = _place_of(number, before)
            given[place] = replace(given[place], count=given[place].count - 1)
        return [] if ALL in words else [fraction for fraction in given if fraction.count]


def _place_of(number: int, given: Sequence[GivenFraction]) -> int:
    places = [place for place, fraction in enumerate(given) for _ in range(fraction.count)]
    if not 1 <= number <= len(places):
        raise InputError(
            f"There is no given fraction {number}: the course lists {counted(given_count(given), 'given fraction')}. "
            "`brachyplan evaluate` shows their numbers."
        )
    return places[number - 1]


def _with_typed(fraction: GivenFraction, typed: Sequence[TypedDose], protocol: Protocol) -> GivenFraction:
    """The fraction with the typed doses. One that no criterion would use is a slip of the hand, and is refused."""
    summed = dict.fromkeys(
        (criterion.role, summed_index(criterion)) for criterion in protocol.criteria if criterion.dose.unit == EQD2
    )
    doses_gy: dict[tuple[str, str], float] = {}
    for dose in typed:
        keys = [
            (role, index) for role, index in summed if index == dose.index and protocol.role(role).matches(dose.name)
        ]
        if not keys:
            known = ", ".join(map(" ".join, summed)) or "none, so choose a protocol in EQD2 (--protocol)"
            raise InputError(f"No criterion in EQD2 is on '{dose.name} {dose.index}'. The protocol has: {known}.")
        key = next((key for key in keys if key[0] == dose.name.casefold()), keys[0])
        if doses_gy.setdefault(key, dose.dose_gy) != dose.dose_gy:
            raise InputError(f"One fraction has two doses for {' '.join(key)}. Give one.")
    return replace(fraction, typed_gy={**fraction.typed_gy, **doses_gy})
