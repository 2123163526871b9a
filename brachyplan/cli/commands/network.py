"""The commands that talk to other DICOM nodes: send and receive."""

import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from brachyplan.model.peer import ANY_TITLE, DICOM_PORT, OWN_TITLE, TIMEOUT_S, Peer

app = typer.Typer()


@app.command("send")
def send(
    host: Annotated[str, typer.Option(metavar="NAME", help="The node's name or address.")],
    port: Annotated[int, typer.Option(help="The node's port.")],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PATH]...", help="DICOM files, folders or zips. With none, only C-ECHO."),
    ] = None,
    called_ae: Annotated[str, typer.Option(metavar="TITLE", help="The node's AE title.")] = ANY_TITLE,
    calling_ae: Annotated[str, typer.Option(metavar="TITLE", help="Our own.")] = OWN_TITLE,
    timeout: Annotated[float, typer.Option(metavar="S", help="How long to wait for each answer.")] = TIMEOUT_S,
) -> None:
    """Send DICOM files to another node (C-STORE), or ask whether it is there (C-ECHO)."""
    from brachyplan.workflow.files.sender import send_files

    typer.echo(send_files(paths or [], Peer(host, port, called_ae, calling_ae, timeout), typer.echo))


@app.command("receive")
def receive(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each patient.")],
    port: Annotated[int, typer.Option(help="0 for any free one.")] = DICOM_PORT,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="To listen on. The default hears this computer only.")
    ] = "127.0.0.1",
    ae_title: Annotated[str, typer.Option(metavar="TITLE", help="Our own.")] = OWN_TITLE,
    allow: Annotated[list[str] | None, typer.Option(metavar="TITLE", help="Hear only this caller. Repeatable.")] = None,
) -> None:
    """Take DICOM files from other nodes, until Ctrl-C."""
    from brachyplan.workflow.files.receiver import receiving

    stop = threading.Event()
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: stop.set())
    with receiving(out, host, port, ae_title, allow or (), typer.echo) as bound:
        typer.echo(f"{ae_title} listens on {host}:{bound}, for {', '.join(allow or ['any caller'])}. Ctrl-C ends it.")
        while not stop.wait(0.5):  # on Windows, an endless wait does not hear Ctrl-C
            pass
