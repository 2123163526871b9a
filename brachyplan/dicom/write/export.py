"""The DICOM files of chosen plans."""

from collections.abc import Iterator
from dataclasses import dataclass

from pydicom import Dataset

from brachyplan.dicom.elements import text, valid_uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.plan_layout import source_of, strength_of
from brachyplan.dicom.read.dose_grid import DoseFiles, read_dose
from brachyplan.dicom.read.file_selection import common_frame
from brachyplan.dicom.read.plan.rt_plan import read_plan
from brachyplan.dicom.scan import DicomFile, dicom_file
from brachyplan.dicom.write.companion_files import mended_image, mended_structure_set
from brachyplan.dicom.write.dose_references import DoseRatesAt
from brachyplan.dicom.write.identity import encode, new_uid
from brachyplan.dicom.write.rt_plan import PlanTemplate, build_plan, plan_template
from brachyplan.dicom.write.treatment import treatment_differences
from brachyplan.dicom.write.volumes import build_dose
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.records import ImportedPlan

STRUCTURE_SET_FILE = "RS.dcm"
# Sixteen bits cannot hold the dose on the source and still resolve the organs'. Only the needles lie above this.
DOSE_CEILING_AIMS = 20


class PlanExport:
    """Encodes plans of a case. Those of one export share a series."""

    def __init__(self, case: Case) -> None:
        self._case, records = case, case.records
        self._structure_set = None
        if records.structure_set_dicom:
            mended = mended_structure_set(dicom_file("The structure set", records.structure_set_dicom))
            self._structure_set = dicom_file(STRUCTURE_SET_FILE, mended)
        main = dicom_file(records.plans[0].file_name, case.implant.rt_plan_dicom)
        self._frame_uid = common_frame(main, self._structure_set) or new_uid()
        self._study_uid = main.text("StudyInstanceUID")
        study_of_set = self._structure_set.text("StudyInstanceUID") if self._structure_set else ""
        if not self._study_uid or (self._structure_set and valid_uid(self._study_uid) != self._study_uid):
            self._study_uid = study_of_set or new_uid()
        self._main, self._originals = main, {main.data: main}
        self._templates: dict[Implant, PlanTemplate] = {}
        self._plan_series_uid, self._dose_series_uid = new_uid(), new_uid()

    def companions(self) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file that the plans refer to. They are the same for every export of a case."""
        if self._structure_set:
            yield STRUCTURE_SET_FILE, self._structure_set.data
        for index, data in enumerate(self._case.records.images_dicom, start=1):
            image = dicom_file(f"Image {index}", data)
            yield f"images/{image.modality}.{index}.dcm", mended_image(image)

    def encode(self, plan: Plan, dose: Volume | None, dose_rates_at: DoseRatesAt) -> tuple[bytes, bytes | None]:
        """The RT Plan, and the RT Dose that refers to it."""
        structure_set = self._structure_set.dataset if self._structure_set else None
        original = self._original_of(plan)
        with reading(original.name):
            if plan.implant not in self._templates:
                original.dataset.FrameOfReferenceUID = self._frame_uid
                original.dataset.StudyInstanceUID = self._study_uid
                self._templates[plan.implant] = plan_template(plan, original.dataset, structure_set)
            dataset = build_plan(self._case, plan, self._templates[plan.implant], self._plan_series_uid, dose_rates_at)
            if dose is None:
                return encode(dataset), None
            ceiling_gy = DOSE_CEILING_AIMS * self._case.aim_gy
            return encode(dataset), encode(build_dose(dose, ceiling_gy, dataset, self._dose_series_uid))

    def _original_of(self, plan: Plan) -> DicomFile:
        """The RT Plan that the plan's implant was read from, with the source for which its times were recomputed."""
        if not (data := plan.implant.rt_plan_dicom):
            raise InputError(
                f"The workspace did not keep the RT Plan behind {plan.label}, so its channel lengths and transfer "
                "tubes are not known. Add that RT Plan to the case again, or export from the DICOM files."
            )
        if data not in self._originals:
            self._originals[data] = original = dicom_file(f"The RT Plan of {plan.label}", data)
            with reading(original.name):
                _take_source(original.dataset, self._main.dataset)
        return self._originals[data]


def _take_source(plan: Dataset, main: Dataset) -> None:
    """Give a plan the case's source, if its own had another strength or date: its times were scaled to that one."""
    if strength_of(source_of(plan)) != strength_of(source_of(main)):
        plan.SourceSequence = [source_of(main)]
        plan.TimezoneOffsetFromUTC = text(main, "TimezoneOffsetFromUTC")  # that of the source's date


@dataclass(frozen=True, eq=False)
class ReadBack:
    """What the exported files of one plan say."""

    imported: ImportedPlan
    dose: Volume | None
    changes: list[str]  # the plural names of what its treatment has otherwise than the original's, such as "shields"


def read_back(plan: tuple[str, bytes], dose: tuple[str, bytes] | None, original: bytes) -> ReadBack:
    """Exported files, each a name and its content, through the readers that take any vendor's.

    `original` is the RT Plan that the implant was read from.
    """
    plan_file = dicom_file(*plan)
    imported, _ = read_plan(plan_file, {}, with_warnings=False)
    changes = treatment_differences(original, plan_file.dataset)
    if dose is None:
        return ReadBack(imported, None, changes)
    dose_file = DoseFiles((dicom_file(*dose),))
    if dose_file.plan_uids != {plan_file.uid}:
        raise InputError(f"{dose_file.name} does not refer to {plan_file.name}.")
    return ReadBack(imported, read_dose(dose_file, imported.fractions), changes)
