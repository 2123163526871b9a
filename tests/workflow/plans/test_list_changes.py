"""Renaming and deleting runs and plans."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import brachyplan
from brachyplan.model.errors import InputError
from brachyplan.report.text.wording import export_text
from brachyplan.workflow.course.earlier_workspace import likely_plans
from brachyplan.workflow.files.export_log import export_records
from brachyplan.workflow.plans.edits import with_edited_plan
from brachyplan.workflow.plans.list_changes import DeletePlan, DeleteRun, RenamePlan, RenameRun
from brachyplan.workflow.plans.picked_plans import pick


def exported(workspace, plan):
    records = export_records(workspace, pick(workspace, plan), Path("out"))
    return replace(workspace, exports=(*workspace.exports, *records))


def test_exports_follow_their_runs_through_deleting_saving_and_undo(planned, tmp_path):
    first, second = (replace(planned.front, plans=planned.front.plans[start::50]) for start in (0, 1))
    workspace = exported(exported(replace(planned, fronts=(first,), active=0), 1).with_front(second), 2)
    workspace, _, _ = RenameRun(second.plans[0].plan, "Spares rectum").apply(workspace)
    changed, undo, _ = DeleteRun(first.plans[0].plan).apply(workspace)

    brachyplan.save(changed, tmp_path / "case.h5")
    opened = brachyplan.open_case(tmp_path / "case.h5")
    assert [front.name for front in opened.fronts] == ["Spares rectum"]
    assert [record.run for record in opened.exports] == [None, 1]
    assert export_text(opened.exports[0]).startswith("Plan 1 of Run 1, since deleted")
    times_s = [scored.plan.dwell_times_s for scored in (first.plans[0], second.plans[1])]
    assert np.array_equal([plan.dwell_times_s for plan in likely_plans(opened)], times_s)

    back, _, _ = undo.apply(changed)
    assert (back.fronts, back.front, back.exports) == (workspace.fronts, workspace.front, workspace.exports)


def test_a_plan_takes_only_a_name_by_which_it_can_be_picked(planned):
    case, plan = with_edited_plan(planned.case, replace(planned.front.best.plan, edits=("scaled",)), "Mine")
    workspace, imported = replace(planned, case=case), case.records.plans[0].plan
    for name in (" ", "Best", "12", imported.label.upper(), "a\\b", "x" * 65):
        with pytest.raises(InputError):
            RenamePlan.to(workspace, plan, name)
    renamed, _, _ = RenamePlan.to(workspace, plan, " For  Monday ").apply(workspace)
    assert np.array_equal(pick(renamed, "for monday")[0].plan.dwell_times_s, plan.dwell_times_s)
    assert DeletePlan(plan).fits(workspace)
    assert not DeletePlan(imported).fits(workspace)
