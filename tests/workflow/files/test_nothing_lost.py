import os
import signal
import subprocess
import sys

import pytest

import brachyplan
from brachyplan.model.records import Patient
from brachyplan.report.text.wording import without_name
from brachyplan.workflow.files.recovery import Recovery, abandoned_work

SAVE = """
import os, resource, signal, sys, brachyplan
workspace = brachyplan.open_case(sys.argv[1])
{}
try:
    brachyplan.save(workspace, sys.argv[2])
except brachyplan.InputError as error:
    sys.exit(str(error))
"""
DISASTERS = {
    "killed in mid-write": (
        "signal.signal(signal.SIGXFSZ, lambda *_: os.kill(os.getpid(), signal.SIGKILL))\nLIMIT",
        -signal.SIGKILL,
    ),
    "killed before the rename": ("os.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL)", -signal.SIGKILL),
    "no room": ("LIMIT", 1),
}


@pytest.mark.parametrize("disaster", DISASTERS)
def test_the_previous_workspace_stays_whole(workspace_file, planned, tmp_path, disaster):
    brachyplan.save(planned, path := tmp_path / "case.h5")
    before, (code, ending) = path.read_bytes(), DISASTERS[disaster]
    code = code.replace("LIMIT", "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))")
    result = subprocess.run(
        [sys.executable, "-c", SAVE.format(code), workspace_file, path], capture_output=True, text=True
    )
    assert result.returncode == ending
    assert ("case.h5 cannot be written" in result.stderr) == (ending == 1)
    assert path.read_bytes() == before
    for left in tmp_path.iterdir():
        os.utime(left, (0, 0))
    brachyplan.save(planned, path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_copy_is_offered_only_once_its_window_is_gone(planned, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (running := Recovery()).keep(planned)
    assert abandoned_work() is None
    assert running.path.parent.stat().st_mode & 0o077 == 0
    running.release()
    found = abandoned_work()
    assert len(brachyplan.open_case(found.path).front.plans) == len(planned.front.plans)
    assert abandoned_work() is None
    found.discard()
    assert not list(running.path.parent.iterdir())


def test_no_command_touches_the_network_or_logs_a_name(phantom_folder, tmp_path):
    script = """
import logging, sys
from contextlib import suppress
from brachyplan.cli import main
logging.basicConfig(level=logging.DEBUG)
sys.addaudithook(lambda event, _: event.startswith("socket.") and "hostname" not in event and print("NETWORK", event))
for words in sys.argv[1:]:
    with suppress(SystemExit):
        main(words.split("|"))
"""
    commands = [
        f"optimize|{phantom_folder}|--out|a.h5|--evaluations|24|--seconds|1|--role|bladder=",
        "export|a.h5|--plan|best|--out|export",
        "report|a.h5|--out|a.pdf",
    ]
    result = subprocess.run([sys.executable, "-c", script, *commands], cwd=tmp_path, capture_output=True, text=True)
    assert (tmp_path / "a.pdf").is_file()
    assert "NETWORK" not in result.stdout
    assert "Warning" in result.stderr
    assert "synthetic" not in result.stderr.casefold()


def test_a_name_is_taken_out_of_a_path():
    assert (
        without_name("Saved /p/JANSEN_li1/lists/dejansen.h5.", Patient("Jansen^Li", "1"))
        == "Saved /p/…_…1/lists/de….h5."
    )
