"""The DICOM files of chosen plans."""

from collections.abc import Iterator

from brachyplan.dicom.choosing import common_frame, references
from brachyplan.dicom.elements import valid_uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.identity import encode, new_uid
from brachyplan.dicom.mending import mended_image, mended_structure_set
from brachyplan.dicom.plan_reader import read_plan
from brachyplan.dicom.plan_writer import build_plan
from brachyplan.dicom.scan import dicom_file
from brachyplan.dicom.volume_reader import read_dose
from brachyplan.dicom.volume_writer import build_dose
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant import Plan
from brachyplan.model.records import ImportedPlan
from brachyplan.model.volume import Volume

STRUCTURE_SET_FILE = "RS.dcm"
# Sixteen bits cannot hold the dose on the source and still resolve the organs'. Only the needles lie above this.
DOSE_CEILING_AIMS = 20


class PlanExport:
    """Encodes plans for a case's implant. Those of one export share a series."""

    def __init__(self, case: Case) -> None:
        self._case, records = case, case.records
        self._original = dicom_file(records.plans[0].file_name, records.plan_dicom)
        self._structure_set = None
        if records.structure_set_dicom:
            mended = mended_structure_set(dicom_file("The structure set", records.structure_set_dicom))
            self._structure_set = dicom_file(STRUCTURE_SET_FILE, mended)
        original = self._original.dataset
        original.FrameOfReferenceUID = common_frame(self._original, self._structure_set) or new_uid()
        study = self._original.text("StudyInstanceUID")
        study_of_set = self._structure_set.text("StudyInstanceUID") if self._structure_set else ""
        if not study or (self._structure_set and valid_uid(study) != study):
            original.StudyInstanceUID = study_of_set or new_uid()
        self._plan_series_uid, self._dose_series_uid = new_uid(), new_uid()

    def companions(self) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file that the plans refer to. They are the same for every export of a case."""
        if self._structure_set:
            yield STRUCTURE_SET_FILE, self._structure_set.data
        for number, data in enumerate(self._case.records.images_dicom, start=1):
            image = dicom_file(f"Image {number}", data)
            yield f"images/{image.modality}.{number}.dcm", mended_image(image)

    def encode(self, plan: Plan, dose: Volume | None, point_rates: Floats | None) -> tuple[bytes, bytes | None]:
        """The RT Plan, and the RT Dose that refers to it."""
        structure_set = self._structure_set.dataset if self._structure_set else None
        with reading(self._original.name):
            dataset = build_plan(
                self._case, plan, self._original.dataset, structure_set, self._plan_series_uid, point_rates
            )
            if dose is None:
                return encode(dataset), None
            ceiling_gy = DOSE_CEILING_AIMS * self._case.aim_gy
            return encode(dataset), encode(build_dose(dose, ceiling_gy, dataset, self._dose_series_uid))


def read_back(plan: tuple[str, bytes], dose: tuple[str, bytes] | None) -> tuple[ImportedPlan, Volume | None]:
    """Exported files, each a name and its content, through the readers that take any vendor's."""
    plan_file = dicom_file(*plan)
    imported, _ = read_plan(plan_file, {})
    if dose is None:
        return imported, None
    dose_file = dicom_file(*dose)
    if references(dose_file, "ReferencedRTPlanSequence") != {plan_file.uid}:
        raise InputError(f"{dose_file.name} does not refer to {plan_file.name}.")
    return imported, read_dose(dose_file, imported.fractions)
