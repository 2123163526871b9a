"""The source's strength in a pre-plan, where no RT Plan states it."""

from dataclasses import replace
from typing import NamedTuple

from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Basis, Finding, Kind, Severity
from brachyplan.model.names import plain
from brachyplan.model.records import NOMINAL_STRENGTH_U, Records
from brachyplan.model.source import SourceModel


class Strengths(NamedTuple):
    """The air kerma strengths of one kind of source. A figure in Ci, GBq or mGy m²/h lies below the least."""

    kind: str
    least_u: float
    nominal_u: float
    most_u: float


_HDR = Strengths("an HDR source", 1_000, NOMINAL_STRENGTH_U, 200_000)
_PDR = Strengths("a PDR source", 400, 4_070, 20_000)  # 1 Ci of Ir-192
_COBALT = Strengths("a Co-60 source", 1_000, 22_600, 35_000)  # 2 Ci; what is usual for Ir-192 lies above the most


def strengths_of(source: SourceModel | None) -> Strengths:
    """The strengths that such a source has; those of Ir-192 HDR while it is not known."""
    if source and plain(source.isotope) == "co60":
        return _COBALT
    return _PDR if source and source.mode == "PDR" else _HDR


def with_strength(
    records: Records, source: SourceModel | None, strength_u: float | None, earlier: Case | None
) -> tuple[Records, list[Finding]]:
    """The records with the strength that the user gave, if any, and the finding on a pre-plan's strength."""
    if first := records.first_plan:
        if strength_u is not None:
            raise InputError(
                f"{first.file_name} states the source's strength, {records.implant.air_kerma_strength_u:.0f} U, and "
                "its times hold for that. Leave out --strength-u; for another day, give --treatment-date."
            )
        return records, []
    usual = strengths_of(source)
    if strength_u is None and earlier:
        findings = [finding for finding in earlier.findings_on(Kind.STRENGTH) if not finding.is_warning]
        if not usual.least_u <= (kept_u := records.implant.air_kerma_strength_u) <= usual.most_u:
            text = f"The workspace's {kept_u:,.0f} U is not the strength of {usual.kind}. Check the source."
            findings.append(Finding(Kind.STRENGTH, text, Severity.WARNING))
        return records, findings
    if strength_u is None:
        strength_u = usual.nominal_u
        text = f"The source's strength is taken to be {strength_u:,.0f} U, as no RT Plan states it (--strength-u)."
        finding = Finding(Kind.STRENGTH, text)
    elif usual.least_u <= strength_u <= usual.most_u:
        finding = Finding(
            Kind.STRENGTH, f"The source's strength is {strength_u:,.0f} U, as chosen.", basis=Basis.CHOICE
        )
    else:
        raise InputError(
            f"{strength_u:g} U is not the strength of {usual.kind}. Give from {usual.least_u:,} to {usual.most_u:,} U, "
            "which is µGy m²/h (--strength-u)."
        )
    if strength_u != records.implant.air_kerma_strength_u:
        records = replace(records, own_implant=replace(records.implant, air_kerma_strength_u=float(strength_u)))
    return records, [finding]
