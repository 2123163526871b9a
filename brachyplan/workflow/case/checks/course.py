"""The course that EQD2 assumes, set beside the fractions of the RT Plans."""

from dataclasses import replace

from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import counted, role_words
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.given import given_count
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import Records

_USUAL_PDR_FRACTIONS = 2


def with_planned_fractions(protocol: Protocol, records: Records) -> Protocol:
    """The protocol with at least the RT Plan's fractions in its course. Fewer may be one implant of several."""
    planned = records.fractions
    if not 0 < protocol.course.fractions < planned:
        return protocol
    return replace(protocol, course=replace(protocol.course, fractions=planned))


def check_count(protocol: Protocol, given: int) -> None:
    """Refuse a course in which the `given` fractions leave none for this plan."""
    if 0 < (total := protocol.course.fractions) <= given:
        raise InputError(
            f"The course has {counted(total, 'fraction')}, and {given} given leave none for this plan. Say how many "
            "get this plan (--fractions), or drop a given one (--drop-given)."
        )


def fraction_findings(records: Records, protocol: Protocol, written: int, given: int) -> list[Finding]:
    """A warning for each RT Plan whose fractions are not the course's. `written` is the count in the protocol's file.

    A plan of one fraction is the usual way to plan one fraction of a course.
    """
    if not (first := records.first_plan):
        return []
    total, findings = protocol.course.fractions, []
    counted, left = total - given if total else first.fractions, " to come" if given else ""
    others: dict[int, str] = {}
    for imported in records.plans:
        if imported.file_name and imported.fractions not in (1, counted):
            others.setdefault(imported.fractions, imported.file_name)
    for fractions, name in others.items():
        findings.append(
            f"{name} has {fractions} fractions, but the course has {counted}{left}. Any EQD2 counts {counted}; if "
            "that is not what the patient gets, set the number (--fractions)."
        )
    if records.implant.pulses and counted > max(_USUAL_PDR_FRACTIONS, first.fractions):
        findings.append(
            f"Any EQD2 counts {counted} PDR fractions, each of {records.implant.pulses}. PDR is mostly given in one "
            "or two; if that is so here, set the number (--fractions)."
        )
    if 0 < written < total == first.fractions:
        findings.append(
            f"{first.file_name} has {total} fractions, but the protocol's course has {written}. Any EQD2 counts the "
            f"plan's {total}. Check that the protocol's criteria hold for that many."
        )
    return [Finding(Kind.COURSE, text, Severity.WARNING) for text in findings]


def course_findings(case: Case) -> list[Finding]:
    """What the figures in EQD2 rest on."""
    roles = dict.fromkeys(case.protocol.role(one.role) for one in case.criteria if one.dose.unit == EQD2)
    if not roles:
        return []
    course, fractions = case.protocol.course, counted(case.fractions_to_come, "fraction")
    if case.given:
        fractions = f"{counted(given_count(case.given), 'given fraction')}, {fractions}"
    external = (
        f"{course.external_gy:g} Gy in {counted(course.external_fractions, 'fraction')}"
        if course.external_gy
        else "nothing"
    )
    by_ratio: dict[float | None, list[str]] = {}
    for role in roles:
        earlier = f" with {role.earlier_eqd2_gy:g} Gy earlier" if role.earlier_eqd2_gy else ""
        by_ratio.setdefault(role.alpha_beta_gy, []).append(role_words(role.name) + earlier)
    each = "; ".join(f"α/β {ratio_gy:g} Gy for {', '.join(names)}" for ratio_gy, names in by_ratio.items())
    return [
        Finding(
            Kind.CRITERIA, f"EQD2 counts {fractions} like this one, and {external} from the external beam ({each})."
        )
    ]
