"""Whether RT Plans on the same positions connect the afterloader alike."""

from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.implant import Implant
from brachyplan.model.records import Records


def hardware_findings(records: Records) -> list[Finding]:
    """Warnings about RT Plans that are delivered otherwise than the one from which new plans are made."""
    return [*_other_hardware(records), *_other_pulses(records)]


def _other_pulses(records: Records) -> list[Finding]:
    def schedule(implant: Implant) -> str:
        return f"PDR in {implant.pulses}" if implant.pulses else "HDR"

    texts = (
        f"{imported.file_name} is {schedule(imported.plan.implant)}, but the case is {schedule(records.implant)}. "
        "Each plan has its own dose over all pulses, and its own EQD2. Their dwell times do not compare, and limits "
        "that are drawn in Gy are the case's."
        for imported in records.plans
        if imported.file_name and imported.plan.implant.pulses != records.implant.pulses
    )
    return [Finding(Kind.HARDWARE, text, Severity.WARNING) for text in texts]


def _other_hardware(records: Records) -> list[Finding]:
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
