"""Reading RT Dose: a grid in one file, or in a series with one file for each plane."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.dicom.elements import integer, number
from brachyplan.dicom.faults import reading
from brachyplan.dicom.read.file_selection import references
from brachyplan.dicom.read.images import NotShown, Slice, read_slices, volume_of, voxel_count
from brachyplan.dicom.scan import DicomFile
from brachyplan.model import limits
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.errors import InputError
from brachyplan.model.names import counted

_MOST_DOSE_GY = 1e30  # some systems store the formula's huge values inside the source
_MISSING_PLANE = 1.75  # a gap between planes, over the gaps on either side
_OF_ONE_GRID = ("SeriesInstanceUID", "FrameOfReferenceUID", "DoseUnits", "DoseType", "DoseSummationType")


@dataclass(frozen=True, eq=False)
class DoseFiles:
    """The files of one RT Dose. The first speaks for all."""

    files: tuple[DicomFile, ...]

    @property
    def first(self) -> DicomFile:
        return self.files[0]

    @property
    def name(self) -> str:
        more = len(self.files) - 1
        return f"{self.first.name} (and {counted(more, 'more plane')})" if more else self.first.name

    @property
    def plan_uids(self) -> set[str]:
        return references(self.first, "ReferencedRTPlanSequence")

    @property
    def is_grid(self) -> bool:
        """Whether it holds a grid of absorbed dose in Gy, and not only DVHs, relative dose or an estimate of effect."""
        file = self.first
        is_absorbed = file.text("DoseType").upper() in ("PHYSICAL", "")
        return bool(file.text("Rows")) and file.text("DoseUnits").upper() == "GY" and is_absorbed

    @property
    def is_of_one_plan(self) -> bool:
        return self.first.text("DoseSummationType").upper().removesuffix("_SESSION") in ("PLAN", "FRACTION", "BRACHY")

    @property
    def is_corrected(self) -> bool:
        """Whether it is marked as computed in anything but water."""
        return bool(
            {"IMAGE", "ROI_OVERRIDE"} & set(self.first.text("TissueHeterogeneityCorrection").upper().split("\\"))
        )


def dose_files(files: Iterable[DicomFile]) -> list[DoseFiles]:
    """RT Dose files, with the single planes of one series and plan put together."""
    grouped: dict[object, list[DicomFile]] = defaultdict(list)
    for file in files:
        with reading(file.name):
            is_plane = "Rows" in file.dataset and (integer(file.dataset, "NumberOfFrames") or 1) == 1
        plans = frozenset(references(file, "ReferencedRTPlanSequence"))
        grouped[(plans, *map(file.text, _OF_ONE_GRID)) if is_plane else file].append(file)
    return [DoseFiles(tuple(group)) for group in grouped.values()]


def read_dose(dose: DoseFiles, fractions: int) -> Volume:
    """The dose in Gy of one of the plan's `fractions`."""
    voxels = sum(map(voxel_count, dose.files))
    with reading(dose.name):
        limits.DOSE_VOXELS.check(voxels)
    is_one_session = "SESSION" in dose.first.text("DoseSummationType").upper()
    slices = [plane for file in dose.files for plane in _planes_gy(file, 1 if is_one_session else fractions)]
    with reading(dose.name):
        if not all(plane.stacks_with(slices[0]) for plane in slices):
            raise InputError("its planes differ in size or orientation")
        volume = volume_of(dose.name, "RTDOSE", slices)
        if len(dose.files) > 1:
            _check_series(volume, slices)
    return volume


def _planes_gy(file: DicomFile, fractions: int) -> list[Slice]:
    with reading(file.name):
        try:
            planes = read_slices(file.dataset, is_rescaled=False)  # Dose Grid Scaling alone gives Gy
        except NotShown as reason:
            raise InputError(f"its pixels cannot be read, since {reason}") from reason
        if (scaling := number(file.dataset, "DoseGridScaling") or 0) <= 0:
            raise InputError("it gives no Dose Grid Scaling")
        if scaling * max(float(plane.pixels.max()) for plane in planes) > _MOST_DOSE_GY:
            raise InputError("its Dose Grid Scaling gives impossible doses")
        return [replace(plane, pixels=(plane.pixels * (scaling / fractions)).astype(np.float32)) for plane in planes]


def _check_series(volume: Volume, slices: list[Slice]) -> None:
    """Refuse a series that lacks a plane or holds one twice, which would give a wrong dose without a sign."""
    grid = volume.grid
    for plane in slices:
        if not np.array_equal(
            plane.pixels, volume.voxels[np.abs(grid.heights_mm - plane.origin_mm @ grid.normal).argmin()]
        ):
            raise InputError("its series holds two doses for one plane")
    gaps_mm = np.diff(grid.heights_mm)
    beside_mm = np.maximum(np.r_[0, gaps_mm][:-1], np.r_[gaps_mm, 0][1:])
    if len(gaps_mm) > 1 and np.any(gaps_mm > _MISSING_PLANE * beside_mm):
        raise InputError("a plane is missing from its series")
