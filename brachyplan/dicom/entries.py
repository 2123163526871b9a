"""The files in a folder or a zip. A zip's members are read into memory, so nothing in it is ever written to disk."""

import io
import os
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from brachyplan.dicom.faults import reading
from brachyplan.model import limits
from brachyplan.model.errors import InputError
from brachyplan.model.names import is_unfinished


@dataclass(frozen=True)
class Entry:
    """A file in a folder or a zip, not yet read."""

    name: str  # relative to the folder or zip
    size: int  # unpacked; a zip's member is never read beyond the size that it states
    open: Callable[[], IO[bytes]]


def entries(path: Path) -> Iterator[Entry]:
    """The files in a folder or zip, or the one file at `path`.

    The files in which macOS keeps attributes are left out, and so are those of a write that was killed.
    """
    if path.name.upper() == "DICOMDIR" and path.is_file():
        path = path.parent
    listed = _in_folder(path) if path.is_dir() else _in_zip(path) if _is_zip(path) else [_on_disk(path, path.name)]
    for entry in listed:
        last = entry.name.replace("\\", "/").rpartition("/")[2]
        if not (last.startswith("._") or is_unfinished(last)):
            yield entry


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" or (path.is_file() and zipfile.is_zipfile(path))


def _on_disk(file: Path, name: str) -> Entry:
    if not file.is_file():
        raise InputError(f"{file} is neither a file nor a folder. Check the path.")
    # Bytes in a name that are no text could be neither printed nor stored.
    return Entry(name.encode(errors="replace").decode(), file.stat().st_size, partial(io.FileIO, file))


def _in_folder(folder: Path) -> list[Entry]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Check its permissions.")

    files: list[Path] = []
    for parent, _, names in os.walk(folder, onerror=refuse):
        files += [Path(parent, name) for name in names]
        limits.FILES.check(len(files), str(folder))
    return [_on_disk(file, file.relative_to(folder).as_posix()) for file in sorted(files) if file.is_file()]


def _in_zip(path: Path) -> Iterator[Entry]:
    with reading(path.name):
        archive = zipfile.ZipFile(path)
    with archive:
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        limits.FILES.check(len(members), path.name)
        for member in members:
            if member.flag_bits & 1:
                raise InputError(f"{path.name} is protected by a password. Unpack it, and open the folder.")
            if member.compress_type not in (
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
                zipfile.ZIP_BZIP2,
                zipfile.ZIP_LZMA,
            ):
                raise InputError(
                    f"{path.name} is packed in a way that is not supported. Unpack it, and open the folder."
                )
            yield Entry(member.filename, member.file_size, partial(archive.open, member))
