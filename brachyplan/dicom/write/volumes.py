"""Writing dose grids and image series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset
from pydicom.tag import Tag
from pydicom.uid import MRImageStorage, RTDoseStorage

from brachyplan.dicom.write.identity import decimal, decimals, item, new_object, new_uid, reference_to
from brachyplan.model.anatomy.volume import Grid, Volume

_LARGEST_DOSE_VALUE = 2**16 - 1  # not every reader takes 32 bits; dciodvfy is one that does not


def build_dose(dose: Volume, ceiling_gy: float, plan: Dataset, series_uid: str) -> Dataset:
    """The RT Dose of `plan`. `dose` and its ceiling are of one fraction; the file, as DICOM wants, of them all."""
    fractions = int(plan.FractionGroupSequence[0].NumberOfFractionsPlanned)
    total_gy = np.minimum(dose.voxels, ceiling_gy, dtype=float) * fractions
    scaling = decimal(float(f"{max(total_gy.max(), 1.0) / _LARGEST_DOSE_VALUE * 1.01:.3g}"))
    dataset = new_object(plan, RTDoseStorage, "RTDOSE", series_uid)
    _set_pixels(dataset, dose.grid, 0, np.rint(total_gy / float(scaling)).astype("<u2"))
    dataset.update(
        item(
            NumberOfFrames=len(total_gy),
            FrameIncrementPointer=Tag("GridFrameOffsetVector"),
            GridFrameOffsetVector=decimals(dose.grid.heights_mm - dose.grid.heights_mm[0]),
            DoseUnits="GY",
            DoseType="PHYSICAL",
            DoseSummationType="PLAN",
            DoseComment=f"TG-43, 2D line source; cut off at {ceiling_gy * fractions:.4g} Gy",
            TissueHeterogeneityCorrection="WATER",
            DoseGridScaling=scaling,
            ReferencedRTPlanSequence=[reference_to(plan)],
        )
    )
    return dataset


def build_mr_series(image: Volume, study: Dataset, series_number: int) -> list[Dataset]:
    """One MR image for each slice of `image`, in the patient and study of `study`."""
    series_uid = new_uid()
    slices = []
    for index, pixels in enumerate(image.voxels):
        dataset = new_object(study, MRImageStorage, "MR", series_uid)
        _set_pixels(dataset, image.grid, index, pixels.astype("<u2"))
        dataset.update(
            item(
                SeriesNumber=series_number,
                SeriesDescription=image.label,
                ImageType=["DERIVED", "SECONDARY", "OTHER"],
                BodyPartExamined="PELVIS",
                PatientPosition="HFS",
                ScanningSequence="SE",
                SequenceVariant="NONE",
                ScanOptions=None,
                MRAcquisitionType="2D",
                RepetitionTime=None,
                EchoTime=None,
                EchoTrainLength=None,
            )
        )
        slices.append(dataset)
    return slices


def _set_pixels(dataset: Dataset, grid: Grid, index: int, pixels: NDArray[Any]) -> None:
    bits = 8 * pixels.itemsize
    dataset.update(
        item(
            InstanceNumber=index + 1,
            ImagePositionPatient=decimals(grid.origins_mm[index]),
            ImageOrientationPatient=decimals(grid.in_plane.ravel()),
            PixelSpacing=decimals(grid.spacing_mm[::-1]),
            SliceThickness=decimal(np.diff(grid.heights_mm).min()) if len(grid.heights_mm) > 1 else None,
            Rows=grid.rows,
            Columns=grid.columns,
            SamplesPerPixel=1,
            PhotometricInterpretation="MONOCHROME2",
            BitsAllocated=bits,
            BitsStored=bits,
            HighBit=bits - 1,
            PixelRepresentation=0,
            PixelData=pixels.tobytes(),
        )
    )
