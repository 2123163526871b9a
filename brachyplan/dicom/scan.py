"""Finding the DICOM files in a folder or zip by their content, and refusing those that are cut off."""

import io
import re
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path

import pydicom
from pydicom import Dataset
from pydicom.dataelem import RawDataElement
from pydicom.filereader import read_dataset
from pydicom.uid import (
    DeflatedExplicitVRLittleEndian,
    ExplicitVRBigEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)

from brachyplan.dicom.elements import text, uid
from brachyplan.dicom.entries import Entry, entries
from brachyplan.dicom.faults import CUT_OFF, reading
from brachyplan.model import limits
from brachyplan.model.errors import InputError

_PREAMBLE_BYTES = 128
_UNDEFINED_LENGTH = 0xFFFFFFFF
_MB = 1_000_000
_PLAN_NAME = re.compile(r"(^|/)([^./][^/]*\.dcm|(rp|rtplan|plan)[-_.0-9]*)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class DicomFile:
    """A DICOM file, both as its bytes and parsed."""

    name: str  # relative to the case's folder
    data: bytes
    dataset: Dataset
    modality: str
    uid: str

    def text(self, keyword: str) -> str:
        with reading(self.name):
            return text(self.dataset, keyword)


def scan(path: Path) -> list[DicomFile]:
    """Every DICOM file in a folder, a zip or a single file, in the order of their names, without copies."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a folder or zip of DICOM files, or a workspace (.h5).")
    # Sizes are added up first, so that too much is refused before any of it is read.
    sizes = [entry.size for entry in entries(path) if _is_dicom(entry)]
    limits.UNPACKED_MB.check((unpacked := sum(sizes)) / _MB, str(path))
    files: dict[bytes, DicomFile] = {}
    for entry in filter(_is_dicom, entries(path)):
        with reading(entry.name), entry.open() as stream:
            data = stream.read(entry.size)
            unpacked += inflated_size(data)
        limits.UNPACKED_MB.check(unpacked / _MB, str(path))
        if data not in files:
            files[data] = dicom_file(entry.name, data)
    return sorted(files.values(), key=lambda file: _natural_order(file.name))


def unreadable_plans(path: Path) -> list[str]:
    """The names of the files that are no DICOM, but are named as an RT Plan could be."""
    return [entry.name for entry in entries(path) if _PLAN_NAME.search(entry.name) and not _is_dicom(entry)]


def dicom_file(name: str, data: bytes) -> DicomFile:
    """Parse the bytes of a file. Any fault becomes an `InputError` that names it."""
    with reading(name):
        dataset = parse(data)
        return DicomFile(name, data, dataset, _modality(dataset), uid(dataset, "SOPInstanceUID"))


def _natural_order(name: str) -> list[str]:
    return [part.zfill(40) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _is_dicom(entry: Entry) -> bool:
    with reading(entry.name):
        try:
            stream = entry.open()
        except OSError as error:
            raise InputError(f"it cannot be opened ({error.strerror})") from error
        with stream:
            head = stream.read(_PREAMBLE_BYTES + 4)
        if b"DICM" in (head[_PREAMBLE_BYTES:], head[:4]) or _starts_with_an_element(head):
            limits.FILE_MB.check(entry.size / _MB)
            return True
        if entry.name.lower().endswith(".dcm") and len(head) < _PREAMBLE_BYTES + 4 and not head.strip(b"\0DIC"):
            raise InputError(CUT_OFF)
    return False


def inflated_size(data: bytes) -> int:
    """The bytes that a deflated file has when inflated; 0 for any other file.

    It is measured in small steps, since pydicom would inflate any amount at once.
    """
    if DeflatedExplicitVRLittleEndian.encode() not in data[:10_000]:
        return 0
    stream = io.BytesIO(data := _with_preamble(data))
    stream.seek(_PREAMBLE_BYTES + 4 if data[_PREAMBLE_BYTES:].startswith(b"DICM") else 0)
    meta = read_dataset(stream, False, True, stop_when=lambda tag, vr, length: tag.group != 2)
    if meta.get("TransferSyntaxUID") != DeflatedExplicitVRLittleEndian:
        return 0
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    while packed := stream.read(1 << 14):
        size += len(inflater.decompress(packed))
        limits.FILE_MB.check(size / _MB)
    return size


def _with_preamble(data: bytes) -> bytes:
    """Some programs write the prefix, but not the preamble before it."""
    lacks_it = data[:4] == b"DICM" and data[_PREAMBLE_BYTES : _PREAMBLE_BYTES + 4] != b"DICM"
    return bytes(_PREAMBLE_BYTES) + data if lacks_it else data


def _starts_with_an_element(head: bytes) -> bool:
    """Without a preamble, a file starts with a short element of the meta or the identifying group."""
    if len(head) < 8 or head[:2] not in (b"\x02\x00", b"\x08\x00", b"\x00\x08"):
        return False
    order = ">" if head[0] == 0 else "<"
    element, length = struct.unpack(f"{order}HI", head[2:8])
    return bool(element <= 0x60 and (head[4:6] in (b"UL", b"UI", b"CS", b"DA", b"TM", b"OB") or length <= 64))


class _WatchedBytes(io.BytesIO):
    """pydicom stops without a word where a file ends inside an element's header. This notices."""

    ended_inside_header = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if data:
            self.ended_inside_header = size == 8 and len(data) < 8
        return data


def parse(data: bytes) -> Dataset:
    """The dataset in a file's bytes, in any encoding. A file that is cut off is refused."""
    stream = _WatchedBytes(_with_preamble(data))
    dataset = pydicom.dcmread(stream, force=True)
    is_short = (
        isinstance(element, RawDataElement)
        and element.length != _UNDEFINED_LENGTH
        and len(element.value or b"") < element.length
        for element in dataset.elements()
    )
    is_directory = dataset.file_meta.get("MediaStorageSOPClassUID") == pydicom.uid.MediaStorageDirectoryStorage
    if stream.ended_inside_header or any(is_short) or not (is_directory or _modality(dataset)):
        raise InputError(CUT_OFF)
    if "TransferSyntaxUID" not in dataset.file_meta:
        implicit, little_endian = dataset.original_encoding
        explicit = ExplicitVRLittleEndian if little_endian else ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian if implicit else explicit
    return dataset


def _modality(dataset: Dataset) -> str:
    by_class = {
        str(pydicom.uid.RTPlanStorage): "RTPLAN",
        str(pydicom.uid.RTStructureSetStorage): "RTSTRUCT",
        str(pydicom.uid.RTDoseStorage): "RTDOSE",
    }
    return by_class.get(text(dataset, "SOPClassUID")) or text(dataset, "Modality").upper()
