"""Changing the protocol, and protocols beyond the default."""

import json

import numpy as np
import pytest

import brachyplan
from brachyplan.catalog import load_protocol, protocol_names, protocol_toml
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.implant.unused_positions import filled, missing_count
from brachyplan.workflow.case.demo import write_phantom
from tests.support import channels, dciodvfy_errors, editing, objectives, reference_data


def evaluated(run, case, *words):
    result = run("evaluate", case, "--json", *words)
    assert result.code == 0, result.err
    return json.loads(result.out)


def indices(found, plan=0):
    return {f"{one['role']} {one['index']}": one for one in found["plans"][plan]["indices"]}


@pytest.mark.parametrize("name", protocol_names())
def test_a_protocol_comes_back_from_its_file(tmp_path, name):
    (tmp_path / "saved.toml").write_text(protocol_toml(load_protocol(name)), encoding="utf-8")
    assert load_protocol(tmp_path / "saved.toml") == load_protocol(name)


def test_criteria_are_added_changed_dropped_and_saved(run, phantom_folder, tmp_path):
    words = [
        "--criterion",
        "Rectum D0.01cc < 20%",
        "--criterion",
        "seminal vesicles V80% > 50%",
        "--drop-criterion",
        "bladder d1cc",
    ]
    words += ["--derive", "tip=apex(prostate) - urethra", "--criterion", "tip D90% > 100% reported"]
    found = evaluated(run, phantom_folder, *words)
    (plan,), by_name = found["plans"], indices(found)
    assert by_name["rectum D0.01cc"]["value"] == pytest.approx(plan["near_maxima_gy"]["rectum"] / 0.13)
    assert plan["lsi_pct"] == pytest.approx(20 - by_name["rectum D0.01cc"]["value"])
    assert (by_name["vesicles V80%"]["aim"], by_name["tip D90%"]["counts_towards"]) == (50, "reported")
    assert "bladder D1cc" not in by_name
    assert run("protocol", phantom_folder, *words, "--out", tmp_path / "ours.toml").code == 0
    assert evaluated(run, phantom_folder, "--protocol", tmp_path / "ours.toml")["plans"] == found["plans"]


def test_a_criterion_counts_the_same_as_a_dose_or_as_a_volume(run, phantom_folder):
    def standing(*criteria):
        (plan,) = evaluated(run, phantom_folder, *(word for one in criteria for word in ("--criterion", one)))["plans"]
        return plan["lci_pct"], plan["lsi_pct"]

    by_dose = standing("prostate D97% > 14Gy", "rectum D0.5cc < 40%")
    assert by_dose == pytest.approx(standing("prostate V14Gy > 97%", "rectum V40% < 0.5cc"))
    assert all(np.less(by_dose, standing()))


def test_a_new_criterion_steers_the_search_and_the_old_curve_stays(run, workspace_file, planned, tmp_path):
    middle = planned.front.plans[50]
    limit_pct = round(middle.near_maxima_gy["bladder"] / 0.13 - 25)
    words = (
        "--criterion",
        f"bladder D0.01cc < {limit_pct}%",
        "--derive",
        "boost=base(prostate, 8)",
        "--criterion",
        "boost V90% > 95%",
    )
    assert (
        run("optimize", workspace_file, "--out", tmp_path / "new.h5", "--evaluations", 4000, "--seed", 1, *words).code
        == 0
    )
    old, new = (again := brachyplan.open_case(tmp_path / "new.h5")).fronts
    assert (old.protocol, new.protocol, old.is_outdated) == (planned.case.protocol, again.case.protocol, True)
    assert np.interp(old.plans[50].lci_pct, *objectives(new.plans).T) > old.plans[50].lsi_pct + 5
    assert "Boost" in run("dvh", tmp_path / "new.h5").out
    assert dciodvfy_errors(brachyplan.export(again, tmp_path / "out", dose=False)[1]) == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--criterion", "urethra D50cc < 100%"], "more than the 1.01 cc of Urethra"),
        (["--criterion", "liver D1cc < 5%"], "neither a role nor one structure"),
        (["--criterion", "D1cc < 5%"], "needs a structure"),
        (["--criterion", "rectum D1cc < 5%", "--role", "rectum="], "no structure to apply to"),
        (["--criterion", "rectum D2cc < 70 Gy EQD2"], "--alpha-beta rectum=3"),
        (
            ["--criterion", "rectum D2cc < 40 EQD2", "--alpha-beta", "rectum=3", "--external-beam", "45/25"],
            "has 43.2 Gy EQD2",
        ),
        (["--external-beam", "45"], "45/25"),
        (["--drop-criterion", "rectum D5cc"], "It has: D1cc, D2cc"),
        (["--drop-criterion", "prostate V100%", "--drop-criterion", "vesicles V80%"], "no coverage criterion"),
        (["--derive", "none=prostate - prostate"], "is empty"),
        (["--derive", "a=grow(b, 1)", "--derive", "b=a"], "'b' is neither"),
        (["--fill-positions"], "DICOM export"),
    ],
)
def test_an_impossible_change_is_named_and_costs_nothing(run, workspace_file, words, message):
    before = workspace_file.read_bytes()
    result = run("optimize", workspace_file, "--out", workspace_file, *words)
    assert (result.code, workspace_file.read_bytes() == before) == (2, True)
    assert message in result.err


def test_the_cervix_phantom_gives_a_curve_in_eqd2(run, tmp_path):
    write_phantom(folder := tmp_path / "cervix", with_images=False, site="cervix")
    assert "cervix-embrace-ii would fit" in run("evaluate", folder).err
    words = (
        "--protocol",
        "cervix-embrace-ii",
        "--fractions",
        3,
        "--earlier-eqd2",
        "bladder=9",
        "--earlier-eqd2",
        "ctv_hr=10",
    )
    assert (
        run(
            "optimize", folder, "--out", tmp_path / "a.h5", "--csv", tmp_path / "a.csv", "--evaluations", 2400, *words
        ).code
        == 0
    )
    assert "bladder_D2cc_gy_eqd2" in (tmp_path / "a.csv").read_text()
    front = brachyplan.open_case(tmp_path / "a.h5").front
    assert len(front.plans) > 50
    assert front.plans[0].lci_pct < 0 < front.plans[-1].lci_pct
    assert all(
        (plan.lci_pct > 0)
        == all(one.value > one.criterion.limit.value for one in plan.outcomes if one.criterion.use == "coverage")
        for plan in front.plans
        if abs(plan.lci_pct) > 0.01
    )
    rows = json.loads(run("dvh", tmp_path / "a.h5", "--plan", 30, "--index", "D2cc", "--json").out)["structures"]
    dose_gy = next(row["indices"]["D2cc"] for row in rows if row["name"] == "Bladder")
    (outcome,) = (one for one in front.plans[29].outcomes if one.structure == "Bladder")
    assert outcome.value == pytest.approx(25 * 1.8 * 4.8 / 5 + 9 + 3 * dose_gy * (dose_gy + 3) / 5, abs=0.01)


def test_a_target_without_organs_is_offered_its_surroundings(run, tmp_path):
    words = reference_data("cases", "brachyvision-gynae"), "--protocol", "cervix-embrace-ii", "--out", tmp_path / "a.h5"
    assert "no organs, so there is nothing to spare. Spare the tissue around" in run("optimize", *words).err
    assert run("optimize", *words, "--spare-surroundings", "--evaluations", 1200).code == 0
    workspace = brachyplan.open_case(tmp_path / "a.h5")
    assert list(workspace.case.roles) == ["ctv_hr", "surroundings"]
    assert workspace.front.plans[0].lsi_pct > workspace.front.plans[-1].lsi_pct


def test_the_vitesse_case_is_planned_for_its_focal_target_and_gains_from_filled_positions():
    case = reference_data("cases", "vitesse-prostate")
    listed, whole = (
        brachyplan.open_case(case, roles={"prostate": "CTV2"}, fill_positions=fill) for fill in (False, True)
    )
    assert any("--fill-positions" in one.text for one in listed.case.findings)
    assert not whole.case.dose_warnings
    spared = [
        np.interp(0, *objectives(brachyplan.optimize(one, method="gradient", slack_pct=0).front.plans).T)
        for one in (listed, whole)
    ]
    assert spared[1] > spared[0]


def test_filling_in_restores_the_positions_that_were_left_out(folder, phantom, tmp_path):
    kept = [2, 3, 6, 9]
    with editing(folder / "RP.dcm") as plan:
        for channel in channels(plan):
            points = [channel.BrachyControlPointSequence[2 * dwell + end] for dwell in kept for end in (0, 1)]
            for index, point in enumerate(points):
                point.CumulativeTimeWeight = (index + 1) // 2
            channel.BrachyControlPointSequence, channel.NumberOfControlPoints = points, len(points)
            channel.FinalCumulativeTimeWeight = channel.ChannelTotalTime = len(kept)
    records = brachyplan.open_case(folder).case.records
    whole = filled(records)
    assert len(whole.implant.positions_mm) == len(records.implant.positions_mm) + missing_count(records.implant)
    for ours, true in zip(whole.implant.catheters, phantom.implant.catheters, strict=True):
        count = min(len(true.from_tip_mm) - 2, len(ours.from_tip_mm))
        assert ours.from_tip_mm[:count] == pytest.approx(true.from_tip_mm[2 : 2 + count])
        assert ours.positions_mm[:count] == pytest.approx(true.positions_mm[2 : 2 + count], abs=0.05)
        assert ours.directions[:count] == pytest.approx(true.directions[2 : 2 + count], abs=0.01)
    doses_gy = [point_doses_gy(phantom.source, one.plans[0].plan, np.eye(3)) for one in (records, whole)]
    assert doses_gy[1] == pytest.approx(doses_gy[0])
    files = brachyplan.export(
        brachyplan.open_case(folder, fill_positions=True), tmp_path / "out", plan="imported", dose=False
    )
    assert dciodvfy_errors(files[1]) == []


@pytest.mark.parametrize(
    ("name", "aim_gy", "limits_gy"),
    [("prostate-acrop-15gy", 15, [15, 15, 22.5, 10, 17, 15]), ("prostate-rtog-0321", 9.5, [9.5, 7.125, 7.125, 11.875])],
)
def test_published_prostate_protocols_have_their_doses_and_the_usual_names(phantom_folder, name, aim_gy, limits_gy):
    case, usual = brachyplan.open_case(phantom_folder, protocol=name, aim_gy=aim_gy).case, load_protocol()
    assert case.protocol.aim_gy == aim_gy
    assert [case.dose_gy(criterion) for criterion in case.criteria] == pytest.approx(limits_gy)
    assert all(role.synonyms == usual.role(role.name).synonyms for role in case.protocol.roles)


def test_an_organ_without_a_criterion_is_spared_by_the_second_level(phantom_folder):
    opened = brachyplan.open_case(phantom_folder, protocol="prostate-acrop-15gy", aim_gy=15)
    pure, second = (brachyplan.optimize(opened, method="gradient", slack_pct=pct).front.nearest(0) for pct in (0, 0.5))
    assert second.near_maxima_gy["bladder"] < pure.near_maxima_gy["bladder"]


@pytest.mark.parametrize("name", ["prostate-boost-15gy", "prostate-mono-2x13.5gy"])
def test_borrowed_criteria_are_said_to_be(run, phantom_folder, name):
    assert "The criteria are borrowed" in run("info", phantom_folder, "--protocol", name).out
