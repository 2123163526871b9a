"""Reading an RT Structure Set: volumes as structures, open contours as catheter paths, and points."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np
from pydicom import Dataset

from brachyplan.dicom.elements import coordinates_mm, integer, items, numbers, spelling, text, uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.scan import DicomFile
from brachyplan.model import limits
from brachyplan.model.anatomy.contours import spans_an_area, stack_contours
from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.anatomy.slabs import ContourStack, Gap
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import counted
from brachyplan.model.records import UnreadStructure

_GREY = (200, 200, 200)
_FALLBACK_SPACING_MM = 2.0
_MOST_OPEN_SHARE = 0.1  # of the closed contours; their neighbours fill the place of a few


@dataclass(frozen=True, eq=False)
class StructureSet:
    """What an RT Structure Set holds of volumes and points."""

    structures: tuple[Structure, ...] = ()
    unread: tuple[UnreadStructure, ...] = ()
    notes: tuple[Finding, ...] = ()
    points: tuple[NamedPoint, ...] = ()


def read_paths(structure_set: Dataset, frame: str = "") -> dict[int, Floats]:
    """The (n, 3) LPS points of each ROI that is one open line in that frame of reference, by ROI number."""
    paths_mm, strays = {}, _other_frames(structure_set, frame)
    for number, roi in _contoured(structure_set).items():
        contours = items(roi, "ContourSequence")
        if len(contours) == 1 and _kind(contours[0]).startswith("OPEN") and number not in strays:
            paths_mm[number] = _points_mm(contours[0])
    return paths_mm


def frames_of(structure_set: Dataset) -> set[str]:
    """The frames of reference that the contours are given in."""
    of_rois = {uid(roi, "ReferencedFrameOfReferenceUID") for roi in items(structure_set, "StructureSetROISequence")}
    listed = {uid(item, "FrameOfReferenceUID") for item in items(structure_set, "ReferencedFrameOfReferenceSequence")}
    return of_rois - {""} or listed - {""} or {uid(structure_set, "FrameOfReferenceUID")} - {""}


def _other_frames(structure_set: Dataset, frame: str) -> dict[int | None, str]:
    """By ROI number, the frame of reference of each ROI that does not lie in `frame`."""
    rois = items(structure_set, "StructureSetROISequence")
    frames = {integer(roi, "ROINumber"): uid(roi, "ReferencedFrameOfReferenceUID") for roi in rois}
    return {number: own for number, own in frames.items() if frame and own not in ("", frame)}


def series_of(structure_set: Dataset, frame: str) -> set[str]:
    """The image series that the contours in that frame of reference were drawn on."""
    listed = items(structure_set, "ReferencedFrameOfReferenceSequence")
    in_frame = [item for item in listed if uid(item, "FrameOfReferenceUID") == frame]
    return {
        uid(series, "SeriesInstanceUID")
        for item in in_frame or listed
        for study in items(item, "RTReferencedStudySequence")
        for series in items(study, "RTReferencedSeriesSequence")
    }


def read_structures(file: DicomFile, frame: str = "") -> StructureSet:
    """Every ROI in that frame of reference but lines. One without contours is kept, with no volume."""
    with reading(file.name):
        if "ROIContourSequence" not in file.dataset:
            raise InputError("it has no contours, or is cut off before them")
        names, contoured = _names(file.dataset), _contoured(file.dataset)
        if lost := sorted(number for number, roi in contoured.items() if number not in names and _closed(roi)):
            raise InputError(f"it has contours of ROI {lost[0]}, but does not list that structure")
        strays = _other_frames(file.dataset, frame)
        stacks: dict[int, ContourStack] = {}
        unread, notes, points = [], [], []
        for number, name in names.items():
            roi = contoured.get(number, Dataset())
            closed, open_count = _closed(roi), _open_outlines(roi)
            if items(roi, "ContourSequence") and not closed and not open_count:
                try:
                    points += _named_points(name, roi, strays.get(number, ""))
                except InputError as error:
                    notes.append(Finding(Kind.STRUCTURE, f"The point {name} is left out: {error}.", Severity.WARNING))
                limits.DOSE_POINTS.check(len(points))
                continue
            outlines_mm = [outline_mm for outline_mm in map(_points_mm, closed) if len(outline_mm)]
            try:
                _check_usable(name, len(closed), open_count, strays.get(number, ""))
                stacks[number] = stack_contours(name, outlines_mm, any("XOR" in _kind(item) for item in closed))
            except limits.TooLarge:
                raise
            except InputError as error:
                unread.append(UnreadStructure(number, name, str(error)))
                notes.append(Finding(Kind.STRUCTURE, f"{error} It is left out.", Severity.WARNING))
            else:
                if open_count:
                    lines = f"{open_count} contour(s) of {name} are open lines, and are left out."
                    notes.append(Finding(Kind.STRUCTURE, lines, Severity.WARNING))

        usual_mm = median([stack.spacing_mm for stack in stacks.values() if stack.spacing_mm] or [_FALLBACK_SPACING_MM])
        structures, every_stack = [], list(stacks.values())
        for number, stack in stacks.items():
            # Two planes alone cannot tell a slice's thickness from a gap.
            own_mm = stack.spacing_mm or usual_mm
            spacing_mm = own_mm if len(stack.planes_mm) > 2 else min(own_mm, usual_mm)
            colour, slabs = _colour(contoured.get(number, Dataset())), stack.slabs(spacing_mm, every_stack)
            structures.append(Structure(number, names[number], colour, stack.axes, slabs))
            notes += _stacking_notes(names[number], stack, spacing_mm, stack.gaps(spacing_mm, every_stack))
    return StructureSet(tuple(structures), tuple(unread), tuple(notes), tuple(points))


def _named_points(name: str, roi: Dataset, other_frame: str) -> list[NamedPoint]:
    """An ROI's POINT contours. Several are numbered."""
    contours = [contour for contour in items(roi, "ContourSequence") if _kind(contour).startswith("POINT")]
    if contours and other_frame:
        raise InputError(f"it lies in another frame of reference ({other_frame}) than the plan")
    positions_mm = [position_mm for contour in contours for position_mm in _points_mm(contour).tolist()]
    return [
        NamedPoint(f"{name} {number}" if len(positions_mm) > 1 else name, tuple(position_mm), PointOrigin.CONTOUR)
        for number, position_mm in enumerate(positions_mm, start=1)
    ]


def _check_usable(name: str, closed_count: int, open_count: int, other_frame: str) -> None:
    if other_frame and (closed_count or open_count):
        raise InputError(f"{name} lies in another frame of reference ({other_frame}) than the plan.")
    if open_count > _MOST_OPEN_SHARE * closed_count:
        raise InputError(f"{'Many' if closed_count else 'The'} contours of {name} are open lines.")


def _stacking_notes(name: str, stack: ContourStack, spacing_mm: float, gaps: list[Gap]) -> Iterator[Finding]:
    """Whatever was assumed in making a volume of the contours."""
    if stack.tilted_contours:
        yield Finding(Kind.STRUCTURE, f"{stack.tilted_contours} contour(s) of {name} are tilted, and are laid flat.")
    if stack.offset_planes:
        yield Finding(
            Kind.STRUCTURE,
            f"On {stack.offset_planes} plane(s) of {name}, contours at slightly different heights are joined.",
        )
    if len(stack.planes_mm) == 1:
        yield Finding(Kind.STRUCTURE, f"{name} is contoured on one plane, and is taken to be {spacing_mm:g} mm thick.")
    if skipped := gaps.count(Gap.SKIPPED):
        yield Finding(
            Kind.STRUCTURE,
            f"{name} skips slices in {counted(skipped, 'place')}; the contours on either side fill them.",
        )
    if splits := [index for index, gap in enumerate(gaps) if gap is Gap.OPEN]:
        text = f"{name} is taken to be {len(splits) + 1} separate parts, with nothing between."
        # Parts in line with each other may be one organ whose middle was never interpolated.
        if is_in_line := any(map(stack.overlaps_next, splits)):
            text += " If it is one piece, contour the slices between."
        yield Finding(Kind.STRUCTURE, text, Severity.WARNING if is_in_line else Severity.REMARK)


def _names(structure_set: Dataset) -> dict[int, str]:
    """ROI names by number, made unique so that a user can pick any of them."""
    rois = items(structure_set, "StructureSetROISequence")
    limits.STRUCTURES.check(len(rois))
    names: dict[int, str] = {}
    for roi in rois:
        if (number := integer(roi, "ROINumber")) is not None:
            name = text(roi, "ROIName") or f"ROI {number}"
            if names.setdefault(number, name) != name:
                raise InputError(f"it gives the number {number} to both {names[number]} and {name}")
    counts = Counter(name.casefold() for name in names.values())
    return {number: f"{name} #{number}" if counts[name.casefold()] > 1 else name for number, name in names.items()}


def _contoured(structure_set: Dataset) -> dict[int, Dataset]:
    rois: dict[int, Dataset] = {}
    for roi in items(structure_set, "ROIContourSequence"):
        if (number := integer(roi, "ReferencedROINumber")) in rois:
            raise InputError(f"it holds two sets of contours for ROI {number}")
        if number is not None:
            rois[number] = roi
    counts = [_point_count(contour) for roi in rois.values() for contour in items(roi, "ContourSequence")]
    limits.CONTOUR_POINTS.check(sum(counts))
    limits.POINTS_OF_A_CONTOUR.check(max(counts, default=0))
    return rois


def _point_count(contour: Dataset) -> int:
    """The number of a contour's points, found without parsing them."""
    value = element.value if (element := contour.get_item("ContourData")) else None
    return (value.count(b"\\") + 1 if isinstance(value, bytes) else np.size(value or ())) // 3


def _closed(roi: Dataset) -> list[Dataset]:
    return [contour for contour in items(roi, "ContourSequence") if not _kind(contour).startswith(("OPEN", "POINT"))]


def _open_outlines(roi: Dataset) -> int:
    """How many of an ROI's outlines are left open. One or two lines on their own are a catheter or a marker."""
    lines = [contour for contour in items(roi, "ContourSequence") if _kind(contour).startswith("OPEN")]
    count = sum(spans_an_area(_points_mm(line)) for line in lines)
    return count if count > 2 or _closed(roi) else 0


def _kind(contour: Dataset) -> str:
    return spelling(contour, "ContourGeometricType").upper()


def _points_mm(contour: Dataset) -> Floats:
    values_mm = coordinates_mm(contour, "ContourData")
    if len(values_mm) % 3:
        raise InputError("one of its contours has an incomplete point")
    return values_mm.reshape(-1, 3)


def _colour(roi: Dataset) -> tuple[int, int, int]:
    stated = numbers(roi, "ROIDisplayColor")
    red, green, blue = np.clip(stated, 0, 255) if len(stated) == 3 else _GREY
    return int(red), int(green), int(blue)
