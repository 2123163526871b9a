"""What people are told under a protocol with aims and limits, points, and criteria on the loading."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.errors import InputError
from brachyplan.model.implant.parts import Part
from brachyplan.report.tables.front import front_csv
from brachyplan.report.text import wording
from brachyplan.report.text.conflict import conflict_text
from brachyplan.report.text.verdict import Verdict, verdict_of, verdict_text
from brachyplan.workflow.analysis.inspection import broken_constraints, where_decided
from brachyplan.workflow.analysis.summary import plan_summaries
from brachyplan.workflow.case.limits import with_typed_limit
from brachyplan.workflow.plans.edits import Edits, draft_of, edited
from brachyplan.workflow.plans.picked_plans import pick_one


def criterion_of(case, role):
    return next(criterion for criterion in case.criteria if criterion.role == role)


def with_rectum(plan, eqd2_gy):
    """The plan with another D2cc of the rectum, whose aim is 65 and whose limit is 75."""
    outcomes = (
        replace(outcome, value=eqd2_gy, margin_pct=65 - eqd2_gy) if outcome.criterion.role == "rectum" else outcome
        for outcome in plan.outcomes
    )
    return replace(plan, outcomes=tuple(outcomes))


def ovoids_pct(plan):
    return 100 * plan.dwell_times_s[plan.implant.is_in([Part.OVOID])].sum() / plan.total_time_s


@pytest.mark.parametrize(
    ("eqd2_gy", "verdict", "text"),
    [
        (64.9, Verdict.MET, "All 16 aims met"),
        (70, Verdict.WITHIN_LIMITS, "1 of 16 aims missed, all limits met"),
        (76, Verdict.NOT_MET, "1 of 16 aims missed, 1 limit broken"),
    ],
)
def test_the_verdict_tells_aims_from_limits(cervix, eqd2_gy, verdict, text):
    plan = with_rectum(cervix.front.best, eqd2_gy)
    assert (verdict_of(cervix.case, plan), verdict_text(cervix.case, plan)) == (verdict, text)
    assert wording.standing(cervix.case, plan).endswith(f"LSI {plan.lsi_pct:+.2f} Gy EQD2")


def test_the_verdict_claims_no_limit_that_went_unchecked(cervix):
    case = replace(cervix.case, roles={role: one for role, one in cervix.case.roles.items() if role != "bladder"})
    plan = with_rectum(cervix.front.best, 70)
    plan = replace(plan, outcomes=tuple(outcome for outcome in plan.outcomes if outcome.criterion in case.criteria))
    assert verdict_text(case, plan) == "15 of 16 checked: 1 aim missed, 6 limits met, 1 unchecked"


def test_the_conflict_says_how_many_plans_meet_the_limits(cervix):
    within, beyond = (with_rectum(cervix.front.best, eqd2_gy) for eqd2_gy in (70, 76))
    assert "meets all aims, though 1 meets every limit" in conflict_text([within, beyond])
    assert "D2cc = 70.0 Gy EQD2 (aim < 65 Gy EQD2, limit < 75)" in conflict_text([within, beyond])
    assert "meets all aims, or even all limits" in conflict_text([beyond])


def test_json_and_csv_give_units_limits_grade_and_shares(cervix):
    plan = with_rectum(cervix.front.best, 70)
    (fields,) = plan_summaries(cervix.case, [plan])
    rectum = next(index for index in fields["indices"] if index["role"] == "rectum")
    assert (fields["grade"], fields["lsi_margin_unit"]) == ("limits", "Gy EQD2")
    assert [rectum[key] for key in ("hard_limit", "margin", "met", "within_limit")] == [75, -5, False, True]
    assert fields["trak_shares_pct"]["ovoid"] == pytest.approx(ovoids_pct(plan.plan))
    assert sum(fields["trak_shares_pct"].values()) == pytest.approx(100)
    header, row = csv.reader(front_csv(cervix.case, replace(cervix.front, plans=(plan,))).splitlines())
    cells = dict(zip(header, row, strict=True))
    assert len(cells) == len(header)
    assert (cells["grade"], float(cells["upper_limit_rectum_D2cc_gy_eqd2"])) == ("limits", 75)


def test_an_aim_does_not_pass_its_limit_unless_that_moves_too(cervix):
    rectum = criterion_of(cervix.case, "rectum")
    assert str(with_typed_limit(cervix.case, rectum, "70", "Gy EQD2")) == "D2cc < 70Gy EQD2 (limit 75)"
    assert str(with_typed_limit(cervix.case, rectum, "78 (limit 80)", "Gy EQD2")) == "D2cc < 78Gy EQD2 (limit 80)"
    for text, cause in (("78", "beyond its limit of 75"), ("4 Gy", "another unit"), ("70 (limit 60)", "does not go")):
        with pytest.raises(InputError, match=cause):
            with_typed_limit(cervix.case, rectum, text, "Gy EQD2")


def test_a_point_decides_its_own_criterion(cervix):
    position_mm, text = where_decided(cervix.case, cervix.front.best.plan, criterion_of(cervix.case, "point a left"))
    assert tuple(position_mm) == cervix.case.point_roles["point a left"].position_mm
    assert text.startswith("Point A left: ")


@pytest.mark.parametrize(("name", "sides"), [("point A", ("left", "right")), ("Point A right", ("right",))])
def test_a_plan_is_normalised_to_a_point_or_to_the_mean_of_its_sides(cervix, name, sides):
    draft = draft_of(cervix, pick_one(cervix, "best"))
    plan = edited(cervix.case, draft, Edits(normalisation=f"{name} Dpoint = 7 Gy")).plan
    points_mm = np.array([cervix.case.point_roles[f"point a {side}"].position_mm for side in sides])
    assert point_doses_gy(cervix.case.source, plan, points_mm).mean() == pytest.approx(7, rel=0.01)


def test_an_edit_that_breaks_the_loading_is_flagged_until_it_is_repaired(cervix):
    draft = edited(cervix.case, draft_of(cervix, pick_one(cervix, "best")), Edits(factors=["2=0.3"]))
    (warning,) = broken_constraints(cervix, draft.plan)
    assert f"{ovoids_pct(draft.plan):.1f} % of the TRAK in the ovoids or ring" in warning
    repaired = edited(cervix.case, draft, Edits(repair=True)).plan
    assert ovoids_pct(repaired) > 15
    assert broken_constraints(cervix, repaired) == []


def test_the_band_is_named_only_where_it_applied(cervix):
    free = replace(cervix.front, settings=replace(cervix.front.settings, max_dwell_ratio=0))
    assert "standard loading" in wording.limits_text(cervix.front)
    assert wording.limits_text(free) == "Constraints: none."
