"""Narrowing a front by its figures."""

import json

import numpy as np
import pytest

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.errors import InputError
from brachyplan.workflow.case.limits import loosened, with_steering
from brachyplan.workflow.plans.figures import figure_named, usual_figures, values
from brachyplan.workflow.plans.picked_plans import pick


def test_filters_narrow_all_and_best(planned):
    plans = planned.front.plans
    most_s = plans[-5].plan.total_time_s
    where = ["prostate V100% > 98%", f"total time <= {most_s + 0.001} s"]
    kept = [plan for plan in plans if plan.outcomes[0].value > 98 and plan.plan.total_time_s <= most_s + 0.001]
    assert 1 < len(kept) < len(plans)
    assert [plans[one.number - 1] for one in pick(planned, "all", where)] == kept
    best = max(kept, key=lambda plan: min(plan.lci_pct, plan.lsi_pct))
    assert np.array_equal(brachyplan.dwell_times(planned, "best", where=where)[0], best.plan.dwell_times_s)


def test_an_index_outside_the_protocol_is_that_of_the_dose(planned):
    case, plans = planned.case, planned.front.plans[::60]
    rectum = case.roles["rectum"]
    points_mm = np.random.default_rng(0).uniform(*rectum.bounds_mm, size=(12_000, 3))
    points_mm = points_mm[rectum.contains(points_mm)]
    expected_gy = [np.median(point_doses_gy(case.source, scored.plan, points_mm)) for scored in plans]
    assert values(case, figure_named(case, "Rectum D50%"), plans) == pytest.approx(expected_gy, rel=0.02)


def test_every_offered_figure_of_a_cervix_is_found_by_its_name(cervix):
    case, plan = cervix.case, cervix.front.best
    figures = usual_figures(case)
    assert [figure_named(case, figure.name, figure.unit) for figure in figures] == figures
    found = [values(case, figure, [plan])[0] for figure in figures]
    assert {outcome.value for outcome in plan.outcomes} | {plan.lsi_pct, plan.plan.total_time_s} <= set(found)


@pytest.mark.parametrize(
    ("plan", "where", "words"),
    [
        ("best", ["liver D2cc < 5 Gy"], "liver"),
        ("best", ["rectum Q2 < 5 Gy"], "nothing to filter by"),
        ("best", ["rectum D2cc"], "not a filter"),
        ("best", ["rectum D2cc < 70"], "has no unit"),
        ("best", ["urethra D50cc < 5 Gy"], "names more than"),
        ("best", ["total time < 5 Gy"], "is in s"),
        ("all", ["LCI > 20"], "No plan has LCI > 20 %: the highest is"),
        ("all", ["LCI > 1", "LCI < -1"], "at once"),
        (1, ["LCI > 1"], "'Plan 1' does not have"),
    ],
)
def test_a_bad_filter_is_named(planned, plan, where, words):
    with pytest.raises(InputError, match=words):
        pick(planned, plan, where)


def test_the_command_line_takes_filters(run, workspace_file, planned):
    found = json.loads(run("hotspots", workspace_file, "--where", "LSI < 0", "--where", "inside", "--json").out)
    assert found["label"] == next(plan.label for plan in planned.front.plans if plan.lsi_pct < 0)
    assert all(spot["in_target"] for spot in found["hot_spots"])
    refused = run("dvh", workspace_file, "--plan", "best", "--where", "prostate V100% > 100%")
    assert (refused.code, "No plan has" in refused.err) == (2, True)


def test_a_filter_makes_no_target_of_an_organ(phantom):
    with pytest.raises(InputError, match="would make the rectum a target"):
        with_steering(phantom, ["rectum D2cc > 50%"])


def test_a_looser_bound_is_noticed_in_any_unit(phantom):
    def looser(*statements):
        return [old.statement for old, _ in loosened(phantom, with_steering(phantom, statements)[0])]

    assert looser("rectum D2cc < 75%", "prostate V100% > 94%") == ["prostate V100% > 95%", "rectum D2cc < 74%"]
    assert looser(f"rectum D2cc < {0.75 * phantom.aim_gy}Gy") == ["rectum D2cc < 74%"]
    assert not looser(f"rectum D2cc < {0.73 * phantom.aim_gy}Gy", "prostate V100% > 96%", "rectum D0.5cc < 200%")
