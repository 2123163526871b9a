"""Putting the files of an export together: one patient, one frame of reference, one implant."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from brachyplan.dicom.elements import valid_uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.read.dose_grid import DoseFiles, dose_files, read_dose
from brachyplan.dicom.read.file_selection import (
    Files,
    common_frame,
    frames_differ,
    is_in_frame,
    is_same_structure_set,
    references,
    which,
)
from brachyplan.dicom.read.images import IMAGE_MODALITIES, read_images
from brachyplan.dicom.read.plan.rt_plan import other_kind, read_plan
from brachyplan.dicom.read.structure_set import StructureSet, read_paths, read_structures, series_of
from brachyplan.dicom.scan import DicomFile, unreadable_plans
from brachyplan.dicom.write.companion_files import has_faulty_identity
from brachyplan.model.arrays import Floats
from brachyplan.model.errors import InputError
from brachyplan.model.records import FileChoices, ImportedPlan, Patient, Records


def read_records(path: Path, choices: FileChoices | None = None) -> Records:
    """All that a folder, a zip or one RT Plan says about one implant.

    A structure set without any RT Plan gives a pre-plan. Raises a `Question` if it holds several implants or
    structure sets and `choices` does not pick one.
    """
    files = Files(path, choices or FileChoices())
    plan_files = _supported_plans(files)
    main = plan_files[0] if plan_files else _lone_structure_set(files)
    structure_set = files.structure_set(main) if plan_files else main
    frame = common_frame(main, structure_set)
    plans = _plans(files, plan_files, structure_set, frame)
    drawn = read_structures(structure_set, frame) if structure_set else StructureSet()
    image_files = _images(files, structure_set, frame, main)
    images, image_notes = read_images(image_files)
    if any(map(has_faulty_identity, filter(None, (structure_set, *image_files)))):
        files.note("The files' UIDs break the standard. An export will include structures and images with valid UIDs.")
    records = Records(
        patient=Patient(main.text("PatientName"), main.text("PatientID")),
        plans=plans,
        structures=drawn.structures,
        images=images,
        notes=tuple(dict.fromkeys((*files.notes, *drawn.notes, *image_notes))),
        structure_set_dicom=structure_set.data if structure_set else b"",
        images_dicom=tuple({file.uid: file.data for file in image_files if has_faulty_identity(file)}.values()),
        unread=drawn.unread,
        points=drawn.points,
    )
    return records if plans else records.without_plans()


def _lone_structure_set(files: Files) -> DicomFile:
    """The structure set of an export without an RT Plan. One whose RT Plan may be damaged is refused."""
    for name in unreadable_plans(files.path):
        raise InputError(
            f"{files.path} holds no RT Plan that can be read, and {name} is not DICOM. Export the RT Plan again; or "
            "for a pre-plan from the contours alone, take that file away."
        )
    sets = [files.picked["structures"]] if "structures" in files.picked else files.of("RTSTRUCT")
    if not sets:
        raise InputError(f"{files.path} holds no RT Plan and no RT Structure Set. Export them into the same folder.")
    if not all(is_same_structure_set(sets[0], other) for other in sets[1:]):
        raise which("structures", f"{files.path} holds several structure sets, and no RT Plan to choose one.", sets)
    with reading(sets[0].name):
        lines = len(read_paths(sets[0].dataset))
    note = "The files hold no RT Plan, so this is a pre-plan: it has no needles but those that are proposed."
    if lines:
        note += f" If the {lines} line(s) in {sets[0].name} are needles that are in, export their RT Plan too."
    files.note(note, is_warning=bool(lines))
    return sets[0]


def _supported_plans(files: Files) -> list[DicomFile]:
    """The HDR and PDR plans, with the one that gives the implant first."""
    kinds = {file: other_kind(file) for file in files.of("RTPLAN")}
    if not kinds:
        return []
    main = files.picked.get("plan") or next((file for file, kind in kinds.items() if not kind), next(iter(kinds)))
    if kinds[main]:
        raise InputError(f"{main.name} is {kinds[main]}, and only HDR and PDR are supported. Open such a plan.")
    for file, kind in kinds.items():
        if kind:
            files.note(f"{file.name} is {kind}, and is left out.")
    return [main, *(file for file, kind in kinds.items() if not kind and file is not main)]


def _plans(
    files: Files, plan_files: list[DicomFile], structure_set: DicomFile | None, frame: str
) -> tuple[ImportedPlan, ...]:
    must_agree = "plan" not in files.picked
    paths_mm: dict[int, Floats] = {}
    if structure_set:
        with reading(structure_set.name):
            paths_mm = read_paths(structure_set.dataset, frame)
    plans: dict[DicomFile, ImportedPlan] = {}
    doses = dose_files(files.of("RTDOSE"))
    for file in plan_files:
        imported, notes = read_plan(file, paths_mm)
        if not structure_set or structure_set.uid not in references(file, "ReferencedStructureSetSequence"):
            imported = replace(imported, roles={})  # ROI numbers mean nothing in another structure set
        main = next(iter(plans.values()), imported)
        sets = files.structure_sets_of(file)
        is_on_the_set = not sets or structure_set in sets or sets == files.structure_sets_of(plan_files[0])
        is_comparable = is_in_frame(file, frame) and is_on_the_set and _is_same_source(imported, main)
        if must_agree and not (is_comparable and imported.plan.implant.is_same_as(main.plan.implant)):
            cause = f"{files.path} holds RT Plans that differ in their implant, source, pulses or structure set."
            raise which("plan", cause, plan_files)
        if not is_comparable:
            files.note(f"{file.name} has another structure set, source or frame of reference, and is left out.")
        elif not any(_is_copy(file, imported, *earlier) for earlier in plans.items()):
            imported = replace(imported, plan=imported.plan.for_source_of(main.plan.implant))
            plans[file] = _with_dose(files, doses, file, imported, frame)
            files.notes += notes
    known = {file.uid for file in files.of("RTPLAN")}
    for dose in doses:
        if not dose.plan_uids & known:
            files.note(
                f"{dose.name} belongs to no RT Plan here, so it is left out, and checks no dose.", is_warning=True
            )
    if must_agree and len({_aims_gy(imported) for imported in plans.values()}) > 1:
        aims = tuple(aim for imported in plans.values() for aim in imported.aims)
        plans[plan_files[0]] = replace(plans[plan_files[0]], aims=aims)
    return tuple(plans.values())


def _with_dose(
    files: Files, doses: list[DoseFiles], plan: DicomFile, imported: ImportedPlan, frame: str
) -> ImportedPlan:
    own = [dose for dose in doses if plan.uid in dose.plan_uids]
    for dose in sorted(own, key=lambda dose: files.picked.get("dose") not in dose.files):
        if imported.dose:
            files.note(f"{dose.name} is a further dose of {plan.name}, and is left out.")
        elif not is_in_frame(dose.first, frame):
            raise frames_differ(plan, dose.first)
        elif dose.is_grid and dose.is_of_one_plan:
            imported = replace(imported, dose=read_dose(dose, imported.fractions), is_dose_corrected=dose.is_corrected)
        else:
            files.note(f"{dose.name} holds no grid of the whole plan's dose in Gy, and is left out.")
    return imported


def _images(files: Files, structure_set: DicomFile | None, frame: str, plan: DicomFile) -> list[DicomFile]:
    """The images in the plan's frame, with those that the contours were drawn on first."""
    series: set[str] = set()
    if structure_set:
        with reading(structure_set.name):
            series = series_of(structure_set.dataset, frame)

    def is_drawn_on(file: DicomFile) -> bool:
        return valid_uid(file.text("SeriesInstanceUID")) in series

    images = sorted(files.of(*IMAGE_MODALITIES), key=is_drawn_on, reverse=True)
    if strangers := [file for file in images if not is_in_frame(file, frame)]:
        if is_drawn_on(strangers[0]):
            raise frames_differ(plan, strangers[0])
        files.note(
            f"{len(strangers)} image file(s), such as {strangers[0].name}, are not shown: "
            "they have another frame of reference.",
            is_warning=True,
        )
    return [file for file in images if is_in_frame(file, frame)]


def _is_same_source(one: ImportedPlan, other: ImportedPlan) -> bool:
    """Whether two plans name one source. An export repeats the names of its original, and adds the model's id."""
    names, other_names = set(one.source.names), set(other.source.names)
    return names <= other_names or other_names <= names


def _is_copy(file: DicomFile, imported: ImportedPlan, other_file: DicomFile, other: ImportedPlan) -> bool:
    return file.uid == other_file.uid and np.array_equal(imported.plan.dwell_times_s, other.plan.dwell_times_s)


def _aims_gy(imported: ImportedPlan) -> frozenset[float]:
    return frozenset(round(aim.dose_gy, 2) for aim in imported.aims)
