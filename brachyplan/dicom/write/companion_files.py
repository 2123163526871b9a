"""The structure set and images that an exported plan refers to, in a form that any receiver takes."""

from hashlib import sha256

from pydicom import Dataset
from pydicom.datadict import dictionary_has_tag, dictionary_VR
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian, RTStructureSetStorage

from brachyplan.dicom.elements import text, valid_uid
from brachyplan.dicom.faults import reading
from brachyplan.dicom.scan import DicomFile, parse
from brachyplan.dicom.write.identity import encode

_IDENTITY = ("SOPInstanceUID", "SeriesInstanceUID", "StudyInstanceUID", "FrameOfReferenceUID")


def has_faulty_identity(file: DicomFile) -> bool:
    """Whether one of the UIDs by which other files refer to it breaks the standard."""
    return any(valid_uid(stated) != stated for stated in map(file.text, _IDENTITY))


def mended_structure_set(file: DicomFile) -> bytes:
    """A structure set's bytes for an export: as they are, unless its UIDs or encoding would stop a receiver."""
    with reading(file.name):
        dataset = parse(file.data)
        syntax = dataset.file_meta.TransferSyntaxUID
        is_plain = file.data[128:132] == b"DICM" and syntax in (ImplicitVRLittleEndian, ExplicitVRLittleEndian)
        has_changed = _mend_uids(dataset)
        if is_plain and not has_changed and file.uid and text(dataset, "SOPClassUID") == RTStructureSetStorage:
            return file.data
        dataset.SOPClassUID = RTStructureSetStorage
        dataset.SOPInstanceUID = file.uid or valid_uid(sha256(file.data).hexdigest())
        dataset.remove_private_tags()  # their bytes cannot be brought into another encoding
        return encode(dataset)


def mended_image(file: DicomFile) -> bytes:
    """An image's bytes with valid UIDs. The pixels stay as they are encoded."""
    with reading(file.name):
        _mend_uids(dataset := parse(file.data))
        return encode(dataset, dataset.file_meta.TransferSyntaxUID)


def _mend_uids(dataset: Dataset) -> bool:
    """Replace each faulty UID, and return whether there was one. Other values keep their bytes."""
    has_changed = False
    for tag in list(dataset.keys()):
        vr = dictionary_VR(tag) if dictionary_has_tag(tag) else ""
        if vr == "SQ":
            has_changed |= sum(map(_mend_uids, dataset[tag].value)) > 0
        elif vr == "UI" and isinstance(stated := dataset[tag].value, str) and valid_uid(stated) != stated:
            dataset[tag].value, has_changed = valid_uid(stated), True
    return has_changed
