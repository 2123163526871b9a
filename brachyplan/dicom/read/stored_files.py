"""Reading again the DICOM files that a workspace holds."""

from dataclasses import replace

from brachyplan.dicom.faults import reading
from brachyplan.dicom.read.file_selection import common_frame
from brachyplan.dicom.read.plan.rt_plan import read_plan
from brachyplan.dicom.read.structure_set import StructureSet, read_paths, read_structures
from brachyplan.dicom.scan import dicom_file
from brachyplan.model.records import ImportedPlan, Records


def read_again(records: Records) -> tuple[ImportedPlan, StructureSet]:
    """The first RT Plan and the structure set as they are read today. The notes are those on both."""
    plan_file = dicom_file(records.plans[0].file_name, records.implant.rt_plan_dicom)
    drawn, paths_mm = StructureSet(), {}
    if records.structure_set_dicom:
        structure_set = dicom_file("The structure set", records.structure_set_dicom)
        frame = common_frame(plan_file, structure_set)
        drawn = read_structures(structure_set, frame)
        with reading(structure_set.name):
            paths_mm = read_paths(structure_set.dataset, frame)
    imported, notes = read_plan(plan_file, paths_mm)
    return imported, replace(drawn, notes=(*notes, *drawn.notes))
