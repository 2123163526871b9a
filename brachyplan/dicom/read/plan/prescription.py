"""What an RT Plan prescribes: its aim, and in one of our own exports the roles and the protocol."""

from pydicom import Dataset

from brachyplan.dicom.elements import integer, items, number, text
from brachyplan.dicom.plan_layout import (
    AIM_DESCRIPTION,
    PROTOCOL_PREFIX,
    ROLE_PREFIX,
    fraction_group_of,
    setup_references,
)
from brachyplan.model.records import StatedAim

SPECIFICATION_POINT = "BrachyApplicationSetupDoseSpecificationPoint"


def read_aims(plan: Dataset, fractions: int) -> tuple[StatedAim, ...]:
    """The aims per fraction. One that we recorded comes first; doses at points count only where there is no other."""
    recorded: list[StatedAim] = []
    at_points: list[StatedAim] = []
    others: list[StatedAim] = []
    for reference in items(plan, "DoseReferenceSequence"):
        if total_gy := prescribed_gy(plan, reference):
            origin = "Target Prescription Dose"
            if fractions > 1:
                origin += f", {total_gy:g} Gy in {fractions} fractions"
            aims = recorded if is_our_own(reference) else at_points if is_point(reference) else others
            aims.append(StatedAim(total_gy / fractions, origin, is_at_point=is_point(reference)))
    setups = setup_references(fraction_group_of(plan))
    if (of_setups := _aim_of_setups(setups)) and (of_setups.is_certain or not (others or at_points)):
        (at_points if any(text(setup, SPECIFICATION_POINT) for setup in setups) else others).append(of_setups)
    return tuple(recorded or others or at_points)


def prescribed_gy(plan: Dataset, reference: Dataset) -> float:
    """A target's Target Prescription Dose, as the fraction group or else the reference states it; 0 if none."""
    if text(reference, "DoseReferenceType").upper() not in ("TARGET", ""):
        return 0
    doses_gy = (number(holder, "TargetPrescriptionDose") for holder in (*group_references(plan, reference), reference))
    return max(next(filter(None, doses_gy), 0), 0)


def group_references(plan: Dataset, reference: Dataset) -> list[Dataset]:
    """The fraction group's own items on a dose reference."""
    return [
        item
        for item in items(fraction_group_of(plan), "ReferencedDoseReferenceSequence")
        if integer(item, "ReferencedDoseReferenceNumber") == integer(reference, "DoseReferenceNumber")
    ]


def is_point(reference: Dataset) -> bool:
    return text(reference, "DoseReferenceStructureType").upper() in ("COORDINATES", "POINT")


def is_our_own(reference: Dataset) -> bool:
    """Whether an export added this dose reference, to record a role or the aim."""
    return text(reference, "DoseReferenceDescription").startswith((ROLE_PREFIX, AIM_DESCRIPTION))


def _aim_of_setups(setups: list[Dataset]) -> StatedAim | None:
    """A fraction delivers every setup, so their doses add up."""
    doses_gy = [max(number(setup, "BrachyApplicationSetupDose") or 0, 0) for setup in setups]
    if not any(doses_gy):
        return None
    points = {text(setup, SPECIFICATION_POINT) for setup in setups}
    origin = "Brachy Application Setup Dose"
    if len(points) > 1:
        origin += " at different points"
    elif any(points):
        origin += " at a point"
    if len(setups) > 1:
        origin += f", {' + '.join(f'{dose_gy:g}' if dose_gy else 'none' for dose_gy in doses_gy)} over its setups"
    return StatedAim(sum(doses_gy), origin, is_certain=all(doses_gy) and len(points) == 1)


def read_roles(plan: Dataset) -> dict[str, int | None]:
    """The ROI number in each role. A role that was left empty is recorded as a site, which has no ROI."""
    roles = {}
    for reference in items(plan, "DoseReferenceSequence"):
        description, roi = text(reference, "DoseReferenceDescription"), integer(reference, "ReferencedROINumber")
        is_site = text(reference, "DoseReferenceStructureType") == "SITE"
        if description.startswith(ROLE_PREFIX) and (is_site or roi is not None):
            roles[description.removeprefix(ROLE_PREFIX)] = roi
    return roles


def read_protocol_summary(plan: Dataset) -> str:
    return text(plan, "PrescriptionDescription").partition(PROTOCOL_PREFIX)[2]
