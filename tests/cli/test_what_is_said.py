"""Verdicts, warnings and records say what is true, on the command line and in the PDF."""

import json
import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

import brachyplan
from brachyplan.evaluation.uncertainty.robustness import robustness_of
from brachyplan.model.errors import Question
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.implant import ChannelHardware
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.front.cohort_figures import BEST, DIRECT, PatientFigures, figures_of
from brachyplan.planning.workspace import Selection
from brachyplan.report.pdf.dwell_table import hardware_lines
from brachyplan.report.text.cohort_summary import summary_text
from brachyplan.report.text.wording import robustness_text
from brachyplan.store import read_workspace
from brachyplan.workflow.case.revision import with_case
from tests.support import ROOT, channels, editing, pdf_text


@pytest.fixture
def saved(workspace_file, tmp_path):
    return tmp_path / shutil.copy(workspace_file, tmp_path)


@pytest.mark.usefixtures("few_points")
def test_a_verdict_says_how_much_was_checked(run, saved, tmp_path):
    partly = [saved, "--role", "bladder="]
    for words in (
        ["export", "--plan", "best", "--no-dose", "--out", tmp_path / "out"],
        ["robustness", "--scenarios", 2],
    ):
        assert "only as far as checked: 10 of 12 checked, all met" in run(words[0], *partly, *words[1:]).out
    assert re.search(r"Plan \d+ .* yes \(only 10 of 12 checked\)", run("evaluate", *partly).out)
    assert re.search(r"not satisfactory: 10 of 12 checked, \d not met", run("compare", *partly).out)
    plan = json.loads(run("evaluate", *partly, "--json").out)["plans"][0]
    assert (plan["criteria_checked"], plan["criteria_total"], len(plan["indices"])) == (10, 12, 10)
    run("report", *partly, "--out", tmp_path / "plan.pdf")
    text = pdf_text(tmp_path / "plan.pdf")
    assert "10 of 12 checked, all met" in text
    assert "Bladder D2cc not checked" in text
    assert "checked" not in run("robustness", saved, "--scenarios", 2).out


def test_a_cohort_counts_the_patients_who_are_only_partly_checked(planned):
    plans = [figures_of(planned.case, DIRECT, name, planned.front.best) for name in (BEST, "L", "M", "R")]
    plans.append(figures_of(planned.case, "clinical", "1", planned.front.plans[0]))
    whole = PatientFigures(plans=plans, curves={DIRECT: [(1, 1)]})
    text = summary_text({"P001": whole, "P002": replace(whole, unchecked=["bladder D2cc < 74%"])}, {})
    assert "| Direct | 2 of 2 (1 only partly checked) |" in text


def test_the_two_percentiles_are_told_apart_from_the_share_that_reaches_both(planned):
    (tested,) = robustness_of(planned.case, [planned.front.best.plan], Uncertainty(), count=21)
    lci_pct, lsi_pct = np.sort(tested.margins_pct, axis=0)[2]  # of 21, the third is the 10th percentile
    both = sum(scenario.lci_pct >= lci_pct and scenario.lsi_pct >= lsi_pct for scenario in tested.scenarios)
    assert both < 19
    assert robustness_text(planned.case, tested).endswith(
        f"LCI is {lci_pct:+.1f} %, that of LSI {lsi_pct:+.1f} %; {100 * both / 21:.0f} % of the scenarios reach both."
    )


@pytest.mark.usefixtures("few_points")
def test_the_course_is_shown_whenever_a_criterion_is_in_eqd2(run, phantom_folder, tmp_path):
    words = [phantom_folder, "--criterion", "rectum D2cc < 75 Gy EQD2", "--alpha-beta", "rectum=3", "--fractions", 1]
    words += ["--external-beam", "46/23", "--earlier-eqd2", "rectum=4"]
    course = "EQD2 assumes 1 HDR fraction, this one; external beam of 46 Gy in 23 fractions; "
    course += "earlier brachytherapy of Rectum 4 Gy"
    assert course in run("evaluate", *words).out.splitlines()[1]
    assert course in run("info", *words).out
    run("report", *words, "--out", tmp_path / "plan.pdf")
    assert course in pdf_text(tmp_path / "plan.pdf")
    assert "EQD2" not in run("info", phantom_folder).out


@pytest.mark.usefixtures("few_points")
def test_export_and_report_warn_of_a_broken_constraint(run, planned, tmp_path):
    needle, path = positions_named(planned.case.implant, "4"), tmp_path / "case.h5"
    brachyplan.save(replace(planned, pending_constraints=Constraints(off=tuple(needle))), path)
    warning = f"Plan 21 breaks a constraint: it has {planned.front.plan(21).dwell_times_s[needle].sum():.1f} s in what"
    assert warning in run("export", path, "--plan", 21, "--no-dose", "--out", tmp_path / "out").err
    assert warning in run("report", path, "--plan", 21, "--out", tmp_path / "plan.pdf").err
    assert warning in pdf_text(tmp_path / "plan.pdf")
    assert "constraint" not in run("edit", path, "--plan", 21, "--set", "4=0", "--repair", "--out", path).err

    assert "set in the window (off: 4)" in run("optimize", path, "--off", 3, "--evaluations", 24, "--out", path).err
    assert "constraint" not in run("export", path, "--plan", 1, "--no-dose", "--out", tmp_path / "out").err
    assert "switched off (needle 3:2)" in run("edit", path, "--plan", 1, "--set", "3:2=1", "--out", path).err


@pytest.mark.usefixtures("few_points")
def test_an_export_is_recorded_in_the_workspace_and_changes_nothing_else(run, saved, planned, tmp_path):
    (link := tmp_path / "link.h5").symlink_to(saved)
    began = datetime.now(UTC).replace(microsecond=0)
    for plan in (21, "imported"):
        assert run("export", link, "--plan", plan, "--aim-gy", 9, "--no-dose", "--out", tmp_path / "out").code == 0
    workspace = read_workspace(saved)
    assert (workspace.case.aim_gy, workspace.front.is_outdated) == (planned.case.aim_gy, False)
    assert workspace.exports[0].is_of(planned.front.plan(21))
    first, second = json.loads(run("info", saved, "--json").out)["exports"]
    assert (first["label"], first["run"], first["folder"], second["run"]) == ("Plan 21", 1, str(tmp_path / "out"), None)
    assert began <= datetime.fromisoformat(first["exported_at"]) <= datetime.now(UTC)
    assert "Plan 21 of run 1" in run("info", saved).out


@pytest.mark.usefixtures("few_points")
def test_a_workspace_of_format_1_takes_the_record_and_stays_format_1(run, tmp_path):
    path = tmp_path / shutil.copy(ROOT / "tests" / "store" / "format-1.h5", tmp_path)
    assert run("export", path, "--plan", 1, "--no-dose", "--out", tmp_path / "out").code == 0
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
    assert [record.label for record in brachyplan.open_case(path).exports] == ["Plan 1"]


@pytest.mark.usefixtures("few_points")
def test_a_read_only_workspace_exports_and_stays_as_it_is(run, saved, tmp_path):
    before = saved.read_bytes()
    saved.chmod(0o444)
    result = run("export", saved, "--plan", 21, "--no-dose", "--out", tmp_path / "out")
    assert (result.code, saved.read_bytes(), (tmp_path / "out" / "RP.21.dcm").is_file()) == (0, before, True)
    assert "no record of it" in result.err


def test_under_an_open_question_a_workspace_keeps_all_but_gives_no_optimised_plan(run, planned, tmp_path):
    before = replace(planned, selection=Selection(number=3), pending_constraints=Constraints(off=(1,)))
    question = Question("role:urethra", "The urethra could not be read.", "Choose it with --role urethra=NAME")
    brachyplan.save(with_case(before, replace(before.case, questions=(question,))), path := tmp_path / "case.h5")
    assert "could not be read" in run("info", path).out
    for plan in ("best", 3):
        result = run("export", path, "--plan", plan, "--out", tmp_path / "out")
        assert (result.code, "could not be read" in result.err) == (2, True)
    answered = with_case(read_workspace(path), before.case)
    assert (answered.selection, answered.constraints) == (before.selection, before.constraints)
    assert answered.front.best.lsi_pct == pytest.approx(planned.front.best.lsi_pct, abs=0.005)


@pytest.mark.usefixtures("few_points")
def test_the_dwell_table_names_the_hardware_and_the_origin_of_its_distances(run, folder, phantom, tmp_path):
    with editing(folder / "RP.dcm") as plan:
        channel = channels(plan)[0]
        channel.SourceApplicatorName, channel.SourceApplicatorID, channel.SourceApplicatorLength = "Steel", "N1", 240
        channel.TransferTubeNumber, channel.TransferTubeLength, channel.ChannelLength = 7, 1000.5, 1240.5
    run("report", folder, "--out", tmp_path / "plan.pdf")
    text = pdf_text(tmp_path / "plan.pdf")
    for words in ("Applicator: Steel, N1, 240 mm", "Tube: no. 7, 1000.5 mm", "Channel length: 1240.5 mm"):
        assert words in text
    assert "Control Point Relative Positions" in text
    assert "mm from the tip" not in text
    silent = replace(phantom.implant.catheters[0], name="", hardware=ChannelHardware())
    assert hardware_lines(silent) == ["Applicator: not stated", "Tube: not stated", "Channel length: not stated"]
