"""Taking DICOM files from the network into a folder."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path, PurePosixPath

from brachyplan.dicom.network.receiver import listening
from brachyplan.workflow.files.output import check_writable, write_files


def receiving(
    folder: Path, host: str, port: int, title: str, callers: Sequence[str], tell: Callable[[str], None]
) -> AbstractContextManager[int]:
    """Listen for DICOM files inside a `with` block, which gets the port.

    A file's name follows from its content, so one that arrives again replaces only itself.
    """
    check_writable(folder / "patient")

    def keep(place: PurePosixPath, content: bytes) -> None:
        (path,) = write_files([(folder / place, content)])
        tell(f"Received {path}")

    return listening(host, port, title, callers, keep, tell)
