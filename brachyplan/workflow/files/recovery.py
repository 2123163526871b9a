"""Copies of unsaved work, from which it is brought back after a crash."""

import secrets
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from brachyplan.planning.workspace import Workspace
from brachyplan.store import encode_workspace
from brachyplan.workflow.files.output import write_files


def recovery_folder() -> Path:
    return user_state_path("brachyplan", appauthor=False) / "recovery"


class Recovery:
    """One window's copy, and its lock. The system frees the lock when the program dies, which tells other windows."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or recovery_folder() / f"{secrets.token_hex(8)}.h5"
        self._lock = FileLock(self.path.with_suffix(".lock"), blocking=False, thread_local=False)

    def claim(self) -> bool:
        """Take the lock, unless another window has it. Returns whether we hold it."""
        if not self._lock.is_locked:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds patient data
            with suppress(Timeout):
                self._lock.acquire()
        return self._lock.is_locked

    def release(self) -> None:
        """Give up the lock. The copy stays, for a later window."""
        self._lock.release()

    def keep(self, workspace: Workspace) -> None:
        self.claim()
        write_files([(self.path, encode_workspace(workspace))])

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self.release()
        with suppress(OSError):
            self.path.with_suffix(".lock").unlink()


def abandoned_work() -> Recovery | None:
    """The newest copy whose window is gone, claimed so that no other window offers it too."""
    with suppress(OSError):
        for path in sorted(recovery_folder().glob("*.h5"), key=lambda path: -path.stat().st_mtime):
            if (copy := Recovery(path)).claim():
                return copy
    return None
