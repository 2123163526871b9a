import csv
import json
import re
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from brachyplan.catalog import load_parameter_set
from brachyplan.report.text.cohort_summary import summary_text, wilcoxon_p
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.cohort.patient import Recipe, study
from tests.support import copy_folder, editing

COMMAND = [sys.executable, "-m", "brachyplan", "cohort"]
UNTIL_BOTH_WORK = """
import sys, time, distributed
with distributed.Client(sys.argv[1]) as client:
    while sum(map(bool, client.processing().values())) < 2:
        time.sleep(0.05)
"""


@pytest.fixture(scope="module")
def patients(phantom_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    with editing(copy_folder(phantom_folder, folder / "Aalders") / "RP.dcm") as plan:
        plan.RTPlanLabel = "=1+1"
    (copy_folder(phantom_folder, folder / "Bakker") / "Bakker.dcm").write_bytes(b"\0" * 128 + b"DICM\2\0")
    write_phantom(folder / "Claes", seed=2, prostate_cc=25, with_images=False)
    return folder


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_study_on_the_local_cluster_with_class_solutions(patients, tmp_path):
    words = [*COMMAND, patients, "--out", tmp_path, "--class-solution", "--tune-seconds", "1"]
    printed = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "2 of 3 patients were planned" in printed.stdout
    assert "P002 is Bakker" in printed.stderr
    assert "time limit" not in printed.stdout
    first, failed, last = rows_of(tmp_path / "patients.csv")
    assert "cut off" in failed["failure"]
    assert float(last["direct_hypervolume"]) > float(last["hipo_hypervolume"])
    assert float(first["clinical_sparing_gain_pct"]) > 5
    texts = [file.read_bytes() for file in tmp_path.rglob("*.*")]
    assert not [name for name in (b"Aalders", b"Bakker", b"Synthetic", b"=1+1") if any(name in text for text in texts)]

    limits = [
        {row["plan"]: row["urethra_upper_pct"] for row in rows_of(tmp_path / f"P00{k}.csv") if row["method"] == "hipo"}
        for k in (1, 3)
    ]
    assert [own["class solution M"] for own in limits] == [other["M"] for other in limits[::-1]]
    solution = load_parameter_set(tmp_path / "class-solution-hipo-m.toml")
    assert solution.penalties[4].upper_pct == pytest.approx(sum(float(own["M"]) for own in limits) / 2)


def test_the_summary_names_a_patient_whose_search_was_cut_short(phantom_folder):
    summary = summary_text({"P001": study(phantom_folder, Recipe(Choices(), seconds=0.01))}, {})
    assert "1 of 1 patient was planned" in summary
    assert "The time limit ended the direct search of P001" in summary


def test_a_killed_worker_and_a_restart_lose_no_patient(patients, tmp_path):
    def start(module, *words):
        process = subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{module}", *words], stderr=subprocess.DEVNULL
        )
        running.callback(process.wait)
        running.callback(process.kill)
        return process

    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not (result := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return result

    out, about, local = (
        tmp_path / "out",
        tmp_path / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as running:
        start("dask_scheduler", *local, "--port", "0", "--scheduler-file", about)
        address = json.loads(wait_for(lambda: about.exists() and about.read_text()))["address"]
        workers = [start("dask_worker", address, *local, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        words = [*COMMAND, patients, "--out", out, "--seconds", "1", "--names", "--scheduler", address]
        study = running.enter_context(
            subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        )
        running.callback(study.kill)
        subprocess.run([sys.executable, "-c", UNTIL_BOTH_WORK, address], check=True, timeout=120)
        workers[0].kill()
        assert len(re.findall(r"done\.|cut short", study.stderr.read())) == 2  # which, depends on the load
        assert study.wait() == 0
        kept = {file: file.stat().st_mtime_ns for file in (out / "finished").iterdir()}
        table = (out / "patients.csv").read_text()
        (out / "P004.csv").write_text("of a patient who has left the cohort")
        subprocess.run(words, capture_output=True, check=True)
    assert not (out / "P004.csv").exists()
    assert len(kept) == 2
    assert kept == {file: file.stat().st_mtime_ns for file in (out / "finished").iterdir()}
    assert (out / "patients.csv").read_text() == table
    assert [row["name"] for row in rows_of(out / "patients.csv")] == ["Aalders", "Bakker", "Claes"]
    assert rows_of(out / "P001.csv")[0]["label"] == "'=1+1"


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--tune", "pso"], "--tune"), (["--source", "ra226"], "--source"), (["--seconds", "0"], "--seconds")],
)
def test_a_bad_option_stops_the_study_before_it_begins(run, patients, tmp_path, words, message):
    result = run("cohort", patients, "--out", tmp_path / "out", *words)
    assert result.code == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()


def test_other_files_in_the_output_folder_are_safe(run, patients, tmp_path):
    (tmp_path / "P007.csv").write_text("mine")
    assert "already holds other files" in run("cohort", patients, "--out", tmp_path).err


def test_the_wilcoxon_test_is_exact_for_few_patients():
    assert wilcoxon_p([1, 2, 3, 4, 5, 6]) == pytest.approx(2 / 2**6)
    assert wilcoxon_p([-1, 2, 3, 4, 5, 6]) == pytest.approx(4 / 2**6)
    assert wilcoxon_p([0, 0]) == 1
