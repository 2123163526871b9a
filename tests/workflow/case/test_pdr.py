"""Pulsed dose rate: times are of one pulse, and doses of all."""

import csv
import json
from dataclasses import replace

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.catalog import load_protocol
from brachyplan.catalog.protocols import protocol_toml
from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.course_sums import course_sums
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.errors import InputError, Question
from brachyplan.model.implant.applicator.point_a import Applicator
from brachyplan.model.implant.pulses import Pulses
from tests.few_points import FEW_POINTS, score_on
from tests.support import channels, copy_folder, dciodvfy_errors, editing, pdf_text, reference_data

VENDOR_GY = [22.537, 23.173]


@pytest.fixture(autouse=True)
def _few_points(monkeypatch):
    score_on(monkeypatch, FEW_POINTS)


def pulse(plan, count=40, interval_s=3600):
    """Makes the phantom's plan one of that many pulses from a tenth of the strength, with count / 10 times the dose."""
    plan.BrachyTreatmentType, source = "PDR", plan.SourceSequence[0]
    source.SourceDescription, source.ReferenceAirKermaRate = "mPDR-v2", source.ReferenceAirKermaRate / 10
    del plan.ApplicationSetupSequence[0].TotalReferenceAirKerma
    for channel in channels(plan):
        channel.NumberOfPulses, channel.PulseRepetitionInterval = count, interval_s


def conformance_errors(path):
    """DICOM demands the pulses in each channel of a PDR plan. dciodvfy objects, as it seeks the type in the channel."""
    known = ("<NumberOfPulses>", "<PulseRepetitionInterval>")
    errors = dciodvfy_errors(path)
    return [error for error in errors if not ("condition unsatisfied" in error and any(key in error for key in known))]


@pytest.fixture
def pulsed(cervix_folder, tmp_path):
    folder = copy_folder(cervix_folder, tmp_path / "pdr")
    with editing(folder / "RP.dcm") as plan:
        pulse(plan)
    return folder


@pytest.fixture
def clinical(tmp_path):
    return copy_folder(reference_data("cases", "pdr-plan"), tmp_path / "clinical")


def test_the_dose_of_a_clinical_plan_is_the_vendor_s(run, clinical, tmp_path):
    case = brachyplan.open_case(clinical).case
    (imported,) = case.records.plans
    assert (case.source.id, case.implant.pulses) == ("ir192-gammamed-plus-pdr", Pulses(43, 3600))
    assert not case.dose_warnings
    assert imported.plan.total_time_s == pytest.approx(399.9)
    assert imported.plan.trak_ugy_m2 == pytest.approx(19440.69)
    assert [point.dose_gy for point in imported.dose_points] == pytest.approx(VENDOR_GY, abs=1e-3)
    points_mm = np.array([point.position_mm for point in imported.dose_points])
    np.savetxt(points := tmp_path / "a.csv", points_mm, delimiter=",", header="x_mm,y_mm,z_mm", comments="")
    result = run("dose", clinical, "--points", points)
    assert [float(row["dose_gy"]) for row in csv.DictReader(result.out.split())] == pytest.approx(VENDOR_GY, rel=1e-3)
    assert "over all 43 pulses" in result.err
    fast_gy = DoseEngine(case.source, case.implant).doses_gy(imported.plan.dwell_times_s[None], points_mm)
    assert fast_gy[0] == pytest.approx(VENDOR_GY, rel=3e-3)


def test_point_a_is_constructed_near_the_planner_s(clinical):
    (imported,) = brachyplan.open_case(clinical).case.records.plans
    right, left = (point.position_mm for point in imported.dose_points)
    apart_mm = np.linalg.norm(Applicator.of(imported.plan.implant).points_a_mm - [left, right], axis=1)
    assert apart_mm.max() < 3


def test_a_clinical_plan_is_exported_as_it_came(run, clinical, tmp_path):
    out = tmp_path / "out"
    assert run("export", clinical, "--plan", "PDR Cervix", "--out", out, "--no-dose").code == 0
    (path,) = out.iterdir()
    assert not conformance_errors(path)
    old, new = (pydicom.dcmread(file).ApplicationSetupSequence[0] for file in (*clinical.iterdir(), path))
    assert new.TotalReferenceAirKerma == pytest.approx(old.TotalReferenceAirKerma)
    for before, after in zip(old.ChannelSequence, new.ChannelSequence, strict=True):
        assert after.ChannelTotalTime == pytest.approx(before.ChannelTotalTime)
    (imported,) = brachyplan.open_case(out).case.records.plans
    assert [point.dose_gy for point in imported.dose_points] == pytest.approx(VENDOR_GY, rel=2e-3)


def test_an_edited_time_is_of_one_pulse(run, pulsed, tmp_path):
    words = ("--protocol", "cervix-embrace-ii", "--set", "1:1=30", "--out", tmp_path / "case.h5")
    assert run("edit", pulsed, *words).code == 0
    before, edited = (imported.plan for imported in brachyplan.open_case(tmp_path / "case.h5").case.records.plans)
    more_ugy = 40 * (30 - before.dwell_times_s[0]) * before.implant.air_kerma_strength_u / 3600
    assert edited.trak_ugy_m2 - before.trak_ugy_m2 == pytest.approx(more_ugy)


def test_a_cervix_is_planned_saved_reported_and_exported(run, pulsed, tmp_path):
    saved, table, words = tmp_path / "case.h5", tmp_path / "front.csv", ("--protocol", "cervix-embrace-ii")
    assert "counts 4 PDR fractions" in run("info", pulsed, *words).err
    course = ("--fractions", 2, "--aim-gy", 20)
    planned = run("optimize", pulsed, *words, *course, "--evaluations", 3000, "--out", saved, "--csv", table)
    assert "2 PDR fractions like this one (40 pulses, 60 min apart; repair half time 1.5 h)" in planned.out
    assert "Time (s a pulse)" in planned.out
    assert next(csv.DictReader(table.read_text().splitlines()))["pulses"] == "40"

    workspace = brachyplan.open_case(saved)
    best = workspace.front.best
    assert best.satisfactory
    of_point = next(outcome for outcome in best.outcomes if outcome.criterion.is_of_point)
    point_mm = np.array([workspace.case.point_roles[of_point.criterion.role].position_mm])
    one_pulse = DoseEngine(workspace.case.source, replace(best.plan.implant, pulses=None))
    pulse_gy = one_pulse.doses_gy(best.plan.dwell_times_s[None], point_mm).item()
    assert of_point.value == pytest.approx(44.25 + 2 * 40 * pulse_gy * (pulse_gy * (1 + 3.175) + 10) / 12, rel=1e-4)

    day = workspace.case.implant.reference_date
    assert run("report", saved, "--out", tmp_path / "plan.pdf", "--treatment-date", day).code == 0
    text = " ".join(pdf_text(tmp_path / "plan.pdf").split())
    assert all(part in text for part in ("PDR brachytherapy plan", "Dwell times of one pulse", "1.54 % longer"))
    assert "HDR" not in text

    out = tmp_path / "out"
    assert run("export", saved, "--plan", "best", "--out", out).code == 0
    assert not [error for path in out.glob("R[PD].*") for error in conformance_errors(path)]
    again = json.loads(run("info", out, *words, "--json").out)
    assert again["plans"][0]["pulses"] == 40
    assert again["plans"][0]["total_time_s"] == pytest.approx(best.plan.total_time_s)
    assert {check["kind"] for check in again["vendor_doses"] if check["within_pct"] < 0.5} == {"points", "grid"}


def test_plans_in_other_pulses_keep_their_own_dose_and_eqd2(cervix_folder, pulsed, tmp_path):
    with editing(cervix_folder / "RP.dcm", hdr := tmp_path / "hdr.dcm") as plan:
        plan.SourceSequence[0].SourceDescription = "mHDR-v2"
    choices = {"protocol": "cervix-embrace-ii", "aim_gy": 7.0}
    both = brachyplan.add_plan(brachyplan.open_case(pulsed, **choices), f"Added={hdr}")
    alone = brachyplan.open_case(cervix_folder, source="ir192-mhdr-v2", **choices).case
    (expected,) = Scorer(alone).score([alone.records.plans[0].plan])
    pdr, added = Scorer(both.case).score([imported.plan for imported in both.case.records.plans])
    assert [outcome.value for outcome in added.outcomes] == pytest.approx(
        [outcome.value for outcome in expected.outcomes], rel=1e-4
    )
    own_gy, summed_gy = (
        [dose_gy for one in course_sums(case, scored) for dose_gy in (one.planned.dose_gy, one.total_gy)]
        for case, scored in ((alone, expected), (both.case, added))
    )
    assert summed_gy == pytest.approx(own_gy, rel=1e-4)
    assert pdr.near_maxima_gy["rectum"] == pytest.approx(4 * added.near_maxima_gy["rectum"], rel=1e-4)
    assert any("hdr.dcm is HDR, but the case is PDR" in text for text in both.case.warnings)
    with pytest.raises(InputError, match="case of its own"):
        brachyplan.export(both, tmp_path / "out", plan="Added")


def test_a_protocol_sets_the_half_time_and_a_workspace_keeps_it(pulsed, tmp_path):
    protocol = load_protocol("cervix-embrace-ii")
    slow = replace(protocol, course=replace(protocol.course, repair_half_time_h=3.0))
    (path := tmp_path / "slow.toml").write_text(protocol_toml(slow), encoding="utf-8")
    brachyplan.save(brachyplan.open_case(pulsed, protocol=path), tmp_path / "case.h5")
    case = brachyplan.open_case(tmp_path / "case.h5").case
    eqd2 = case.eqd2(next(criterion for criterion in case.criteria if criterion.role == "rectum"))
    assert (eqd2.course.repair_half_time_h, eqd2.pulses) == (3, Pulses(40, 3600))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda plan: setattr(plan, "BrachyTreatmentType", "HDR"), "marked as HDR"),
        (lambda plan: delattr(channels(plan)[0], "NumberOfPulses"), "no Number of Pulses"),
        (lambda plan: setattr(channels(plan)[1], "NumberOfPulses", 20), "differ in their pulses"),
        (lambda plan: [setattr(one, "PulseRepetitionInterval", 1) for one in channels(plan)], "in seconds"),
    ],
)
def test_pulses_in_doubt_are_refused(clinical, change, reason):
    with editing(clinical / "RP.PDR.dcm") as plan:
        change(plan)
    with pytest.raises(InputError, match=reason):
        brachyplan.open_case(clinical)


def test_channel_times_of_all_pulses_are_noticed_and_not_exported(clinical, tmp_path):
    with editing(clinical / "RP.PDR.dcm") as plan:
        for channel in channels(plan):
            channel.ChannelTotalTime = round(43 * channel.ChannelTotalTime, 1)
    workspace = brachyplan.open_case(clinical)
    warnings = " ".join(workspace.case.dose_warnings)
    assert all(part in warnings for part in ("43 times too high", "are of all 43", "is of one pulse"))
    with pytest.raises(InputError, match="the next begins after 3600 s"):
        brachyplan.export(workspace, tmp_path / "out", plan="PDR Cervix")


def test_an_hdr_source_is_never_assumed_and_is_warned_of(pulsed):
    with editing(pulsed / "RP.dcm") as plan:
        plan.SourceSequence[0].SourceDescription = "Flexitron"
    with pytest.raises(Question, match=r"is a plan for PDR.*--source: ir192-gammamed-plus-pdr, ir192-mpdr-v2"):
        brachyplan.open_case(pulsed)
    warnings = brachyplan.open_case(pulsed, source="ir192-flexisource").case.dose_warnings
    assert any("is a source for HDR" in text for text in warnings)
