"""C-ECHO and C-STORE to another node."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydicom import Dataset
from pydicom.uid import UID, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from pynetdicom import AE, evt
from pynetdicom.association import Association
from pynetdicom.pdu import A_ASSOCIATE_RJ
from pynetdicom.presentation import PresentationContext, build_context
from pynetdicom.status import STORAGE_SERVICE_CLASS_STATUS, code_to_category

from brachyplan.dicom.faults import reading
from brachyplan.dicom.scan import DicomFile, parse, scan
from brachyplan.model.errors import InputError
from brachyplan.model.peer import Peer

_VERIFICATION = "1.2.840.10008.1.1"
_ORDER = ("RTSTRUCT", "RTPLAN", "RTDOSE")  # after the images: each refers to the one before
_PLAIN = [ExplicitVRLittleEndian, ImplicitVRLittleEndian]
_MOST_CONTEXTS = 128
_MOST_NAMED = 12


class _Failure(Exception):
    """What the peer did, and the way out. `is_in_doubt` if it may have the file that was under way."""

    def __init__(self, text: str, is_in_doubt: bool = False) -> None:
        super().__init__(text)
        self.is_in_doubt = is_in_doubt


def echo(peer: Peer) -> str:
    """Ask a node whether it is there (C-ECHO). Returns a sentence that says that it is."""
    try:
        with _association(peer, [build_context(_VERIFICATION)]) as association:
            if _status(peer, association.send_c_echo):
                raise _Failure("answered the echo with a failure. Ask its administrator")
    except _Failure as failure:
        raise InputError(f"{peer} {failure}.") from None
    return f"{peer} answers."


def send(paths: Sequence[Path], peer: Peer, on_stored: Callable[[str], None] = lambda line: None) -> list[str]:
    """Send every DICOM file in the folders, zips or files, up to the first that fails. Returns their names."""
    files = [file for path in paths for file in _storable(path)]
    files.sort(key=lambda file: _ORDER.index(file.modality) if file.modality in _ORDER else -1)
    contexts, arrived = _contexts(files), 0
    try:
        with _association(peer, contexts) as association:
            _check_accepted(association, files)
            for file in files:
                warning = _store(association, peer, file)
                arrived += 1
                on_stored(f"Sent {file.name}{warning}")
    except _Failure as failure:
        doubtful = arrived + failure.is_in_doubt
        fates = {
            "Arrived": files[:arrived],
            "Not confirmed": files[arrived:doubtful],
            "Did not arrive": files[doubtful:],
        }
        listed = (f"{fate}: {_names(some)}." for fate, some in fates.items() if some or fate == "Arrived")
        raise InputError(f"{peer} {failure}. {' '.join(listed)}") from None
    return [file.name for file in files]


def _storable(path: Path) -> list[DicomFile]:
    if not (files := [file for file in scan(path) if file.modality]):  # a DICOMDIR has none
        raise InputError(f"{path} holds no DICOM files. Give the folder that `brachyplan export` wrote.")
    for file in files:
        for keyword in ("SOPClassUID", "SOPInstanceUID"):
            if not 0 < len(file.text(keyword)) <= 64:
                raise InputError(f"{file.name} has no usable {keyword}, so no node could store it. Nothing was sent.")
    return files


def _syntaxes(file: DicomFile) -> list[UID]:
    """The transfer syntaxes in which a file can be sent, its own first. The two plain ones convert into each other."""
    own = file.dataset.file_meta.TransferSyntaxUID
    is_plain = own.is_transfer_syntax and not own.is_compressed and own.is_little_endian
    return list(dict.fromkeys([own, *_PLAIN])) if is_plain else [own]


def _contexts(files: list[DicomFile]) -> list[PresentationContext]:
    wanted = dict.fromkeys((file.text("SOPClassUID"), syntax) for file in files for syntax in _syntaxes(file))
    if len(wanted) > _MOST_CONTEXTS:
        raise InputError("These files are of too many kinds for one connection. Send them in parts.")
    with reading("One of the files"):
        return [build_context(*pair) for pair in wanted]


def _check_accepted(association: Association, files: list[DicomFile]) -> None:
    """Fail before anything is sent if a kind of file is refused, so that no plan arrives without its structures."""
    accepted = {(context.abstract_syntax, context.transfer_syntax[0]) for context in association.accepted_contexts}
    for file in files:
        if not any((file.text("SOPClassUID"), syntax) in accepted for syntax in _syntaxes(file)):
            kind = f"{UID(file.text('SOPClassUID')).name}, {_syntaxes(file)[0].name}"
            raise _Failure(f"does not take {file.name} ({kind}). Leave that out, or ask its administrator")


def _store(association: Association, peer: Peer, file: DicomFile) -> str:
    """Send one file. Returns the peer's warning, if it gave one."""
    if not association.is_established:
        raise _Failure("dropped the connection. Check that it is running, and send again")
    with reading(file.name):
        dataset = parse(file.data)
    try:
        code = _status(peer, lambda: association.send_c_store(dataset))
    except ValueError as error:
        raise _Failure(f"could not be given {file.name}, which cannot be encoded for it. Export it again") from error
    meaning = f"status {code:04X}, {STORAGE_SERVICE_CLASS_STATUS.get(code, ('', ''))[1] or 'unknown'}"
    if code_to_category(code) not in ("Success", "Warning"):
        raise _Failure(f"refused {file.name} ({meaning}). See its log, and send again")
    return f", with a warning ({meaning})" if code else ""


def _status(peer: Peer, ask: Callable[[], Dataset]) -> int:
    began = time.monotonic()
    try:
        answer = ask()
    except RuntimeError:  # the association has just ended
        answer = Dataset()
    if "Status" not in answer:
        raise _Failure(_silence(peer, began), is_in_doubt=True)
    return int(answer.Status)


def _silence(peer: Peer, began: float) -> str:
    if time.monotonic() - began >= 0.9 * peer.timeout_s:
        return f"did not answer within {peer.timeout_s:g} s. Check that it is a running DICOM node, or wait longer"
    return "dropped the connection. Check that it is a running DICOM node, and try again"


@contextmanager
def _association(peer: Peer, contexts: list[PresentationContext]) -> Iterator[Association]:
    entity = AE(peer.calling_title)
    entity.connection_timeout = entity.acse_timeout = entity.dimse_timeout = entity.network_timeout = peer.timeout_s
    began, opened, sockets = time.monotonic(), [], ExitStack()

    def on_request(event: evt.Event) -> None:
        if event.assoc.dul.socket.socket:  # pynetdicom does not close a socket whose connection failed
            sockets.callback(event.assoc.dul.socket.socket.close)

    def on_open(event: evt.Event) -> None:
        event.assoc.dul.socket.socket.settimeout(peer.timeout_s)  # or a peer that stops reading would hold us for ever
        opened.append(event)

    # On a busy computer, pynetdicom can see the connection close before it sees the refusal that came first.
    refusals: list[A_ASSOCIATE_RJ] = []

    def on_message(event: evt.Event) -> None:
        if isinstance(event.pdu, A_ASSOCIATE_RJ):
            refusals.append(event.pdu)

    handlers = [(evt.EVT_ACSE_SENT, on_request), (evt.EVT_CONN_OPEN, on_open), (evt.EVT_PDU_RECV, on_message)]
    try:
        association = entity.associate(peer.host.strip(), peer.port, contexts, peer.called_title, evt_handlers=handlers)
    except (OSError, ValueError) as error:
        raise _Failure("cannot be reached: no computer has that name. Check the host") from error
    try:
        if not opened:
            raise _Failure("cannot be reached: the connection was refused or timed out. Check the host and the port")
        if refusals:
            reason = refusals[0].to_primitive().reason_str.lower()
            raise _Failure(f"refused {peer.calling_title} ({reason}). Check both AE titles with its administrator")
        if not association.is_established and association.rejected_contexts:
            raise _Failure("takes none of these kinds of file or request. Ask its administrator")
        if not association.is_established:
            raise _Failure(_silence(peer, began))
        yield association
    except BaseException:
        association.abort()
        raise
    else:
        association.release()
    finally:
        for thread in (association, association.dul):
            if thread.is_alive():
                thread.join(peer.timeout_s)
        sockets.close()


def _names(files: list[DicomFile]) -> str:
    """A list of file names for a message. A long one names only the last, which are the plans and doses."""
    earlier = [f"{len(files) - _MOST_NAMED} files from {files[0].name} on"] if len(files) > _MOST_NAMED else []
    return ", ".join(earlier + [file.name for file in files[-_MOST_NAMED:]]) or "none"
