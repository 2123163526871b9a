import inspect
from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.case.revision import with_choices
from brachyplan.workflow.plans.scores import rescored, score_imported
from tests.few_points import FEW_POINTS, score_on

EVERY_ROLE = {"prostate", "vesicles", "bladder", "rectum", "urethra"}
IN_EQD2 = Amendments(("rectum D2cc < 70Gy EQD2",), external_beam="45/25", alpha_betas=("rectum=3",))


@pytest.fixture
def workspace(planned, monkeypatch):
    """A few plans, on few points."""
    score_on(monkeypatch, FEW_POINTS)
    plans = Scorer(planned.case).score([scored.plan for scored in planned.front.plans[::30]])
    return replace(planned, fronts=(replace(planned.front, plans=plans),))


@pytest.fixture
def dosed_roles(monkeypatch):
    """The roles in whose structures any plan's dose is computed."""
    roles, measure = set(), Scorer.measure

    def noting(scorer, plans, wanted):
        roles.update(wanted if plans else ())
        return measure(scorer, plans, wanted)

    monkeypatch.setattr(Scorer, "measure", noting)
    return roles


def assert_scored_in_full(case, plans):
    for ours, full in zip(plans, Scorer(case).score([scored.plan for scored in plans]), strict=True):
        assert [(one.criterion, one.structure) for one in ours.outcomes] == [
            (one.criterion, one.structure) for one in full.outcomes
        ]
        assert np.allclose(*([(one.value, one.margin_pct) for one in scored.outcomes] for scored in (ours, full)))
        assert list(ours.dvhs_pct) == list(full.dvhs_pct)
        assert np.allclose(list(ours.dvhs_pct.values()), list(full.dvhs_pct.values()))
        assert ours.near_maxima_gy == pytest.approx(full.near_maxima_gy)


@pytest.mark.parametrize(
    ("keywords", "roles"),
    [
        ({"criteria": ["urethra D0.1cc < 104%", "prostate V100% > 97%"]}, set()),
        ({"criteria": ["rectum D2cc < 9Gy", "prostate V100% > 16cc", "prostate V150% < 30% reported"]}, set()),
        ({"criteria": ["rectum D0.5cc < 80%"]}, {"rectum"}),
        ({"criteria": ["prostate D90% > 104%"]}, {"prostate"}),
        ({"criteria": ["prostate V150% < 30%", "bladder Dmean < 30%"]}, {"prostate", "bladder"}),
        ({"roles": {"bladder": "Rectum", "rectum": ""}}, {"bladder"}),
        ({"derive": ["wall=rectum - prostate"], "criteria": ["wall D1cc < 70%"]}, {"wall"}),
        ({"aim_gy": 11}, EVERY_ROLE),
        ({"source": "ir192-vs2000"}, EVERY_ROLE),
    ],
)
def test_only_what_changed_takes_a_dose_and_the_figures_are_those_of_a_full_scoring(
    workspace, dosed_roles, keywords, roles
):
    amended = brachyplan.amend(workspace, **keywords)
    assert dosed_roles == roles
    assert amended.front.is_outdated
    assert_scored_in_full(amended.case, amended.front.plans)


def test_figures_in_eqd2_follow_the_course(workspace):
    longer = Amendments(external_beam="50/25", fractions=2)
    for amendments in (IN_EQD2, longer, Amendments(("rectum V60Gy EQD2 < 2cc reported",)), IN_EQD2):
        workspace = with_choices(workspace, Choices(amendments=amendments))
        assert_scored_in_full(workspace.case, workspace.front.plans)


def test_known_figures_of_imported_plans_take_no_dose_either(workspace, dosed_roles):
    known, case = score_imported(workspace.case), brachyplan.amend(workspace, criteria=["rectum D1cc < 70%"]).case
    dosed_roles.clear()
    _, scored = rescored(workspace, case, (), known)
    assert not dosed_roles
    assert_scored_in_full(case, [scored[imported.plan] for imported in case.records.plans])


def test_amending_gives_what_opening_the_saved_workspace_does(workspace, tmp_path):
    keywords = {"criteria": ["urethra D0.1cc < 104%", "rectum D0.5cc < 80%"], "roles": {"bladder": ""}}
    brachyplan.save(workspace, tmp_path / "case.h5")
    amended, opened = brachyplan.amend(workspace, **keywords), brachyplan.open_case(tmp_path / "case.h5", **keywords)
    assert [scored.outcomes for scored in amended.front.plans] == [scored.outcomes for scored in opened.front.plans]
    assert (amended.case.protocol, amended.warnings) == (opened.case.protocol, opened.warnings)
    assert (amended.case.implant, amended.case.main_target) == (workspace.case.implant, workspace.case.main_target)


def test_it_takes_the_keywords_of_open_case_but_refuses_other_files(planned):
    ours, opening = (inspect.signature(verb).parameters for verb in (brachyplan.amend, brachyplan.open_case))
    assert list(ours.values())[1:] == list(opening.values())[1:]
    for keywords in ({"plan_file": "RP.dcm"}, {"structure_file": "RS.dcm"}, {"fill_positions": True}):
        with pytest.raises(brachyplan.InputError, match="with the DICOM export"):
            brachyplan.amend(planned, **keywords)
