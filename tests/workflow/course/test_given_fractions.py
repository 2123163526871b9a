"""The course: sums by hand, fractions from workspaces, and planning with what is left."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import brachyplan
from brachyplan import InputError
from brachyplan.catalog import protocol_toml
from brachyplan.evaluation.course_sums import course_sums
from brachyplan.evaluation.score import Grade
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.records import Patient
from brachyplan.report.pdf.course_section import course_section
from brachyplan.report.text.course import course_table
from brachyplan.workflow.case.limits import with_limits, with_steering
from brachyplan.workflow.course.earlier_workspace import given_from, likely_plans
from brachyplan.workflow.files.export_log import export_records
from brachyplan.workflow.plans.picked_plans import pick

TYPED = "HR-CTV D90=8; ctv_hr D98%=6; rectum D2cc=4; recto-vaginal point=3"


def exported(workspace, *numbers):
    picked = [chosen for number in numbers for chosen in pick(workspace, number)]
    return replace(workspace, exports=export_records(workspace, picked, Path("out")))


@pytest.fixture(scope="module")
def first(cervix, tmp_path_factory):
    """The file of the cervix demo, from which plan 20 was exported."""
    brachyplan.save(exported(cervix, 20), path := tmp_path_factory.mktemp("course") / "first.h5")
    return path


@pytest.fixture(scope="module")
def bare(cervix):
    return replace(cervix, fronts=())


def sums(workspace):
    rows = course_sums(workspace.case, workspace.front.plans[19])
    return {(row.outcome.criterion.role, row.outcome.criterion.index): row for row in rows}


def test_each_index_is_summed_with_its_own_doses_and_fractionation(cervix):
    alone = sums(cervix)
    course = brachyplan.amend(cervix, given=[f"{TYPED}; fractions=2", "rectum D2cc=10; ctv_hr D90=20; pulses=2x1.5h"])
    assert (course.case.fractions_to_come, course.front.is_outdated) == (1, True)
    # Two pulses one half-time apart: half of the first's damage is left, so the quadratic term is 3/4 of an HDR dose's.
    by_hand_gy = {
        ("ctv_hr", "D90%"): (10, 1, 44.25 + 2 * 12 + 20 * 25 / 12),
        ("ctv_hr", "D98%"): (10, 2, 44.25 + 2 * 8),  # the PDR fraction lacks it, and counts as this plan
        ("rectum", "D2cc"): (3, 1, 43.2 + 2 * 5.6 + 10 * 10.5 / 5),
        ("recto-vaginal point", "Dpoint"): (3, 2, 43.2 + 2 * 3.6),
        ("bladder", "D2cc"): (3, 4, 43.2),
    }
    for key, (ratio_gy, count, rest_gy) in by_hand_gy.items():
        row, dose_gy = sums(course)[key], alone[key].planned.dose_gy
        total_gy = rest_gy + count * dose_gy * (dose_gy + ratio_gy) / (2 + ratio_gy)
        assert (row.total_gy, row.outcome.value) == pytest.approx((total_gy, total_gy))
        cells_gy = row.external_gy + 2 * row.given[0].eqd2_gy + row.given[1].eqd2_gy + row.planned.eqd2_gy
        assert cells_gy == pytest.approx(total_gy)
    assert any("Fraction 3: no dose is known for CTV_HR D98%" in warning for warning in course.warnings)
    afresh = Scorer(course.case).score([course.front.plans[19].plan])[0]
    kept = course.front.plans[19]
    assert [one.margin_pct for one in kept.outcomes] == pytest.approx(
        [one.margin_pct for one in afresh.outcomes], abs=1e-3
    )


def test_points_that_only_share_a_number_are_summed_with_a_warning(bare, tmp_path):
    brachyplan.save(brachyplan.amend(bare, points={"P1": (30, 0, 0)}), path := tmp_path / "first.h5")
    case = brachyplan.amend(bare, points={"P1": (0, 30, 0)}, given=[str(path)]).case
    course = replace(bare, case=with_limits(case, *with_steering(case, ["P1 Dpoint < 90Gy EQD2"], "3")))
    assert any("Fraction 1 counts the dose at its own P1" in warning for warning in course.warnings)
    assert not any("its own P1" in text for text in brachyplan.amend(course, given=["number=1; P1=3"]).warnings)


def test_a_missed_aim_without_a_limit_is_no_failure_in_the_course(cervix):
    (standard,) = Scorer(cervix.case).score([cervix.case.records.plans[0].plan])
    of_standard = {row[:2]: row[-1] for row in course_table(cervix.case, standard).rows}
    assert of_standard["Rectum", "D2cc"] == "✗ neither"
    assert (of_standard["CTV_HR", "D98%"], of_standard["Bowel", "D2cc"]) == ("△ missed", "✓ aim")


def test_a_plan_that_was_given_sums_as_if_it_were_still_to_come_even_for_a_new_index(cervix, first, tmp_path):
    one_plan = replace(cervix, fronts=(replace(cervix.front, plans=cervix.front.plans[19:20]),))
    brachyplan.save(brachyplan.amend(one_plan, given=[f"{first}; fractions=3"]), tmp_path / "second.h5")
    new = ["bladder D0.1cc < 110 Gy EQD2", "ctv_hr D50% > 100 Gy EQD2", "ctv_ir V60Gy EQD2 > 95%"]
    course, plain = brachyplan.open_case(tmp_path / "second.h5", criteria=new), brachyplan.amend(one_plan, criteria=new)
    values = [[one.value for one in workspace.front.plans[0].outcomes] for workspace in (course, plain)]
    assert values[0] == pytest.approx(values[1], rel=5e-4)
    assert (course.case.given[0].origin, course.case.fractions_to_come) == ("first.h5, Plan 20, exported", 1)
    assert ["same implant" in warning for warning in course.case.warnings] == [True]
    assert protocol_toml(course.case.protocol) == protocol_toml(plain.case.protocol)


def test_the_plan_and_the_count_are_asked_for_where_a_workspace_does_not_tell(cervix, bare):
    with pytest.raises(InputError, match="does not tell which of its plans"):
        given_from(cervix, "a.h5", None, None)
    with pytest.raises(InputError, match="export 2 is Plan 9"):
        given_from(exported(cervix, 3, 9), "a.h5", None, None)
    (plan,) = likely_plans(exported(cervix, 9, 9))
    assert np.array_equal(plan.dwell_times_s, cervix.front.plan(9).dwell_times_s)
    with pytest.raises(InputError, match="has 2 fractions, and does not tell how many"):
        given_from(
            replace(bare, case=bare.case.with_plans([replace(bare.case.records.plans[0], fractions=2)])),
            "a",
            None,
            None,
        )


def test_another_patient_and_a_fraction_counted_twice_are_warned_of(bare, first):
    stranger = replace(bare.case, records=replace(bare.case.records, patient=Patient("Other^Anna", "7")))
    warnings = brachyplan.amend(replace(bare, case=stranger), given=[first, first]).warnings
    assert "another patient's workspace" in warnings[0]
    assert any("Fraction 1 and fraction 2 have the same implant" in warning for warning in warnings)


def test_fractions_are_counted_completed_and_dropped(bare):
    two = brachyplan.amend(bare, given=[f"{TYPED}; fractions=2"])
    assert two.case.fractions_to_come == 2
    assert brachyplan.amend(two, fractions=3).case.fractions_to_come == 3
    assert brachyplan.amend(two, protocol="cervix-embrace-ii").case.fractions_to_come == 2
    assert brachyplan.amend(two, drop_given=[2]).case.fractions_to_come == 3
    assert brachyplan.amend(two, drop_given=["all"]).case.given == ()
    typed_gy = brachyplan.amend(two, given=["number=2; sigmoid D2cc=3,5 Gy"]).case.given[0].typed_gy
    assert (typed_gy["sigmoid", "D2cc"], typed_gy["rectum", "D2cc"]) == (3.5, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TYPED}; fractions=4", "4 given leave none for this plan"),
        ("rectum D2=4", "No criterion in EQD2 is on 'rectum D2%'"),
        ("rectum D2cc=60 Gy EQD2", "physical dose"),
        ("rectum D2cc=400", "physical dose"),
        ("rectum D2cc=4; rectum D2cc=5", "two doses"),
        ("rectum D2cc=4; plan=7", "does not go with typed doses"),
        ("rectum D2cc=4; pulses=20", "are no pulses"),
        ("number=1; rectum D2cc=4", "no given fraction 1"),
        ("missing.h5", "is no workspace"),
        ("", "names no workspace and no dose"),
    ],
)
def test_a_wrong_statement_is_refused(bare, text, message):
    with pytest.raises(InputError, match=message):
        brachyplan.amend(bare, given=[text])


def test_an_organ_that_has_used_up_its_aim_is_planned_against_its_limit(bare):
    course = brachyplan.amend(bare, given=["rectum D2cc=4.8; point a left=8; fractions=3"])  # 43.2 + 3 × 7.49
    assert any("65.7 Gy EQD2" in warning and "leaves 9.3 Gy" in warning for warning in course.warnings)
    best = brachyplan.optimize(course, method="gradient", slack_pct=0).front.best
    rectum = next(outcome for outcome in best.outcomes if outcome.criterion.role == "rectum")
    assert best.grade is Grade.LIMITS
    assert rectum.margin_pct == pytest.approx(65 - rectum.value)


def test_a_course_that_meets_all_coverage_aims_is_not_optimised(bare):
    doses = "ctv_hr D90=12; ctv_hr D98=9; gtv D98=12; ctv_ir D98=6; point a left=7; point a right=7; fractions=3"
    with pytest.raises(InputError, match="nothing to optimise"):
        brachyplan.optimize(brachyplan.amend(bare, given=[doses]))


def test_a_course_near_its_coverage_aims_is_offered_no_empty_plan(bare):
    doses = "ctv_hr D90=10; ctv_hr D98=7.6; gtv D98=10.7; ctv_ir D98=4.3; point a left=5.5; point a right=5.5"
    course = brachyplan.amend(bare, given=[f"{doses}; fractions=3"])
    front = brachyplan.optimize(course, method="bezea", evaluations=300, slack_pct=0).front
    assert 0 < min(scored.plan.total_time_s for scored in front.plans) < 10


def test_evaluate_gives_the_table_with_the_released_options_in_it(run, cervix_folder):
    words = ("evaluate", cervix_folder, "--protocol", "cervix-embrace-ii", "--given", TYPED, "--fractions", 2)
    words += ("--earlier-eqd2", "rectum=5", "--external-beam", "50/25")
    fields = json.loads(run(*words, "--json").out)
    row = next(row for row in fields["plans"][0]["course"] if row["role"] == "rectum")
    assert (fields["fractions_to_come"], row["aim_gy_eqd2"], row["limit_gy_eqd2"]) == (2, 65, 75)
    assert row["total_gy_eqd2"] == pytest.approx(50 + 5 + 5.6 + 2 * row["planned"]["gy_eqd2"])
    assert any("counted twice" in warning for warning in fields["warnings"])
    text = " ".join(run(*words).out.split())
    assert "3 fractions: 1 given, and to come 2" in text
    assert "Rectum D2cc 50.0 5.0 4.00 (5.6) 2 × " in text


def test_the_report_s_table_of_a_long_course_goes_on_below(cervix):
    course = brachyplan.amend(cervix, given=[f"rectum D2cc={dose_gy}" for dose_gy in range(1, 6)], fractions=1)
    tables = [part for part in course_section(course.case, course.front.best) if hasattr(part, "_cellvalues")]
    titles = [cell.text for table in tables for cell in table._cellvalues[0] if cell.text.startswith("Fraction")]
    assert (len(tables), titles) == (2, [*(f"Fraction {number}" for number in range(1, 6)), "Fraction 6, this plan"])
