"""Against DCMTK's programs, on loopback."""

import errno
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pydicom
import pytest

import brachyplan
from brachyplan.workflow.files.receiver import receiving
from tests.support import dcmtk, editing, free_port, storescp


@pytest.fixture(scope="module")
def exported(planned, tmp_path_factory):
    brachyplan.export(planned, folder := tmp_path_factory.mktemp("exported"), plan=3)
    return folder


def datasets(folder):
    return sorted((pydicom.dcmread(path) for path in folder.rglob("*") if path.is_file()), key=lambda one: one.Modality)


def send(run, port, *words):
    return run("send", "--host", "127.0.0.1", "--port", port, *words)


@pytest.mark.parametrize("syntax", ["+xi", "+xe"])
def test_an_export_arrives_whole(run, exported, tmp_path, syntax):
    with storescp(tmp_path, syntax) as port:
        assert "answers" in send(run, port).out
        result = send(run, port, exported)
    assert result.out.splitlines()[:3] == ["Sent RS.dcm", "Sent RP.3.dcm", "Sent RD.3.dcm"]
    assert datasets(tmp_path) == datasets(exported)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (["--refuse"], "refused BRACHYPLAN"),
        (["--abort-during"], "dropped the connection"),
        (["--abort-after"], "dropped the connection"),
        (["--sleep-during", "20"], "did not answer within 1 s"),
    ],
)
def test_a_failing_peer_gives_the_cause(run, exported, tmp_path, option, message):
    with storescp(tmp_path, *option) as port:
        result = send(run, port, exported, "--timeout", 1)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "Arrived: none." in result.err


def test_the_message_says_which_files_arrived(run, exported, tmp_path):
    dose = pydicom.dcmread(exported / "RD.3.dcm")
    (tmp_path / f"RD.{dose.SOPInstanceUID}").mkdir()  # so that the peer cannot write that one
    with storescp(tmp_path) as port:
        result = send(run, port, exported)
    assert "refused RD.3.dcm (status A700" in result.err
    assert "Arrived: RS.dcm, RP.3.dcm. Did not arrive: RD.3.dcm." in result.err


def test_nothing_is_sent_to_a_peer_that_would_take_only_part(run, exported, folder, tmp_path):
    with editing(folder / "RP.dcm") as plan:
        plan.SOPClassUID = "1.2.3.4"
    (arrived := tmp_path / "arrived").mkdir()
    with storescp(arrived) as port:
        assert "does not take RP.dcm" in send(run, port, folder).err
    assert not list(arrived.iterdir())


def test_no_peer_and_a_silent_one(run, exported):
    assert "connection was refused" in send(run, free_port(), exported).err
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "did not answer within 0.5 s" in send(run, silent.getsockname()[1], exported, "--timeout", 0.5).err


@pytest.mark.parametrize(
    "words", [["--called-ae", "x" * 17], ["--calling-ae", " "], ["--timeout", "0"], ["--port", "0"]]
)
def test_an_impossible_address_is_bad_input(run, words):
    assert "cannot be" in send(run, free_port(), *words).err


@contextmanager
def receiver(folder, *words):
    command = [sys.executable, "-m", "brachyplan", "receive", "--out", folder, "--port", "0", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            host, port = re.search(r"on ([\d.]+):(\d+)", process.stdout.readline()).groups()
            assert host == "127.0.0.1"
            yield port, (log := [])
            process.send_signal(signal.SIGINT)
            log += process.communicate(timeout=60)[0].splitlines()
            assert process.returncode == 0
        finally:
            process.kill()


def storescu(port, title, *files):
    return subprocess.run([dcmtk("storescu"), "-aet", title, "127.0.0.1", port, *files], capture_output=True).returncode


def test_what_a_named_caller_sends_opens_as_a_case(run, exported, planned, tmp_path):
    with receiver(tmp_path, "--allow", "TPS") as (port, log):
        assert subprocess.run([dcmtk("echoscu"), "-aet", "TPS", "127.0.0.1", port]).returncode == 0
        assert storescu(port, "STRANGER", *exported.iterdir()) != 0
        assert not list(tmp_path.iterdir())
        assert [storescu(port, "TPS", *exported.iterdir()) for _ in range(2)] == [0, 0]
        assert "Nothing can listen" in run("receive", "--out", tmp_path, "--port", port).err
    assert datasets(tmp_path) == datasets(exported)
    assert brachyplan.open_case(*tmp_path.iterdir()).case.records.plans[0].plan.dwell_times_s == pytest.approx(
        planned.front.plan(3).dwell_times_s
    )
    assert "STRANGER" in log[0]
    assert "synthetic" not in " ".join(log).casefold()


def test_no_text_from_a_sender_becomes_a_path_and_nothing_is_overwritten(run, folder, tmp_path):
    with receiver(inbox := tmp_path / "a" / "inbox") as (port, _):
        for label in ("first", "second"):
            with editing(folder / "RP.dcm") as plan:
                plan.PatientID = plan.StudyInstanceUID = plan.SOPInstanceUID = "../../escaped"
                plan.RTPlanLabel = label
            assert send(run, port, folder / "RP.dcm").code == 0
    assert sorted(one.RTPlanLabel for one in datasets(inbox)) == ["first", "second"]
    assert not list(tmp_path.rglob("*escaped*"))


class WindowsSocket(socket.socket):
    """Has Windows' rules for a busy port. Its SO_REUSEADDR lets two listen, as SO_REUSEPORT does here."""

    EXCLUSIVE = ~socket.SO_REUSEADDR
    address_option = None

    def setsockopt(self, level, option, value):
        if level == socket.SOL_SOCKET and option in (socket.SO_REUSEADDR, self.EXCLUSIVE):
            if self.address_option not in (None, option):
                raise OSError(errno.EINVAL, "An invalid argument was supplied")
            self.address_option = option
        else:
            super().setsockopt(level, option, value)

    def bind(self, address):
        may_be_shared = (
            self.address_option == socket.SO_REUSEADDR if address[1] else self.address_option != self.EXCLUSIVE
        )
        super().setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, may_be_shared)
        super().bind(address)


def test_on_windows_a_receiver_neither_takes_a_busy_port_nor_gives_up_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "socket", WindowsSocket)
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", WindowsSocket.EXCLUSIVE, raising=False)

    def receiver_on(port):
        return receiving(tmp_path, "127.0.0.1", port, "BRACHYPLAN", (), print)

    with (
        socket.create_server(("127.0.0.1", 0)) as other_program,
        pytest.raises(brachyplan.InputError, match="Choose another --port"),
        receiver_on(other_program.getsockname()[1]),
    ):
        pass
    with receiver_on(0) as port:
        with pytest.raises(OSError, match="in use"):
            socket.create_server(("127.0.0.1", port))  # with SO_REUSEADDR
        assert subprocess.run([dcmtk("echoscu"), "127.0.0.1", str(port)]).returncode == 0
