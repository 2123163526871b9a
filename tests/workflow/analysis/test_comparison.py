import csv
import json

import numpy as np
import pytest

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.implant.needles import dwell_axis
from tests.support import channels, editing, reference_data


def changed(phantom_folder, tmp_path, change):
    with editing(phantom_folder / "RP.dcm", tmp_path / "other.dcm") as plan:
        change(plan)
    return tmp_path / "other.dcm"


def shift(plan, along_mm=0.0, sideways_mm=0.0):
    for point in channels(plan)[2].BrachyControlPointSequence:
        moved_mm = np.add(point.ControlPoint3DPosition, along_mm * np.array(point.ControlPointOrientation))
        point.ControlPoint3DPosition = [f"{mm:.3f}" for mm in np.add(moved_mm, [sideways_mm, 0, 0])]


def weaken(plan):
    plan.SourceSequence[0].ReferenceAirKermaRate = float(plan.SourceSequence[0].ReferenceAirKermaRate) / 2


def test_times_are_brought_to_the_case_s_source_and_the_dose_stays(planned, phantom_folder, tmp_path):
    path = changed(phantom_folder, tmp_path, weaken)
    case = brachyplan.add_plan(planned, f"Later={path}").case
    first, added = (imported.plan for imported in case.records.plans)
    assert added.label == "Later"
    assert added.implant.is_same_as(case.implant)
    assert added.dwell_times_s == pytest.approx(first.dwell_times_s / 2)
    alone, points_mm = brachyplan.open_case(path).case.records.plans[0].plan, np.eye(3) * 20
    assert point_doses_gy(case.source, added, points_mm) == pytest.approx(point_doses_gy(case.source, alone, points_mm))


@pytest.mark.usefixtures("few_points")
def test_other_positions_in_the_same_needles_are_scored_where_they_are(planned, phantom_folder, tmp_path):
    added = brachyplan.add_plan(planned, changed(phantom_folder, tmp_path, lambda plan: shift(plan, along_mm=-3.75)))
    brachyplan.save(added, tmp_path / "case.h5")
    case = brachyplan.open_case(tmp_path / "case.h5").case
    first, other = (imported.plan for imported in case.records.plans)
    assert other.label == "Starting plan (2)"
    own_places, other_places = dwell_axis([first.implant, other.implant]).places
    assert [part.mean() for part in case.implant.by_catheter(other_places - own_places)[1:4]] == pytest.approx(
        [0, 1.5, 0], abs=0.01
    )
    own, shifted = brachyplan.evaluate(added)["plans"][:2]
    assert own["lci_pct"] != shifted["lci_pct"]


def set_source(plan):
    plan.SourceSequence[0].SourceDescription = "ir192-gammamed-plus-hdr"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda plan: setattr(plan, "PatientID", "other"), "another patient"),
        (lambda plan: setattr(plan, "FrameOfReferenceUID", "1.2.3"), "another frame of reference"),
        (lambda plan: setattr(plan, "BrachyTreatmentType", "LDR"), "only HDR and PDR"),
        (lambda plan: shift(plan, sideways_mm=2), "another implant: its channel 3"),
        (set_source, "the model changes the dose"),
    ],
)
def test_a_plan_that_does_not_belong_is_refused_with_the_reason(
    run, workspace_file, phantom_folder, tmp_path, change, reason
):
    result = run("compare", workspace_file, changed(phantom_folder, tmp_path, change), "--out", tmp_path / "out.h5")
    assert (result.code, result.out) == (2, "")
    assert reason in result.err
    assert not (tmp_path / "out.h5").exists()


def test_a_plan_that_is_there_already_only_takes_the_label(planned, phantom_folder):
    (imported,) = brachyplan.add_plan(planned, f"Clinic={phantom_folder / 'RP.dcm'}").case.records.plans
    assert imported.plan.label == "Clinic"


def test_compare_gives_the_gains_in_every_form(run, planned, workspace_file, tmp_path):
    (exported,) = (path for path in brachyplan.export(planned, tmp_path, plan=40, dose=False) if "RP" in path.name)
    outputs = ["--csv", tmp_path / "c.csv", "--png", tmp_path / "c.png", "--out", tmp_path / "c.h5"]
    fields = json.loads(run("compare", workspace_file, f"@Own={exported}", "hipo-m", "--json", *outputs).out)
    start, own, hipo = fields["plans"]
    assert (own["sparing_gain_pct"], own["coverage_gain_pct"]) == pytest.approx((0, 0), abs=0.15)
    for plan in (start, hipo):
        better = planned.front.plans[plan["sparing_gain_plan"] - 1]
        assert planned.front.plans[plan["sparing_gain_plan"] - 2].lci_pct < plan["lci_pct"] <= better.lci_pct
        assert plan["sparing_gain_pct"] == pytest.approx(better.lsi_pct - plan["lsi_pct"])
        assert min(plan["sparing_gain_pct"], plan["coverage_gain_pct"]) > 0
    assert fields["differences"][0] == pytest.approx(
        fields["pair"][0]["indices"][0]["value"] - hipo["indices"][0]["value"]
    )
    rows = list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))
    assert [row["label"] for row in rows[:3]] == ["Starting plan", "'@Own", "HIPO-style M"]
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")

    printed = run("compare", tmp_path / "c.h5", "--pair", "hipo-style m", 40).out
    assert f"plan {hipo['sparing_gain_plan']} gains" in printed
    assert f"{hipo['lsi_pct'] - planned.front.plans[39].lsi_pct:+.2f}" in printed.partition("Difference")[2]
    assert "or a label" in run("compare", tmp_path / "c.h5", "--pair", "all", 40).err


@pytest.mark.parametrize("name", ["oncentra-prostate", "vitesse-prostate", "brachyvision-gynae"])
def test_a_clinical_plan_lies_in_its_own_needles_in_their_order(name):
    folder = reference_data("cases", name)
    (imported,) = brachyplan.add_plan(brachyplan.open_case(folder), f"Again={folder}").case.records.plans
    assert imported.plan.label == "Again"
    implant = imported.plan.implant
    (places,) = dwell_axis([implant]).places
    expected = np.lexsort(
        np.array([(mm, k) for k, catheter in enumerate(implant.catheters) for mm in catheter.from_tip_mm]).T
    )
    assert np.array_equal(np.argsort(places), expected)


@pytest.mark.usefixtures("few_points")
def test_a_plan_far_off_the_curve_s_end_is_not_said_to_lose_at_equal_coverage(
    run, workspace_file, phantom_folder, tmp_path
):
    _, cold = json.loads(run("compare", workspace_file, changed(phantom_folder, tmp_path, weaken), "--json").out)[
        "plans"
    ]
    assert cold["lci_pct"] < -30
    assert (cold["sparing_gain_pct"], cold["coverage_gain_pct"]) == (None, None)
