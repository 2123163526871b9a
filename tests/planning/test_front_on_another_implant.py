"""A front on an implant with one needle fewer, in the workspace of the whole implant."""

from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.evaluation.constraint_check import Kind, violations
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.identity import times_on_s
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import names_of, positions_named
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.workspace import Workspace
from tests.support import objectives


@pytest.fixture(scope="module")
def workspace(two_roles):
    """The second needle is left out, and the fourth switched off."""
    first, _, *rest = two_roles.implant.catheters
    implant = replace(two_roles.implant, catheters=(first, *rest))
    plan = Plan("Fewer", implant, np.ones(len(implant.positions)))
    case = two_roles.with_plans([replace(two_roles.records.plans[0], plan=plan)])
    constraints = Constraints(off=tuple(positions_named(implant, "4")))
    settings = RunSettings("bezea", evaluations=1200, seed=0, constraints=constraints)
    return Workspace(two_roles).with_front(find_front(case, settings, Watcher()))


def test_it_scores_as_the_same_times_do_on_the_whole_implant(workspace):
    case, plans = workspace.case, workspace.front.plans[::30]
    on_whole = [Plan("", case.implant, times_on_s(case.implant, scored.plan)) for scored in plans]
    assert len(workspace.front.implant.catheters) == len(case.implant.catheters) - 1
    assert not on_whole[0].dwell_times_s[positions_named(case.implant, "2, 4")].any()
    side_by_side = Scorer(case).score([*on_whole, *(scored.plan for scored in plans)])
    assert objectives(side_by_side) == pytest.approx(objectives(2 * plans), abs=0.01)


def test_it_is_saved_and_reopened_with_its_implant(workspace, tmp_path):
    brachyplan.save(workspace, tmp_path / "case.h5")
    reopened = brachyplan.open_case(tmp_path / "case.h5")
    assert reopened.case.implant.positions == workspace.case.implant.positions
    ours, theirs = workspace.front.implant, reopened.front.implant
    assert (theirs.positions, theirs.fingerprint) == (ours.positions, ours.fingerprint)
    assert (theirs.rt_plan_dicom, theirs.catheters[1].hardware) == (ours.rt_plan_dicom, ours.catheters[1].hardware)
    assert np.array_equal(objectives(reopened.front.plans), objectives(workspace.front.plans))
    assert objectives(reopened.pick(20.5)) == pytest.approx(objectives(workspace.pick(20.5)), abs=1e-3)


def test_constraints_name_the_same_needles_in_both(workspace):
    case, plan = workspace.case, workspace.front.best.plan
    assert names_of(case.implant, workspace.constraints.off) == "4"
    assert violations(case, plan, workspace.constraints) == []
    (violation,) = violations(case, plan, Constraints(off=tuple(positions_named(case.implant, "2, 5"))))
    assert violation.kind is Kind.OFF
    assert set(violation.dwells) <= set(positions_named(plan.implant, "5"))


def test_a_run_on_the_whole_implant_goes_on_from_it(workspace):
    settings = RunSettings("gradient", evaluations=12, seed=0)
    front = find_front(workspace.case, settings, Watcher(), workspace.front)
    assert front.implant is workspace.case.implant
    assert front.nearest(0).lsi_pct > workspace.front.nearest(0).lsi_pct - 0.5
