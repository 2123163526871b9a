"""The vendor's doses, commissioning, decay and the report."""

import json
from datetime import datetime, timedelta

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.catalog import resource_path
from brachyplan.dose import sampling
from brachyplan.dose.engine import DoseEngine
from tests.support import copy_folder, editing, pdf_text, reference_data


@pytest.mark.parametrize(
    ("name", "stored_gy", "within_pct"),
    [
        ("brachyvision-gynae", [6.0016, 6.1362], 0.5),
        ("oncentra-gynae", [7.157785, 7.042215, 3.872681, 3.510379], 1.0),
        ("vitesse-prostate", [], 0.2),
    ],
)
def test_the_vendor_s_doses_are_recomputed_on_import(run, name, stored_gy, within_pct):
    result = run("info", reference_data("cases", name), "--json")
    (agreement,) = json.loads(result.out)["vendor_doses"]
    assert [point["stored_gy"] for point in agreement["points"]] == pytest.approx(stored_gy, abs=1e-4)
    assert 0 < agreement["within_pct"] < within_pct
    assert "The dose agrees with" in run("info", reference_data("cases", name)).out
    assert "MISMATCH" not in result.err


@pytest.mark.usefixtures("few_points")
def test_the_wrong_source_model_is_the_first_warning(run):
    result = run("evaluate", reference_data("cases", "vitesse-prostate"), "--source", "ir192-vs2000")
    assert result.err.startswith("Warning: DOSE MISMATCH")
    assert "wrong source model" in result.err


@pytest.mark.parametrize(("factor", "is_warned"), [(1.012, False), (1.025, True), (0.97, True)])
def test_over_two_percent_is_a_warning(tmp_path, factor, is_warned):
    with editing(copy_folder(reference_data("cases", "brachyvision-gynae"), tmp_path) / "RP.HDR.dcm") as plan:
        setup = plan.FractionGroupSequence[0].ReferencedBrachyApplicationSetupSequence[0]
        setup.BrachyApplicationSetupDose = round(setup.BrachyApplicationSetupDose * factor, 6)
    assert bool(brachyplan.open_case(tmp_path).case.dose_warnings) == is_warned


def test_commissioning_passes_and_is_filed(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("commission")
    assert result.code == 0
    assert "PASS: all 19 checks" in result.out
    assert "of your own: co60-bebig-co0a86, co60-bebig-gk60m21" in result.out
    (record,) = tmp_path.iterdir()
    assert all(words in pdf_text(record) for words in ("PASS", "ir192-vs2000", "oblique cone", "Signature", "CPU"))
    assert "--overwrite" in run("commission", "--out", record).err


def failures(run, tmp_path, *words):
    result = run("commission", "--json", "--out", tmp_path / "record.pdf", *words)
    failed = [check["subject"] for check in json.loads(result.out)["checks"] if not check["passed"]]
    assert result.code == bool(failed)
    assert ("FAIL" in pdf_text(tmp_path / "record.pdf")) == bool(failed)
    return failed


@pytest.mark.parametrize(
    ("change", "is_sound"),
    [
        (lambda text: text, True),
        (lambda text: text.replace("= 1.10942", "= 1.12942"), False),
        (lambda text: text.partition("[along_away]")[0], False),
    ],
    ids=["as published", "a slip of the finger", "no table"],
)
def test_a_source_of_one_s_own_is_checked_the_same_way(run, phantom_folder, tmp_path, change, is_sound):
    (own := tmp_path / "own.toml").write_text(change(resource_path("sources", "ir192-mhdr-v2.toml").read_text()))
    assert failures(run, tmp_path, "--source", own) == ([] if is_sound else ["own: the formula", "own: the kernel"])
    assert ("does not pass its own check" in run("info", phantom_folder, "--source", own).err) != is_sound


def test_commissioning_catches_a_faulty_kernel(run, tmp_path, monkeypatch):
    sound = DoseEngine.doses_gy
    monkeypatch.setattr(DoseEngine, "doses_gy", lambda *arguments: 1.015 * sound(*arguments))
    assert len(failures(run, tmp_path)) == 9


def test_commissioning_catches_uneven_points(run, tmp_path, monkeypatch):
    sound = sampling.sobol_batches
    monkeypatch.setattr(sampling, "sobol_batches", lambda *arguments: (batch**1.1 for batch in sound(*arguments)))
    assert len(failures(run, tmp_path)) >= 2


@pytest.mark.usefixtures("few_points")
def test_one_half_life_doubles_the_times_and_keeps_the_air_kerma(run, phantom_folder, phantom):
    plan = phantom.records.plans[0].plan
    later = datetime.fromisoformat(phantom.implant.reference_date) + timedelta(days=73.827)
    (fields,) = json.loads(run("evaluate", phantom_folder, "--json", "--treatment-date", later).out)["plans"]
    then = fields["at_treatment"]
    assert then["dwell_times_s"] == pytest.approx(2 * plan.dwell_times_s)
    assert fields["trak_ugy_m2"] == pytest.approx(then["air_kerma_strength_u"] * then["total_time_s"] / 3600)
    whole_days = brachyplan.evaluate(
        brachyplan.open_case(phantom_folder), treatment_date=phantom.implant.reference_date[:10]
    )
    assert whole_days["plans"][0]["at_treatment"]["time_factor"] == 1


def test_the_air_kerma_is_the_vendor_s(run):
    (plan,) = json.loads(run("info", case := reference_data("cases", "vitesse-prostate"), "--json").out)["plans"]
    stated = pydicom.dcmread(case / "PL001.dcm").ApplicationSetupSequence[0].TotalReferenceAirKerma
    assert plan["trak_ugy_m2"] == pytest.approx(stated, rel=1e-4)


@pytest.mark.parametrize(
    ("date", "code", "message"),
    [("01/02/2027", 2, "not a treatment date"), ("2999-01-01", 2, "No source lasts"), ("2020-01-01", 0, "days before")],
)
@pytest.mark.usefixtures("few_points")
def test_a_doubtful_treatment_date(run, folder, date, code, message):
    with editing(folder / "RP.dcm") as plan:
        plan.SourceSequence[0].SourceStrengthReferenceDate = "20200301"
    result = run("evaluate", folder, "--treatment-date", date)
    assert (result.code, message in result.err) == (code, True)


@pytest.mark.usefixtures("few_points")
def test_the_report_gives_no_times_for_a_spent_source(run, workspace_file, planned, tmp_path):
    later = datetime.fromisoformat(planned.case.implant.reference_date) + timedelta(days=1000)
    assert run("report", workspace_file, "--out", tmp_path / "plan.pdf", "--treatment-date", later).code == 0
    text = pdf_text(tmp_path / "plan.pdf")
    assert "No source lasts that long" in text
    assert "At treatment" not in text


def test_the_report_gives_the_plan_s_figures(run, workspace_file, planned, tmp_path):
    later = datetime.fromisoformat(planned.case.implant.reference_date) + timedelta(days=73.827)
    words = "report", workspace_file, "--plan", 7, "--out", tmp_path / "plan.pdf", "--treatment-date", later
    assert run(*words).code == 0
    text, plan = pdf_text(tmp_path / "plan.pdf"), planned.front.plans[6]
    expected = [
        f"LCI {plan.lci_pct:+.2f} %, LSI {plan.lsi_pct:+.2f} %",
        "SYNTHETIC-8",
        "ir192-flexisource",
        "Signature",
        "BrachyPlan 0.",
    ]
    expected += [f"{outcome.criterion.index} {outcome.value:.1f} %" for outcome in plan.outcomes]
    expected += [finding.text for finding in planned.case.findings if "role of that name" not in finding.text]
    expected.append("These have the roles of their names: Prostate, Bladder, Rectum, Urethra.")
    times_s = np.r_[
        plan.plan.dwell_times_s, [part.sum() for part in plan.plan.implant.by_catheter(plan.plan.dwell_times_s)]
    ]
    expected += [f"{time_s:.1f} {2 * time_s:.1f}" for time_s in times_s]
    assert [words for words in expected if words not in text] == []
    assert "--overwrite" in run(*words).err


@pytest.mark.usefixtures("few_points")
def test_names_stay_plain_text_in_the_report(run, folder, tmp_path):
    name = "<b>Zoë</b> & $a_$ <img>"
    for file in ("RP.dcm", "RS.dcm"):
        with editing(folder / file) as dataset:
            dataset.PatientName, dataset.RTPlanLabel = f"{name}^山", "<i>$_{$"
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.StructureSetROISequence[4].ROIName = "<u>$_{$"
    assert run("report", folder, "--out", tmp_path / "plan.pdf", "--role", "urethra=<u>$_{$").code == 0
    assert all(words in pdf_text(tmp_path / "plan.pdf") for words in (f"{name}, [U+5C71]", "<i>$_{$", "<u>$_{$"))
