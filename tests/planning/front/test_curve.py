"""A BezEA front, every point of which is a plan."""

import json

import numpy as np
import pytest
from scipy.interpolate import BPoly, interp1d

import brachyplan
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import Watcher, find_front
from tests.support import hypervolume, objectives


def test_the_curve_is_smooth_and_as_good_as_a_free_front(curved, planned):
    lci_pct, lsi_pct = objectives(curved.front.plans).T
    assert len(lci_pct) >= 85
    assert np.all((np.diff(lci_pct) > 0) & (np.diff(lsi_pct) < 0))
    assert -4.3 < lci_pct[0] < -3
    assert lci_pct[-1] > 4.8
    assert hypervolume(curved.front.plans) > 0.99 * hypervolume(planned.front.plans)
    assert curved.front.smoothness > 0.95 > planned.front.smoothness


@pytest.mark.parametrize("number", [1, 30, 41.5, 77.03])
def test_a_plan_is_the_square_of_its_point_on_the_curve_made_deliverable(curved, number):
    curve, active = curved.front.curve, active_positions(curved.case)
    place = np.interp(number - 1, range(len(curve.places)), curve.places)
    exact_s = BPoly(curve.control_points[:, None], [0, 1])(place) ** 2
    detour = interp1d(range(len(curve.places)), curve.detours, axis=0)(number - 1)
    exact_s = (np.sqrt(exact_s) + detour) ** 2
    (times_s,) = brachyplan.dwell_times(curved, number)
    assert times_s == pytest.approx(np.minimum(exact_s, times_s.max()), abs=0.101)
    assert times_s == pytest.approx(times_s.round(1), abs=1e-9)
    assert times_s.max() <= 8 * times_s[active].mean() + 1e-6
    assert not times_s[~active].any()


def test_few_plans_make_a_detour_and_the_way_to_them_has_no_jump(curved):
    front = curved.front
    rows = np.flatnonzero(front.curve.detours.any(axis=1))
    assert 0 < len(rows) < 20
    for row in rows:
        assert front.plan(row + 1 - 1e-9).dwell_times_s == pytest.approx(front.plans[row].plan.dwell_times_s, abs=0.101)


def test_a_plan_between_two_numbers_is_saved_scored_and_exported(curved, run, tmp_path):
    brachyplan.save(curved, tmp_path / "case.h5")
    opened = brachyplan.open_case(tmp_path / "case.h5")
    assert np.array_equal(opened.front.curve.control_points, curved.front.curve.control_points)
    assert np.array_equal(opened.front.curve.detours, curved.front.curve.detours)
    (run_summary,) = json.loads(run("info", tmp_path / "case.h5", "--json").out)["fronts"]
    assert (run_summary["control_points"], run_summary["smoothness"]) == (4, curved.front.smoothness)

    printed = run("export", tmp_path / "case.h5", "--plan", "20.50", "--no-dose", "--out", tmp_path / "out").out
    assert (tmp_path / "out" / "RP.20.5.dcm").is_file()
    again = brachyplan.open_case(tmp_path / "out")
    (times_s,) = brachyplan.dwell_times(curved, 20.5)
    assert again.case.records.plans[0].plan.dwell_times_s == pytest.approx(times_s)
    assert not any(np.array_equal(times_s, row) for row in brachyplan.dwell_times(curved))
    (plan,) = brachyplan.evaluate(again)["plans"]
    assert f"Plan 20.5: LCI {plan['lci_pct']:+.2f} %, LSI {plan['lsi_pct']:+.2f} %" in printed
    assert curved.front.plans[17].lci_pct < plan["lci_pct"] < curved.front.plans[22].lci_pct


@pytest.mark.parametrize("number", [0.99, 104.01, "nan", "1e1", -3])
def test_there_is_no_plan_beyond_the_curve(curved, number):
    with pytest.raises(brachyplan.InputError, match="a number from 1 to"):
        brachyplan.dwell_times(curved, number)


def test_other_fronts_have_only_their_numbered_plans(planned):
    with pytest.raises(brachyplan.InputError, match="a whole number from 1 to"):
        brachyplan.dwell_times(planned, 20.5)


@pytest.mark.parametrize(("method", "count"), [("bezea", 1), ("bezea", 11), ("bezea", 2.5), ("mo-gomea", 3)])
def test_control_points_are_checked(method, count):
    with pytest.raises(brachyplan.InputError, match="--control-points"):
        RunSettings(method, control_points=count)


def test_going_on_from_a_curve_loses_nothing(curved):
    continued = find_front(curved.case, RunSettings("bezea", evaluations=120, seed=2), Watcher(), curved.front)
    assert hypervolume(continued.plans) > 0.995 * hypervolume(curved.front.plans)
