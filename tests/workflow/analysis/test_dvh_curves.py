import csv
import json
import shutil

import numpy as np
import pytest

from tests.support import editing, reference_data


def columns_of(path):
    header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


@pytest.mark.usefixtures("few_points")
def test_the_curves_pass_through_the_indices(run, workspace_file, planned, tmp_path):
    words = "dvh", workspace_file, "--plan", 5, "--curves", (path := tmp_path / "curves.csv")
    structures = json.loads(run(*words, "--index", "V13Gy,V7.5Gy,D50%,Dmean", "--json").out)["structures"]
    curves = columns_of(path)
    assert list(curves) == ["dose_gy", *(f"{one.name}_pct" for one in planned.case.structures if one.slabs)]
    doses_gy = curves["dose_gy"]
    for structure in structures:
        curve, indices = curves[f"{structure['name']}_pct"], structure["indices"]
        assert (doses_gy[0], curve[0], curve[-1], np.diff(curve).max()) == (0, 100, 0, 0)
        assert np.interp([13, 7.5], doses_gy, curve) == pytest.approx([indices["V13Gy"], indices["V7.5Gy"]], abs=1e-3)
        assert np.interp(indices["D50%"], doses_gy, curve) == pytest.approx(50, abs=0.3)
        assert np.trapezoid(curve / 100, doses_gy) == pytest.approx(indices["Dmean"], rel=0.005)
    assert "already exists" in run(*words).err
    assert run(*words, "--overwrite").out.endswith(f"Wrote {path}\n")


def test_a_sphere_in_a_linear_dose_has_the_curve_of_its_caps(run, tmp_path):
    benchmark = reference_data("dvh-benchmark")
    shutil.copyfile(benchmark / "Linear_AntPost_1mm_Aligned.dcm", tmp_path / "dose")
    with editing(benchmark / "Sphere_10_0.dcm", tmp_path / "structures") as structures:
        for roi in structures.StructureSetROISequence:
            roi.ROIName = "=" + roi.ROIName
    assert run("dvh", tmp_path, "--from-rtdose", "--curves", tmp_path / "curves.csv").code == 0
    curves = columns_of(tmp_path / "curves.csv")
    cap = np.clip((28 - curves["dose_gy"]) / 12, 0, 2)  # its height, in radii of 12 mm; 16 Gy at the centre, 1 Gy a mm
    assert curves["'=Sphere_10_0_pct"] == pytest.approx(100 * cap**2 * (3 - cap) / 4, abs=0.3)
