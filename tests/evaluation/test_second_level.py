from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import ndimage

import brachyplan
from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.spatial.second_level import mean_step_s, second_level
from brachyplan.model.anatomy.volume import axial_grid
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import positions_named
from tests.support import implant_of, reference_data, sphere


def ball_cc(radius_mm):
    return 4 / 3 * np.pi * radius_mm**3 / 1000


@pytest.mark.parametrize("radius_mm", [15, 50, 105])
def test_a_point_source_in_a_ball_gives_the_closed_forms_however_far_its_isodose_reaches(phantom, radius_mm):
    source = replace(
        phantom.source,
        dose_rate_constant_cgy_per_h_u=1,
        active_length_mm=0.05,
        radial_dose=np.ones_like(phantom.source.radial_dose),
        anisotropy=np.ones_like(phantom.source.anisotropy),
    )
    case = replace(phantom, source=source, roles={"prostate": sphere(8, (0, 0, 0.1))})
    implant = implant_of([[0.3, 0.2, 0.1]], [[0, 0, 1]], strength_u=360_000)  # 1 Gy/s at 10 mm
    (figures,) = second_level(case, [Plan("", implant, np.array([case.aim_gy * (radius_mm / 10) ** 2]))])
    v100_cc, v200_cc = ball_cc(radius_mm), ball_cc(radius_mm / np.sqrt(2))
    assert astuple(figures)[:3] == pytest.approx((v100_cc - ball_cc(8), v200_cc - ball_cc(8), v200_cc), rel=0.01)


def test_the_volumes_are_those_of_a_whole_grid(planned):
    case, implant = planned.case, planned.case.implant
    rng = np.random.default_rng(0)
    count = len(implant.positions_mm)
    islands_s = rng.exponential(1, count) * (rng.random(count) < 0.15)
    plans = [case.records.plans[0].plan, planned.front.plans[-1].plan, Plan("Islands", implant, islands_s)]
    grid = axial_grid(np.array([implant.positions_mm.min(axis=0) - 16, implant.positions_mm.max(axis=0) + 16]), 1.0)
    points_mm = grid.points_mm()
    is_outside = ~np.any([target.contains(points_mm) for target in case.targets], axis=0).reshape(grid.shape)
    doses_gy = DoseEngine(case.source, implant).doses_gy(np.array([plan.dwell_times_s for plan in plans]), points_mm)
    for figures, dose in zip(second_level(case, plans), doses_gy.reshape(-1, *grid.shape) / case.aim_gy, strict=True):
        assert (dose[1:-1, 1:-1, 1:-1] >= 1).sum() == (dose >= 1).sum()
        largest = np.bincount(ndimage.label(dose >= 2)[0].ravel())[1:].max()
        counts = (is_outside & (dose >= 1)).sum(), (is_outside & (dose >= 2)).sum(), largest
        assert astuple(figures)[:3] == pytest.approx(np.array(counts) / 1000, abs=0.0015)


def test_figures_are_the_same_alone_and_among_plans_of_any_implant(planned):
    case = planned.case
    fewer = replace(case.implant, catheters=case.implant.catheters[2:])
    plans = [scored.plan for scored in planned.front.plans[::12]]
    plans[3:3] = [Plan("Theirs", fewer, np.ones(len(fewer.positions_mm)))]
    plans.append(Plan("Empty", fewer, np.zeros(len(fewer.positions_mm))))
    together = second_level(case, [replace(plan) for plan in plans])
    assert together == tuple(second_level(case, [replace(plan)])[0] for plan in plans)
    assert not any(astuple(together[-1]))


def test_kept_figures_follow_the_aim_and_the_target(phantom):
    plan = phantom.records.plans[0].plan
    (usual,) = second_level(phantom, [plan])
    assert second_level(replace(phantom), [plan])[0] is usual
    (halved,) = second_level(replace(phantom, aim_gy=phantom.aim_gy / 2), [plan])
    assert halved.outside_v200_cc == usual.outside_v100_cc
    (smaller,) = second_level(replace(phantom, roles={"prostate": sphere(5)}), [plan])
    assert smaller.outside_v100_cc > usual.outside_v100_cc + 10


def test_unevenness_counts_each_needle_from_its_first_used_position_to_its_last(phantom):
    times_s = np.zeros(len(phantom.implant.positions_mm))
    for name, time_s in {"2:3": 4, "2:5": 1, "2:6": 3, "3:1": 50, "4:1-2": 7}.items():
        times_s[positions_named(phantom.implant, name)] = time_s
    assert mean_step_s(Plan("", phantom.implant, times_s)) == pytest.approx((4 + 1 + 2 + 0) / 4)


def test_the_oncentra_plan_has_the_independently_computed_figures():
    case = brachyplan.open_case(reference_data("cases", "oncentra-prostate"), source="ir192-flexisource").case
    (figures,) = second_level(case, [case.records.plans[0].plan])
    assert astuple(figures)[:4] == pytest.approx((17.2, 0.77, 1.55, 30), rel=0.02)
