"""Writing an RT Plan. It is built anew, so nothing that described the old dwell times can pass for true."""

from datetime import date

import numpy as np
from pydicom import Dataset
from pydicom.uid import RTPlanStorage

from brachyplan.dicom.elements import integer, items, number, text
from brachyplan.dicom.identity import carry_over, decimal, decimals, fitted, item, new_object, reference_to
from brachyplan.dicom.plan_layout import (
    NAME_SEPARATOR,
    NOMINAL_DATE,
    PROTOCOL_PREFIX,
    ROLE_PREFIX,
    channels_of,
    source_of,
)
from brachyplan.model.arrays import Floats
from brachyplan.model.case import NOT_A_MEDICAL_DEVICE, Case
from brachyplan.model.implant import Catheter, Plan
from brachyplan.model.names import short_label
from brachyplan.model.needles import nearest_needles


def build_plan(
    case: Case,
    plan: Plan,
    original: Dataset,
    structure_set: Dataset | None,
    series_uid: str,
    point_rates: Floats | None = None,
) -> Dataset:
    """`original` is the RT Plan that gave the implant; it describes the patient and the hardware.

    `point_rates` are in Gy/s, from each dwell position (rows) at each of its dose points (columns).
    """
    dataset = new_object(original, RTPlanStorage, "RTPLAN", series_uid)
    dataset.RTPlanLabel = fitted(short_label(plan.label), 16) or "Plan"
    dataset.RTPlanName = fitted(plan.label, 64)
    made_with = [f"{plan.parameters}."] if plan.parameters else []
    edits = [f"Edited: {'; '.join(plan.edits)[:400].rstrip('.')}."] if plan.edits else []
    dataset.RTPlanDescription = fitted(" ".join((NOT_A_MEDICAL_DEVICE, *edits, *case.warnings, *made_with)), 1024)
    dataset.RTPlanDate, dataset.RTPlanTime = dataset.InstanceCreationDate, dataset.InstanceCreationTime
    dataset.RTPlanGeometry = "PATIENT" if structure_set else "TREATMENT_DEVICE"  # the first demands a structure set
    if structure_set:
        dataset.ReferencedStructureSetSequence = [reference_to(structure_set)]
    dataset.ApprovalStatus = "UNAPPROVED"
    dataset.BrachyTreatmentType = "HDR"
    dataset.BrachyTreatmentTechnique = "INTERSTITIAL"
    carry_over(original, dataset, if_known=["BrachyTreatmentTechnique"])

    fractions = case.fractions
    dataset.PrescriptionDescription = fitted(PROTOCOL_PREFIX + case.protocol.summary, 1024)
    references = _role_references(case, fractions)
    delivered = item(ReferencedBrachyApplicationSetupNumber=1, BrachyApplicationSetupDose=decimal(case.aim_gy))
    dataset.FractionGroupSequence = [
        item(
            FractionGroupNumber=1,
            NumberOfFractionsPlanned=fractions,
            NumberOfBeams=0,
            NumberOfBrachyApplicationSetups=1,
            ReferencedBrachyApplicationSetupSequence=[delivered],
        )
    ]
    dataset.TreatmentMachineSequence = [_machine(original)]
    dataset.SourceSequence = [_source(case, plan, source_of(original))]
    dataset.ApplicationSetupSequence = [setup := _setup(case, plan, original, structure_set or Dataset())]
    if point_rates is not None:
        _add_dose_points(case, plan, point_rates, references, setup.ChannelSequence)
    if references:
        dataset.DoseReferenceSequence = references
    return dataset


def _add_dose_points(case: Case, plan: Plan, rates: Floats, references: list[Dataset], channels: list[Dataset]) -> None:
    """The original's points with this plan's doses: as each channel's coefficients, and where the original had them."""
    imported, first = case.records.plans[0], len(references) + 1
    doses_gy = plan.dwell_times_s[:, None] * rates
    for index, (point, dose_gy) in enumerate(zip(imported.dose_points, doses_gy.sum(axis=0), strict=True), first):
        reference = item(
            DoseReferenceNumber=index,
            DoseReferenceStructureType="COORDINATES",
            DoseReferenceDescription=fitted(point.name, 64),
            DoseReferencePointCoordinates=decimals(point.position_mm),
            DoseReferenceType="TARGET" if point.is_prescribed else "ORGAN_AT_RISK",
        )
        if point.is_prescribed:
            reference.TargetPrescriptionDose = decimal(dose_gy * imported.fractions)
        references.append(reference)
    by_channel_gy = [part.sum(axis=0) for part in plan.implant.by_catheter(doses_gy) if len(part)]
    for channel, channel_gy in zip(channels, by_channel_gy, strict=True):
        for end, shares in ((0, 0 * channel_gy), (-1, channel_gy / case.aim_gy)):
            channel.BrachyControlPointSequence[end].BrachyReferencedDoseReferenceSequence = [
                item(ReferencedDoseReferenceNumber=index, CumulativeDoseReferenceCoefficient=decimal(share))
                for index, share in enumerate(shares, first)
            ]


def _role_references(case: Case, fractions: int) -> list[Dataset]:
    """The aim, and the structure in each role, so that the plan scores the same when it is read back."""
    references: list[Dataset] = []
    for role in case.protocol.roles:
        structure = case.roles.get(role.name)
        if role.derived or not (structure or case.assumed(f"role:{role.name}")):
            continue  # it has no ROI, or nobody chose to leave it empty
        reference = item(
            DoseReferenceNumber=len(references) + 1,
            DoseReferenceStructureType="VOLUME" if structure else "SITE",
            DoseReferenceDescription=fitted(f"{ROLE_PREFIX}{role.name}", 64),
            DoseReferenceType="TARGET" if role.is_target else "ORGAN_AT_RISK",
        )
        if structure:
            reference.ReferencedROINumber = structure.number
        if role.is_target and structure is case.main_target:
            reference.TargetPrescriptionDose = decimal(case.aim_gy * fractions)
        references.append(reference)
    return references


def _machine(original: Dataset) -> Dataset:
    machine = Dataset()
    carry_over(
        (items(original, "TreatmentMachineSequence") or [Dataset()])[0],
        machine,
        always=["TreatmentMachineName"],
        if_known=["Manufacturer", "InstitutionName", "ManufacturerModelName", "DeviceSerialNumber"],
    )
    return machine


def _source(case: Case, plan: Plan, original: Dataset) -> Dataset:
    known = plan.implant.reference_date
    day, _, time = (known or f"{date.today()}T00:00:00").replace("-", "").replace(":", "").partition("T")
    described = [
        "" if known else NOMINAL_DATE,
        case.source.id,
        *text(original, "SourceDescription").split(NAME_SEPARATOR),
    ]
    source = item(
        SourceNumber=1,
        SourceDescription=fitted(NAME_SEPARATOR.join(dict.fromkeys(filter(None, described))), 64),
        SourceType="LINE",
        SourceIsotopeName=fitted(case.source.isotope, 64) or "Unknown",
        SourceIsotopeHalfLife=decimal(case.source.half_life_days),
        ReferenceAirKermaRate=decimal(plan.implant.air_kerma_strength_u),
        SourceStrengthReferenceDate=day,
        SourceStrengthReferenceTime=time,
    )
    identified = (
        "SourceType",
        "SourceIsotopeName",
        "SourceManufacturer",
        "SourceSerialNumber",
        "SourceModelID",
    )
    carry_over(original, source, if_known=[*identified, "ActiveSourceDiameter", "ActiveSourceLength", "MaterialID"])
    if number(original, "SourceIsotopeHalfLife"):
        carry_over(original, source, if_known=["SourceIsotopeHalfLife"])
    return source


def _setup(case: Case, plan: Plan, original: Dataset, structure_set: Dataset) -> Dataset:
    implant = plan.implant
    setup = item(
        ApplicationSetupType="PERINEAL",
        ApplicationSetupNumber=1,
        TotalReferenceAirKerma=decimal(plan.trak_ugy_m2),
    )
    carry_over(
        items(original, "ApplicationSetupSequence")[0],
        setup,
        if_known=[
            "ApplicationSetupType",
            "ApplicationSetupName",
            "TemplateNumber",
            "TemplateType",
            "TemplateName",
        ],
    )
    rois = {integer(roi, "ROINumber") for roi in items(structure_set, "StructureSetROISequence")}
    hardware = channels_of(original)
    if not implant.is_same_as(case.implant):  # other positions in the same needles
        firsts_mm = [one.positions_mm[0] if len(one.positions_mm) else np.zeros(3) for one in implant.catheters]
        hardware = [hardware[needle] for needle in nearest_needles(case.implant, np.array(firsts_mm))[0]]
    channels = zip(implant.catheters, implant.by_catheter(plan.dwell_times_s), hardware, strict=True)
    # DICOM has no channel without control points.
    setup.ChannelSequence = [
        _channel(catheter, times_s, own, rois) for catheter, times_s, own in channels if len(times_s)
    ]
    return setup


def _channel(catheter: Catheter, times_s: Floats, original: Dataset, rois: set[int | None]) -> Dataset:
    cumulative_s = np.r_[0, np.cumsum(times_s)]
    channel = item(
        ChannelNumber=catheter.number,
        ChannelTotalTime=decimal(cumulative_s[-1]),
        FinalCumulativeTimeWeight=decimal(cumulative_s[-1]),
        NumberOfControlPoints=2 * len(times_s),
        SourceMovementType="STEPWISE",
        SourceApplicatorNumber=catheter.number,
        SourceApplicatorType="FLEXIBLE",
        SourceApplicatorLength=decimal(number(original, "ChannelLength") or 0),
        SourceApplicatorStepSize=decimal(min(np.diff(np.unique(catheter.from_tip_mm)), default=1.0)),
        ReferencedROINumber=roi if (roi := integer(original, "ReferencedROINumber")) in rois else None,
        ReferencedSourceNumber=1,
    )
    applicator = [
        f"SourceApplicator{part}" for part in ("Number", "Type", "Name", "Length", "Manufacturer", "StepSize")
    ]
    carry_over(original, channel, ["ChannelLength", "SourceApplicatorID", "TransferTubeNumber"], applicator)
    if text(channel, "TransferTubeNumber"):
        carry_over(original, channel, always=["TransferTubeLength"])
    carry_over(original, channel, if_known=["ChannelEffectiveLength", "MaterialID"])
    if "ChannelEffectiveLength" in channel:
        carry_over(original, channel, always=["ChannelInnerLength", "SourceApplicatorTipLength"])
    channel.BrachyControlPointSequence = [
        item(
            ControlPointIndex=2 * dwell + leaving,
            ControlPointRelativePosition=decimal(catheter.from_tip_mm[dwell]),
            ControlPoint3DPosition=decimals(catheter.positions_mm[dwell]),
            ControlPointOrientation=catheter.directions[dwell].tolist(),
            CumulativeTimeWeight=decimal(cumulative_s[dwell + leaving]),
        )
        for dwell in range(len(times_s))
        for leaving in (0, 1)
    ]
    return channel
