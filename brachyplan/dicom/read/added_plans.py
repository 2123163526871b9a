"""Reading further RT Plans for a case that is open already."""

from dataclasses import replace
from pathlib import Path

from pydicom import Dataset

from brachyplan.dicom.elements import referenced_uids, text, uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.read.plan.rt_plan import other_kind, read_plan
from brachyplan.dicom.read.structure_set import frames_of, read_paths
from brachyplan.dicom.scan import DicomFile, parse, scan
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import plain
from brachyplan.model.records import ImportedPlan, Records


def read_added_plans(path: Path, records: Records) -> list[tuple[ImportedPlan, list[Finding]]]:
    """Every RT Plan in a file, folder or zip. Each must be a plan of the case's patient and frame of reference."""
    if records.is_pre_plan:
        raise InputError(f"A pre-plan has no needles that {path} could be a plan of. Open it as a case of its own.")
    files = scan(path)
    plans = [file for file in files if file.modality == "RTPLAN"]
    if not plans:
        raise InputError(f"{path} holds no RT Plan. Choose the plan that the planning system exported.")
    with reading("The case's own RT Plan"):
        own_sets = [parse(records.structure_set_dicom)] if records.structure_set_dicom else []
        own_frame = uid(parse(records.implant.rt_plan_dicom), "FrameOfReferenceUID")
        frames = {own_frame} if own_frame else set().union(*map(frames_of, own_sets))
    structure_sets = own_sets + [file.dataset for file in files if file.modality == "RTSTRUCT"]
    return [_read(file, records, frames, structure_sets) for file in plans]


def _read(
    file: DicomFile, records: Records, frames: set[str], structure_sets: list[Dataset]
) -> tuple[ImportedPlan, list[Finding]]:
    with reading(file.name):
        name, patient_id = text(file.dataset, "PatientName"), text(file.dataset, "PatientID")
        frame = uid(file.dataset, "FrameOfReferenceUID")
        made_on = referenced_uids(file.dataset, "ReferencedStructureSetSequence")
        own_set = next(
            (dataset for dataset in structure_sets if not made_on or uid(dataset, "SOPInstanceUID") in made_on), None
        )
        paths_mm = {} if own_set is None else read_paths(own_set, frame)
    patient, is_same_name = records.patient, plain(name) == plain(records.patient.name)
    if not (patient_id.casefold() == patient.id.casefold() if patient_id and patient.id else is_same_name):
        raise InputError(f"{file.name} is a plan of another patient. Choose a plan of the open case's patient.")
    if kind := other_kind(file):
        raise InputError(f"{file.name} is {kind}, and only HDR and PDR are supported. Choose such a plan.")
    if frame and frames and frame not in frames:
        raise InputError(
            f"{file.name} has another frame of reference, so it belongs to other images or another implant. "
            "Open it as a case of its own."
        )
    imported, notes = read_plan(file, paths_mm)
    if not is_same_name:
        notes.append(Finding(Kind.FILES, f"{file.name} has the case's patient ID but another name.", Severity.WARNING))
    if structure_sets and own_set is not structure_sets[0]:
        other = f"{file.name} was made on another structure set, and is scored on the case's."
        return replace(imported, roles={}), [*notes, Finding(Kind.FILES, other, Severity.WARNING)]
    return imported, notes
