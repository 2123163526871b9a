"""Sending DICOM files to another node."""

from collections.abc import Callable, Sequence
from pathlib import Path

from brachyplan.dicom.network.sender import echo, send
from brachyplan.model.peer import Peer


def send_files(paths: Sequence[Path], peer: Peer, on_stored: Callable[[str], None] = lambda line: None) -> str:
    """Send files, folders or zips (C-STORE), or with none ask whether the node is there (C-ECHO).

    Returns the outcome as a sentence. A failure raises `InputError`.
    """
    return f"All {len(send(paths, peer, on_stored))} file(s) arrived at {peer}." if paths else echo(peer)
