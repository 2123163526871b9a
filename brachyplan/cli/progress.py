"""A search on a terminal: a progress bar, and Ctrl-C that stops it without losing it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from brachyplan.cli import printing
from brachyplan.model.implant.constraints import Constraints
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.wording import constraint_texts
from brachyplan.workflow.files.workspace_files import check_destinations, save_workspace
from brachyplan.workflow.installation import COMPILING, choose_device
from brachyplan.workflow.plans.needles import plan_needles, present_implant
from brachyplan.workflow.plans.search import search
from brachyplan.workflow.values import NeedleRequest, RunSettings, Watcher, Workspace


@cache
def say_compiling() -> None:
    """Say, once, that kernels are being compiled."""
    printing.note(f"{COMPILING}…")


def search_and_save(
    opened: Workspace,
    settings: RunSettings,
    device: str,
    out: Path,
    csv: Path | None,
    overwrite: bool,
    needles: NeedleRequest | None = None,
) -> None:
    """What `optimize`, `tune` and `needles` do once they have their settings. The destinations are checked first."""
    check_destinations(opened.case, out, csv, overwrite)
    with run_search(opened, settings, device, needles) as workspace:
        save_workspace(workspace, out, csv, overwrite)
    printing.front(workspace)
    if needles:
        printing.proposals(workspace, workspace.fronts[len(opened.fronts) :])
    printing.files([out, csv] if csv else [out])
    printing.warnings(workspace)


@contextmanager
def run_search(
    workspace: Workspace, settings: RunSettings, device: str = "auto", needles: NeedleRequest | None = None
) -> Iterator[Workspace]:
    """Search with a progress bar, for `needles` too if they are asked for, and give the workspace with its new fronts.

    Ctrl-C stops the search early. It stays harmless inside the `with` block, where the result is saved.
    """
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

    def show(stage: str, fraction: float = 0) -> None:
        bar.update(task, description=stage, completed=fraction)

    on_compile = partial(show, COMPILING) if console.is_terminal else say_compiling
    try:
        with bar:
            watcher = Watcher(show, stop.is_set)
            if needles:
                searched = plan_needles(workspace, needles, settings, device, watcher, on_compile)
            else:
                searched = search(workspace, settings, device, watcher, on_compile)
        printing.note(f"Computed on: {choose_device(device)}.")
        if not needles and workspace.fronts and workspace.front.proposal:
            printing.note(_which_needles(workspace, searched))
        if needles and stop.is_set():
            printing.note("Stopped early; the best needles so far are kept.")
        elif searched.front.stopped_early:
            printing.note(f"Stopped after {searched.front.seconds:.1f} s; the best front so far is kept.")
        if workspace.pending_constraints not in (None, Constraints(), settings.constraints):
            present = present_implant(workspace)
            pending = "; ".join(constraint_texts(present, workspace.constraints_on(present))) or "on other needles"
            printing.warn([f"This run has its own constraints, in place of those set in the window ({pending})."])
        yield searched
    finally:
        signal.signal(signal.SIGINT, previous)


def _which_needles(before: Workspace, after: Workspace) -> str:
    if after.front.proposal:
        return f"This run is on the last front's {needles_text(after.front.implant)}."
    return (
        f"This run is on the RT Plan's {needles_text(after.front.implant)}. To plan on the last front's "
        f"{needles_text(before.front.implant)}, use optimize --start front."
    )
