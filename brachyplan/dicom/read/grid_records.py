"""A dose grid and its structures. The plan, if it is there, only says how many fractions the grid holds."""

from pathlib import Path

import numpy as np

from brachyplan.dicom.faults import reading
from brachyplan.dicom.plan_layout import fractions_of
from brachyplan.dicom.read.dose_grid import DoseFiles, dose_files, read_dose
from brachyplan.dicom.read.file_selection import Files, common_frame, which
from brachyplan.dicom.read.structure_set import read_structures
from brachyplan.model.errors import InputError
from brachyplan.model.records import FileChoices, GridRecords


def read_grid_records(path: Path, choices: FileChoices) -> GridRecords:
    """The chosen dose grid in a folder or zip, with its structures."""
    files = Files(path, choices)
    dose = _chosen_dose(files)
    plan = next((file for file in files.of("RTPLAN") if file.uid in dose.plan_uids and dose.is_of_one_plan), None)
    if (structure_set := files.structure_set(plan or dose.first)) is None:
        raise InputError(f"{path} holds no RT Structure Set. Export it into the same folder.")
    fractions = 1
    if plan:
        with reading(plan.name):
            fractions = fractions_of(plan.dataset)
    drawn = read_structures(structure_set, common_frame(dose.first, structure_set))
    notes, plan_file = (*files.notes, *drawn.notes), plan.name if plan else ""
    return GridRecords(drawn.structures, read_dose(dose, fractions), notes, plan_file, fractions, dose.first.name)


def _chosen_dose(files: Files) -> DoseFiles:
    doses = dose_files(files.of("RTDOSE"))
    if "dose" in files.picked:
        doses = [dose for dose in doses if files.picked["dose"] in dose.files]
    if plan := files.picked.get("plan"):
        doses = [dose for dose in doses if plan.uid in dose.plan_uids]
    if not (grids := [dose for dose in doses if dose.is_grid]):
        raise InputError(
            f"{files.path} holds no RT Dose with a grid of absorbed dose in Gy{f' for {plan.name}' if plan else ''}. "
            "Export one into the same folder, or leave out --from-rtdose."
        )
    if not all(_is_copy(grids[0], other) for other in grids[1:]):
        raise which("dose", f"{files.path} holds several dose grids.", [grid.first for grid in grids])
    return grids[0]


def _is_copy(one: DoseFiles, other: DoseFiles) -> bool:
    return one.first.uid == other.first.uid and np.array_equal(read_dose(one, 1).voxels, read_dose(other, 1).voxels)
