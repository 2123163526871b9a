"""Writing files whole or not at all."""

import errno
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from brachyplan.model.errors import InputError
from brachyplan.model.names import UNFINISHED
from brachyplan.workflow.files.replacement import BACKUP_MARK, discard, hidden_beside, replace_together, writing

_ABANDONED_S = 3600


def check_writable(*paths: Path) -> None:
    """Refuse an impossible destination before any long work is done for it."""
    for path in paths:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{path} cannot be written: {folder} is not a writable folder. Choose another place.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"Two results would both go to {paths[0]}. Give each a file of its own.")


def check_new(path: Path, ending: str, overwrite: bool) -> None:
    """Refuse a path that cannot be written, lacks the `ending`, or exists without `overwrite`."""
    check_writable(path)
    if path.suffix.casefold() != ending:
        raise InputError(f"{path} would hide what kind of file it is. Choose a name that ends in {ending}.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or replace it (--overwrite).")


class Staging:
    """New files, on disk under temporary names until `staging` renames them together."""

    def __init__(self) -> None:
        self.temporary: dict[Path, Path] = {}
        self.outdated: list[Path] = []
        self.new_folders: list[Path] = []

    @property
    def paths(self) -> list[Path]:
        return list(self.temporary)

    def write(self, path: Path, content: bytes) -> bytes:
        """Write a file under a temporary name, and return what it holds when it is read again."""
        with writing(path):
            check_writable(path)
            self.new_folders += [parent for parent in reversed(path.absolute().parents) if not parent.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            self.temporary[path] = temporary = hidden_beside(path)
            with temporary.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if (on_disk := temporary.read_bytes()) != content:
                raise OSError(errno.EIO, "it reads back otherwise")
        return on_disk

    def remove(self, path: Path) -> None:
        """Have a file removed in the same step in which the new ones take their names."""
        check_writable(path)
        self.outdated.append(path)


@contextmanager
def staging() -> Iterator[Staging]:
    """Write several files as one step. They take their own names only if the block ends without an error."""
    files = Staging()
    try:
        yield files
        for path, temporary in files.temporary.items():
            with suppress(OSError):  # a private file stays private
                shutil.copymode(path, temporary)
        replace_together(files.temporary, files.outdated)
        files.new_folders.clear()
        for folder in {path.parent for path in files.temporary}:
            _sweep(folder)
    finally:
        for temporary in files.temporary.values():
            discard(temporary)
        for folder in reversed(files.new_folders):
            with suppress(OSError):
                folder.rmdir()


def write_files(contents: Iterable[tuple[Path, bytes]]) -> list[Path]:
    """Write the files, all or none, and return their paths."""
    with staging() as files:
        for path, content in contents:
            files.write(path, content)
    return files.paths


def _sweep(folder: Path) -> None:
    """Delete the patient data that a killed program left half written. A backup stays: it may be the only copy."""
    for left in folder.glob(UNFINISHED.format("*")):
        with suppress(OSError):
            if BACKUP_MARK not in left.name and time.time() - left.stat().st_mtime > _ABANDONED_S:
                left.unlink()
