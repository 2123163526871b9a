"""Which of an export's files belong together: one patient, one frame of reference, and the references between them."""

from pathlib import Path

import numpy as np

from brachyplan.dicom.elements import referenced_uids, valid_uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.read.structure_set import frames_of, read_structures
from brachyplan.dicom.scan import DicomFile, scan
from brachyplan.model.errors import InputError, Question
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import plain
from brachyplan.model.records import FileChoices

# By topic: the modality, its name, and the option that picks one.
_KINDS = {
    "plan": ("RTPLAN", "RT Plan", "--plan-file"),
    "structures": ("RTSTRUCT", "structure set", "--structure-file"),
    "dose": ("RTDOSE", "RT Dose", "--dose-file"),
}


def which(topic: str, cause: str, files: list[DicomFile]) -> Question:
    """The question which of several files is meant. `topic` is a field of `FileChoices`."""
    return Question(topic, cause, f"Choose one with {_KINDS[topic][2]}", tuple(file.name for file in files))


class Files:
    """The files of one patient, those that the user picked, and the notes made while reading them."""

    def __init__(self, path: Path, choices: FileChoices) -> None:
        self.path, self._files = path, scan(path)
        self.notes: list[Finding] = []
        if not self._files:
            raise InputError(
                f"{path} holds no DICOM files. Choose the folder or zip that the planning system exported."
            )
        self.picked = {
            topic: self._named(topic, Path(name)) for topic, name in vars(choices).items() if name is not None
        }
        self._check_one_patient()

    def of(self, *modalities: str) -> list[DicomFile]:
        return [file for file in self._files if file.modality in modalities]

    def note(self, text: str, is_warning: bool = False) -> None:
        self.notes.append(Finding(Kind.FILES, text, Severity.WARNING if is_warning else Severity.REMARK))

    def structure_sets_of(self, file: DicomFile) -> list[DicomFile]:
        """The structure sets that a plan or a dose refers to, or else all."""
        wanted, sets = references(file, "ReferencedStructureSetSequence"), self.of("RTSTRUCT")
        return [file for file in sets if file.uid in wanted] or sets

    def structure_set(self, file: DicomFile) -> DicomFile | None:
        """The structure set to use with a plan or a dose; None if the export has none."""
        candidates = [self.picked["structures"]] if "structures" in self.picked else self.structure_sets_of(file)
        if len(candidates) > 1 and not all(is_same_structure_set(candidates[0], other) for other in candidates[1:]):
            raise which("structures", f"{file.name} does not settle which structure set it belongs to.", candidates)
        wanted = references(file, "ReferencedStructureSetSequence")
        if candidates and wanted and candidates[0].uid not in wanted:
            self.note(f"{file.name} was made on another structure set; {candidates[0].name} is used.", is_warning=True)
        return candidates[0] if candidates else None

    def _named(self, topic: str, name: Path) -> DicomFile:
        """A file of the export, or else one from elsewhere, which joins it."""
        modality, kind, _ = _KINDS[topic]
        of_kind = self.of(modality)
        matches = [file for file in of_kind if file.name == name.as_posix()]
        if not matches and name.is_file():
            named = [file for file in scan(name) if file.modality == modality]
            matches = [next((file for file in of_kind if file.data == other.data), other) for other in named]
        matches = matches or [file for file in of_kind if file.name.endswith(f"/{name.as_posix()}")]
        if len(matches) != 1:
            raise which(topic, f"{name} does not name one {kind}.", of_kind)
        if matches[0] not in of_kind:
            self._files.append(matches[0])
        return matches[0]

    def _check_one_patient(self) -> None:
        ids = {file.text("PatientID").casefold(): file for file in self._files}
        names = {plain(file.text("PatientName")): file for file in self._files}
        by_id, by_name = ([file for key, file in found.items() if key] for found in (ids, names))
        every_file_has_id = all(file.text("PatientID") for file in self._files if file.modality)
        if len(by_id) > 1 or (len(by_name) > 1 and not every_file_has_id):
            one, other = (by_id if len(by_id) > 1 else by_name)[:2]
            raise InputError(
                f"{self.path} holds more than one patient: {one.name} and {other.name} are of different "
                "people. Put each patient in a folder of their own."
            )
        if len(by_name) > 1:
            self.note(f"{by_name[0].name} and {by_name[1].name} share a patient ID but not a name.", is_warning=True)


def references(file: DicomFile, keyword: str) -> set[str]:
    """The UIDs of the files that a file refers to in the sequence `keyword`."""
    with reading(file.name):
        return referenced_uids(file.dataset, keyword)


def frame_of(file: DicomFile) -> str:
    return valid_uid(file.text("FrameOfReferenceUID"))


def common_frame(file: DicomFile, structure_set: DicomFile | None) -> str:
    """The frame of reference of a plan or dose, in which its structure set must have structures."""
    frame = frame_of(file)
    if structure_set is None:
        return frame
    with reading(structure_set.name):
        frames = frames_of(structure_set.dataset)
    if not frame and len(frames) > 1:
        raise InputError(
            f"{structure_set.name} has structures in several frames of reference, and {file.name} does not name its "
            "own. Export only the structures of the image set that was planned on."
        )
    if frame and frames and frame not in frames:
        raise frames_differ(file, structure_set)
    return frame or next(iter(frames), "")


def is_in_frame(file: DicomFile, frame: str) -> bool:
    """Whether a file lies in a frame of reference. Where either is unknown, it is taken to."""
    return not frame or frame_of(file) in ("", frame)


def frames_differ(one: DicomFile, other: DicomFile) -> InputError:
    return InputError(
        f"{one.name} and {other.name} have different frames of reference, so their coordinates cannot be "
        "combined. Export them together, from the same image set."
    )


def is_same_structure_set(one: DicomFile, other: DicomFile) -> bool:
    """Whether two files hold the same structures, even in different encodings."""
    return one is other or _fingerprint(one) == _fingerprint(other)


def _fingerprint(structure_set: DicomFile) -> frozenset[tuple[str, bytes]]:
    return frozenset(
        (structure.name, b"".join(slab.region.wkb + np.float64(slab.plane_mm).tobytes() for slab in structure.slabs))
        for structure in read_structures(structure_set).structures
    )
