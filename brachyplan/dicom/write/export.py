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
from brachyplan.dicom.read.structure_set import read_paths
from brachyplan.dicom.scan import DicomFile, dicom_file
from brachyplan.dicom.write.companion_files import mended_image, mended_structure_set
from brachyplan.dicom.write.dose_references import DoseRatesAt, StatedDoses
from brachyplan.dicom.write.identity import encode, new_uid
from brachyplan.dicom.write.other_needles import blank_plan, has_channels_of, put_needles, with_proposed_paths
from brachyplan.dicom.write.rt_plan import build_plan, plan_template
from brachyplan.dicom.write.treatment import treatment_of
from brachyplan.dicom.write.volumes import build_dose
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.records import ImportedPlan

STRUCTURE_SET_FILE = "RS.dcm"
# Sixteen bits cannot hold the dose on the source and still resolve the organs'. Only the needles lie above this.
DOSE_CEILING_AIMS = 20


@dataclass(frozen=True, eq=False)
class ReadBack:
    """What the exported files of one plan say."""

    imported: ImportedPlan
    dose: Volume | None
    changes: list[str]  # the plural names of what its treatment has otherwise than the original's, such as "shields"


class PlanExport:
    """Encodes plans of a case that are on one implant. They share a series and a structure set."""

    def __init__(self, case: Case, plan: Plan) -> None:
        self._case, records = case, case.records
        self._structure_set = None
        if records.structure_set_dicom:
            mended = mended_structure_set(dicom_file("The structure set", records.structure_set_dicom))
            self._structure_set = dicom_file(STRUCTURE_SET_FILE, mended)
        main = self._main_file()
        frame_uid = common_frame(main, self._structure_set) or new_uid()
        study_uid = main.text("StudyInstanceUID")
        study_of_set = self._structure_set.text("StudyInstanceUID") if self._structure_set else ""
        if not study_uid or (self._structure_set and valid_uid(study_uid) != study_uid):
            study_uid = study_of_set or new_uid()
        self._name, original = self._original_of(plan, main)
        with reading(self._name):
            original.FrameOfReferenceUID, original.StudyInstanceUID = frame_uid, study_uid
            doses = None if has_channels_of(original, plan.implant) else self._put_needles(original, plan.implant)
            self._meant = treatment_of(original)
            structure_set = self._structure_set.dataset if self._structure_set else None
            self._template = plan_template(plan, original, structure_set, doses)
            self._paths_mm = read_paths(structure_set) if structure_set and plan.implant.proposed_catheters else {}
        self._plan_series_uid, self._dose_series_uid = new_uid(), new_uid()

    def companions(self) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file that the plans refer to. Only proposed needles change them."""
        if self._structure_set:
            yield STRUCTURE_SET_FILE, self._structure_set.data
        for index, data in enumerate(self._case.records.images_dicom, start=1):
            image = dicom_file(f"Image {index}", data)
            yield f"images/{image.modality}.{index}.dcm", mended_image(image)

    def encode(self, plan: Plan, dose: Volume | None, dose_rates_at: DoseRatesAt) -> tuple[bytes, bytes | None]:
        """The RT Plan, and the RT Dose that refers to it."""
        with reading(self._name):
            dataset = build_plan(self._case, plan, self._template, self._plan_series_uid, dose_rates_at)
            if dose is None:
                return encode(dataset), None
            ceiling_gy = DOSE_CEILING_AIMS * self._case.aim_gy
            return encode(dataset), encode(build_dose(dose, ceiling_gy, dataset, self._dose_series_uid))

    def read_back(self, plan: tuple[str, bytes], dose: tuple[str, bytes] | None) -> ReadBack:
        """Exported files, each a name and its content, through the readers that take any vendor's."""
        plan_file = dicom_file(*plan)
        imported, _ = read_plan(plan_file, self._paths_mm, with_warnings=False)
        with reading(plan_file.name):
            changes = [kind for kind, found in treatment_of(plan_file.dataset).items() if found != self._meant[kind]]
        if dose is None:
            return ReadBack(imported, None, changes)
        dose_file = DoseFiles((dicom_file(*dose),))
        if dose_file.plan_uids != {plan_file.uid}:
            raise InputError(f"{dose_file.name} does not refer to {plan_file.name}.")
        return ReadBack(imported, read_dose(dose_file, imported.fractions), changes)

    def _main_file(self) -> DicomFile:
        """The file that gives the patient, the study and the frame of reference."""
        if first := self._case.records.first_plan:
            return dicom_file(first.file_name, first.plan.implant.rt_plan_dicom)
        if not self._structure_set:
            raise InputError("The pre-plan has no structure set to export with. Open it from its DICOM files.")
        return self._structure_set

    def _original_of(self, plan: Plan, main: DicomFile) -> tuple[str, Dataset]:
        """The name and content of the RT Plan behind the plan's implant, with the source for which its times hold."""
        if self._case.records.is_pre_plan:
            with reading(main.name):
                return plan.label, blank_plan(main.dataset, self._case.source)
        if not (data := plan.implant.rt_plan_dicom):
            raise InputError(
                f"The workspace did not keep the RT Plan behind {plan.label}, so its channel lengths and transfer "
                "tubes are not known. Add that RT Plan to the case again, or export from the DICOM files."
            )
        if data == main.data:
            return main.name, main.dataset
        original = dicom_file(f"The RT Plan of {plan.label}", data)
        with reading(original.name):
            _take_source(original.dataset, main.dataset)
        return original.name, original.dataset

    def _put_needles(self, original: Dataset, implant: Implant) -> StatedDoses:
        """Give the original the implant's channels, and the structure set the paths of the proposed ones."""
        rois: list[int] = []
        if self._structure_set and implant.proposed_catheters:
            data, rois = with_proposed_paths(self._structure_set, implant, original.FrameOfReferenceUID)
            self._structure_set = dicom_file(STRUCTURE_SET_FILE, data)
        return put_needles(original, implant, rois)


def _take_source(plan: Dataset, main: Dataset) -> None:
    """Give a plan the case's source, if its own had another strength or date: its times were scaled to that one."""
    if strength_of(source_of(plan)) != strength_of(source_of(main)):
        plan.SourceSequence = [source_of(main)]
        plan.TimezoneOffsetFromUTC = text(main, "TimezoneOffsetFromUTC")  # that of the source's date
