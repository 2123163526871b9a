"""Protocol files: roles and criteria in TOML."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from brachyplan.catalog.files import Table, find_file, listed_files, read_table
from brachyplan.catalog.typed_text import toml_lines
from brachyplan.model.anatomy.derivation import parse_formula
from brachyplan.model.errors import InputError
from brachyplan.model.implant.parts import Part
from brachyplan.model.protocol.course import REPAIR_HALF_TIME_H, Course
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.model.protocol.protocol import LEAST_AIM_GY, MOST_AIM_GY, Protocol, Role

DEFAULT_PROTOCOL = "prostate-13gy"
_FORMAT_VERSION = 1
_PLAIN_KEYS = ("required", "derived", "activate_within_mm", "deactivate_within_mm", "alpha_beta_gy", "earlier_eqd2_gy")


def _listed(value: object) -> object:
    """One string may stand for a list, and may hold several entries between semicolons."""
    entries = [value] if isinstance(value, str) else value
    if isinstance(entries, list) and all(isinstance(entry, str) for entry in entries):
        return [part.strip() for entry in entries for part in entry.split(";") if part.strip()]
    return value


Texts = Annotated[list[str], BeforeValidator(_listed), Field(default_factory=list)]


class _RoleTable(Table):
    names: Texts
    required: bool = False
    coverage: Texts
    sparing: Texts
    loading: Texts
    reported: Texts
    point: bool = False
    parts: Texts
    activate_within_mm: NonNegativeFloat | None = None
    deactivate_within_mm: NonNegativeFloat | None = None
    derived: str = ""
    alpha_beta_gy: PositiveFloat | None = None
    earlier_eqd2_gy: NonNegativeFloat = 0.0


class _CourseTable(Table):
    external_gy: NonNegativeFloat = 0.0
    external_fractions: NonNegativeInt = 0
    fractions: NonNegativeInt = 0
    repair_half_time_h: float = Field(default=REPAIR_HALF_TIME_H, ge=0.05, le=24)


class _ProtocolFile(Table):
    format_version: int = _FORMAT_VERSION
    name: str
    aim_gy: float = Field(ge=LEAST_AIM_GY, le=MOST_AIM_GY)
    based_on: str = ""
    note: str = ""
    coverage_in: Literal["volume", "dose"] | None = None
    roles: dict[str, _RoleTable] = Field(default_factory=dict)
    course: _CourseTable = Field(default_factory=_CourseTable)


def protocol_names() -> tuple[str, ...]:
    return tuple(listed_files("protocols"))


def load_protocol(name_or_path: str | Path | Protocol = DEFAULT_PROTOCOL) -> Protocol:
    """The installed protocol of that name, or the one in that file. A `Protocol` is returned as it is."""
    if isinstance(name_or_path, Protocol):
        return name_or_path
    path = find_file("protocol", name_or_path)
    file = read_table(path, _ProtocolFile)
    if file.format_version != _FORMAT_VERSION:
        raise InputError(f"{path.name} has protocol format {file.format_version}. Update BrachyPlan to read it.")
    try:
        base = _base(file.based_on) if file.based_on else file
        roles = tuple(_role(name, table) for name, table in (base.roles | file.roles).items())
        has_dose_margins = (file.coverage_in or base.coverage_in) == "dose"
        course = Course(**file.course.model_dump())
        return Protocol(file.name, file.aim_gy, roles, course, has_dose_margins, file.note).checked()
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error


def _base(name: str) -> _ProtocolFile:
    """The installed protocol that another is based on. One step only, so that a file never hides a chain."""
    path = listed_files("protocols").get(name.casefold())
    if path is None or (base := read_table(path, _ProtocolFile)).based_on:
        raise InputError(f"it cannot be based on '{name}'. Name an installed protocol that is not based on another.")
    return base


def _role(name: str, table: _RoleTable) -> Role:
    criteria = tuple(parse_criterion(name, use, text) for use in Use for text in getattr(table, use))
    if table.derived:
        parse_formula(table.derived)
    if unknown := {part.casefold() for part in table.parts} - set(Part):
        raise InputError(f"'{min(unknown)}' is no part of an applicator. Give parts some of: {', '.join(Part)}.")
    parts, plain = tuple(Part(part.casefold()) for part in table.parts), table.model_dump(include=set(_PLAIN_KEYS))
    return Role(name, tuple(table.names), criteria, is_point=table.point, parts=parts, **plain)


def protocol_toml(protocol: Protocol) -> str:
    """The text of a file that `load_protocol` reads."""
    lines = toml_lines("", {"format_version": _FORMAT_VERSION, "name": protocol.name, "aim_gy": protocol.aim_gy})
    if protocol.note:
        lines += toml_lines("", {"note": protocol.note})
    if protocol.has_dose_margins:
        lines += toml_lines("", {"coverage_in": "dose"})
    if protocol.course != Course():
        lines += toml_lines("course", asdict(protocol.course))
    defaults = _RoleTable.model_validate({}).model_dump()
    for role in protocol.roles:
        values = {key: getattr(role, key) for key in _PLAIN_KEYS} | {"names": list(role.synonyms)}
        values |= {"point": role.is_point, "parts": list(role.parts)}
        values |= {use.value: [str(criterion) for criterion in role.criteria if criterion.use is use] for use in Use}
        lines += toml_lines("roles", {key: value for key, value in values.items() if value != defaults[key]}, role.name)
    return "\n".join(lines) + "\n"
