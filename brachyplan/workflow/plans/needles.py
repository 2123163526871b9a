"""Planning needles. The Python interface, the command and the window all start here."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from brachyplan.catalog.templates import DEFAULT_TEMPLATE, load_template
from brachyplan.model.errors import InputError
from brachyplan.model.implant.identity import constraints_on
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.template import Template
from brachyplan.planning.front.front import Front, RunSettings
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.methods import METHODS
from brachyplan.planning.needles.placement import Placement
from brachyplan.planning.needles.proposals import propose
from brachyplan.planning.needles.request import NeedleRequest
from brachyplan.planning.run import Watcher
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.installation import choose_device, prepare_kernels
from brachyplan.workflow.plans.locks import check_constraints

_COUNTS = re.compile(r"\s*([0-9]{1,4})\s*(?:[-–]\s*([0-9]{1,4})\s*)?")


def needle_request(
    count: int | str | Iterable[int] | None = None,
    add: int | None = None,
    remove: int | None = None,
    template: str | Path | Template | None = None,
    rules: NeedleRules | None = None,
    placement: Placement | None = None,
) -> NeedleRequest:
    """A request from what a user gives. `count` may be a text such as "8-20", and holes may be lists with commas."""
    loaded = template if isinstance(template, Template) else load_template(template or DEFAULT_TEMPLATE)
    rules = rules or NeedleRules()

    def holes(texts: Sequence[str]) -> tuple[str, ...]:
        names = (name for text in texts for name in text.split(",") if name.strip())
        return tuple(dict.fromkeys(map(loaded.hole_named, names)))

    rules = replace(rules, forbidden=holes(rules.forbidden), required=holes(rules.required))
    return NeedleRequest(loaded, _counts(count), add, remove, rules, placement or Placement())


def plan_needles(
    workspace: Workspace,
    request: NeedleRequest,
    settings: RunSettings,
    device: str = "auto",
    watcher: Watcher | None = None,
    on_compile: Callable[[], None] = lambda: None,
    on_front: Callable[[Front], None] = lambda front: None,
    present: Implant | None = None,
) -> Workspace:
    """The workspace with a new front for each count. The active one is that of `recommended`.

    `present` are the needles to add to or to remove from; by default those of `present_implant`.
    """
    if settings.start == "front":
        raise InputError("New needles have no front to start from. Leave out --start front.")
    if METHODS[settings.method].is_tuning:
        raise InputError("Needles are planned with a direct search, and not with a tuned planner. Take another method.")
    present = present or present_implant(workspace)
    on_present = constraints_on(present, settings.constraints, workspace.case.implant)
    if request.counts and (on_present.off or on_present.locked_s):
        raise InputError(
            "Positions that are off or locked belong to the present needles. "
            "Free them, or add to those needles (--add)."
        )
    chosen = choose_device(device)
    workspace.case.require_answers()
    if on_present.off:
        check_constraints(workspace.case.with_implant(present), on_present)
    prepare_kernels(on_compile, settings.method)
    fronts = propose(workspace.case, present, request, settings, watcher or Watcher(), chosen, on_front)
    for front in fronts:
        workspace = workspace.with_front(front)
    return replace(workspace, active=workspace.fronts.index(recommended(fronts)), forbidden_holes=None)


def present_implant(workspace: Workspace) -> Implant:
    """The needles that are in or planned: those of the active front, or else the case's."""
    return workspace.front.implant if workspace.fronts else workspace.case.implant


def recommended(fronts: Sequence[Front]) -> Front:
    """The front with the fewest needles that meet the protocol, or else the one that comes nearest to it."""
    meeting = [front for front in fronts if front.best.satisfactory]
    if meeting:
        return min(meeting, key=lambda front: len(front.implant.used_catheters))
    return max(fronts, key=lambda front: min(front.best.lci_pct, front.best.lsi_pct))


def _counts(count: int | str | Iterable[int] | None) -> tuple[int, ...]:
    if isinstance(count, str):
        if not (match := _COUNTS.fullmatch(count)) or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"'{count}' is no number of needles. Write it like --count 14, or --count 8-20.")
        return tuple(range(int(match[1]), int(match[2] or match[1]) + 1))
    if count is None:
        return ()
    return tuple(map(int, count)) if isinstance(count, Iterable) else (int(count),)
