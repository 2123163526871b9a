"""DICOM in (tolerant), DICOM out (strict), and DICOM over the network. The only package that knows pydicom."""

from brachyplan.dicom.read.added_plans import read_added_plans
from brachyplan.dicom.read.grid_records import read_grid_records
from brachyplan.dicom.read.records import read_records
from brachyplan.dicom.read.stored_files import read_again
from brachyplan.dicom.write.export import DOSE_CEILING_AIMS, PlanExport
from brachyplan.dicom.write.records import write_records

__all__ = [
    "DOSE_CEILING_AIMS",
    "PlanExport",
    "read_added_plans",
    "read_again",
    "read_grid_records",
    "read_records",
    "write_records",
]
