"""The source's strength in a pre-plan, where no RT Plan states it."""

from dataclasses import replace

from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Basis, Finding, Kind
from brachyplan.model.records import NOMINAL_STRENGTH_U, Records

LEAST_U, MOST_U = 1_000, 200_000  # a figure in Ci, GBq or mGy m²/h lies below


def with_strength(records: Records, strength_u: float | None, earlier: Case | None) -> tuple[Records, list[Finding]]:
    """The records with the strength that the user gave, if any, and the finding on a pre-plan's strength."""
    if first := records.first_plan:
        if strength_u is not None:
            raise InputError(
                f"{first.file_name} states the source's strength, {records.implant.air_kerma_strength_u:.0f} U, and "
                "its times hold for that. Leave out --strength-u; for another day, give --treatment-date."
            )
        return records, []
    if strength_u is None and earlier:
        return records, [*earlier.findings_on(Kind.STRENGTH)]
    if strength_u is None:
        text = (
            f"The source's strength is taken to be {NOMINAL_STRENGTH_U:,.0f} U, as no RT Plan states it (--strength-u)."
        )
        return records, [Finding(Kind.STRENGTH, text)]
    if not LEAST_U <= strength_u <= MOST_U:
        raise InputError(
            f"{strength_u:g} U is not the strength of an HDR source. Give from {LEAST_U:,} to {MOST_U:,} U, which is "
            "µGy m²/h (--strength-u)."
        )
    if strength_u != records.implant.air_kerma_strength_u:
        records = replace(records, own_implant=replace(records.implant, air_kerma_strength_u=float(strength_u)))
    return records, [
        Finding(Kind.STRENGTH, f"The source's strength is {strength_u:,.0f} U, as chosen.", basis=Basis.CHOICE)
    ]
