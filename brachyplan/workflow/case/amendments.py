"""Changes to a protocol for one case: criteria, derived structures and the course."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from brachyplan.model.anatomy.derivation import parse_formula
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.errors import InputError
from brachyplan.model.implant.parts import Part
from brachyplan.model.names import role_words
from brachyplan.model.protocol.amount import NUMBER
from brachyplan.model.protocol.criterion import Criterion, Use, parse_criterion, usual_use
from brachyplan.model.protocol.index.grammar import index_words
from brachyplan.model.protocol.protocol import Protocol, Role
from brachyplan.model.records import Records
from brachyplan.workflow.case.derived_structures import structure_named, unknown_name
from brachyplan.workflow.case.points import points_called

AMENDED = ", amended"
SURROUNDINGS = "surroundings"
_SHELL_MM, _SHELL_LIMIT = 10, "D10% < 100%"  # a measure of conformity of our own, and no clinical limit
_WORDS = "|".join(index_words())
_STATED = re.compile(
    rf"\s*(.+?)[\s:]+((?:[dv]\s*[0-9.,]+|(?:d(?:{_WORDS})|trak)\b)[^<>≤≥]*(?:[<>≤≥].*?)?)\s*(\(?reported\)?)?\s*",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Amendments:
    """Changes to a protocol, as the user typed them."""

    criteria: tuple[str, ...] = ()  # "rectum D0.01cc < 120%"
    dropped: tuple[str, ...] = ()  # "rectum D1cc"
    derived: tuple[str, ...] = ()  # "boost=grow(CTV2, 3)"
    spare_surroundings: bool = False
    external_beam: str = ""  # "45/25"
    fractions: int | None = None
    alpha_betas: tuple[str, ...] = ()  # "rectum=3"
    earlier_eqd2s: tuple[str, ...] = ()  # "rectum=7.5"


def split_statement(text: str) -> tuple[str, str, bool]:
    """The structure or role, the criterion or index, and whether it is only to be reported."""
    if len(text) > 300 or not (match := _STATED.fullmatch(text)):
        raise InputError(f"'{text}' needs a structure and then an index. Write it like 'rectum D0.01cc < 120%'.")
    return match[1].strip("\"'"), match[2], bool(match[3])


class ProtocolDraft:
    """A protocol while amendments are made to it.

    `roles` are the structures under the protocol as it stands. Afterwards, `picked` names the structure or point of
    each role that was added.
    """

    def __init__(
        self, records: Records, protocol: Protocol, roles: Mapping[str, Structure], points: Sequence[NamedPoint] = ()
    ) -> None:
        self._points = points
        self._records, self._original, self._structures = records, protocol, roles
        self._roles = {role.name: role for role in protocol.roles}
        self.picked: dict[str, str] = {}

    def apply(self, wanted: Amendments) -> Protocol:
        """The protocol with the amendments made."""
        for text in wanted.derived:
            name, formula = _assigned(text, "boost=grow(CTV2, 3)")
            parse_formula(formula)
            self._roles[name.casefold()] = replace(
                self._roles.get(name.casefold(), Role(name.casefold(), (), ())), derived=formula
            )
        for text in wanted.dropped:
            self._drop(text)
        for text in wanted.criteria:
            self._set(text)
        if wanted.spare_surroundings:
            self._spare_surroundings()
        for key, texts in (("alpha_beta_gy", wanted.alpha_betas), ("earlier_eqd2_gy", wanted.earlier_eqd2s)):
            for name, dose in (_assigned(text, "rectum=3") for text in texts):
                role = self.role(name)
                self._roles[role.name] = replace(role, **{key: _dose_gy(dose)})  # type: ignore[arg-type]
        course = self._original.course
        if wanted.external_beam:
            dose, _, count = wanted.external_beam.partition("/")
            if not (count := count.strip() or "0").isdecimal():
                raise InputError(
                    f"'{wanted.external_beam}' is no dose in fractions. Write it like 45/25, or 0 for none."
                )
            course = replace(course, external_gy=_dose_gy(dose), external_fractions=int(count))
        if wanted.fractions is not None:
            course = replace(course, fractions=wanted.fractions)
        protocol = replace(self._original, roles=tuple(self._roles.values()), course=course)
        if protocol != self._original:
            protocol = replace(protocol, name=protocol.name.removesuffix(AMENDED) + AMENDED)
        return protocol.checked()

    def role(self, name: str) -> Role:
        """The role with this name, or that of the structure with this name. A structure without a role gets one."""
        if role := self._roles.get(name.strip().casefold()):
            return role
        if (structure := structure_named(self._records, name)) is None:
            if points_called(name.strip(), self._points):
                return self._point_role(name)
            raise unknown_name(self._records, replace(self._original, roles=tuple(self._roles.values())), name)
        playing = (key for key, one in self._structures.items() if one is structure and key in self._roles)
        if (key := next(playing, structure.name.casefold())) not in self._roles:
            self._roles[key], self.picked[key] = Role(key, (), ()), structure.name
        return self._roles[key]

    def _point_role(self, name: str) -> Role:
        """The role of the point with this name, which gets one if it has none."""
        roles = (role for role in self._roles.values() if role.is_point)
        if role := next((role for role in roles if role.matches(name)), None):
            return role
        if not (found := points_called(name.strip(), self._points)):
            known = ", ".join(point.name for point in self._points) or "none"
            raise InputError(f"There is no point '{name}'. The case has: {known}.")
        # A point may have a structure's name, as the ICRU bladder point often has.
        is_taken = structure_named(self._records, name) or found[0].name.casefold() in self._roles
        key = f"{found[0].name}{' point' if is_taken else ''}".casefold()
        self.picked[key] = found[0].name
        return self._roles.setdefault(key, Role(key, (), (), is_point=True))

    def _part_role(self, name: str) -> Role:
        """The role with this name, or else a new one for the parts that it names: "tandem", "ovoids and ring"."""
        key = " ".join(name.casefold().split())
        if (role := self._roles.get(key)) and role.parts:
            return role
        words = [word.removesuffix("s") for word in re.split(r" ?(?:[+,&/]| and | or ) ?", key)]
        if key in self._roles or not set(words) <= set(Part):
            known = dict.fromkeys([*(role.name for role in self._roles.values() if role.parts), *Part])
            raise InputError(
                f"'{name}' is no part of an applicator, so it has no TRAK. Name one of: {', '.join(known)}."
            )
        return self._roles.setdefault(key, Role(key, (), (), parts=tuple(map(Part, words))))

    def with_added(self, name: str, criterion: Criterion) -> Protocol:
        """The protocol with one more criterion for what has this name, beside any on the same index."""
        role = self.role_for(name, criterion)
        self._roles[role.name] = replace(role, criteria=(*role.criteria, replace(criterion, role=role.name)))
        return self.apply(Amendments())

    def role_for(self, name: str, criterion: Criterion) -> Role:
        """The role of the structure, point or part with this name, as the criterion's index asks."""
        if criterion.is_of_structure:
            return self.role(name)
        return self._point_role(name) if criterion.is_of_point else self._part_role(name)

    def _set(self, text: str) -> None:
        """Add a criterion. It takes the place of one on the same index, in the same direction."""
        name, stated, is_reported = split_statement(text)
        new = parse_criterion("", Use.REPORTED, stated)
        role, use = self.role_for(name, new), Use.REPORTED if is_reported else usual_use(new)
        criteria = {(criterion.index, criterion.is_minimum): criterion for criterion in role.criteria}
        criteria[new.index, new.is_minimum] = parse_criterion(role.name, use, stated)
        self._roles[role.name] = replace(role, criteria=tuple(criteria.values()))

    def _drop(self, text: str) -> None:
        name, stated, _ = split_statement(text)
        like = parse_criterion("", Use.REPORTED, f"{re.split('[<>≤≥]', stated)[0]} < 1%")
        role, wanted = self.role_for(name, like), like.index
        if wanted not in (criterion.index for criterion in role.criteria):
            held = ", ".join(criterion.index for criterion in role.criteria) or "none"
            raise InputError(f"The {role_words(role.name)} has no criterion on {wanted} to drop. It has: {held}.")
        self._roles[role.name] = replace(
            role, criteria=tuple(criterion for criterion in role.criteria if criterion.index != wanted)
        )

    def _spare_surroundings(self) -> None:
        targets = [role for role in self._roles.values() if role.is_target]
        present = [role for role in targets if role.name in self._structures or role.name in self.picked] or targets[:1]
        formula = f"around({' | '.join(repr(role.name) for role in present)}, {_SHELL_MM})"
        self._roles[SURROUNDINGS] = Role(
            SURROUNDINGS, (), (parse_criterion(SURROUNDINGS, Use.SPARING, _SHELL_LIMIT),), derived=formula
        )


def _assigned(text: str, example: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"'{text}' gives nothing a name. Write it like '{example}'.")
    return name, value


def _dose_gy(text: str) -> float:
    if not (match := re.fullmatch(rf"{NUMBER}\s*(gy)?", text.strip().casefold())):
        raise InputError(f"'{text}' is no dose. Give a number of Gy.")
    return float(match[1].replace(",", "."))
