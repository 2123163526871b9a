import csv
import io
import json
import os
import pty
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from tests.support import editing, reference_data

PROGRAM = [sys.executable, "-m", "brachyplan"]


def test_the_table_the_workspace_and_the_export_agree(run, phantom_folder, tmp_path):
    saved, table = tmp_path / "new" / "case.h5", tmp_path / "front.csv"
    result = run("optimize", phantom_folder, "--out", saved, "--csv", table, "--evaluations", 240, "--role", "bladder=")
    assert result.code == 0
    assert "Not checked: bladder" in result.err
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert list(rows[0])[:4] == ["plan", "lci_pct", "lsi_pct", "prostate_V100_pct"]
    assert rows[0]["dropped_bladder_D2cc"] == "1"
    assert [row["plan"] for row in rows] == [str(number + 1) for number in range(len(rows))]
    figures = np.array([(row["lci_pct"], row["lsi_pct"]) for row in rows], dtype=float)

    def evaluated(path):
        plans = json.loads(run("evaluate", path, "--json").out)["plans"]
        return np.array([(plan["lci_pct"], plan["lsi_pct"]) for plan in plans])

    assert evaluated(saved)[1:] == pytest.approx(figures, abs=0.005)
    result = run("export", saved, "--plan", "best", "--out", tmp_path / "best")
    best = figures.min(axis=1).argmax() + 1
    assert {file.name for file in (tmp_path / "best").iterdir()} == {"RS.dcm", f"RP.{best}.dcm", f"RD.{best}.dcm"}
    assert "Not checked: bladder" in result.err
    opened = brachyplan.open_case(saved)
    brachyplan.save(opened.with_front(replace(opened.front, plans=opened.front.plans[::9])), saved)
    assert run("export", saved, "--plan", "all", "--no-dose", "--out", tmp_path / "all").code == 0
    assert evaluated(tmp_path / "all") == pytest.approx(figures[::9], abs=0.005)


@pytest.mark.usefixtures("few_points")
def test_evaluate_has_the_documented_fields(run, phantom_folder):
    result = json.loads(run("evaluate", phantom_folder, "--json").out)
    assert {"name", "role", "volume_cc"} <= set(result["structures"][0])
    assert {"label", "lci_pct", "lsi_pct", "satisfactory", "indices"} <= set(result["plans"][0])
    assert {"structure", "index", "value", "unit", "aim", "met"} <= set(result["plans"][0]["indices"][0])


@pytest.mark.parametrize("command", ["info", "evaluate"])
@pytest.mark.usefixtures("few_points")
def test_names_are_printed_as_they_are(run, folder, command):
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.StructureSetROISequence[0].ROIName = "[/bold] :smile:"
    assert "[/bold] :smile:" in run(command, folder, "--role", "prostate=[/bold] :smile:").out


@pytest.mark.parametrize("name", ["oncentra-prostate", "vitesse-prostate", "brachyvision-gynae", "oncentra-gynae"])
def test_info_opens_every_hdr_case(run, name):
    assert "Assumed" in run("info", reference_data("cases", name)).out
    fields = json.loads(run("info", reference_data("cases", name), "--json").out)
    assert bool(fields["questions"]) == name.endswith("gynae")


def test_dose_needs_only_a_plan(run, folder, phantom, planned, workspace_file, tmp_path):
    (folder / "RS.dcm").unlink()
    (tmp_path / "points.csv").write_text("x_mm,y_mm,z_mm\n0,0,0\n3.5,-40,12\n")
    for words, plan in [
        ([folder], phantom.records.plans[0].plan),
        ([workspace_file, "--plan", 5], planned.front.plans[4].plan),
    ]:
        table = np.genfromtxt(
            io.StringIO(run("dose", *words, "--points", tmp_path / "points.csv").out), delimiter=",", names=True
        )
        assert table.dtype.names == ("x_mm", "y_mm", "z_mm", "dose_gy")
        assert table["dose_gy"] == pytest.approx(
            point_doses_gy(phantom.source, plan, np.array([[0, 0, 0], [3.5, -40, 12]]))
        )


@pytest.mark.parametrize(
    ("spoil", "words", "message"),
    [
        (lambda folder: [file.unlink() for file in folder.glob("*.dcm")], [], "no DICOM files"),
        (lambda folder: (folder / "RP.dcm").unlink(), [], "no RT Plan"),
        (lambda folder: (folder / "RS.dcm").unlink(), [], "Export the RT Structure Set"),
        (lambda folder: os.truncate(folder / "RP.dcm", 9001), [], "cut off"),
        (None, ["--source", "cobalt"], "ir192-flexisource"),
        (None, ["--role", "prostate"], "prostate=CTV2"),
        (None, ["--seconds", "0"], "--seconds"),
        (None, ["--seconds", "nan"], "--seconds"),
        (None, ["--max-dwell-ratio", "0.5"], "--max-dwell-ratio"),
        (None, ["--method", "magic"], "mo-gomea"),
        (None, ["--device", "tpu"], "--device"),
    ],
)
def test_bad_input_gets_one_message_exit_2_and_no_file(run, folder, tmp_path, spoil, words, message):
    if spoil:
        spoil(folder)
    result = run("optimize", folder, "--out", tmp_path / "out" / "case.h5", "--csv", tmp_path / "front.csv", *words)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert len(result.err.splitlines()) == 1
    assert list(tmp_path.iterdir()) == [folder]


def test_a_result_never_replaces_the_patient_s_files(run, folder):
    plan = (folder / "RP.dcm").rename(folder / "plan")
    before = plan.read_bytes()
    assert run("optimize", folder, "--out", plan).code == 2
    assert run("optimize", folder, "--out", folder / "case.h5", "--csv", plan).code == 2
    assert plan.read_bytes() == before


@pytest.mark.usefixtures("few_points")
def test_another_patient_s_workspace_is_replaced_only_when_told(
    run, phantom_folder, workspace_file, imaged_folder, tmp_path
):
    words = ["--out", tmp_path / "case.h5", "--evaluations", 12]
    shutil.copy(workspace_file, tmp_path / "case.h5")
    assert run("optimize", phantom_folder, *words).code == 0
    assert "--overwrite" in run("optimize", imaged_folder, *words).err
    assert brachyplan.open_case(tmp_path / "case.h5").case.records.patient.id == "SYNTHETIC-8"
    assert run("optimize", imaged_folder, *words, "--overwrite").code == 0


def test_an_impossible_path_is_bad_input(run):
    assert run("info", "x" * 300).code == 2


@pytest.mark.parametrize("plan", ["0", "999", "worst", "-1", "²"])
def test_export_of_a_plan_that_is_not_there_is_refused(run, workspace_file, tmp_path, plan):
    result = run("export", workspace_file, f"--plan={plan}", "--out", tmp_path / "out")
    assert result.code == 2
    assert "a whole number from 1 to" in result.err


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_front(phantom_folder, tmp_path):
    terminal, its_end = pty.openpty()
    command = [*PROGRAM, "optimize", phantom_folder, "--out", tmp_path / "case.h5", "--evaluations", "10000000"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=its_end, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(its_end)
        shown = b""
        try:
            while shown.count(b"Gradient descent") < 5:
                shown += os.read(terminal, 4096)
            process.send_signal(signal.SIGINT)
            while b"best front so far" not in shown:
                shown += os.read(terminal, 4096)
            assert process.wait(timeout=120) == 0
        finally:
            process.kill()
            os.close(terminal)
    front = brachyplan.open_case(tmp_path / "case.h5").front
    assert front.stopped_early
    assert front.evaluations > 0
    assert front.plans[0].lci_pct < 0 < front.plans[-1].lci_pct


def test_without_a_screen_the_demo_prints_plans_and_saves_a_picture_and_never_loads_qt(tmp_path):
    environment = {
        key: value for key, value in os.environ.items() if "DISPLAY" not in key and not key.startswith("QT_")
    }
    command = [sys.executable, "-X", "importtime", "-m", "brachyplan", "demo", "--out", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    assert "Synthetic" in result.stdout
    assert "LCI +" in result.stdout
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
    assert "PySide6" not in result.stderr
    assert "vtkmodules" not in result.stderr

    result = subprocess.run([*PROGRAM, tmp_path / "demo.h5"], capture_output=True, text=True, env=environment)
    assert result.returncode == 2
    assert "no screen" in result.stderr
