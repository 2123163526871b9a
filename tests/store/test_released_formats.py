"""Files as each format wrote them, made from a phantom. They are never made anew: a new format adds its own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import brachyplan
from brachyplan.catalog import load_protocol
from brachyplan.model.implant.constraints import Constraints, HotSpotLimit, Uncertainty
from brachyplan.planning.workspace import Selection
from brachyplan.store import FORMAT_VERSION
from tests.support import dciodvfy_errors, objectives

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_workspace_of_each_format_opens_whole(version, tmp_path):
    workspace = brachyplan.open_case(HERE / f"format-{version}.h5")
    tuned, robust, curved = workspace.fronts
    assert tuned.plans[0].plan.parameters.planner == "hipo"
    assert robust.settings.constraints == Constraints(
        hot_spots=(HotSpotLimit("outside", 200, 2),), robust=Uncertainty(3, 1, 1)
    )
    assert curved.settings.constraints == Constraints(0.3, 20, 6, 5, 30, off=(0, 1), locked_s=((40, 2.5),))
    assert (curved.bookmarks, curved.plan(1.5).dwell_times_s[40]) == ({2: "Candidate"}, 2.5)
    assert workspace.case.records.plans[1].plan.edits == ("3:5 set to 4.2 s",)
    assert workspace.case.records.images[0].voxels.shape == (2, 16, 16)
    assert workspace.case.protocol == curved.protocol == load_protocol(HERE / "protocol-format-1.toml")
    anew = [(plan["lci_pct"], plan["lsi_pct"]) for plan in brachyplan.evaluate(workspace)["plans"][2:]]
    assert objectives([plan for front in workspace.fronts for plan in front.plans]) == pytest.approx(
        np.array(anew), abs=0.2
    )
    unconstrained = replace(workspace, pending_constraints=None)  # its plans break those, and would draw a warning
    assert dciodvfy_errors(brachyplan.export(unconstrained, tmp_path, dose=False)[1]) == []


def test_format_1_has_no_selection_and_its_active_run_s_constraints_are_set():
    workspace = brachyplan.open_case(HERE / "format-1.h5")
    assert (workspace.selection, workspace.exports, workspace.uncertainty) == (None, (), None)
    assert workspace.constraints == workspace.front.settings.constraints


def test_format_2_keeps_the_selection_the_pending_constraints_and_the_exports():
    workspace = brachyplan.open_case(HERE / "format-2.h5")
    assert (workspace.selection, workspace.uncertainty) == (Selection(number=1.5), Uncertainty(2, 1, 0.5))
    assert workspace.constraints == Constraints(0.3, 20, off=(0, 1, 2), locked_s=((40, 2.5),))
    (record,) = workspace.exports
    assert (record.label, record.run, record.exported_at) == ("Plan 2: Candidate", 3, "2026-03-14T09:30:00+01:00")
    assert record.is_of(workspace.front.plan(2))
