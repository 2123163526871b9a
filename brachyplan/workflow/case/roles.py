"""Which structure plays which role, and which criteria are dropped for want of one."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from brachyplan.catalog import load_protocol, protocol_names
from brachyplan.model.anatomy.derivation import formula_words, parse_formula
from brachyplan.model.anatomy.structure import Structure, called
from brachyplan.model.case import Case, applies
from brachyplan.model.errors import InputError, Question
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.names import plain, role_title, role_words
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.protocol import Protocol, Role
from brachyplan.model.records import Records, UnreadStructure
from brachyplan.workflow.case.amendments import SURROUNDINGS
from brachyplan.workflow.case.derived_structures import derive


def assign_roles(
    records: Records, protocol: Protocol, chosen: Mapping[str, str], earlier: Case | None
) -> tuple[dict[str, Structure], list[Finding | Question]]:
    """The structure in each role, and a finding or a question about each.

    A role is filled by the user's choice, or else as a workspace or an exported plan recorded it, or else by name.
    """
    chosen = {role.strip().casefold(): name.strip() for role, name in chosen.items()}
    role_names = [role.name for role in protocol.roles]
    for role_name in chosen.keys() - set(role_names):
        raise InputError(f"The protocol has no role '{role_name}'. Give --role one of: {', '.join(role_names)}.")
    chosen = {role: name for role, name in chosen.items() if protocol.role(role).is_structure}
    picked = {role: _named(records, role, name) for role, name in chosen.items() if name}
    free = [structure for structure in records.structures if structure.slabs and structure not in picked.values()]

    roles: dict[str, Structure] = {}
    findings: list[Finding | Question] = []
    for role in (role for role in protocol.structure_roles if role.name in chosen or not role.derived):
        topic = f"role:{role.name}"
        kept = earlier.findings_on(topic) if earlier and role.name not in chosen else ()
        if earlier and kept and not earlier.protocol.role(role.name).derived:
            findings += kept
            if role.name in earlier.roles:
                roles[role.name] = earlier.roles[role.name]
            elif role.required:
                findings.append(_question(records, role, []))
            continue
        unread: list[UnreadStructure] = []
        if role.name in chosen:
            basis, candidates = Basis.CHOICE, [picked[role.name]] if role.name in picked else []
        elif role.name in (recorded := records.first_plan.roles if records.first_plan else {}):
            basis, candidates = (
                Basis.FILES,
                [structure for structure in free if structure.number == recorded[role.name]],
            )
            unread = [structure for structure in records.unread if structure.number == recorded[role.name]]
        else:
            basis, candidates = Basis.NAME, [structure for structure in free if role.matches(structure.name)]
            unread = [structure for structure in records.unread if role.matches(structure.name)]

        if unread:
            findings.append(_unread_question(records, role, unread[0]))
        elif len(candidates) > 1 or (role.required and not candidates):
            findings.append(_question(records, role, candidates))
        elif candidates or basis is not Basis.NAME:
            name = candidates[0].name if candidates else "No structure"
            findings.append(Finding.of_role(role.name, name, basis))
            if candidates:
                roles[role.name] = candidates[0]
    for role in (role for role in protocol.roles if role.derived and role.name not in chosen):
        if structure := derive(records, protocol, role, roles):
            roles[role.name] = structure
            made_of = formula_words(parse_formula(role.derived), {other.name for other in protocol.roles})
            text = f"{role_title(role.name)}: {made_of}, {structure.volume_cc:.1f} cc."
            findings.append(Finding(Kind.ROLE, text, role=role.name))
    return {role.name: roles[role.name] for role in protocol.roles if role.name in roles}, findings


def _named(records: Records, role: str, name: str) -> Structure:
    matches = called(name, records.structures)
    if len(matches) == 1 and matches[0].slabs:
        return matches[0]
    for unread in records.unread:
        if plain(unread.name) == plain(name):
            raise _choose(records, role, f"{unread.cause} It cannot be the {role_words(role)}.")
    cause = f"{name} has no contours." if len(matches) == 1 else f"'{name}' does not name one structure."
    raise _choose(records, role, cause)


def _unread_question(records: Records, role: Role, unread: UnreadStructure) -> Question:
    """The question about a role whose structure cannot be read, and whose criteria would go unchecked."""
    cause = f"{unread.cause} It would be the {role_words(role.name)}, whose criteria cannot be checked without it."
    without = "" if role.required else f", leave those criteria unchecked with --role {role.name}="
    way_out = f"Mend it and export again{without} or choose another structure with --role {role.name}=NAME"
    return Question(
        f"role:{role.name}",
        cause,
        way_out,
        tuple(structure.name for structure in records.structures if structure.slabs),
    )


def _question(records: Records, role: Role, candidates: list[Structure]) -> Question:
    if candidates:
        return _choose(records, role.name, f"More than one structure could be the {role_words(role.name)}.", candidates)
    cause, fitting = (
        f"No structure is recognised as the {role_words(role.name)}, which the protocol needs.",
        fitting_protocols(records),
    )
    question = _choose(records, role.name, cause + "".join(f" The protocol {name} would fit." for name in fitting))
    if fitting:
        way_out = (
            f"Take that with --protocol {fitting[0]}, or name the {role_words(role.name)} with --role {role.name}=NAME"
        )
        return Question(question.topic, question.cause, way_out, question.choices)
    return question


def fitting_protocols(records: Records) -> list[str]:
    """The installed protocols whose required roles all go by a structure's name."""
    names = []
    for name in protocol_names():
        with suppress(InputError):
            required = [role for role in load_protocol(name).structure_roles if role.required]
            if required and all(
                any(role.matches(structure.name) for structure in records.structures if structure.slabs)
                for role in required
            ):
                names.append(name)
    return names


def _choose(records: Records, role: str, cause: str, candidates: list[Structure] | None = None) -> Question:
    names = tuple(structure.name for structure in candidates or records.structures if structure.slabs)
    if not names:
        cause = f"The case has no contours, so there is no {role_words(role)} to plan for."
        return Question(f"role:{role}", cause, "Export the RT Structure Set into the same folder")
    return Question(f"role:{role}", cause, f"Choose it with --role {role}=NAME", names)


def criteria_findings(
    protocol: Protocol, roles: Mapping[str, Structure], other_roles: Collection[str], asked: list[Question]
) -> list[Finding | Question]:
    """A warning for what is dropped, and a question if that leaves nothing to trade off.

    `other_roles` are the roles for points and parts that are filled.
    """
    findings: list[Finding | Question] = []
    for role in protocol.roles:
        dropped = [str(criterion) for criterion in role.criteria if not applies(criterion, roles, other_roles)]
        if dropped and not any(question.topic == f"role:{role.name}" for question in asked):
            structure = roles.get(role.name)
            kind = "point" if role.is_point else "channel" if role.parts else "structure"
            why = f"{structure.name} is only {structure.volume_cc:.2f} cc" if structure else f"no {kind} has that role"
            text = f"Not checked: {role_words(role.name)} {', '.join(dropped)} ({why})."
            findings.append(Finding(Kind.UNCHECKED, text, Severity.WARNING, role=role.name))
    for structure in dict.fromkeys(roles.values()):
        if len(played := [role for role, other in roles.items() if other is structure]) > 1:
            findings.append(
                Finding(
                    Kind.CRITERIA,
                    f"{structure.name} is both the {' and the '.join(map(role_words, played))}.",
                    Severity.WARNING,
                )
            )
    offer = "Spare the tissue around the target (--spare-surroundings)"
    if is_bare := not asked and all(protocol.role(name).is_target for name in roles):
        findings.append(
            Finding(
                Kind.SURROUNDINGS,
                f"The case has a target but no organs, so nothing outside it is spared. {offer}.",
                Severity.WARNING,
            )
        )
    for use in (Use.COVERAGE, Use.SPARING):
        wanted = [criterion for criterion in protocol.criteria if criterion.use is use]
        if not asked and not any(applies(criterion, roles, other_roles) for criterion in wanted):
            cause, role_name = f"None of the protocol's {use} criteria has a structure to apply to.", wanted[0].role
            if is_bare and use is Use.SPARING:
                cause = "The case has a target but no organs, so there is nothing to spare."
                findings.append(
                    Question(SURROUNDINGS, cause, f"{offer}, or name an organ with --role {role_name}=NAME")
                )
            else:
                findings.append(Question(f"role:{role_name}", cause, f"Choose one with --role {role_name}=NAME"))
    return findings
