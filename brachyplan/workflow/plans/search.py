"""Searching for a front. The Python interface, the commands, the window and a cohort all start their runs here."""

from collections.abc import Callable
from dataclasses import replace

from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant
from brachyplan.planning.front.front import Front, RunSettings
from brachyplan.planning.methods import METHODS
from brachyplan.planning.needles.proposals import front_on
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.case.checks.given import COVERED_ALREADY
from brachyplan.workflow.installation import choose_device, prepare_kernels, prepare_planner_kernels


def search(
    workspace: Workspace,
    settings: RunSettings,
    device: str = "auto",
    watcher: Watcher | None = None,
    on_compile: Callable[[], None] = lambda: None,
    needles_of: Front | None = None,
) -> Workspace:
    """Run a search or a tuning, and return the workspace with the new front as its active one.

    It is on the needles of the run `needles_of`, by default on those of `planned_implant`. The constraints name rows
    of the case's implant.
    `watcher` follows the run and may stop it; `on_compile` is called before it if kernels have to be compiled.
    """
    chosen = choose_device(device)
    workspace.case.require_answers()  # before a minute is spent on compiling
    case, implant = workspace.case, needles_of.implant if needles_of else planned_implant(workspace, settings.start)
    case.with_implant(implant).require_needles()
    if case.is_covered_already:
        raise InputError(COVERED_ALREADY)
    prepare_kernels(on_compile, settings.method)
    if METHODS[settings.method].is_tuning:
        prepare_planner_kernels(on_compile)
    earlier = workspace.front if settings.start == "front" else None
    if implant is case.implant or not (proposal := (needles_of or workspace.front).proposal):
        return workspace.with_front(find_front(case, settings, watcher or Watcher(), earlier, chosen))
    watcher = replace(watcher or Watcher(), on_gradient_front=None)  # that front would lack its proposal
    front = front_on(case, implant, implant, proposal.rules, settings, chosen, watcher, earlier)
    # The figures before the change of needles were for the earlier run's settings, and are dropped.
    changed = front.proposal and replace(front.proposal, removed=proposal.removed, added=proposal.added)
    return workspace.with_front(replace(front, proposal=changed))


def planned_implant(workspace: Workspace, start: str = RunSettings.start) -> Implant:
    """The needles that a run plans on: the case's, but the active front's on a pre-plan or when it starts there."""
    if workspace.fronts and workspace.front.proposal and (start == "front" or workspace.case.records.is_pre_plan):
        return workspace.front.implant
    return workspace.case.implant


def continuing(workspace: Workspace, settings: RunSettings) -> RunSettings:
    """`settings` for a run that goes on from the active front, under that front's cap on the dwell-time ratio."""
    earlier = workspace.front.settings
    ratio = settings.max_dwell_ratio if METHODS[earlier.method].is_tuning else earlier.max_dwell_ratio
    return replace(settings, start="front", max_dwell_ratio=ratio)


def repeating(workspace: Workspace) -> RunSettings:
    """The active run's own settings and constraints, for a run that goes on from its front."""
    of_run = replace(workspace, pending_constraints=None).constraints
    return replace(workspace.front.settings, start="front", constraints=of_run)
