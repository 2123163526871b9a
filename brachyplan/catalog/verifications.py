"""A clinic's own checks of sources whose data come unverified. Each is a small file among the user's data."""

from pathlib import Path

from platformdirs import user_data_path

from brachyplan.catalog.files import Table, read_table
from brachyplan.catalog.typed_text import toml_lines
from brachyplan.model.source import SourceModel


class _VerificationFile(Table):
    digest: str
    verified_by: str


def verification_path(source: SourceModel) -> Path:
    return user_data_path("brachyplan", appauthor=False) / "verified" / f"{source.id}.toml"


def verification_toml(source: SourceModel, verified_by: str) -> str:
    """The text of the file that `read_verification` reads."""
    return "\n".join(toml_lines("", {"digest": source.fingerprint.hex(), "verified_by": verified_by})) + "\n"


def read_verification(source: SourceModel) -> str:
    """What exactly these data were found to agree with, in words; empty if nothing."""
    if not (path := verification_path(source)).is_file():
        return ""
    file = read_table(path, _VerificationFile)
    return file.verified_by if file.digest == source.fingerprint.hex() else ""
