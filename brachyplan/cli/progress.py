"""A search on a terminal: a progress bar, and Ctrl-C that stops it without losing it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from brachyplan.cli import printing
from brachyplan.dose.device import Device
from brachyplan.dose.gpu.detection import choose_device
from brachyplan.model.implant.constraints import Constraints
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import COMPILING, Watcher, find_front
from brachyplan.planning.workspace import Workspace
from brachyplan.report.text.wording import constraint_texts
from brachyplan.workflow.files.workspace_files import check_destinations, save_workspace


@cache
def say_compiling() -> None:
    printing.note(f"{COMPILING}…")


def search_and_save(
    opened: Workspace, settings: RunSettings, device: str, out: Path, csv: Path | None, overwrite: bool
) -> None:
    chosen = choose_device(device)
    check_destinations(opened.case, out, csv, overwrite)
    with run_search(opened, settings, chosen) as workspace:
        save_workspace(workspace, out, csv, overwrite)
    printing.front(workspace)
    printing.files([out, csv] if csv else [out])
    printing.warnings(workspace)


@contextmanager
def run_search(workspace: Workspace, settings: RunSettings, device: Device) -> Iterator[Workspace]:
    """Gives the workspace with its new front. Ctrl-C stays harmless inside the block, where that is saved."""
    stop = threading.Event()
    previous = signal.signal(signal.SIGINT, lambda *_: stop.set())
    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task("Preparing", total=1.001)  # never quite full, or its clock would stop while scoring

    def show(stage: str, fraction: float) -> None:
        if stage == COMPILING and not console.is_terminal:
            say_compiling()
        bar.update(task, description=stage, completed=fraction)

    try:
        with bar:
            front = find_front(workspace.case, settings, Watcher(show, stop.is_set), device=device)
        printing.note(f"Computed on: {device}.")
        if front.stopped_early:
            printing.note(f"Stopped after {front.seconds:.1f} s; the best front so far is kept.")
        if workspace.pending_constraints not in (None, Constraints(), settings.constraints):
            pending = "; ".join(constraint_texts(workspace.case.implant, workspace.constraints))
            printing.warn([f"This run has its own constraints, in place of those set in the window ({pending})."])
        yield workspace.with_front(front)
    finally:
        signal.signal(signal.SIGINT, previous)
