"""From what the files say and what the user chose, to a case: source, aim, roles, and what stays open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from brachyplan.catalog import DEFAULT_PROTOCOL, known_sources, load_protocol, load_source
from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.case import Case, check_fits, part_roles
from brachyplan.model.errors import InputError, Question
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.implant.unused_positions import filled, lists_only_used, missing_count, own_steps_mm
from brachyplan.model.names import role_words
from brachyplan.model.protocol.given import GivenFraction, given_count
from brachyplan.model.protocol.protocol import LEAST_AIM_GY, MOST_AIM_GY, Protocol
from brachyplan.model.records import SAME_AIM, FileChoices, Records
from brachyplan.model.source import SourceModel
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.workflow.case.amendments import Amendments, ProtocolDraft
from brachyplan.workflow.case.checks.course import (
    check_count,
    course_findings,
    fraction_findings,
    with_planned_fractions,
)
from brachyplan.workflow.case.checks.given import given_findings
from brachyplan.workflow.case.checks.hardware import hardware_findings
from brachyplan.workflow.case.checks.source import choice_findings, recognise_source
from brachyplan.workflow.case.checks.target import target_doubt
from brachyplan.workflow.case.checks.vendor_dose import vendor_findings, with_settled_points
from brachyplan.workflow.case.parts import PartChoices, part_findings, with_corrected_parts
from brachyplan.workflow.case.points import PointChoices, assign_point_roles, known_points
from brachyplan.workflow.case.roles import assign_roles, criteria_findings, fitting_protocols
from brachyplan.workflow.case.strength import with_strength
from brachyplan.workflow.course.changes import GivenChanges


@dataclass(frozen=True)
class Choices:
    """What the user decided. Whatever is None or absent is taken from the files."""

    source: str | Path | None = None
    aim_gy: float | None = None
    protocol: str | Path | Protocol | None = None
    roles: Mapping[str, str] = field(default_factory=dict)  # an empty name leaves a role without a structure
    files: FileChoices = field(default_factory=FileChoices)
    amendments: Amendments = field(default_factory=Amendments)
    fill_positions: bool = False
    strength_u: float | None = None  # of a pre-plan's source
    parts: PartChoices = field(default_factory=dict[str, str])
    points: PointChoices = field(default_factory=dict)
    given: GivenChanges = field(default_factory=GivenChanges)


@dataclass(frozen=True, eq=False)
class Review:
    """A case in the making, with every open question at once."""

    records: Records
    source: SourceModel | None
    aim_gy: float
    protocol: Protocol
    roles: Mapping[str, Structure]
    choices: tuple[Finding, ...]
    questions: tuple[Question, ...]
    points: tuple[NamedPoint, ...]
    point_roles: Mapping[str, NamedPoint]
    given: tuple[GivenFraction, ...] = ()

    def case(self) -> Case:
        """The case. Without a source there is no dose, so that question is raised; others wait until scoring."""
        if self.source is None:
            raise self.questions[0]
        return Case(
            self.records,
            self.source,
            self.aim_gy,
            self.protocol,
            self.roles,
            self.choices,
            self.questions,
            self.points,
            self.point_roles,
            self.given,
        )


def review(records: Records, choices: Choices, earlier: Case | None = None) -> Review:
    """Settle the positions, protocol, source, aim and roles, and check them against each other.

    `earlier` is the same patient as a workspace holds it; what `choices` leaves open stays as it was there.
    """
    records, of_positions = _positions(records, choices, earlier)
    records = with_corrected_parts(records, choices.parts)
    source, of_source = _source(records, choices, earlier)
    records, of_strength = with_strength(records, source, choices.strength_u, earlier)
    protocol = original = load_protocol(choices.protocol or (earlier.protocol if earlier else DEFAULT_PROTOCOL))
    protocol_fractions = protocol.course.fractions
    if not isinstance(choices.protocol, Protocol) and (choices.protocol or not earlier):
        protocol = original = with_planned_fractions(protocol, records)
    chosen, amendments, listed = dict(choices.roles), choices.amendments, earlier.given if earlier else ()
    if amendments.fractions and amendments.fractions > 0:  # those with this plan; a protocol counts given ones too
        amendments = replace(amendments, fractions=amendments.fractions + choices.given.count_after(listed))
    points, of_points = known_points(records, choices.points, earlier)
    if choices.amendments != Amendments():
        known = {
            role: name
            for role, name in chosen.items()
            if role.strip().casefold() in (role.name for role in protocol.roles)
        }
        draft = ProtocolDraft(records, protocol, assign_roles(records, protocol, known, earlier)[0], points)
        protocol, chosen = draft.apply(amendments), draft.picked | chosen
    given = choices.given.applied(listed, protocol)
    check_count(protocol, given_count(given))
    if source:
        records = with_settled_points(records, source)
    aim_gy, of_aim = _aim(records, choices, protocol, earlier)
    roles, of_roles = assign_roles(records, protocol, chosen, earlier)
    point_roles, of_point_roles = assign_point_roles(records, points, protocol, chosen, earlier)
    of_roles += of_point_roles
    findings = [*of_positions, *of_source, *of_strength, *of_aim, *of_roles]
    findings += [*part_findings(records.implant, protocol), *of_points]
    findings += fraction_findings(records, protocol, protocol_fractions, given_count(given))
    findings += [Finding(Kind.CRITERIA, protocol.note, basis=Basis.PROTOCOL)] if protocol.note else []
    findings += hardware_findings(records)
    if source:
        findings += vendor_findings(records, source)
    other_roles = {*point_roles, *part_roles(protocol, records)}
    findings += criteria_findings(
        protocol, roles, other_roles, [item for item in of_roles if isinstance(item, Question)]
    )
    findings += _made_otherwise(
        records, protocol, roles, findings, is_protocol_chosen=bool(earlier or choices.protocol or protocol != original)
    )
    assumptions = tuple(item for item in findings if isinstance(item, Finding))
    questions = tuple(item for item in findings if isinstance(item, Question))
    reviewed = Review(records, source, aim_gy, protocol, roles, assumptions, questions, points, point_roles, given)
    if source and not questions:
        case = reviewed.case()
        for criterion in (
            *case.criteria,
            *(criterion for criterion in protocol.criteria if criterion not in original.criteria),
        ):
            check_fits(case, criterion)
        return replace(
            reviewed, choices=(*assumptions, *course_findings(case), *given_findings(case), *target_doubt(case))
        )
    return reviewed


def with_fitting_protocol(records: Records, choices: Choices) -> Choices:
    """The choices with the one installed protocol that fits the structures' names, if none is chosen and just one does.

    It is for the review page, where the user sees and confirms it.
    """
    fitting = [] if choices.protocol or choices.roles else fitting_protocols(records)
    return replace(choices, protocol=fitting[0]) if len(fitting) == 1 else choices


def _positions(records: Records, choices: Choices, earlier: Case | None) -> tuple[Records, list[Finding]]:
    if earlier:
        if choices.fill_positions:
            raise InputError("A workspace's plans are for its positions. Use --fill-positions with the DICOM export.")
        return records, [*earlier.findings_on("positions")]
    count = missing_count(records.implant)
    if count and choices.fill_positions:
        steps = " or ".join(f"{step_mm:g}" for step_mm in sorted(set(filter(None, own_steps_mm(records.implant)))))
        return filled(records), [
            Finding(
                Kind.POSITIONS, f"{count} positions are filled in, {steps} mm apart, as chosen.", basis=Basis.CHOICE
            )
        ]
    if count and lists_only_used(records):
        offer = f"The RT Plan lists only the positions that it uses. {count} more can be filled in (--fill-positions)."
        return records, [Finding(Kind.POSITIONS, offer)]
    return records, []


def _made_otherwise(
    records: Records,
    protocol: Protocol,
    roles: Mapping[str, Structure],
    findings: list[Finding | Question],
    is_protocol_chosen: bool,
) -> list[Finding]:
    """A warning if an exported plan will not score as it did, for a reason that the user did not choose."""
    chosen = {finding.topic for finding in findings if isinstance(finding, Finding) and finding.is_chosen}
    numbers = {role.name: roles[role.name].number if role.name in roles else None for role in protocol.structure_roles}
    for imported in records.plans:
        differences = [
            f"another structure as the {role_words(role)}"
            for role, number in imported.roles.items()
            if numbers.get(role, number) != number and f"role:{role}" not in chosen
        ]
        if imported.protocol and not protocol.has_summary(imported.protocol) and not is_protocol_chosen:
            differences.append(f"another protocol ({imported.protocol})")
        if differences:
            text = f"{imported.file_name} was made with {' and '.join(differences)}, so its figures differ here."
            return [Finding(Kind.CRITERIA, text, Severity.WARNING)]
    return []


def _source(
    records: Records, choices: Choices, earlier: Case | None
) -> tuple[SourceModel | None, list[Finding | Question]]:
    imported = records.first_plan
    if choices.source is not None:
        source = load_source(choices.source)
        choice = Finding(Kind.SOURCE, f"The source is {source.name}, as chosen.", basis=Basis.CHOICE)
        return source, [choice, *choice_findings(records, source)]
    if earlier:
        return earlier.source, [*earlier.findings_on("source")]
    if not imported:
        cause = "The files hold no RT Plan to name the source model, and the model changes the dose."
        return None, [Question("source", cause, "Choose one with --source", tuple(one.id for one in known_sources()))]
    try:
        source, name = recognise_source(imported)
    except Question as question:
        return None, [question]
    return source, [Finding(Kind.SOURCE, f"The source is taken to be {source.name}, from '{name}' in the RT Plan.")]


def checked_aim_gy(aim_gy: float) -> float:
    """An aim that the user gave, if it can be the dose of one fraction."""
    if not LEAST_AIM_GY <= aim_gy <= MOST_AIM_GY:
        raise InputError(f"{aim_gy:g} Gy cannot be an aim. Give --aim-gy the dose of one fraction, in Gy.")
    return float(aim_gy)


def _aim(
    records: Records, choices: Choices, protocol: Protocol, earlier: Case | None
) -> tuple[float, list[Finding | Question]]:
    if choices.aim_gy is not None:
        return checked_aim_gy(choices.aim_gy), [
            Finding(Kind.AIM, f"The aim is {aim_gy_text(choices.aim_gy)}, as chosen.", basis=Basis.CHOICE)
        ]
    imported = records.first_plan
    follows_protocol = not (imported and imported.aims) and choices.protocol is not None
    if earlier and (kept := earlier.findings_on("aim")) and not (follows_protocol and kept[0].basis is Basis.PROTOCOL):
        return earlier.aim_gy, [*kept]
    if not imported and not follows_protocol:
        return protocol.aim_gy, [
            Question("aim", "The files hold no RT Plan to state the aim.", "Give it with --aim-gy")
        ]
    if not (imported and imported.aims):
        lack = "The RT Plan states no aim" if imported else "No RT Plan states an aim"
        note = f"{lack}, so the protocol's {protocol.aim_gy:g} Gy is used."
        return protocol.aim_gy, [Finding(Kind.AIM, note, Severity.WARNING, basis=Basis.PROTOCOL)]
    aim = imported.aims[0]
    if not LEAST_AIM_GY <= aim.dose_gy <= MOST_AIM_GY or not all(
        math.isclose(aim.dose_gy, other.dose_gy, rel_tol=SAME_AIM) and other.is_certain for other in imported.aims
    ):
        stated = " and ".join(dict.fromkeys(f"{other.dose_gy:g} Gy ({other.origin})" for other in imported.aims))
        cause = f"The aim of one fraction is not clear: it is given as {stated}."
        return protocol.aim_gy, [Question("aim", cause, "Give it with --aim-gy")]
    exact = "" if (rounded := aim_gy_text(aim.dose_gy)) == f"{aim.dose_gy:g} Gy" else f" (exactly {aim.dose_gy:g} Gy)"
    return aim.dose_gy, [Finding(Kind.AIM, f"The aim is {rounded}, from the RT Plan's {aim.origin}{exact}.")]
