"""Parameter set files: the limits and weights of a dose-penalty planner, in TOML."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from brachyplan.catalog.files import Table, find_file, listed_files, read_table
from brachyplan.catalog.typed_text import toml_lines
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.penalties import ParameterSet, Penalty

_FORMAT_VERSION = 1
_ANY_CASE = BeforeValidator(lambda value: str(value).strip().casefold())


class _PenaltyTable(Table):
    points: Annotated[Literal["both", "surface", "volume"], _ANY_CASE] = "both"
    lower_pct: NonNegativeFloat = 0.0
    lower_weight: NonNegativeFloat = 0.0
    upper_pct: NonNegativeFloat = 0.0
    upper_weight: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for side in ("lower", "upper"):
            if (f"{side}_pct" in self.model_fields_set) != (f"{side}_weight" in self.model_fields_set):
                raise ValueError(f"give {side}_pct and {side}_weight together")
        return self


class _ParameterFile(Table):
    format_version: int = _FORMAT_VERSION
    name: str
    planner: Annotated[Literal["hipo", "ipsa"], _ANY_CASE]
    evenness: float = Field(0.0, ge=0, le=1)
    roles: dict[str, _PenaltyTable]


def parameter_set_names() -> tuple[str, ...]:
    return tuple(listed_files("parameter-sets"))


def load_parameter_set(name_or_path: str | Path) -> ParameterSet:
    """The installed parameter set of that name, or the one in that file."""
    path = find_file("parameter-set", name_or_path)
    file = read_table(path, _ParameterFile)
    if file.format_version != _FORMAT_VERSION:
        raise InputError(f"{path.name} has parameter format {file.format_version}. Update BrachyPlan to read it.")
    penalties = tuple(Penalty(role, **table.model_dump()) for role, table in file.roles.items())
    return ParameterSet(file.name, file.planner, penalties, file.evenness)


def parameter_set_toml(parameters: ParameterSet) -> str:
    """The text of a file that `load_parameter_set` reads."""
    top = {key: getattr(parameters, key) for key in ("name", "planner", "evenness")}
    lines = toml_lines("", {"format_version": _FORMAT_VERSION} | top)
    for penalty in parameters.penalties:
        sides = [side for side in ("lower", "upper") if getattr(penalty, f"{side}_weight")]
        keys = ["points", *(f"{side}_{what}" for side in sides for what in ("pct", "weight"))]
        lines += toml_lines("roles", {key: getattr(penalty, key) for key in keys}, penalty.role)
    return "\n".join(lines) + "\n"
