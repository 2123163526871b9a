import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dose.sampling import sample_points
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.dose_differences import Contrasts
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import needle_of
from brachyplan.planning.gradient.loss_kernel import fill_loss_gradient
from brachyplan.planning.refine.alternatives import find_alternatives, most_different
from brachyplan.planning.refine.draft import Draft
from brachyplan.report.text.wording import alternatives_text, contrast_text


def test_five_alternatives_score_alike_differ_in_dose_and_export(run, workspace_file, tmp_path):
    told = json.loads(run("alternatives", workspace_file, "--plan", 40, "--json", "--out", tmp_path / "a.h5").out)
    case = brachyplan.open_case(tmp_path / "a.h5").case
    plans = [imported.plan for imported in case.records.plans[1:]]
    assert len(fill_loss_gradient.dispatcher.signatures) == 1, "compiling a second form would keep the user waiting"
    assert [plan.label for plan in plans] == [f"Plan 40, alternative {number}" for number in range(1, 6)]
    for scored, fields in zip(Scorer(case).score(plans), told["alternatives"], strict=True):
        assert (scored.lci_pct, scored.lsi_pct) == pytest.approx((fields["lci_pct"], fields["lsi_pct"]), abs=1e-3)
        assert abs(scored.lci_pct - told["plan"]["lci_pct"]) <= 0.5
        assert abs(scored.lsi_pct - told["plan"]["lsi_pct"]) <= 0.5

    given = Plan("", case.implant, brachyplan.dwell_times(brachyplan.open_case(workspace_file), 40)[0])
    points_mm = sample_points(case.main_target, 3000, np.random.default_rng(5))
    doses_pct = [
        (100 * point_doses_gy(case.source, plan, points_mm) / case.aim_gy).clip(max=200) for plan in (given, *plans)
    ]
    apart_pct = [np.sqrt(np.mean((first - second) ** 2)) for first, second in combinations(doses_pct, 2)]
    assert min(apart_pct) > 8
    assert apart_pct[:5] == pytest.approx([fields["dose_difference_pct"] for fields in told["alternatives"]], rel=0.06)
    said = run("export", tmp_path / "a.h5", "--plan", plans[1].label, "--out", tmp_path / "out", "--no-dose").out
    assert f"LCI {told['alternatives'][1]['lci_pct']:+.2f}" in said
    assert pydicom.dcmread(*(tmp_path / "out").glob("RP*")).RTPlanLabel == "Plan 40 alt 2"
    assert brachyplan.open_case(tmp_path / "out").case.records.plans[0].plan.label == plans[1].label


def test_a_plan_that_just_meets_coverage_has_no_alternative_that_fails_it(planned):
    plans = planned.front.plans
    first = next(row for row, plan in enumerate(plans) if plan.lci_pct > 0)
    other = replace(plans[first - 1], plan=plans[-1].plan)  # scored just short, with another dose
    assert most_different(planned.case, plans[first - 2], [other])
    assert not most_different(planned.case, plans[first], [other])


def test_alternatives_keep_to_the_constraints_of_the_run(planned):
    case = replace(planned.case, roles={role: planned.case.roles[role] for role in ("prostate", "urethra")})
    plan = planned.front.plans[40].plan
    dwells = needle_of(case.implant, int(plan.dwell_times_s.argmax()))
    constraints = Constraints(locked_s=tuple((dwell, float(plan.dwell_times_s[dwell])) for dwell in dwells))
    _, alternatives = find_alternatives(case, Draft(plan, constraints, 8))
    assert alternatives
    for alternative in alternatives:
        assert alternative.scored.plan.dwell_times_s[dwells] == pytest.approx(plan.dwell_times_s[dwells])


def test_the_words_say_where_time_and_high_dose_went(planned):
    case, plan = planned.case, planned.front.plans[40].plan
    corner = int((case.implant.positions_mm @ [1, 1, 0] - 1e3 * (plan.dwell_times_s < 1)).argmax())
    times_s = plan.dwell_times_s.copy()
    times_s[corner] += 20
    text = contrast_text(case, Contrasts(case, [plan, replace(plan, dwell_times_s=times_s)]).of(1))
    assert f"more in {case.implant.locate(corner)[0].number} (+20 s). " in text
    assert "grows most left posterior" in text
    assert "shrinks" not in text


def test_neither_a_copy_nor_another_trade_off_is_an_alternative(planned):
    given, *others = (planned.front.plans[row] for row in (40, 40, 41, 0, -1))
    assert most_different(planned.case, given, others) == []
    assert alternatives_text(planned.case, given, []).startswith("No other plan was found for Plan 41")
