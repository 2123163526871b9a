"""Replacing and removing several files as one step, although a file system changes only one name at a time."""

import glob
import secrets
import shutil
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from brachyplan.model.errors import InputError
from brachyplan.model.names import UNFINISHED

BACKUP_MARK = "-was-"
_NAME_LETTERS = 50  # of a file's name in that of its backup, which must not get too long itself


def replace_together(new_files: Mapping[Path, Path], outdated: Sequence[Path]) -> None:
    """Rename each value of `new_files` to its key and remove `outdated`, or after a failure leave all as it was.

    Old and new files never stand side by side, even if the program is killed. The first file is never absent: the
    other old ones are renamed to backups, then it is replaced, and then the other new ones follow.
    """
    paths = [*new_files, *outdated]
    first = next(iter(new_files), None)
    backups = {path: hidden_beside(path, _backup_ending(path)) for path in paths if path.exists()}
    if paths == [first]:
        backups.clear()  # one renaming is all or none already
    try:
        for path, backup in backups.items():
            with writing(path):
                if path == first:
                    shutil.copy2(path, backup, follow_symlinks=False)
                else:
                    path.replace(backup)
        for path, new_file in new_files.items():
            with writing(path):
                new_file.replace(path)
    except BaseException as failure:
        if paths != [first]:
            _roll_back(new_files, backups, failure)
        raise
    for path in paths:  # also the backups that a killed program left
        for backup in path.parent.glob(UNFINISHED.format("*" + glob.escape(_backup_ending(path)))):
            discard(backup)


def hidden_beside(path: Path, ending: str = "") -> Path:
    """A new name in the folder of `path`, which is passed over when a case is read."""
    return path.with_name(UNFINISHED.format(secrets.token_hex(6) + ending))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure of the file system into an `InputError` about `path`."""
    try:
        yield
    except OSError as error:
        # Windows refuses to replace a file that another program has open.
        way_out = "Close any program that has it open" if isinstance(error, PermissionError) else "Free some space"
        raise InputError(f"{path} cannot be written: {error.strerror}. {way_out}, or choose another place.") from error


def discard(path: Path) -> None:
    """Delete a file of our own, if it is there and can be deleted."""
    with suppress(OSError):
        try:
            path.unlink()
        except PermissionError:  # Windows does not delete a read-only file
            path.chmod(stat.S_IWRITE)
            path.unlink()


def _backup_ending(path: Path) -> str:
    return f"{BACKUP_MARK}{path.name[-_NAME_LETTERS:]}"


def _roll_back(new_files: Mapping[Path, Path], backups: Mapping[Path, Path], failure: BaseException) -> None:
    """Undo the steps in reverse. It stops at one that fails, since going on would put old files beside new ones."""
    first = next(iter(new_files), None)
    placed = [path for path, new_file in new_files.items() if not new_file.exists()]
    if first and first in backups and first not in placed:
        discard(backups[first])
    try:
        for path in reversed(placed):
            if path != first or path not in backups:
                path.unlink(missing_ok=True)
        for path, backup in backups.items():
            if backup.exists() and (path != first or path in placed):
                backup.replace(path)
    except OSError as error:
        steps = [f"delete {path}" for path in placed if path.exists() and path not in backups]
        steps += [f"rename {backup} to {path.name}" for path, backup in backups.items() if backup.exists()]
        raise InputError(
            f"{failure} Undoing the change failed too ({error.strerror}), so the files there are incomplete. "
            f"Write them again, or to get the earlier ones back: {'; '.join(steps)}."
        ) from failure
