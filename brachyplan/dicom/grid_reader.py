"""A dose grid and its structures. The plan, if it is there, only says how many fractions the grid holds."""

from pathlib import Path

import numpy as np

from brachyplan.dicom.choosing import Files, common_frame, references, which
from brachyplan.dicom.faults import reading
from brachyplan.dicom.plan_layout import fractions_of
from brachyplan.dicom.scan import DicomFile
from brachyplan.dicom.structure_reader import read_structures
from brachyplan.dicom.volume_reader import is_dose_grid, is_of_one_plan, read_dose
from brachyplan.model.errors import InputError
from brachyplan.model.records import FileChoices, GridRecords


def read_grid_records(path: Path, choices: FileChoices) -> GridRecords:
    files = Files(path, choices)
    file = _dose_file(files)
    made_by = references(file, "ReferencedRTPlanSequence")
    plan = next((one for one in files.of("RTPLAN") if one.uid in made_by and is_of_one_plan(file)), None)
    if (structure_set := files.structure_set(plan or file)) is None:
        raise InputError(f"{path} holds no RT Structure Set. Export it into the same folder.")
    common_frame(file, structure_set)
    fractions = 1
    if plan:
        with reading(plan.name):
            fractions = fractions_of(plan.dataset)
    structures, notes = read_structures(structure_set)
    dose = read_dose(file, fractions)
    return GridRecords(structures, dose, (*files.notes, *notes), plan.name if plan else "", fractions)


def _dose_file(files: Files) -> DicomFile:
    found = [files.picked["dose"]] if "dose" in files.picked else files.of("RTDOSE")
    if plan := files.picked.get("plan"):
        found = [file for file in found if plan.uid in references(file, "ReferencedRTPlanSequence")]
    if not (grids := list(filter(is_dose_grid, found))):
        raise InputError(
            f"{files.path} holds no RT Dose with a grid of absorbed dose in Gy{f' for {plan.name}' if plan else ''}. "
            "Export one into the same folder, or leave out --from-rtdose."
        )
    if not all(_is_copy(grids[0], other) for other in grids[1:]):
        raise which("dose", f"{files.path} holds several dose grids.", grids)
    return grids[0]


def _is_copy(one: DicomFile, other: DicomFile) -> bool:
    return one.uid == other.uid and np.array_equal(read_dose(one, 1).voxels, read_dose(other, 1).voxels)
