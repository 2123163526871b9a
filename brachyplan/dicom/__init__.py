"""DICOM in (tolerant), DICOM out (strict), and DICOM over the network. The only package that knows pydicom."""

from brachyplan.dicom.added_plans import read_added_plans
from brachyplan.dicom.export import DOSE_CEILING_AIMS, PlanExport, read_back
from brachyplan.dicom.grid_reader import read_grid_records
from brachyplan.dicom.records_reader import read_records
from brachyplan.dicom.records_writer import write_records
from brachyplan.dicom.rereading import read_again
from brachyplan.dicom.treatment import treatment_differences

__all__ = [
    "DOSE_CEILING_AIMS",
    "PlanExport",
    "read_added_plans",
    "read_again",
    "read_back",
    "read_grid_records",
    "read_records",
    "treatment_differences",
    "write_records",
]
