"""A workspace and a protocol that release c365312 saved for a phantom, and the figures that it gave for them.

figures.json is what `figures.py` gave with that commit imported. None of the three is ever made anew or edited.
"""

import json
from pathlib import Path

import pytest

import brachyplan
from brachyplan.catalog import load_protocol
from brachyplan.model.implant.constraints import Constraints
from tests.released.figures import computed_figures, stored_figures
from tests.support import dciodvfy_errors

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "figures.json").read_bytes())


@pytest.fixture(scope="module", params=["as released", "saved again"])
def workspace(request, tmp_path_factory):
    path = HERE / "workspace.h5"
    if request.param == "saved again":
        brachyplan.save(brachyplan.open_case(path), path := tmp_path_factory.mktemp("again") / "workspace.h5")
    return brachyplan.open_case(path)


def approximately(figures, tolerance):
    return {name: pytest.approx(values, abs=tolerance) for name, values in figures.items()}


def test_the_workspace_gives_the_release_s_figures(workspace):
    assert stored_figures(workspace) == approximately(RELEASED["stored"], 1e-5)
    # Another processor rounds otherwise, which moves a few points across a dose level.
    assert computed_figures(workspace) == approximately(RELEASED["computed"], 0.02)


def test_the_workspace_opens_whole(workspace):
    case, (evolved, tuned, curved) = workspace.case, workspace.fronts
    starting, penalised, edited = case.records.plans
    assert (case.records.patient.id, case.source.id) == ("SYNTHETIC-4", "ir192-flexisource")
    assert (case.questions, workspace.warnings) == ((), ())
    assert [point.name for point in starting.dose_points] == ["Lateral"]
    assert (penalised.plan.parameters.name, edited.plan.edits) == ("HIPO-style M", ("3:5 set to 4.2 s",))
    assert (evolved.settings.seed, evolved.settings.constraints) == (1, Constraints(max_dwell_s=20))
    assert tuned.plans[0].plan.parameters.planner == "hipo"
    assert (curved.settings.constraints.min_dwell_s, len(curved.settings.constraints.off)) == (0.3, 2)
    assert (workspace.front, curved.bookmarks) == (curved, {2: "Candidate"})


def test_a_plan_of_the_workspace_is_exported(workspace, tmp_path):
    brachyplan.export(workspace, tmp_path, plan=2, dose=False)
    assert dciodvfy_errors(tmp_path / "RP.2.dcm") == []
    assert brachyplan.dwell_times(brachyplan.open_case(tmp_path), "imported") == pytest.approx(
        brachyplan.dwell_times(workspace, 2)
    )


def test_the_protocol_file_means_what_it_did(workspace):
    protocol = load_protocol(HERE / "protocol.toml")
    assert protocol == workspace.case.protocol
    statements = [criterion.statement for criterion in protocol.criteria]
    assert (len(statements), statements[0], statements[-3]) == (13, "prostate V100% > 95%", "rectum D2cc < 70Gy EQD2")
