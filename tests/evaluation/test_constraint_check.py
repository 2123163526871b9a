from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.constraint_check import Kind, violations
from brachyplan.evaluation.spatial.hot_spots import HotSpotFinder
from brachyplan.model.arrays import everywhere
from brachyplan.model.implant.constraints import Constraints, HotSpotLimit
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import names_of, positions_named
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.report.text.violations import violation_text


def plan_of(case, times_by_name_s):
    times_s = np.zeros(len(case.implant.positions_mm))
    for name, time_s in times_by_name_s.items():
        times_s[positions_named(case.implant, name)] = time_s
    return Plan("Plan 1", case.implant, times_s)


def test_each_constraint_is_found_where_it_is_broken_and_by_how_much(phantom):
    plan = plan_of(phantom, {"2:4": 0.2, "3:4-6": 2, "4:3": 2, "4:4": 9.8, "4:5": 2})  # 20 s in all
    (locked,), off = positions_named(phantom.implant, "3:5"), tuple(positions_named(phantom.implant, "1, 2"))
    constraints = Constraints(0.5, 8, 5, 40, 60, off, ((locked, 3.5),))
    broken = violations(phantom, plan, constraints)
    assert {
        violation.kind: (round(violation.found, 6), names_of(plan.implant, violation.dwells)) for violation in broken
    } == {
        Kind.OFF: (0.2, "2:4"),
        Kind.LOCK: (1.5, "3:5"),
        Kind.MIN_DWELL: (0.2, "2:4"),
        Kind.MAX_DWELL: (9.8, "4:4"),
        Kind.STEP: (7.8, "4:3-5"),
        Kind.POSITION_SHARE: (49, "4:4"),
        Kind.NEEDLE_SHARE: (69, "4"),
    }
    assert violation_text(plan, constraints, broken[3]) == (
        "Plan 1 breaks a constraint: it has times up to 9.8 s; the longest allowed is 8 s (needle 4:4)."
    )
    assert violations(phantom, plan, Constraints(0.2, 9.8, 7.8, 49, 69, locked_s=((locked, 2),))) == []


@settings(max_examples=25)
@given(st.integers(0, 1000), st.sampled_from([0, 0.5]), st.sampled_from([0, 2]), st.sampled_from([0, 9]))
def test_what_a_search_delivers_breaks_nothing(phantom, seed, min_dwell_s, max_step_s, needle_share_pct):
    rng = np.random.default_rng(seed)
    *off, one, other = rng.choice(np.flatnonzero(active_positions(phantom)), 8, replace=False).tolist()
    constraints = Constraints(min_dwell_s, 9, max_step_s, 1.5, needle_share_pct, tuple(off), ((one, 8.5), (other, 0.0)))
    active = active_positions(phantom, constraints)
    wild_s = rng.exponential(3, (1, active.sum()))
    tamed_s = DwellLimits.of(phantom.implant, active, 8, constraints).deliverable(wild_s)
    wild, tamed = (Plan("Plan", phantom.implant, everywhere(times_s, active)[0]) for times_s in (wild_s, tamed_s))
    assert violations(phantom, wild, constraints)
    assert violations(phantom, tamed, constraints) == []


def test_a_hot_spot_over_its_limit_is_found(planned):
    case, plan = planned.case, planned.front.best.plan
    largest_cc = HotSpotFinder(case, plan.implant).find(plan, 200, "inside")[0].volume_cc
    limits = HotSpotLimit("inside", 200, largest_cc + 0.01), HotSpotLimit("inside", 200, largest_cc - 0.01)
    (violation,) = violations(case, plan, Constraints(hot_spots=limits))
    assert (violation.hot_spot_limit, violation.found) == (limits[1], pytest.approx(largest_cc))


def test_a_plan_that_lists_other_positions_is_held_to_the_case_s_needles(phantom):
    fewer = replace(phantom.implant, catheters=phantom.implant.catheters[2:])
    plan = Plan("Theirs", fewer, np.ones(len(fewer.positions_mm)))
    assert violations(phantom, plan, Constraints(off=tuple(positions_named(phantom.implant, "1")))) == []
    (violation,) = violations(phantom, plan, Constraints(off=tuple(positions_named(phantom.implant, "4"))))
    assert names_of(fewer, violation.dwells) == "4"
