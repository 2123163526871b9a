"""Whether RT Plans on the same positions connect the afterloader alike."""

from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.records import Records


def hardware_findings(records: Records) -> list[Finding]:
    """A warning that names the first RT Plan with other hardware than the one from which new plans take theirs."""
    if not (first := records.first_plan):
        return []
    for imported in records.plans[1:]:
        implant = imported.plan.implant
        is_on_same_positions = imported.file_name and implant.is_same_as(records.implant)
        if is_on_same_positions and (kinds := records.implant.hardware_differences(implant)):
            text = (
                f"{imported.file_name} has other {', '.join(kinds)} than {first.file_name}. Each is exported with "
                f"its own, and new plans with those of {first.file_name}. If those are not the ones in use, open "
                "the case from the other (--plan-file)."
            )
            return [Finding(Kind.HARDWARE, text, Severity.WARNING)]
    return []
