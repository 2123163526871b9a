"""Writing an RT Plan: the one that gave the implant, with new dwell times and a new identity.

All that the original says is kept, but what is named here. docs/dicom.md lists the same for users.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO

import numpy as np
from pydicom import Dataset, dcmwrite
from pydicom.filereader import read_dataset
from pydicom.uid import RTPlanStorage

from brachyplan.dicom.elements import integer, items, moment, number, text
from brachyplan.dicom.own_marks import write_part
from brachyplan.dicom.plain_items import encoded_dataset, encoded_items, put_encoded
from brachyplan.dicom.plan_layout import (
    NAME_SEPARATOR,
    NOMINAL_DATE,
    PROTOCOL_PREFIX,
    channels_of,
    fraction_group_of,
    fractions_of,
    setups_of,
    source_of,
)
from brachyplan.dicom.proposed_needles import write_template
from brachyplan.dicom.write.control_points import encoded_places, write_control_points
from brachyplan.dicom.write.dose_references import DoseRatesAt, StatedDoses, write_dose_references
from brachyplan.dicom.write.identity import (
    UTF_8,
    carry_over,
    decimal,
    fill_in,
    fitted,
    item,
    new_object,
    reference_to,
    valid_copy,
)
from brachyplan.model.case import NOT_A_MEDICAL_DEVICE, Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Catheter, Plan
from brachyplan.model.names import counted, short_label
from brachyplan.model.protocol.protocol import CUT_SHORT

_MOST_TEXT_BYTES = 1024
_MOST_KEPT_BYTES = 900  # of the original's descriptions, so that ours always starts
# At any depth: what held for the old dwell times, or for the old file's bytes.
_OF_THE_OLD_PLAN = (
    "BrachyControlPointSequence",
    "ReferencedDoseSequence",
    "DigitalSignaturesSequence",
    "MACParametersSequence",
    "EncryptedAttributesSequence",
    "DataSetTrailingPadding",
)
# At the top: who made, checked and approved the old file, and what it refers to.
_OF_THE_OLD_FILE = (
    "InstanceCreatorUID",
    "SeriesDate",
    "SeriesTime",
    "SeriesDescription",
    "StationName",
    "DeviceSerialNumber",
    "DeviceUID",
    "OperatorIdentificationSequence",
    "ReviewDate",
    "ReviewTime",
    "ReviewerName",
    "SOPInstanceStatus",
    "SOPAuthorizationDateTime",
    "SOPAuthorizationComment",
    "ReferencedStructureSetSequence",
    "TimezoneOffsetFromUTC",
)


@dataclass(frozen=True, eq=False)
class PlanTemplate:
    """What the RT Plans of one implant have in common. Making it takes longer than making a plan from it."""

    original: Dataset  # the RT Plan that the implant was read from
    content: bytes  # encoded, so that each plan parses and encodes only what it changes
    places: list[list[tuple[bytes, bytes]]]  # of each channel's dwell positions
    doses: StatedDoses


def plan_template(
    plan: Plan, original: Dataset, structure_set: Dataset | None, doses: StatedDoses | None = None
) -> PlanTemplate:
    """The template for `plan`, and for any other plan of its implant. `doses` are by default the original's."""
    if len(channels_of(original)) != len(plan.implant.catheters):
        raise InputError(f"it has other channels than {plan.label}, whose hardware is therefore not known")
    dataset = valid_copy(original, without=_OF_THE_OLD_PLAN)
    for keyword in _OF_THE_OLD_FILE:
        dataset.pop(keyword, None)
    dataset.SpecificCharacterSet, dataset.BrachyTreatmentType = UTF_8, plan.implant.mode
    _link(dataset, original, structure_set)
    fill_in(dataset, BrachyTreatmentTechnique="INTERSTITIAL")
    dataset.TreatmentMachineSequence = items(dataset, "TreatmentMachineSequence") or [Dataset()]
    fill_in(dataset.TreatmentMachineSequence[0], TreatmentMachineName=None)
    rois = {integer(roi, "ROINumber") for roi in items(structure_set or Dataset(), "StructureSetROISequence")}
    for channel, catheter in zip(channels_of(dataset), plan.implant.catheters, strict=True):
        _write_hardware(channel, catheter, rois)
        write_part(channel, catheter)
        if pulses := plan.implant.pulses:
            channel.NumberOfPulses, channel.PulseRepetitionInterval = pulses.count, decimal(pulses.interval_s)
    _write_fraction_group(dataset)
    if plan.implant.template and plan.implant.proposed_catheters:
        write_template(dataset, plan.implant.template)
    dcmwrite(stream := BytesIO(), dataset, implicit_vr=True, little_endian=True)
    return PlanTemplate(
        original, stream.getvalue(), [*map(encoded_places, plan.implant.catheters)], doses or StatedDoses.of(original)
    )


def build_plan(
    case: Case, plan: Plan, template: PlanTemplate, series_uid: str, dose_rates_at: DoseRatesAt | None = None
) -> Dataset:
    """The RT Plan of `plan`."""
    dataset, original = read_dataset(BytesIO(template.content), True, True), template.original
    dataset.update(new_object(original, RTPlanStorage, "RTPLAN", series_uid))
    _describe(dataset, case, plan)
    _write_source(dataset, case, plan, source_of(original))
    shares = write_dose_references(dataset, template.doses, case, plan, dose_rates_at)
    times_s = plan.implant.by_catheter(plan.dwell_times_s)
    for of_channel in zip(channels_of(dataset), template.places, times_s, shares, strict=True):
        write_control_points(*of_channel)
    _write_setups(dataset, original, plan)
    return dataset


def _describe(dataset: Dataset, case: Case, plan: Plan) -> None:
    label, name, marks = plan.label, plan.label, []
    if proposed := len(plan.implant.proposed_catheters):
        share = f"{proposed} of {counted(len(plan.implant.used_catheters), 'needle')} proposed"
        label = f"Pre-plan {re.sub('^(Pre-plan|Plan) ', '', label)}"
        name, marks = f"{fitted(label, 61 - len(share))} ({share})", [f"PRE-PLAN: {share}, not reconstructed."]
    dataset.RTPlanLabel = fitted(short_label(label), 16) or "Plan"
    dataset.RTPlanName = fitted(name, 64)
    dataset.RTPlanDate, dataset.RTPlanTime = dataset.InstanceCreationDate, dataset.InstanceCreationTime
    dataset.PlanIntent, dataset.ApprovalStatus = "RESEARCH", "UNAPPROVED"
    edits = [f"Edited: {'; '.join(plan.edits)[:400].rstrip('.')}."] if plan.edits else []
    made_with = [f"{plan.parameters}."] if plan.parameters else []
    _append(
        dataset, "RTPlanDescription", f"{NOT_A_MEDICAL_DEVICE} ", " ".join((*marks, *edits, *case.warnings, *made_with))
    )
    _append(dataset, "PrescriptionDescription", PROTOCOL_PREFIX, case.protocol.summary)


def _append(dataset: Dataset, keyword: str, opening: str, addition: str) -> None:
    """Put our text after the original's, in place of an earlier export's that starts with the same `opening`."""
    kept = fitted(text(dataset, keyword).partition(opening.strip())[0], _MOST_KEPT_BYTES)
    whole = f"{kept} {opening}{addition}".strip()
    if len(whole.encode()) > _MOST_TEXT_BYTES:
        whole = fitted(whole, _MOST_TEXT_BYTES - len(CUT_SHORT)) + CUT_SHORT
    setattr(dataset, keyword, fitted(whole, _MOST_TEXT_BYTES))


def _link(dataset: Dataset, original: Dataset, structure_set: Dataset | None) -> None:
    """Refer to the structure set, and to the original as the plan's predecessor."""
    dataset.RTPlanGeometry = "PATIENT" if structure_set else "TREATMENT_DEVICE"  # the first demands a structure set
    if structure_set:
        dataset.ReferencedStructureSetSequence = [reference_to(structure_set)]
    identity = item(SOPClassUID=RTPlanStorage)
    carry_over(original, identity, if_known=["SOPInstanceUID"])
    if "SOPInstanceUID" in identity:
        predecessor = reference_to(identity)
        predecessor.RTPlanRelationship = "PREDECESSOR"
        dataset.ReferencedRTPlanSequence = [*items(dataset, "ReferencedRTPlanSequence"), predecessor]


def _write_source(dataset: Dataset, case: Case, plan: Plan, original: Dataset) -> None:
    """Name the source model, and state the strength and date for which the plan's times hold."""
    implant, source = plan.implant, source_of(dataset)
    names = [case.source.id, *text(original, "SourceDescription").split(NAME_SEPARATOR)]
    names = [name for name in names if name not in ("", NOMINAL_DATE)]
    if not implant.reference_date:
        names.insert(0, NOMINAL_DATE)
    source.SourceDescription = fitted(NAME_SEPARATOR.join(dict.fromkeys(names)), 64)
    source.ReferenceAirKermaRate = decimal(implant.air_kerma_strength_u)
    if not implant.reference_date or implant.reference_date != moment(source, "SourceStrengthReference"):
        reference = datetime.fromisoformat(implant.reference_date or dataset.InstanceCreationDate)
        source.SourceStrengthReferenceDate, source.SourceStrengthReferenceTime = (
            f"{reference:%Y%m%d}",
            f"{reference:%H%M%S}",
        )
    if not number(source, "SourceIsotopeHalfLife"):
        source.SourceIsotopeHalfLife = decimal(case.source.half_life_days)
    isotope = fitted(case.source.isotope, 64) or "Unknown"
    fill_in(source, SourceNumber=1, SourceType="LINE", SourceIsotopeName=isotope, SourceStrengthReferenceTime="000000")
    known = {integer(other, "SourceNumber") for other in dataset.SourceSequence}
    for channel in channels_of(dataset):
        if integer(channel, "ReferencedSourceNumber") not in known:
            channel.ReferencedSourceNumber = source.SourceNumber


def _write_hardware(channel: Dataset, catheter: Catheter, rois: set[int | None]) -> None:
    """Fill in what DICOM demands of a channel, but for its times and control points."""
    fill_in(
        channel,
        ChannelNumber=catheter.number,
        ChannelLength=None,
        SourceApplicatorNumber=catheter.number,
        SourceApplicatorID=None,
        SourceApplicatorType="FLEXIBLE",
        SourceApplicatorLength=decimal(number(channel, "ChannelLength") or 0),
        SourceApplicatorStepSize=decimal(min(np.diff(np.unique(catheter.from_tip_mm)), default=1.0)),
        TransferTubeNumber=None,
    )
    if channel.TransferTubeNumber is not None:
        fill_in(channel, TransferTubeLength=None)
    if "ChannelEffectiveLength" in channel:
        fill_in(channel, ChannelInnerLength=None, SourceApplicatorTipLength=None)
    if integer(channel, "ReferencedROINumber") not in rois:
        channel.ReferencedROINumber = None
    if len(catheter.from_tip_mm) > 1 or channel.get("SourceMovementType") != "FIXED":
        channel.SourceMovementType = "STEPWISE"
    channel.NumberOfControlPoints = 2 * len(catheter.from_tip_mm)


def _write_fraction_group(dataset: Dataset) -> None:
    """Fill in what the reader assumed: one fraction where none is stated, and all setups where none is named."""
    setups, fractions = setups_of(dataset), fractions_of(dataset)
    dataset.FractionGroupSequence = items(dataset, "FractionGroupSequence") or [Dataset()]
    group = fraction_group_of(dataset)
    stated = items(group, "ReferencedBrachyApplicationSetupSequence")
    by_number = {integer(reference, "ReferencedBrachyApplicationSetupNumber"): reference for reference in stated}
    references = []
    for place, setup in enumerate(setups, start=1):
        fill_in(setup, ApplicationSetupNumber=place, ApplicationSetupType="PERINEAL")
        references.append(by_number.get(setup.ApplicationSetupNumber, Dataset()))
        references[-1].ReferencedBrachyApplicationSetupNumber = setup.ApplicationSetupNumber
    group.ReferencedBrachyApplicationSetupSequence = references
    group.NumberOfBrachyApplicationSetups, group.NumberOfFractionsPlanned = len(references), fractions
    fill_in(group, FractionGroupNumber=1, NumberOfBeams=0)


def _write_setups(dataset: Dataset, original: Dataset, plan: Plan) -> None:
    delivered = setups_of(dataset)
    pairs = zip(dataset.ApplicationSetupSequence, original.ApplicationSetupSequence, strict=True)
    for index, (setup, as_read) in enumerate(pairs):
        if not any(setup is other for other in delivered):  # its times are not ours to change
            dataset.ApplicationSetupSequence[index] = valid_copy(as_read)
            continue
        # DICOM has no channel without control points.
        channels = [channel for channel in items(setup, "ChannelSequence") if integer(channel, "NumberOfControlPoints")]
        put_encoded(setup, "ChannelSequence", encoded_items(encoded_dataset(channel, UTF_8) for channel in channels))
        hours = sum(number(channel, "ChannelTotalTime") or 0 for channel in channels) / 3600
        setup.TotalReferenceAirKerma = decimal(plan.implant.strength_of_all_pulses_u * hours)
