"""The points that an RT Plan names, with the doses that its planning system computed there."""

import math
from collections import defaultdict

from pydicom import Dataset

from brachyplan.dicom.elements import coordinates_mm, integer, items, number, text
from brachyplan.dicom.own_marks import name_and_origin
from brachyplan.dicom.plan_layout import MANUFACTURER, fractions_of, setup_reference, setups_of
from brachyplan.dicom.read.plan.pulses import read_pulses
from brachyplan.model import limits
from brachyplan.model.arrays import Floats
from brachyplan.model.records import DosePoint


def placed_references(plan: Dataset) -> list[tuple[Dataset, Floats]]:
    """The dose references that have coordinates, each with its LPS position."""
    references = items(plan, "DoseReferenceSequence")
    limits.DOSE_POINTS.check(len(references))
    positions_mm = [coordinates_mm(reference, "DoseReferencePointCoordinates") for reference in references]
    return [(reference, at_mm) for reference, at_mm in zip(references, positions_mm, strict=True) if len(at_mm) == 3]


def read_dose_points(plan: Dataset) -> tuple[DosePoint, ...]:
    """One for each placed reference. Its dose follows from the coefficients, or else from Target Prescription Dose."""
    placed, fractions = placed_references(plan), fractions_of(plan)
    pulse_count = pulses.count if placed and (pulses := read_pulses(plan)) else 1  # a coefficient is of one pulse
    doses_gy: dict[int | None, float] = defaultdict(float)
    for setup in setups_of(plan) if placed else ():
        setup_gy = number(setup_reference(plan, setup) or Dataset(), "BrachyApplicationSetupDose") or 0
        for index, coefficient in final_coefficients(setup).items():
            doses_gy[index] += coefficient * setup_gy * pulse_count
    points = []
    for reference, position_mm in placed:
        index = integer(reference, "DoseReferenceNumber")
        computed_gy, stated_gy = doses_gy.get(index), number(reference, "TargetPrescriptionDose") or 0
        # Beside coefficients it is a true prescription, unless an export of ours put the same dose in both.
        is_prescribed = stated_gy > 0 and (
            not computed_gy
            or (
                text(plan, "Manufacturer") == MANUFACTURER
                and any(math.isclose(stated_gy, count * computed_gy, rel_tol=1e-7) for count in (1, fractions))
            )
        )
        dose_gy = stated_gy / fractions if is_prescribed else computed_gy or 0
        name, origin = name_and_origin(reference)
        name = name or f"Point {index}"
        points.append(DosePoint(name, position_mm, dose_gy if dose_gy > 0 else None, is_prescribed, origin))
    return tuple(points)


def final_coefficients(setup: Dataset) -> dict[int | None, float]:
    """By dose reference number, its dose as a share of the setup's: the sum of each channel's last coefficient."""
    shares: dict[int | None, float] = defaultdict(float)
    for channel in items(setup, "ChannelSequence"):
        points = items(channel, "BrachyControlPointSequence")
        last = max(reversed(points), key=lambda point: integer(point, "ControlPointIndex") or 0, default=Dataset())
        for share in items(last, "BrachyReferencedDoseReferenceSequence"):
            coefficient = number(share, "CumulativeDoseReferenceCoefficient") or 0
            shares[integer(share, "ReferencedDoseReferenceNumber")] += coefficient
    return shares
