"""What a planner asks of the needles, and the pool of needles that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.template import PlacedTemplate, Template
from brachyplan.model.names import counted
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.planning.needles.holes import usable_holes
from brachyplan.planning.needles.placement import Placement, place_template


@dataclass(frozen=True)
class NeedleRequest:
    """One of three things: new implants with `counts` needles, `add` more needles, or `remove` some."""

    template: Template
    counts: tuple[int, ...] = ()
    add: int | None = None
    remove: int | None = None
    rules: NeedleRules = field(default_factory=NeedleRules)
    placement: Placement = field(default_factory=Placement)

    def __post_init__(self) -> None:
        if [bool(self.counts), self.add is not None, self.remove is not None].count(True) != 1:
            raise InputError("Say how many needles to plan, to add or to remove: one of --count, --add and --remove.")
        if (least := min(self.counts or [self.add or self.remove or 0])) < 1:
            raise InputError(f"{least} is no number of needles to plan with. Give at least 1.")
        if self.remove and (self.rules.required or self.rules.forbidden):
            raise InputError("Removing needles uses no new hole. Require and forbid none (--require, --forbid).")


@dataclass(frozen=True, eq=False)
class Pool:
    """The needles to choose from, as one implant. The first `kept` of them are those of the implant that is in."""

    implant: Implant
    kept: int
    required: tuple[int, ...]  # indices of the needles that every layout must have
    counts: tuple[int, ...]  # of the layouts that are asked for, falling


def pool_for(case: Case, present: Implant, request: NeedleRequest, locked_s: Sequence[tuple[int, float]] = ()) -> Pool:
    """The pool for a request, given the needles that are `present`. What cannot be done is an `InputError`.

    A needle with a time in `locked_s`, which names rows of `present`, is not removed.
    """
    kept = tuple(present.used_catheters) if not request.counts else ()
    if not (request.counts or kept):
        raise InputError("The case has no needles to add to or to remove. Plan some first (--count).")
    if request.remove:
        if request.remove >= len(kept):
            needles = counted(len(kept), "needle")
            raise InputError(f"The implant has {needles}, so {request.remove} cannot go. Remove fewer.")
        staying = sorted({kept.index(present.locate(dwell)[0]) for dwell, time_s in locked_s if time_s})
        if request.remove > len(kept) - len(staying):
            raise InputError(f"A needle with a locked time stays, so {request.remove} cannot go. Free some.")
        return Pool(replace(present, catheters=kept), len(kept), tuple(staying), (len(kept) - request.remove,))

    rules, placed = request.rules, _placed(case, present, request)
    holes = usable_holes(case, placed, rules, present if kept else None)
    for hole in rules.required:
        if hole in holes.obstacles:
            raise InputError(f"A needle through the required hole {hole} {holes.obstacles[hole]}. Require another.")
    new = [needle for hole, needle in holes.needles.items() if hole not in rules.forbidden]
    if not new:
        causes = ", or ".join(dict.fromkeys(holes.obstacles.values()))
        raise InputError(
            f"No hole of the template gives a needle in {case.main_target.name}: each one {causes}"
            f"{', or is forbidden' if holes.needles else ''}. Move or tilt the template, or ask for less."
        )
    wanted = request.counts or (request.add or 0,)
    if max(wanted) > len(new):
        raise InputError(
            f"{max(wanted)} needles do not fit: only {counted(len(new), 'hole')} can reach {case.main_target.name} and "
            "keep clear of the rest. Ask for fewer, or allow a smaller clearance (--clearance-mm)."
        )
    if min(wanted) < len(rules.required):
        needles = counted(min(wanted), "needle")
        raise InputError(f"{len(rules.required)} holes are required, so {needles} would be too few. Ask for more.")
    first = max((catheter.number for catheter in present.catheters if kept), default=0) + 1
    numbered = [replace(needle, number=number) for number, needle in enumerate(new, start=first)]
    required = [*range(len(kept)), *(len(kept) + row for row, one in enumerate(new) if one.hole in rules.required)]
    implant = replace(present, catheters=(*kept, *numbered), template=placed)
    return Pool(
        implant, len(kept), tuple(required), tuple(sorted({len(kept) + count for count in wanted}, reverse=True))
    )


def _placed(case: Case, present: Implant, request: NeedleRequest) -> PlacedTemplate:
    """A template that already holds needles stays where it is."""
    if request.add and present.proposed_catheters and not present.template:
        raise InputError("It is not known where the proposed needles' template stands. Plan them anew (--count).")
    if not (request.add and present.template and present.proposed_catheters):
        return place_template(case, case.implant, request.template, request.placement)
    if request.placement != Placement():
        raise InputError("The template holds the needles planned so far, and cannot move. Plan them anew (--count).")
    return present.template
