import numpy as np
import pydicom
import pytest
from scipy.spatial import KDTree

import brachyplan
from brachyplan.catalog import load_source
from brachyplan.dose import tg43
from brachyplan.dose.engine import DoseEngine
from brachyplan.model.arrays import unit_vectors
from tests.support import SOURCES, TABLED_SOURCES, implant_of, reference_data


@pytest.mark.parametrize("source_id", TABLED_SOURCES)
def test_formula_and_kernel_reproduce_the_published_along_away_table(source_id):
    table = np.genfromtxt(reference_data("tg43", source_id, "along_away.csv"), delimiter=",")
    along_mm, away_mm = np.meshgrid(10 * table[1:, 0], 10 * table[0, 1:], indexing="ij")
    is_physical = (away_mm > 0) | (along_mm > 0)
    tip, side, centre_mm = np.array([2, -1, 2]) / 3, np.array([1, 2, 0]) / np.sqrt(5), np.array([12, -40, 700])
    points_mm = centre_mm + np.outer(along_mm[is_physical], tip) + np.outer(away_mm[is_physical], side)
    source, implant = load_source(source_id), implant_of([centre_mm], [tip], strength_u=360_000)  # 1 Gy/s per cGy/(h U)
    published = table[1:, 1:][is_physical]
    rel = {"ir192-gammamed-plus-pdr": 2e-3, "ir192-m19": 2.5e-3, "ir192-mhdr-v2r": 5.1e-3}.get(source_id, 1.5e-3)
    assert tg43.dose_rate_matrix(source, implant, points_mm)[0] == pytest.approx(published, rel=rel)
    assert DoseEngine(source, implant).rate_matrix(points_mm)[0] == pytest.approx(published, rel=rel + 1.5e-3)


@pytest.mark.parametrize("source_id", SOURCES)
def test_the_rate_at_the_reference_point_is_the_dose_rate_constant(source_id):
    source = load_source(source_id)
    rate_gy_per_s = tg43.dose_rate_matrix(source, implant_of([[0, 0, 0]], [[0, 0, 1]]), np.array([[10.0, 0, 0]]))
    assert rate_gy_per_s[0, 0] * 100 * 3600 == pytest.approx(40_000 * source.dose_rate_constant_cgy_per_h_u, rel=1e-4)


@pytest.mark.parametrize("source_id", SOURCES)
def test_the_kernel_agrees_with_its_twin(source_id):
    rng = np.random.default_rng(0)
    implant = implant_of(rng.normal(0, 10, (9, 3)), unit_vectors(rng.normal(size=(9, 3))))
    points_mm = rng.normal(0, 25, (5003, 3))
    source = load_source(source_id)
    engine, twin = DoseEngine(source, implant), tg43.dose_rate_matrix(source, implant, points_mm)
    errors = np.abs(engine.rate_matrix(points_mm) / twin - 1)
    assert np.quantile(errors, 0.99) < 1e-3
    assert errors.max() < 0.02
    times_s = rng.uniform(0, 5, (3, 9)) * (np.arange(9) != 4)
    np.testing.assert_allclose(engine.doses_gy(times_s, points_mm), times_s @ twin, rtol=5e-3)


@pytest.mark.parametrize("source_id", SOURCES)
def test_no_dose_is_infinite_or_negative(source_id):
    source, implant = load_source(source_id), implant_of([[0, 0, 0]], [[0, 0, 1]])
    half_mm = source.active_length_mm / 2
    points_mm = np.array([[0, 0, z] for z in (0, 1, half_mm, -half_mm, 1e-9, 5000, -5000)] + [[9000, 0, 0]])
    for rates in (
        tg43.dose_rate_matrix(source, implant, points_mm),
        DoseEngine(source, implant).rate_matrix(points_mm),
    ):
        assert np.all((rates >= 0) & (rates < 65))  # Gy/s; a point source gives 62 on the capsule


@pytest.mark.parametrize(
    ("name", "plan_file", "vendor_gy"),
    [
        ("brachyvision-gynae", "RP.HDR.dcm", [6.0016, 6.1362]),
        ("oncentra-gynae", "RP.dcm", [7.157785, 7.042215, 3.872681, 3.510379]),
    ],
)
def test_point_doses_agree_with_the_planning_systems(name, plan_file, vendor_gy):
    case = brachyplan.open_case(reference_data("cases", name)).case
    references = pydicom.dcmread(reference_data("cases", name, plan_file)).DoseReferenceSequence
    points_mm = [reference.DoseReferencePointCoordinates for reference in references]
    doses_gy = tg43.point_doses_gy(case.source, case.records.plans[0].plan, np.array(points_mm, dtype=float))
    assert doses_gy == pytest.approx(vendor_gy, rel=0.01)


def test_the_vitesse_dose_grid_is_reproduced():
    case = brachyplan.open_case(reference_data("cases", "vitesse-prostate")).case
    imported = case.records.plans[0]
    points_mm = imported.dose.grid.points_mm()
    ours_gy = DoseEngine(case.source, case.implant).doses_gy(imported.plan.dwell_times_s[None], points_mm)[0]
    is_clear = KDTree(case.implant.positions_mm).query(points_mm)[0] > 3
    errors = np.abs(ours_gy / imported.dose.voxels.ravel() - 1)[is_clear]
    assert np.quantile(errors, 0.95) < 0.002
    assert np.quantile(errors, 0.999) < 0.01
