"""Changing an implant needle by needle: what its template allows, and the front on the changed needles."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from brachyplan.catalog.templates import load_template
from brachyplan.model.anatomy.structure import Structure, called
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.template import PlacedTemplate
from brachyplan.planning.front.front import Front, RunSettings
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.methods import METHODS
from brachyplan.planning.needles.holes import Holes, usable_holes
from brachyplan.planning.needles.placement import Placement, place_template
from brachyplan.planning.needles.proposals import front_on
from brachyplan.planning.run import Watcher
from brachyplan.report.template_map import projected_outlines_mm
from brachyplan.workflow.installation import choose_device, prepare_kernels


@dataclass(frozen=True, eq=False)
class TemplateMap:
    """A template in its place, with what each hole allows and the structures as they are seen through it."""

    placed: PlacedTemplate
    holes: Holes
    outlines_mm: dict[Structure, list[Floats]]


def usual_template(case: Case) -> PlacedTemplate:
    """The default template in its default place, for an implant that has none."""
    return place_template(case, case.implant, load_template(), Placement())


def template_map(case: Case, placed: PlacedTemplate, implant: Implant, rules: NeedleRules) -> TemplateMap:
    """The map for changing `implant`. A new needle keeps clear of its reconstructed ones."""
    kept = replace(
        implant, catheters=tuple(catheter for catheter in implant.catheters if not (catheter.hole and implant.template))
    )
    avoided = [structure for name in rules.avoid for structure in called(name, case.structures) if structure.slabs]
    shown = dict.fromkeys([*(case.roles[role] for role in case.organs), *avoided, *case.targets])
    return TemplateMap(
        placed,
        usable_holes(case, placed, rules, kept),
        {structure: projected_outlines_mm(structure, placed) for structure in shown},
    )


def with_needle(case: Case, implant: Implant, through: TemplateMap, hole: str, rules: NeedleRules) -> Implant:
    """The implant with the deepest useful needle through a hole, on a channel that no other needle has had."""
    if implant.proposed_catheters and not implant.template:
        raise InputError("It is not known where the proposed needles' template stands. Plan a new implant.")
    if hole in rules.forbidden:
        raise InputError(f"Hole {hole} is forbidden. Allow it first.")
    if hole in through.holes.obstacles:
        raise InputError(f"A needle through hole {hole} {through.holes.obstacles[hole]}. Take another hole.")
    if any(catheter.hole == hole for catheter in implant.catheters):
        raise InputError(f"Hole {hole} holds a needle already. Take another hole.")
    has_reconstructed = len(implant.proposed_catheters) < len(implant.catheters)
    taken = (*implant.catheters, *(case.implant.catheters if has_reconstructed else ()))
    needle = replace(through.holes.needles[hole], number=max((catheter.number for catheter in taken), default=0) + 1)
    return replace(implant, catheters=(*implant.catheters, needle), template=through.placed)


def without_needle(implant: Implant, needle: Catheter) -> Implant:
    """The implant with one of its needles taken out."""
    if implant.used_catheters == [needle]:
        raise InputError("The last needle cannot go. Add another first.")
    return replace(implant, catheters=tuple(catheter for catheter in implant.catheters if catheter is not needle))


def front_on_needles(
    case: Case,
    before: Implant,
    implant: Implant,
    rules: NeedleRules,
    settings: RunSettings,
    device: str = "auto",
    watcher: Watcher | None = None,
    on_compile: Callable[[], None] = lambda: None,
) -> Front:
    """The front on an implant that was made from the one `before`.

    The search starts afresh, which is about as quick as going on from a front, and gives the same plans for the same
    needles. The gradient's front is not handed over early, since it would lack the figures for displaced needles.
    """
    if METHODS[settings.method].is_tuning:
        raise InputError("Needles are planned with a direct search, and not with a tuned planner. Take another method.")
    chosen = choose_device(device)
    case.require_answers()
    prepare_kernels(on_compile, settings.method)
    watcher = replace(watcher or Watcher(), on_gradient_front=None)
    return front_on(case, before, implant, rules, settings, chosen, watcher)
