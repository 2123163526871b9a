"""Reading image series, and the slices that images and dose grids are made of."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.utils import pixel_array
from pydicom.uid import ExplicitVRBigEndian

from brachyplan.dicom.elements import coordinates_mm, integer, items, number, numbers, text, uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.read.jpeg import plugin_for
from brachyplan.dicom.scan import DicomFile
from brachyplan.model import limits
from brachyplan.model.anatomy.volume import Grid, Volume
from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity

IMAGE_MODALITIES = ("MR", "CT", "US")


@dataclass(frozen=True, eq=False)
class Slice:
    """One frame of an image or a dose grid, and where it lies in LPS."""

    origin_mm: Floats
    in_plane: Floats
    spacing_mm: tuple[float, float]
    pixels: NDArray[Any]

    def stacks_with(self, other: "Slice") -> bool:
        return (
            self.pixels.shape == other.pixels.shape
            and np.allclose(self.in_plane, other.in_plane, atol=1e-3)
            and np.allclose(self.spacing_mm, other.spacing_mm, rtol=1e-3)
        )


class NotShown(Exception):
    """An image that is whole, but cannot be drawn. Planning does not need it."""


def read_images(files: Sequence[DicomFile]) -> tuple[tuple[Volume, ...], list[Finding]]:
    """One volume for each series and orientation, with files in any order."""
    series: dict[tuple[str, str, str], list[list[Slice]]] = defaultdict(list)
    left_out: dict[str, list[str]] = defaultdict(list)
    limits.VOXELS.check(sum(map(voxel_count, files)), "The case")
    for file in files:
        with reading(file.name):
            dataset = file.dataset
            label = text(dataset, "SeriesDescription") or f"{file.modality} {text(dataset, 'SeriesNumber')}".strip()
            try:
                slices = read_slices(dataset)
            except NotShown as reason:
                left_out[str(reason)].append(file.name)
                continue
            stacks = series[uid(dataset, "SeriesInstanceUID"), label, file.modality]
        for plane in slices:
            if (stack := next((stack for stack in stacks if stack[0].stacks_with(plane)), None)) is None:
                stacks.append([plane])
            else:
                stack.append(plane)
    volumes = tuple(
        volume_of(label, modality, stack) for (_, label, modality), stacks in series.items() for stack in stacks
    )
    notes = [
        f"{len(names)} image file(s), such as {names[0]}, are not shown: {why}." for why, names in left_out.items()
    ]
    return volumes, [Finding(Kind.FILES, note, Severity.WARNING) for note in notes]


def voxel_count(file: DicomFile) -> int:
    """The number of voxels that a file's header states, found without decompressing anything."""
    with reading(file.name):
        dataset = file.dataset
        return (
            int(dataset.get("Rows") or 0)
            * int(dataset.get("Columns") or 0)
            * max(integer(dataset, "NumberOfFrames") or 1, 1)
        )


def volume_of(label: str, modality: str, slices: list[Slice]) -> Volume:
    """The slices as a stack, by rising height. Of several at one height, the first is taken."""
    first = slices[0]
    heights_mm = np.array([plane.origin_mm for plane in slices]) @ np.cross(*first.in_plane)
    ordered = [slices[index] for index in np.unique(heights_mm.round(2), return_index=True)[1]]
    rows, columns = first.pixels.shape
    grid = Grid(np.array([plane.origin_mm for plane in ordered]), first.in_plane, first.spacing_mm, columns, rows)
    return Volume(label, modality, grid, np.stack([plane.pixels for plane in ordered]))


def read_slices(dataset: Dataset, is_rescaled: bool = True) -> list[Slice]:
    """Each frame with its place in the patient. Rescale Slope and Intercept are applied if it `is_rescaled`."""
    frames = _frames(dataset)
    per_frame = items(dataset, "PerFrameFunctionalGroupsSequence")
    slices, offsets_mm = [], None
    for index, pixels in enumerate(frames):
        groups = per_frame[index : index + 1] + items(dataset, "SharedFunctionalGroupsSequence")
        origin_mm = coordinates_mm(_module(dataset, groups, "PlanePositionSequence"), "ImagePositionPatient")
        cosines = numbers(_module(dataset, groups, "PlaneOrientationSequence"), "ImageOrientationPatient")
        spacing_mm = coordinates_mm(_module(dataset, groups, "PixelMeasuresSequence"), "PixelSpacing")
        is_placed = (len(origin_mm), len(cosines), len(spacing_mm)) == (3, 6, 2) and spacing_mm.min() > 1e-3
        if not is_placed or not 0.9 < np.linalg.norm(np.cross(cosines[:3], cosines[3:])) < 1.1:
            raise NotShown("they do not say where in the patient they lie")
        in_plane = unit_vectors(cosines.reshape(2, 3))
        if not per_frame and len(frames) > 1:
            if offsets_mm is None:
                offsets_mm = _frame_offsets_mm(dataset, len(frames), origin_mm, np.cross(*in_plane))
            origin_mm = origin_mm + offsets_mm[index] * np.cross(*in_plane)
        grey = _grey(pixels, _module(dataset, groups, "PixelValueTransformationSequence")) if is_rescaled else pixels
        # Pixel Spacing gives the distance between rows first.
        slices.append(Slice(origin_mm, in_plane, (float(spacing_mm[1]), float(spacing_mm[0])), grey))
    return slices


def _module(dataset: Dataset, groups: list[Dataset], keyword: str) -> Dataset:
    """Where a frame's attributes stand: its own functional group, the shared one, or the dataset."""
    return next((item for group in groups for item in items(group, keyword)), dataset)


def _frame_offsets_mm(dataset: Dataset, count: int, origin_mm: Floats, normal: Floats) -> Floats:
    """Each frame's distance from the first, along the normal.

    Grid Frame Offset Vector may rise or fall, and may give each frame's z instead.
    """
    if len(offsets_mm := coordinates_mm(dataset, "GridFrameOffsetVector")) == count:
        is_z = abs(normal[2]) > 0.999 and offsets_mm[0] != 0 and abs(offsets_mm[0] - origin_mm[2]) < 0.01
        return np.asarray((offsets_mm - offsets_mm[0]) * (np.sign(normal[2]) if is_z else 1))
    if step_mm := number(dataset, "SpacingBetweenSlices"):
        return np.arange(count) * step_mm
    raise NotShown("they do not say where their frames lie")


def _frames(dataset: Dataset) -> NDArray[Any]:
    if "PixelData" not in dataset:
        raise InputError("it is cut off before its pixels")
    syntax = dataset.file_meta.TransferSyntaxUID
    try:
        plugin = plugin_for(syntax)
        if not get_decoder(syntax).is_available:
            raise NotImplementedError
        pixels = pixel_array(dataset, decoding_plugin=plugin)
    except NotImplementedError as error:
        raise NotShown(f"their compression ({syntax.name}) is not supported") from error
    except RuntimeError as error:
        raise NotShown(f"their compressed pixels ({syntax.name}) cannot be decoded") from error
    if dataset.SamplesPerPixel > 1:
        pixels = pixels.mean(axis=-1).astype(pixels.dtype)
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if pixels.itemsize == 4 and syntax == ExplicitVRBigEndian:
        pixels = _smoother(pixels, np.flip(pixels[..., None].view(np.uint16), -1).copy().view(pixels.dtype)[..., 0])
    if text(dataset, "PhotometricInterpretation") == "MONOCHROME1":
        pixels = 2 ** int(dataset.BitsStored) - 1 - pixels.astype(np.float32)
    return np.reshape(pixels, (integer(dataset, "NumberOfFrames") or 1, dataset.Rows, dataset.Columns))


def _smoother(*readings: NDArray[Any]) -> NDArray[Any]:
    """The smoothest of several readings of the same pixels.

    Programs differ on which half of a big-endian 32-bit pixel comes first, and the wrong order is far rougher.
    """
    return min(readings, key=lambda pixels: np.abs(np.diff(pixels.astype(np.float32))).sum())


def _grey(pixels: NDArray[Any], transformation: Dataset) -> NDArray[Any]:
    slope, intercept = (
        number(transformation, "RescaleSlope") or 1,
        number(transformation, "RescaleIntercept") or 0,
    )
    return pixels if (slope, intercept) == (1, 0) else pixels.astype(np.float32) * slope + intercept
