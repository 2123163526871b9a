"""What an export starts from if a plan's needles are not those of an RT Plan: some are proposed, or taken out."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np
from pydicom import Dataset
from pydicom.uid import RTPlanStorage

from brachyplan.dicom.elements import integer, items, text, valid_uid
from brachyplan.dicom.plan_layout import MANUFACTURER, channels_of, fraction_group_of, setup_reference, setups_of
from brachyplan.dicom.proposed_needles import PROPOSED_NAME, hole_of
from brachyplan.dicom.read.plan.control_points import control_points, read_dwells
from brachyplan.dicom.scan import DicomFile, parse
from brachyplan.dicom.write.dose_references import StatedDoses
from brachyplan.dicom.write.identity import decimal, decimals, encode, fill_in, fitted, item, new_object, reference_to
from brachyplan.dicom.write.records import add_roi, contour
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.source import SourceModel

_COLOUR = (255, 170, 60)
_SAME_MM = 0.01
_ROI_SEQUENCES = {
    "StructureSetROISequence": "ROINumber",
    "ROIContourSequence": "ReferencedROINumber",
    "RTROIObservationsSequence": "ReferencedROINumber",
}
_OF_THE_OLD_SET = ("ReviewDate", "ReviewTime", "ReviewerName", "DigitalSignaturesSequence", "MACParametersSequence")


def blank_plan(structure_set: Dataset, source: SourceModel) -> Dataset:
    """What stands in for a pre-plan's RT Plan: the structure set's patient and study, the source, and no channel."""
    plan = new_object(structure_set, RTPlanStorage, "RTPLAN", "")
    del plan.SOPInstanceUID  # it is nobody's predecessor
    plan.SourceSequence = [
        item(SourceDescription=fitted(source.name, 64), ActiveSourceLength=decimal(source.active_length_mm))
    ]
    plan.ApplicationSetupSequence = [item(ChannelSequence=[])]
    return plan


def has_channels_of(plan: Dataset, implant: Implant) -> bool:
    """Whether the implant's needles are just the RT Plan's channels."""
    channels = [channel for setup in setups_of(plan) for channel in items(setup, "ChannelSequence")]
    return len(channels) == len(implant.catheters) and all(
        hole_of(channel) == needle.hole and (not needle.hole or _is_just_there(channel, needle))
        for channel, needle in zip(channels, implant.catheters, strict=True)
    )


def _is_just_there(channel: Dataset, needle: Catheter) -> bool:
    positions_mm = read_dwells(channel, control_points(channel)).positions_mm
    is_alike = integer(channel, "ChannelNumber") == needle.number and positions_mm.shape == needle.positions_mm.shape
    return is_alike and np.allclose(positions_mm, needle.positions_mm, rtol=0, atol=_SAME_MM)


def with_proposed_paths(structure_set: DicomFile, implant: Implant, frame_uid: str) -> tuple[bytes, list[int]]:
    """A new structure set with an ROI along each proposed needle, and their ROI numbers.

    The paths of an earlier proposal are left out. The same needles give the same bytes.
    """
    dataset, needles = parse(structure_set.data), implant.proposed_catheters
    rois = items(dataset, "StructureSetROISequence")
    earlier = {integer(roi, "ROINumber") for roi in rois if text(roi, "ROIDescription") == PROPOSED_NAME}
    taken = [integer(roi, key) for sequence, key in _ROI_SEQUENCES.items() for roi in items(dataset, sequence)]
    taken += [integer(seen, "ObservationNumber") for seen in items(dataset, "RTROIObservationsSequence")]
    first = max(filter(None, taken), default=0) + 1
    for sequence, key in _ROI_SEQUENCES.items():
        setattr(dataset, sequence, [roi for roi in items(dataset, sequence) if integer(roi, key) not in earlier])
    for number, needle in enumerate(needles, start=first):
        name = fitted(needle.name.encode("ascii", "replace").decode(), 64)  # which every character set has
        add_roi(
            dataset, frame_uid, number, name, _COLOUR, "BRACHY_CHANNEL", [contour(needle.path_mm, "OPEN_NONPLANAR")]
        )
        dataset.StructureSetROISequence[-1].ROIDescription = PROPOSED_NAME

    paths = repr([(needle.number, needle.hole, needle.path_mm.tolist()) for needle in needles])
    digest = sha256(structure_set.data + paths.encode()).hexdigest()
    dataset.PredecessorStructureSetSequence = [reference_to(dataset)]
    dataset.SOPInstanceUID, dataset.SeriesInstanceUID = valid_uid(digest), valid_uid(f"series {digest}")
    dataset.StructureSetLabel, dataset.ApprovalStatus = "Pre-plan", "UNAPPROVED"
    dataset.Manufacturer = dataset.ManufacturerModelName = MANUFACTURER
    fill_in(dataset, FrameOfReferenceUID=frame_uid, PositionReferenceIndicator=None, OperatorsName=None)
    for keyword in (*_OF_THE_OLD_SET, "SoftwareVersions", "InstanceCreatorUID"):
        dataset.pop(keyword, None)
    dataset.remove_private_tags()  # they describe the old ROIs
    return encode(dataset, dataset.file_meta.TransferSyntaxUID), list(range(first, first + len(needles)))


def put_needles(plan: Dataset, implant: Implant, rois: Sequence[int]) -> StatedDoses:
    """Give an RT Plan the implant's channels: its own for the reconstructed needles, and new ones for the proposed.

    Returns what it said of its dose references before that, since their coefficients are spread over all channels.
    """
    kept = [_channel_of(plan, needle) for needle in implant.catheters if not needle.hole]
    setups = setups_of(plan)
    own = [[one for one in items(setup, "ChannelSequence") if any(one is other for other in kept)] for setup in setups]
    staying = [(setup, channels) for setup, channels in zip(setups, own, strict=True) if channels] or [(setups[0], [])]
    _drop_setups(plan, [setup for setup in setups if all(setup is not other for other, _ in staying)])
    doses = StatedDoses.of(plan)
    for setup, channels in staying:
        setup.ChannelSequence = channels
    setup = staying[-1][0]
    if not kept:  # nothing that it says of its applicator holds any more
        number = integer(setup, "ApplicationSetupNumber")
        setup.clear()
        setup.ApplicationSetupNumber, setup.ChannelSequence = number, []
        plan.BrachyTreatmentTechnique = "INTERSTITIAL"
    if proposed := implant.proposed_catheters:
        source_number = _source_number(implant)
        applicators = [integer(channel, "SourceApplicatorNumber") or 0 for channel in kept]
        offset = max(0, max(applicators, default=0) + 1 - min(needle.number for needle in proposed))
        for needle, roi in zip(proposed, rois, strict=True):
            setup.ChannelSequence.append(_proposed_channel(needle, needle.number + offset, roi, source_number))
        if placed := implant.template:
            setup.TemplateNumber, setup.TemplateType = 1, "PERINEAL"
            setup.TemplateName = fitted(placed.template.name.replace("×", "x").encode("ascii", "replace").decode(), 64)
    return doses


def _source_number(implant: Implant) -> int | None:
    """That of the source which the RT Plan's own channels use, as it may list several."""
    if not implant.rt_plan_dicom:
        return None
    return integer(channels_of(parse(implant.rt_plan_dicom))[0], "ReferencedSourceNumber")


def _channel_of(plan: Dataset, needle: Catheter) -> Dataset:
    """The channel that a reconstructed needle was read from. Channels may share a number, so its place decides too."""
    for place, channel in enumerate(channels_of(plan), start=1):
        if hole_of(channel) or needle.number != (place if (own := integer(channel, "ChannelNumber")) is None else own):
            continue
        listed_mm = read_dwells(channel, control_points(channel)).positions_mm  # the needle may have more filled in
        apart_mm = np.linalg.norm(listed_mm[:, None] - needle.positions_mm, axis=2)
        if (apart_mm.min(axis=1, initial=np.inf) <= _SAME_MM).all() and bool(len(listed_mm)) == bool(apart_mm.shape[1]):
            return channel
    raise InputError(f"it has no channel {needle.number} in that place, whose hardware is therefore not known")


def _drop_setups(plan: Dataset, emptied: Sequence[Dataset]) -> None:
    """Take out setups, as DICOM has none without channels. The others then share the aim anew."""
    if not emptied:
        return
    gone = [setup_reference(plan, setup) for setup in emptied]
    group, keyword = fraction_group_of(plan), "ReferencedBrachyApplicationSetupSequence"
    setattr(group, keyword, [one for one in items(group, keyword) if all(one is not other for other in gone)])
    for reference in items(group, keyword):
        reference.pop("BrachyApplicationSetupDose", None)
    plan.ApplicationSetupSequence = [
        setup for setup in plan.ApplicationSetupSequence if all(setup is not other for other in emptied)
    ]


def _proposed_channel(needle: Catheter, applicator_number: int, roi: int, source_number: int | None) -> Dataset:
    """A channel without length, tube or afterloader ID, which nobody knows before the needle is connected."""
    length_mm, step_mm = needle.hardware.applicator_length_mm, needle.hardware.step_mm
    return item(
        ChannelNumber=needle.number,
        SourceApplicatorNumber=applicator_number,
        SourceApplicatorID=fitted(needle.hole, 16),
        SourceApplicatorName=PROPOSED_NAME,
        SourceApplicatorType="RIGID",
        SourceApplicatorLength=length_mm and decimal(length_mm),
        SourceApplicatorStepSize=step_mm and decimal(step_mm),
        ReferencedROINumber=roi,
        ReferencedSourceNumber=source_number,
        BrachyControlPointSequence=[item(ControlPoint3DPosition=decimals(needle.positions_mm[0]))],
    )
