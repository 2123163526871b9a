"""Which part of the applicator each channel is: the user's corrections, and what is to be said about the result."""

from collections.abc import Mapping
from dataclasses import replace

from brachyplan.model.errors import InputError
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.implant.applicator.channel_names import (
    channel_called,
    has_applicator,
    listed_channels,
    part_and_side,
)
from brachyplan.model.implant.applicator.corrections import has_parts_to_show, plans_with_parts_of, with_chosen_parts
from brachyplan.model.implant.applicator.recognition import part_stated_by
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import Records

# A part for each channel that is named, by its number or name.
PartChoices = Mapping[int, str] | Mapping[str, str] | Mapping[int | str, str]


def with_corrected_parts(records: Records, chosen: PartChoices) -> Records:
    """The records with the chosen parts. Every plan then has the parts of the case's implant."""
    implant = with_chosen_parts(records.implant, _by_channel(records.implant, chosen))
    plans = plans_with_parts_of(implant, [imported.plan for imported in records.plans])
    # The case's own implant must not go by places, which a channel without positions lacks.
    for index, old in enumerate(records.plans):
        if old.plan.implant is records.implant and plans[index].implant is not implant:
            plans[index] = replace(old.plan, implant=implant)
    imported = tuple(
        old if old.plan is plan else replace(old, plan=plan) for old, plan in zip(records.plans, plans, strict=True)
    )
    if imported == records.plans and implant is records.implant:
        return records
    return replace(records, plans=imported, own_implant=records.own_implant and implant)


def part_findings(implant: Implant, protocol: Protocol) -> list[Finding]:
    """What the channels are taken to be, and a warning if the protocol is for an applicator and none is found."""
    findings = []
    chosen = [catheter for catheter in implant.catheters if catheter.is_part_chosen]
    found = [catheter for catheter in implant.catheters if catheter not in chosen and catheter.part is not Part.NEEDLE]
    if found:
        rest = " The other channels are needles." if len(found) + len(chosen) < len(implant.catheters) else ""
        findings.append(Finding(Kind.PARTS, f"{_listed(implant, found)}, going by names and geometry.{rest}"))
    if chosen:
        findings.append(Finding(Kind.PARTS, f"{_listed(implant, chosen)}, as chosen.", basis=Basis.CHOICE))
    if not has_applicator(implant) and any(criterion.use is Use.LOADING for criterion in protocol.criteria):
        text = (
            "The protocol limits an applicator's loading, but no tandem, ovoid, ring or cylinder is found, so every "
            "channel is planned as a needle. If there is one, say what each channel is (--part)."
        )
        findings.append(Finding(Kind.PARTS, text, Severity.WARNING))
    return findings


def are_parts_asked(implant: Implant, protocol: Protocol) -> bool:
    """Whether a review is to offer the parts. For needles alone, under a protocol without parts, it is not."""
    return bool(implant.catheters) and (has_parts_to_show(implant) or any(role.parts for role in protocol.roles))


def _by_channel(implant: Implant, chosen: PartChoices) -> dict[Catheter, Part]:
    parts: dict[Catheter, Part] = {}
    for name, kind in chosen.items():
        if not implant.catheters:
            raise InputError("A pre-plan has no channels of its own, so none can be a part. Leave out --part.")
        if (catheter := channel_called(implant, str(name))) is None:
            raise InputError(f"'{name}' does not name one channel. Give --part one of: {listed_channels(implant)}.")
        if (part := part_stated_by(str(kind))) is None:
            raise InputError(f"'{kind}' is no part of an applicator. Give --part one of: {', '.join(Part)}.")
        if parts.setdefault(catheter, part) is not part:
            raise InputError(f"--part makes channel {catheter.number} two things. Give one.")
    return parts


def _listed(implant: Implant, catheters: list[Catheter]) -> str:
    """Such as "Channel 1 is the tandem, 2 the ring, 3 a needle"."""
    phrases: list[str] = []
    for catheter in catheters:
        part = part_and_side(implant, catheter)
        if catheter.part is Part.NEEDLE or part[-1].isdecimal():  # one of several
            part = f"{'an' if catheter.part is Part.OVOID else 'a'} {catheter.part}"
        else:
            part = f"the {part}"
        phrases.append(f"{catheter.number} {part}" if phrases else f"Channel {catheter.number} is {part}")
    return ", ".join(phrases)
