"""The doses that an exported RT Plan states: those that were computed become the new plan's, and limits stay."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from pydicom import Dataset

from brachyplan.dicom.elements import coordinates_mm, integer, items, number
from brachyplan.dicom.plan_layout import (
    AIM_DESCRIPTION,
    ROLE_PREFIX,
    fraction_group_of,
    fractions_of,
    setup_references,
    setups_of,
)
from brachyplan.dicom.read.plan.dose_points import final_coefficients, placed_references, read_dose_points
from brachyplan.dicom.read.plan.prescription import (
    SPECIFICATION_POINT,
    group_references,
    is_our_own,
    is_point,
    prescribed_gy,
    read_aims,
)
from brachyplan.dicom.write.control_points import DoseShares
from brachyplan.dicom.write.identity import decimal, fill_in, fitted, item
from brachyplan.dicom.write.points import write_points
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.model.records import SAME_AIM, DosePoint

# From (n, 3) LPS points to the dose rate in Gy/s of each dwell position (rows) at each of them (columns).
DoseRatesAt = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class StatedDoses:
    """What the original RT Plan says of its dose references."""

    points: tuple[DosePoint, ...]
    final_coefficients: list[dict[int | None, float]]  # of each setup
    listed_throughout: list[set[int | None]]  # of each setup

    @classmethod
    def of(cls, original: Dataset) -> "StatedDoses":
        setups = setups_of(original)
        return cls(read_dose_points(original), [*map(final_coefficients, setups)], [*map(_listed_throughout, setups)])


def write_dose_references(
    dataset: Dataset, stated: StatedDoses, case: Case, plan: Plan, dose_rates_at: DoseRatesAt | None
) -> list[DoseShares]:
    """Bring the copied dose references and setup doses in `dataset` up to date, and add points, aim and roles.

    Returns what each channel's control points are to say of them.
    """

    def dwell_doses_gy(points_mm: list[Floats]) -> Floats:
        """Of each dwell position (rows) at each point (columns)."""
        if not points_mm or dose_rates_at is None:
            return np.zeros((len(plan.dwell_times_s), len(points_mm)))
        return plan.dwell_times_s[:, None] * dose_rates_at(np.array(points_mm))

    _restate_aim(dataset, case.aim_gy)
    pairs = zip(placed_references(dataset), stated.points, strict=True)
    prescribed = [reference for (reference, _), point in pairs if point.is_prescribed]
    removed = write_points(dataset, case)
    placed = placed_references(dataset) if dose_rates_at else []
    at_points_gy = dwell_doses_gy([position_mm for _, position_mm in placed])
    _write_point_doses(placed, prescribed, at_points_gy.sum(axis=0), _fractions_at_points(dataset, case, plan))

    first, of_channels = 0, []
    point_numbers = [integer(reference, "DoseReferenceNumber") for reference, _ in placed]
    deliveries = setup_references(fraction_group_of(dataset))
    setups = zip(setups_of(dataset), deliveries, stated.final_coefficients, stated.listed_throughout, strict=True)
    for setup, delivery, coefficients, throughout in setups:
        counts = [(integer(channel, "NumberOfControlPoints") or 0) // 2 for channel in items(setup, "ChannelSequence")]
        rows, first = slice(first, first + sum(counts)), first + sum(counts)
        times_s = plan.dwell_times_s[rows]
        if len(point_mm := coordinates_mm(delivery, SPECIFICATION_POINT)) == 3:
            delivery.BrachyApplicationSetupDose = decimal(dwell_doses_gy([point_mm])[rows].sum())
        elif not number(delivery, "BrachyApplicationSetupDose"):
            delivery.BrachyApplicationSetupDose = decimal(case.aim_gy * times_s.sum() / (plan.total_time_s or 1))
        # A site has no place at which to compute a dose, so it keeps its total, which is shared out by time.
        shares = {
            index: share * times_s / (times_s.sum() or 1)
            for index, share in coefficients.items()
            if index not in removed
        }
        setup_gy = float(delivery.BrachyApplicationSetupDose) or 1
        of_one_pulse_gy = at_points_gy[rows].T / plan.implant.pulse_count
        shares |= dict(zip(point_numbers, of_one_pulse_gy / setup_gy, strict=True))
        for start, end in pairwise(accumulate(counts, initial=0)):
            own = {index: share[start:end] for index, share in shares.items() if index is not None}
            of_channels.append(DoseShares(own, throughout))

    kept = [reference for reference in items(dataset, "DoseReferenceSequence") if not is_our_own(reference)]
    added = _aim_and_roles(case, fractions_of(dataset))
    first_number = max((integer(reference, "DoseReferenceNumber") or 0 for reference in kept), default=0) + 1
    for index, reference in enumerate((*added, *kept), start=first_number):
        fill_in(reference, DoseReferenceNumber=index)
    dataset.DoseReferenceSequence = [*kept, *added]
    return of_channels


def _restate_aim(dataset: Dataset, aim_gy: float) -> None:
    """Where the user set the plan's one aim aside, state the one that was planned for. Several aims stay."""
    fractions = fractions_of(dataset)
    stated_gy = [aim.dose_gy for aim in read_aims(dataset, fractions) if aim.is_certain and not aim.is_at_point]
    if not stated_gy or not all(math.isclose(dose_gy, stated_gy[0], rel_tol=SAME_AIM) for dose_gy in stated_gy):
        return
    if math.isclose(old_gy := stated_gy[0], aim_gy, rel_tol=SAME_AIM):
        return
    for reference in items(dataset, "DoseReferenceSequence"):
        if not is_point(reference) and math.isclose(
            prescribed_gy(dataset, reference), old_gy * fractions, rel_tol=SAME_AIM
        ):
            for holder in (reference, *group_references(dataset, reference)):
                if number(holder, "TargetPrescriptionDose"):
                    holder.TargetPrescriptionDose = decimal(aim_gy * fractions)
    for delivery in setup_references(fraction_group_of(dataset)):
        if dose_gy := number(delivery, "BrachyApplicationSetupDose"):
            delivery.BrachyApplicationSetupDose = decimal(dose_gy * aim_gy / old_gy)


def _fractions_at_points(dataset: Dataset, case: Case, plan: Plan) -> int:
    """How many fractions a point's Target Prescription Dose holds, by the habit of the system that wrote the plan."""
    own = (
        imported for imported in case.records.plans if imported.plan.implant.rt_plan_dicom == plan.implant.rt_plan_dicom
    )
    return 1 if any(imported.points_hold_one_fraction for imported in own) else fractions_of(dataset)


def _write_point_doses(
    placed: list[tuple[Dataset, Floats]], prescribed: list[Dataset], doses_gy: Floats, fractions: int
) -> None:
    """Replace each Target Prescription Dose that held a computed dose. A true prescription stays."""
    for (reference, _), dose_gy in zip(placed, doses_gy, strict=True):
        if any(reference is other for other in prescribed):
            reference.TargetPrescriptionDose = decimal(dose_gy * fractions)


def _listed_throughout(setup: Dataset) -> set[int | None]:
    """The numbers of the dose references that have coefficients between a channel's ends too."""
    return {
        integer(share, "ReferencedDoseReferenceNumber")
        for channel in items(setup, "ChannelSequence")
        for point in items(channel, "BrachyControlPointSequence")[1:-1][:1]
        for share in items(point, "BrachyReferencedDoseReferenceSequence")
    }


def _aim_and_roles(case: Case, fractions: int) -> list[Dataset]:
    """The aim, and the structure in each role, so that the plan scores the same when it is read back."""
    references, with_aim = [], None
    for role in case.protocol.structure_roles:
        structure = case.roles.get(role.name)
        if role.derived or not (structure or case.findings_on(f"role:{role.name}")):
            continue  # it has no ROI, or nobody chose to leave it empty
        references.append(reference := _site(f"{ROLE_PREFIX}{role.name}", role.is_target))
        if structure:
            reference.DoseReferenceStructureType, reference.ReferencedROINumber = "VOLUME", structure.number
        if role.is_target and structure and structure is case.main_target:
            with_aim = reference
    if with_aim is None:
        references.append(with_aim := _site(AIM_DESCRIPTION, is_target=True))
    with_aim.TargetPrescriptionDose = decimal(case.aim_gy * fractions)
    return references


def _site(description: str, is_target: bool) -> Dataset:
    return item(
        DoseReferenceStructureType="SITE",
        DoseReferenceDescription=fitted(description, 64),
        DoseReferenceType="TARGET" if is_target else "ORGAN_AT_RISK",
    )
