"""Co-60: its data come unverified, until a clinic checks them against its own table or plan."""

import json

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.catalog import load_source
from brachyplan.model.errors import InputError
from tests.few_points import FEW_POINTS, score_on
from tests.support import copy_folder, editing, pdf_text, reference_data

COBALT = "co60-bebig-co0a86"


@pytest.fixture(autouse=True)
def _own_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))


@pytest.fixture
def commission(run, tmp_path, monkeypatch):
    """Runs the command with one installed source and no solids, which is quick."""
    installed = [load_source("ir192-vs2000")]
    monkeypatch.setattr("brachyplan.workflow.analysis.commissioning.known_sources", lambda: installed)
    monkeypatch.setattr("brachyplan.workflow.analysis.commissioning.closed_form_checks", lambda _: [])
    return lambda *words, source=COBALT: run(
        "commission", "--source", source, "--out", tmp_path / "record.pdf", "--overwrite", *words
    )


def write_table(path, factor=1.0):
    """Near the transverse plane, where F is 1: Λ g(r) / r², with g falling by 1.6 % a cm, in a Dutch spreadsheet."""
    along_cm, away_cm = np.array([-0.5, 0, 0.5]), np.array([2.0, 3, 4, 5])
    r_cm = np.hypot(along_cm[:, None], away_cm)
    rates = factor * 1.092 * 1.0101 * (1 - 0.016 * (r_cm - 1)) / r_cm**2  # 1.0101 is 1 / G_L at 1 cm
    rows = [["along_cm/away_cm", *away_cm], *np.c_[along_cm, rates]]
    path.write_text("\n".join(";".join(map(str, row)) for row in rows).replace(".", ","))
    return path


def is_unverified(folder):
    return any("UNVERIFIED" in text for text in brachyplan.open_case(folder, source=COBALT).case.dose_warnings)


def test_it_is_said_wherever_the_source_is_used(run, folder, tmp_path, monkeypatch):
    score_on(monkeypatch, FEW_POINTS)
    workspace = brachyplan.open_case(folder, source=COBALT)
    assert any("names Ir-192" in text for text in workspace.case.dose_warnings)
    brachyplan.save(workspace, saved := tmp_path / "case.h5")
    plan = ("--plan", "Starting plan")
    assert "UNVERIFIED" in run("report", saved, *plan, "--aim-gy", 12, "--out", tmp_path / "plan.pdf").err
    assert "UNVERIFIED" in pdf_text(tmp_path / "plan.pdf")
    assert "UNVERIFIED" in run("export", saved, *plan, "--no-dose", "--out", tmp_path / "out").err
    assert "UNVERIFIED" in pydicom.dcmread(next((tmp_path / "out").glob("RP*"))).RTPlanDescription


def test_a_pre_plan_has_the_strength_of_cobalt(folder):
    (folder / "RP.dcm").unlink()
    assert brachyplan.open_case(folder, source=COBALT, aim_gy=13).case.implant.air_kerma_strength_u == 22_600
    with pytest.raises(InputError, match="not the strength of a Co-60 source"):
        brachyplan.open_case(folder, source=COBALT, aim_gy=13, strength_u=40_700)


def test_a_clinic_s_table_verifies_it_until_one_fails(commission, phantom_folder, tmp_path):
    assert "--table or --plan" in commission().err
    passed = commission("--table", write_table(tmp_path / "ours.csv"))
    assert passed.code == 0
    assert "the clinic's table ours.csv (12 values within" in passed.out
    assert "UNVERIFIED" not in passed.out + pdf_text(tmp_path / "record.pdf")
    assert not is_unverified(phantom_folder)
    assert any("ours.csv" in text for text in brachyplan.open_case(phantom_folder, source=COBALT).case.remarks)

    failed = commission("--table", write_table(tmp_path / "ours.csv", factor=1.02), "--json")
    assert (failed.code, json.loads(failed.out)["unverified"]) == (1, [COBALT])
    assert is_unverified(phantom_folder)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "no table"),
        ("along/away,1\n0,1.092", "mm or cm"),
        ("cm,1\n0,1.092", "too small"),
        ("cm,1,2\n0,1.092,x", "no number"),
        ("cm,1,2\n0,1.092,nan", "impossible"),
    ],
)
def test_a_table_that_checks_nothing_is_refused(commission, tmp_path, text, reason):
    (table := tmp_path / "ours.csv").write_text(text)
    result = commission("--table", table)
    assert (result.code, reason in result.err) == (2, True)


def test_a_planning_system_s_plan_is_a_check_and_our_own_is_not(commission, phantom_folder, tmp_path):
    vitesse = copy_folder(reference_data("cases", "vitesse-prostate"), tmp_path / "vitesse")
    assert "RT Dose of the clinic's plan" in commission("--plan", vitesse, source="ir192-gammamed-plus-hdr").out
    assert "written by BrachyPlan" in commission("--plan", phantom_folder).err
    assert "made with that source" in commission("--plan", vitesse).err
    with editing(vitesse / "PL001.dcm") as plan:  # the dose stays that of iridium
        plan.SourceSequence[0].SourceIsotopeName, plan.SourceSequence[0].SourceIsotopeHalfLife = "Co-60", 1925.2
    assert commission("--plan", vitesse).code == 1
    assert is_unverified(phantom_folder)
