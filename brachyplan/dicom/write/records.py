"""Writing a case that never was DICOM, such as a phantom, as a planning system would export it."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
import shapely
from pydicom import Dataset
from pydicom.uid import RTStructureSetStorage

from brachyplan.dicom.plan_layout import ROLE_PREFIX
from brachyplan.dicom.write.identity import decimal, encode, item, new_object, new_uid, reference_to
from brachyplan.dicom.write.rt_plan import build_plan, plan_template
from brachyplan.dicom.write.volumes import build_mr_series
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case

_DETACHED_STUDY = "1.2.840.10008.3.1.2.3.1"
_TUBE_LENGTH_MM, _APPLICATOR_LENGTH_MM = 1000, 240
_CATHETER_COLOUR = (120, 200, 255)


def write_records(case: Case) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file: MR series, one structure set and the RT Plans."""
    records = case.records
    first_catheter_roi = max(structure.number for structure in records.structures) + 1
    original = _study_and_hardware(case, first_catheter_roi)
    series = [build_mr_series(image, original, index + 1) for index, image in enumerate(records.images)]
    for slices in series:
        for image in slices:
            yield f"MR.{image.SeriesNumber}.{image.InstanceNumber}.dcm", encode(image)
    structure_set = _structure_set(case, original, series[0] if series else [], first_catheter_roi)
    yield "RS.dcm", encode(structure_set)
    for imported in records.plans:
        plan = build_plan(case, imported.plan, plan_template(imported.plan, original, structure_set), new_uid())
        for reference in plan.DoseReferenceSequence:  # a planning system records no roles
            reference.DoseReferenceDescription = reference.DoseReferenceDescription.removeprefix(ROLE_PREFIX)
        yield imported.file_name, encode(plan)


def _study_and_hardware(case: Case, first_catheter_roi: int) -> Dataset:
    """What the plan writer otherwise takes from the imported RT Plan."""
    channels = [
        item(
            ChannelLength=_TUBE_LENGTH_MM + _APPLICATOR_LENGTH_MM,
            SourceApplicatorLength=_APPLICATOR_LENGTH_MM,
            TransferTubeNumber=catheter.number,
            TransferTubeLength=_TUBE_LENGTH_MM,
            SourceApplicatorID=catheter.name,
            ReferencedROINumber=first_catheter_roi + index,
        )
        for index, catheter in enumerate(case.implant.catheters)
    ]
    now = datetime.now()
    return item(
        PatientName=case.records.patient.name,
        PatientID=case.records.patient.id,
        PatientSex="O",
        StudyInstanceUID=new_uid(),
        StudyID="1",
        StudyDate=f"{now:%Y%m%d}",
        StudyTime=f"{now:%H%M%S}",
        StudyDescription="Synthetic patient",
        FrameOfReferenceUID=new_uid(),
        TreatmentMachineSequence=[item(TreatmentMachineName=f"Synthetic {case.implant.mode}")],
        SourceSequence=[
            item(SourceDescription=case.source.name, ActiveSourceLength=decimal(case.source.active_length_mm))
        ],
        ApplicationSetupSequence=[item(ChannelSequence=channels)],
    )


def _structure_set(case: Case, study: Dataset, images: list[Dataset], first_catheter_roi: int) -> Dataset:
    dataset = new_object(study, RTStructureSetStorage, "RTSTRUCT", new_uid())
    dataset.StructureSetLabel = "Synthetic"
    dataset.StructureSetDate, dataset.StructureSetTime = study.StudyDate, study.StudyTime
    frame = item(FrameOfReferenceUID=study.FrameOfReferenceUID)
    if images:
        series = item(SeriesInstanceUID=images[0].SeriesInstanceUID, ContourImageSequence=[*map(reference_to, images)])
        frame.RTReferencedStudySequence = [
            item(
                ReferencedSOPClassUID=_DETACHED_STUDY,
                ReferencedSOPInstanceUID=study.StudyInstanceUID,
                RTReferencedSeriesSequence=[series],
            )
        ]
    dataset.ReferencedFrameOfReferenceSequence = [frame]
    dataset.StructureSetROISequence, dataset.ROIContourSequence, dataset.RTROIObservationsSequence = (
        [],
        [],
        [],
    )
    for structure in case.records.structures:
        contours = [contour(ring_mm, "CLOSED_PLANAR", images) for ring_mm in _rings_mm(structure)]
        add_roi(
            dataset,
            study.FrameOfReferenceUID,
            structure.number,
            structure.name,
            structure.colour_rgb,
            "ORGAN",
            contours,
        )
    for index, catheter in enumerate(case.implant.catheters):
        path = contour(catheter.path_mm, "OPEN_NONPLANAR")
        add_roi(
            dataset,
            study.FrameOfReferenceUID,
            first_catheter_roi + index,
            catheter.name,
            _CATHETER_COLOUR,
            "BRACHY_CHANNEL",
            [path],
        )
    return dataset


def _rings_mm(structure: Structure) -> Iterator[Floats]:
    for slab in structure.slabs:
        for ring in shapely.get_rings(shapely.get_parts(slab.region)):
            in_plane_mm = shapely.get_coordinates(ring)[:-1]
            yield np.c_[in_plane_mm, np.full(len(in_plane_mm), slab.plane_mm)] @ structure.axes


def contour(points_mm: Floats, kind: str, images: Sequence[Dataset] = ()) -> Dataset:
    """A contour through (n, 3) LPS points, which refers to the image that it lies on, if any."""
    drawn = item(
        ContourGeometricType=kind,
        NumberOfContourPoints=len(points_mm),
        ContourData=[f"{value:.4f}" for value in points_mm.ravel()],
    )
    for image in images:
        if np.abs(points_mm[:, 2] - image.ImagePositionPatient[2]).max() < 0.01:
            drawn.ContourImageSequence = [reference_to(image)]
    return drawn


def add_roi(
    dataset: Dataset,
    frame_uid: str,
    number: int,
    name: str,
    colour_rgb: tuple[int, int, int],
    kind: str,
    contours: list[Dataset],
) -> None:
    """Add an ROI to a structure set. `kind` is its RT ROI Interpreted Type."""
    dataset.StructureSetROISequence.append(
        item(
            ROINumber=number,
            ROIName=name,
            ReferencedFrameOfReferenceUID=frame_uid,
            ROIGenerationAlgorithm="AUTOMATIC",
        )
    )
    dataset.ROIContourSequence.append(
        item(ReferencedROINumber=number, ROIDisplayColor=list(colour_rgb), ContourSequence=contours)
    )
    dataset.RTROIObservationsSequence.append(
        item(
            ObservationNumber=number,
            ReferencedROINumber=number,
            RTROIInterpretedType=kind,
            ROIInterpreter=None,
        )
    )
