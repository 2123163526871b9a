"""The case's points as dose references of an exported RT Plan."""

from pydicom import Dataset

from brachyplan.dicom.elements import integer, items
from brachyplan.dicom.own_marks import ORIGIN_MARKS, name_and_origin, write_point_roles
from brachyplan.dicom.read.plan.dose_points import placed_references
from brachyplan.dicom.write.identity import decimal, fitted, item
from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.case import Case
from brachyplan.model.findings import Basis
from brachyplan.model.protocol.criterion import Use

_MOST_BYTES = 64  # of a description


def write_points(plan: Dataset, case: Case) -> set[int | None]:
    """Add the points that the plan lacks, in place of those that an earlier export added, and record chosen roles.

    Returns the numbers of the dose references that were taken out.
    """
    references, placed = items(plan, "DoseReferenceSequence"), placed_references(plan)
    earlier = [reference for reference, _ in placed if name_and_origin(reference)[1] is not PointOrigin.PLAN]
    kept = [reference for reference in references if not any(reference is other for other in earlier)]
    own_mm = [at_mm for reference, at_mm in placed if not any(reference is other for other in earlier)]
    missing = [
        point for point in case.points if point.origin is not PointOrigin.PLAN or not any(map(point.is_at, own_mm))
    ]
    first = max((integer(reference, "DoseReferenceNumber") or 0 for reference in references), default=0) + 1
    plan.DoseReferenceSequence = [*kept, *(_reference(case, *pair) for pair in enumerate(missing, start=first))]
    write_point_roles(plan, _chosen_roles(case))
    return {integer(reference, "DoseReferenceNumber") for reference in earlier}


def _reference(case: Case, number: int, point: NamedPoint) -> Dataset:
    covered = (criterion.role for criterion in case.criteria if criterion.use is Use.COVERAGE)
    is_target = point.origin is PointOrigin.CONSTRUCTED or point in map(case.point_roles.get, covered)
    mark = ORIGIN_MARKS.get(point.origin, "")
    return item(
        DoseReferenceNumber=number,
        DoseReferenceStructureType="COORDINATES",
        DoseReferenceDescription=fitted(point.name, _MOST_BYTES - len(mark)) + mark,
        DoseReferencePointCoordinates=list(map(decimal, point.position_mm)),
        DoseReferenceType="TARGET" if is_target else "ORGAN_AT_RISK",
    )


def _chosen_roles(case: Case) -> dict[str, str]:
    """The point's name in each role that its name alone would not give it."""
    return {
        role.name: case.point_roles[role.name].name if role.name in case.point_roles else ""
        for role in case.protocol.roles
        if role.is_point and any(found.basis is not Basis.NAME for found in case.findings_on(f"role:{role.name}"))
    }
