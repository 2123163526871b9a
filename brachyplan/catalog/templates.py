"""Template files: a grid of holes and its needles, in TOML."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from brachyplan.catalog.files import Table, find_file, listed_files, read_table
from brachyplan.model.errors import InputError
from brachyplan.model.implant.template import Template

DEFAULT_TEMPLATE = "prostate-13x13"
_FORMAT_VERSION = 1


class _TemplateFile(Table):
    format_version: int = _FORMAT_VERSION
    name: str
    columns: tuple[str, ...] = Field(min_length=1, max_length=40)
    rows: tuple[str, ...] = Field(min_length=1, max_length=40)
    spacing_mm: float = Field(ge=2, le=30)
    needle_length_mm: float = Field(ge=20, le=500)
    dead_space_mm: float = Field(ge=0, le=30)
    step_mm: float = Field(ge=1, le=10)

    @model_validator(mode="after")
    def _check(self) -> Self:
        holes = [column + row for column in self.columns for row in self.rows]
        if len(set(holes)) < len(holes) or any(set(hole) & set(" ,") or not hole for hole in holes):
            raise ValueError("give every hole a name of its own, without spaces or commas")
        return self


def template_names() -> tuple[str, ...]:
    return tuple(listed_files("templates"))


def load_template(name_or_path: str | Path = DEFAULT_TEMPLATE) -> Template:
    """The installed template of that name, or the one in that file."""
    path = find_file("template", name_or_path)
    file = read_table(path, _TemplateFile)
    if file.format_version != _FORMAT_VERSION:
        raise InputError(f"{path.name} has template format {file.format_version}. Update BrachyPlan to read it.")
    return Template(**file.model_dump(exclude={"format_version"}))
