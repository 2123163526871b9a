"""The course that EQD2 assumes, set beside the fractions of the RT Plans."""

from dataclasses import replace

from brachyplan.model.case import Case
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import counted
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.model.records import Records

_USUAL_PDR_FRACTIONS = 2


def with_planned_fractions(protocol: Protocol, records: Records) -> Protocol:
    """The protocol with at least the RT Plan's fractions in its course. Fewer may be one implant of several."""
    planned = records.fractions
    if not 0 < protocol.course.fractions < planned:
        return protocol
    return replace(protocol, course=replace(protocol.course, fractions=planned))


def fraction_findings(records: Records, protocol: Protocol, written: int) -> list[Finding]:
    """A warning for each RT Plan whose fractions are not the course's. `written` is the count in the protocol's file.

    A plan of one fraction is the usual way to plan one fraction of a course.
    """
    if not (first := records.first_plan):
        return []
    counted, findings = protocol.course.fractions or first.fractions, []
    others: dict[int, str] = {}
    for imported in records.plans:
        if imported.file_name and imported.fractions not in (1, counted):
            others.setdefault(imported.fractions, imported.file_name)
    for fractions, name in others.items():
        findings.append(
            f"{name} has {fractions} fractions, but the course has {counted}. Any EQD2 counts {counted}; if that is "
            "not what the patient gets, set the number (--fractions)."
        )
    if records.implant.pulses and counted > max(_USUAL_PDR_FRACTIONS, first.fractions):
        findings.append(
            f"Any EQD2 counts {counted} PDR fractions, each of {records.implant.pulses}. PDR is mostly given in one "
            "or two; if that is so here, set the number (--fractions)."
        )
    if 0 < written < counted == first.fractions:
        findings.append(
            f"{first.file_name} has {counted} fractions, but the protocol's course has {written}. Any EQD2 counts the "
            f"plan's {counted}. Check that the protocol's criteria hold for that many."
        )
    return [Finding(Kind.CRITERIA, text, Severity.WARNING) for text in findings]


def course_findings(case: Case) -> list[Finding]:
    """What the figures in EQD2 rest on."""
    scales = {criterion.role: case.eqd2(criterion.role) for criterion in case.criteria if criterion.dose.unit == EQD2}
    if not scales:
        return []
    course = next(iter(scales.values())).course
    fractions = counted(course.fractions, "fraction")
    external = (
        f"{course.external_gy:g} Gy in {counted(course.external_fractions, 'fraction')}"
        if course.external_gy
        else "nothing"
    )
    each = "; ".join(
        f"{role} α/β {scale.alpha_beta_gy:g} Gy" + (f", {scale.earlier_gy:g} Gy earlier" if scale.earlier_gy else "")
        for role, scale in scales.items()
    )
    return [
        Finding(
            Kind.CRITERIA, f"EQD2 counts {fractions} like this one, and {external} from the external beam ({each})."
        )
    ]
