import json
import shutil
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import brachyplan
from benchmarks.dvh import differences_pct
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.index import parse_indices
from tests.support import copy_folder, editing, reference_data


def dvh(run, case, indices, *words):
    result = run("dvh", case, "--index", indices, "--json", *words)
    assert result.code == 0, result.err
    return {row["name"]: {"cc": row["volume_cc"], **row["indices"]} for row in json.loads(result.out)["structures"]}


def test_the_analytic_benchmark_misses_only_what_contours_cannot_show(tmp_path):
    differences = [
        (name, pct) for name, _, row in differences_pct(reference_data("dvh-benchmark"), tmp_path) for pct in row
    ]
    missed = [name for name, pct in differences if abs(pct) > 3]
    assert len(differences) == 126
    assert len(missed) <= 10
    assert all(name.startswith(("RtCylinder", "Sphere_30")) for name in missed)


def test_it_agrees_with_evaluate_in_every_unit(run, workspace_file, planned):
    values = {
        (outcome.criterion.role, outcome.criterion.index): outcome.value for outcome in planned.front.plans[4].outcomes
    }
    prostate = planned.case.roles["prostate"]
    indices = dvh(run, workspace_file, "d90, D90%[%];V100%,V13Gy[cc],D0,5cc,D0.5cc,D999cc", "--plan", 5)[prostate.name]
    assert indices["D90%[%]"] == pytest.approx(values["prostate", "D90%"], abs=1e-3)
    assert indices["d90"] == pytest.approx(0.13 * indices["D90%[%]"])
    assert indices["V100%"] == pytest.approx(values["prostate", "V100%"], abs=2e-3)
    assert indices["V13Gy[cc]"] == pytest.approx(indices["V100%"] / 100 * prostate.volume_cc)
    assert (indices["D0,5cc"], indices["D999cc"]) == (indices["D0.5cc"], None)
    assert "D90% (Gy)" in run("dvh", workspace_file).out


@pytest.mark.usefixtures("few_points")
def test_the_vendor_s_grid_gives_the_figures_of_tg43(run):
    case, indices = reference_data("cases", "vitesse-prostate"), "D90%,D2cc,V100%"
    computed, stored = dvh(run, case, indices), dvh(run, case, indices, "--from-rtdose")
    assert stored["Rectum"]["D2cc"] == pytest.approx(0.36 * 15, abs=0.075)
    for name in ("CTV2", "Prostate"):
        assert stored[name]["D90%"] == pytest.approx(computed[name]["D90%"], rel=0.025)  # its frames are 2.5 mm apart
        assert stored[name]["V100%"] == pytest.approx(computed[name]["V100%"], abs=1.5)


def test_what_lies_beyond_the_grid_has_no_value(run, tmp_path):
    benchmark = reference_data("dvh-benchmark")
    shutil.copyfile(benchmark / "Sphere_10_0.dcm", tmp_path / "structures")
    with editing(benchmark / "Linear_AntPost_1mm_Aligned.dcm", tmp_path / "dose") as dose:
        dose.ImagePositionPatient[0] = 0.5
    (indices,) = dvh(run, tmp_path, "D95%,Dmean,D1cc", "--from-rtdose").values()
    assert (indices["D95%"], indices["Dmean"]) == (None, None)
    assert indices["D1cc"] > 16
    assert "50.0 % of Sphere_10_0 lies outside" in run("dvh", tmp_path, "--from-rtdose").err
    assert "--aim-gy" in run("dvh", tmp_path, "--from-rtdose", "--index", "V100%").err


@pytest.mark.parametrize("grid_fractions", [3, 1], ids=["as DICOM says", "as some systems do"])
@pytest.mark.usefixtures("few_points")
def test_of_several_fractions_one_is_given(run, tmp_path, grid_fractions):
    case = reference_data("cases", "vitesse-prostate")
    with editing(copy_folder(case, tmp_path) / "PL001.dcm") as plan:
        plan.FractionGroupSequence[0].NumberOfFractionsPlanned = 3
        plan.DoseReferenceSequence[0].TargetPrescriptionDose = 45
    with editing(tmp_path / "DO001.dcm") as dose:
        dose.DoseGridScaling = f"{dose.DoseGridScaling * grid_fractions:.9g}"
    words = "D90%,V100%", "--from-rtdose"
    assert dvh(run, tmp_path, *words)["CTV2"] == pytest.approx(dvh(run, case, *words)["CTV2"], rel=1e-4)
    assert "one fraction (of 3)" in run("dvh", tmp_path, "--from-rtdose").out
    assert ("seems to hold one fraction" in run("info", tmp_path).err) == (grid_fractions == 1)
    (tmp_path / "PL001.dcm").unlink()
    assert "not known of how many fractions" in run("dvh", tmp_path, "--from-rtdose").out


@pytest.mark.usefixtures("few_points")
def test_several_grids_are_a_question(run, planned, tmp_path):
    for number in (1, 60):
        brachyplan.export(planned, tmp_path, plan=number)
    assert "--dose-file: RD.1.dcm, RD.60.dcm" in run("dvh", tmp_path, "--from-rtdose").err
    for words in (["--dose-file", "RD.60.dcm"], ["--plan-file", "RP.60.dcm"]):
        indices = dvh(run, tmp_path, "V100%", "--from-rtdose", *words)[planned.case.main_target.name]
        assert indices["V100%"] == pytest.approx(planned.front.plans[59].outcomes[0].value, abs=0.5)


@pytest.mark.parametrize("text", ["", "D101%", "D2Gy", "V2cc", "Dmean[cc]", "X5", "D-1%"])
def test_what_is_no_index_is_refused(text):
    with pytest.raises(InputError):
        parse_indices(text)


@given(st.text("DVdv0123456789.,;%[] cGymean") | st.text())
def test_any_text_is_indices_or_our_error(text):
    with suppress(InputError):
        assert all(index.at.value >= 0 for index in parse_indices(text))
