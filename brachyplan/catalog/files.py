"""Finding data files, and checking their tables."""

from pathlib import Path
from typing import TypeVar

from platformdirs import user_data_path
from pydantic import BaseModel, ConfigDict, ValidationError

from brachyplan.catalog.typed_text import read_toml
from brachyplan.model.errors import InputError

_ALWAYS_SHIPPED = {
    *("ir192-flexisource", "ir192-gammamed-plus-hdr", "ir192-mhdr-v2", "ir192-vs2000"),
    *("cervix-embrace-ii", "prostate-13gy", "prostate-boost-15gy", "prostate-mono-2x13.5gy"),
    *(f"{planner}-{level}" for planner in ("hipo", "ipsa") for level in "lmr"),
}


class Table(BaseModel):
    """A TOML table. A misspelt key is an error, since ignoring it could drop a dose limit."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


AnyTable = TypeVar("AnyTable", bound=Table)


def resource_path(*parts: str) -> Path:
    """A shipped file or folder: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    root = package if (package / "resources").is_dir() else package.parent
    return root.joinpath("resources", *parts)


def listed_files(kind: str) -> dict[str, Path]:
    """The shipped and the user's own files of one kind, by name.

    The user's own comes first, so that a newly shipped file never replaces it in silence. Only the names that were
    always shipped cannot be taken over.
    """
    own, shipped = (
        {path.stem.casefold(): path for path in folder.glob("*.toml")}
        for folder in (user_data_path("brachyplan", appauthor=False) / kind, resource_path(kind))
    )
    files = shipped | own | {name: path for name, path in shipped.items() if name in _ALWAYS_SHIPPED}
    return dict(sorted(files.items()))


def find_file(kind: str, name_or_path: str | Path) -> Path:
    """The listed file of that name, or else the file at that path."""
    listed = listed_files(f"{kind}s")
    if path := listed.get(str(name_or_path).casefold()):
        return path
    if Path(name_or_path).is_file():
        return Path(name_or_path)
    raise InputError(
        f"There is no {kind} called '{name_or_path}'. Give --{kind} a TOML file, or one of: {', '.join(listed)}."
    )


def read_table(path: Path, layout: type[AnyTable]) -> AnyTable:
    """A TOML file, checked against `layout`. An `InputError` names up to three faults."""
    try:
        return layout.model_validate(read_toml(path))
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}".lstrip(": ")
            for fault in error.errors()[:3]
        )
        raise InputError(f"{path.name} needs correcting. {'; '.join(faults)}.") from error
