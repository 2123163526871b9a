"""Searching for a front. The Python interface, the commands, the window and a cohort all start their runs here."""

from collections.abc import Callable
from dataclasses import replace

from brachyplan.model.implant.constraints import Constraints
from brachyplan.planning.front.front import DEFAULT_SECONDS, ROBUST_SECONDS, TUNING_SECONDS, RunSettings
from brachyplan.planning.methods import METHODS
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.installation import choose_device, prepare_kernels, prepare_planner_kernels


def search(
    workspace: Workspace,
    settings: RunSettings,
    device: str = "auto",
    watcher: Watcher | None = None,
    on_compile: Callable[[], None] = lambda: None,
    go_on: bool = False,
) -> Workspace:
    """Run a search or a tuning, and return the workspace with the new front as its active one.

    `watcher` follows the run and may stop it; `on_compile` is called before it if kernels have to be compiled. With
    `go_on` the run continues from the active front, under that front's cap on the dwell-time ratio.
    """
    chosen = choose_device(device)
    workspace.case.require_answers()  # before a minute is spent on compiling
    prepare_kernels(on_compile)
    if METHODS[settings.method].is_tuning:
        prepare_planner_kernels(on_compile)
    earlier = workspace.front if go_on or settings.start == "front" else None
    if earlier and not METHODS[earlier.settings.method].is_tuning:
        settings = replace(settings, max_dwell_ratio=earlier.settings.max_dwell_ratio)
    return workspace.with_front(find_front(workspace.case, settings, watcher or Watcher(), earlier, chosen))


def usual_seconds(method: str, constraints: Constraints) -> float:
    """The time that a run of this kind needs."""
    if METHODS[method].is_tuning:
        return TUNING_SECONDS
    return ROBUST_SECONDS if constraints.robust else DEFAULT_SECONDS
