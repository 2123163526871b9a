"""A node that takes C-ECHO and C-STORE."""

import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import PurePosixPath
from typing import Any

from pydicom.uid import ExplicitVRLittleEndian
from pynetdicom import AE, ALL_TRANSFER_SYNTAXES, AllStoragePresentationContexts, VerificationPresentationContexts, evt
from pynetdicom.transport import ThreadedAssociationServer

from brachyplan.dicom.faults import reading
from brachyplan.dicom.scan import DicomFile, dicom_file, inflated_size
from brachyplan.model import limits
from brachyplan.model.errors import InputError
from brachyplan.model.names import plain
from brachyplan.model.peer import checked_title

_SUCCESS, _OUT_OF_RESOURCES, _CANNOT_UNDERSTAND = 0x0000, 0xA700, 0xC000
_PREFIXES = {"RTPLAN": "RP", "RTSTRUCT": "RS", "RTDOSE": "RD", "MR": "MR", "CT": "CT", "US": "US"}
# A sender that offers several gets the first of these, and must never be made to compress with loss.
_SYNTAXES = list(dict.fromkeys([ExplicitVRLittleEndian, *ALL_TRANSFER_SYNTAXES]))

Keep = Callable[[PurePosixPath, bytes], None]


class _ExclusiveServer(ThreadedAssociationServer):  # type: ignore[misc]
    """A server that shares its port with no other. On Windows, pynetdicom's SO_REUSEADDR would let two have it."""

    def server_bind(self) -> None:
        if not hasattr(socket, "SO_EXCLUSIVEADDRUSE"):
            super().server_bind()
            return
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)  # Windows refuses both options at once
        self.socket.settimeout(self.ae.network_timeout)
        self.socket.bind(self.server_address)
        self.server_address: tuple[str, int] = self.socket.getsockname()


class _Receiver(AE):  # type: ignore[misc]
    """An application entity whose `start_server` starts an `_ExclusiveServer`."""

    def make_server(self, *arguments: Any, **keywords: Any) -> Any:
        return super().make_server(*arguments, **keywords | {"server_class": _ExclusiveServer})


@contextmanager
def listening(
    host: str, port: int, title: str, callers: Sequence[str], keep: Keep, tell: Callable[[str], None]
) -> Iterator[int]:
    """Take DICOM files from other nodes during the block, which gets the port.

    `keep` is called with each file, one at a time. With `callers`, only those AE titles may send.
    """
    entity, lock = _Receiver(checked_title(title)), threading.Lock()
    entity.require_calling_aet = [checked_title(caller) for caller in callers]
    for context in (*VerificationPresentationContexts, *AllStoragePresentationContexts):
        entity.add_supported_context(str(context.abstract_syntax), _SYNTAXES)

    def on_store(event: evt.Event) -> int:
        try:
            file = _checked(event.encoded_dataset())
            place = _place(file)
        except InputError as error:
            tell(f"Refused: {error}")
            return _CANNOT_UNDERSTAND
        try:
            with lock:
                keep(place, file.data)
        except InputError as error:
            tell(f"Refused: {error}")
            return _OUT_OF_RESOURCES
        return _SUCCESS

    def on_rejected(event: evt.Event) -> None:
        tell(f"Turned away {event.assoc.requestor.ae_title!a} from {event.assoc.requestor.address}.")

    if not 0 <= port < 65_536 or not host.strip():
        raise InputError(f"'{host}:{port}' is no place to listen. Give --host an address, and --port up to 65535.")
    try:
        handlers = [(evt.EVT_C_STORE, on_store), (evt.EVT_REJECTED, on_rejected)]
        server = entity.start_server((host, port), block=False, evt_handlers=handlers)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is no address"
        raise InputError(f"Nothing can listen on {host}:{port}: {cause}. Choose another --port or --host.") from error
    try:
        yield server.server_address[1]
    finally:
        with lock:  # a file that is being written is finished
            pass
        entity.shutdown()


def _checked(data: bytes) -> DicomFile:
    name = "The file that was sent"
    with reading(name):
        limits.FILE_MB.check(len(data) / 1e6)
        inflated_size(data)
    return dicom_file(name, data)


def _place(file: DicomFile) -> PurePosixPath:
    """The relative path of a received file, in a folder for its patient.

    It is all digests and fixed words, so that no text from the network becomes a path.
    """
    patient = file.text("PatientID").casefold() or plain(file.text("PatientName"))
    name = f"{_PREFIXES.get(file.modality, 'other')}.{_digest(file.data, 24)}.dcm"
    return PurePosixPath(f"patient-{_digest(patient.encode(errors='replace'), 12)}", name)


def _digest(data: bytes, digits: int) -> str:
    return sha256(data).hexdigest()[:digits]
