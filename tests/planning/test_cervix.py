from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.catalog import load_protocol, protocol_toml
from brachyplan.dose.tg43 import dose_rate_matrix
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.outcome import least
from brachyplan.evaluation.score import Grade
from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.standard_loading import standard_loading
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.planning.second_level.figures import PatternChange
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.case_files import open_workspace
from brachyplan.workflow.case.review import Choices
from tests.support import reference_data


def share_pct(plan, *names):
    times_s = plan.implant.by_catheter(plan.dwell_times_s)
    own = (own_s.sum() for one, own_s in zip(plan.implant.catheters, times_s, strict=True) if one.name in names)
    return 100 * sum(own) / plan.total_time_s


def value(scored, role, index):
    return next(one.value for one in scored.outcomes if (one.criterion.role, one.criterion.index) == (role, index))


def test_the_demos_balanced_plan_meets_every_aim_with_loaded_ovoids(cervix):
    best = cervix.front.best
    assert (best.grade, cervix.case.dropped_criteria) == (Grade.AIMS, ())
    assert value(best, "ovoids or ring", "TRAK") == pytest.approx(share_pct(best.plan, "Left ovoid", "Right ovoid"))
    for scored in cervix.front.plans:
        assert 15 < share_pct(scored.plan, "Left ovoid", "Right ovoid") < 40
        assert min(share_pct(scored.plan, "Left ovoid"), share_pct(scored.plan, "Right ovoid")) > 5


def test_margins_are_in_gy_eqd2_so_the_least_one_decides(cervix):
    for scored in cervix.front.plans[::10]:
        for outcome in scored.outcomes:
            excess = outcome.value - outcome.criterion.limit.value
            assert outcome.margin_pct == pytest.approx(excess if outcome.criterion.is_minimum else -excess)
        assert least(scored.outcomes, Use.COVERAGE).criterion.statement.startswith("ctv_hr D90%")


def test_a_points_dose_is_the_formalisms_summed_over_the_course(cervix):
    case, best = cervix.case, cervix.front.best
    at_mm = np.array([case.point_roles["recto-vaginal point"].position_mm])
    dose_gy = best.plan.dwell_times_s @ dose_rate_matrix(case.source, case.implant, at_mm)[:, 0]
    expected_gy = 25 * 1.8 * 4.8 / 5 + 4 * dose_gy * (dose_gy + 3) / 5
    assert value(best, "recto-vaginal point", "Dpoint") == pytest.approx(expected_gy, abs=0.05)


def test_a_point_and_a_part_steer_the_search(cervix):
    assert value(cervix.front.best, "point a right", "Dpoint") > 100
    assert share_pct(cervix.front.best.plan, "Tandem") > 50
    amended = brachyplan.amend(cervix, criteria=["Point A right Dpoint < 90 Gy EQD2", "tandem TRAK < 45%"])
    best = brachyplan.optimize(amended, method="gradient").front.best
    assert 90 - best.lsi_pct + 1e-6 > max(one.value for one in best.outcomes if one.structure == "Point A right") < 95
    assert share_pct(best.plan, "Tandem") < 45


def test_limits_come_before_aims(cervix):
    """With aims out of reach, the best LSI would take the bladder past its limit, though the rectum has room."""

    def at_the_coverage_aim(limit_gy):
        criteria = ["rectum D2cc < 52 Gy EQD2 (limit 80)", f"bladder D2cc < 70 Gy EQD2 (limit {limit_gy})"]
        return brachyplan.optimize(brachyplan.amend(cervix, criteria=criteria), method="gradient").front.nearest(0.3)

    assert value(at_the_coverage_aim(100), "bladder", "D2cc") > 75
    limited = at_the_coverage_aim(74.5)
    assert value(limited, "bladder", "D2cc") < 74.5
    assert limited.grade is Grade.LIMITS


def test_grades_follow_the_aims_and_the_limits(cervix):
    plans = cervix.front.plans
    assert {plan.grade for plan in plans} == set(Grade)
    for scored in plans:
        d90_gy = value(scored, "ctv_hr", "D90%")
        assert scored.grade is (Grade.NEITHER if d90_gy < 85 else scored.grade if 90 < d90_gy < 95 else Grade.LIMITS)


def test_a_clinical_tandem_keeps_half_the_time_and_none_is_piled_at_its_tip():
    choices = Choices(
        "ir192-gammamed-plus-hdr", None, "cervix-embrace-ii", amendments=Amendments(spare_surroundings=True)
    )
    front = brachyplan.optimize(open_workspace(reference_data("cases", "brachyvision-gynae"), choices)).front
    for scored in front.plans:
        shares = scored.plan.dwell_times_s / scored.plan.total_time_s
        assert share_pct(scored.plan, "tandem") > 50
        assert 0.005 < shares[:10].min() <= shares.max() < 0.105


def test_the_second_level_moves_the_loading_towards_the_pattern(cervix):
    pure = brachyplan.optimize(replace(cervix, fronts=()), method="gradient", slack_pct=0).front.nearest(0)
    pattern = standard_loading(cervix.case.implant)
    shares = [one.plan.dwell_times_s / one.plan.total_time_s for one in (pure, cervix.front.nearest(0))]
    before, after = (np.sum((np.sqrt(own) - np.sqrt(pattern)) ** 2) for own in shares)
    assert after < before


def test_the_patterns_gradient_is_that_of_its_value():
    rng = np.random.default_rng(0)
    figure, times_s = PatternChange(rng.dirichlet(np.ones(6))), rng.uniform(1, 9, (1, 6))
    slopes = (figure.value(times_s + 1e-6 * np.eye(6), None) - figure.value(times_s, None)) / 1e-6
    assert figure.gradient(times_s, None)[0] == pytest.approx(slopes, abs=1e-6)


def test_an_applicators_positions_may_be_used_outside_the_target(cervix):
    protocol = cervix.case.protocol
    roles = tuple(replace(role, activate_within_mm=0.0) if role.name == "ctv_hr" else role for role in protocol.roles)
    tandem, right, left, *needles = cervix.case.implant.by_catheter(
        active_positions(replace(cervix.case, protocol=replace(protocol, roles=roles)))
    )
    assert np.r_[tandem, right, left].all()
    assert not np.all(needles)


def test_a_curve_of_a_cervix_keeps_its_loading_and_its_figures_through_a_file(cervix, tmp_path):
    curved = brachyplan.optimize(replace(cervix, fronts=()), method="bezea", evaluations=3000)
    brachyplan.save(curved, tmp_path / "a.h5")
    again = brachyplan.open_case(tmp_path / "a.h5")
    assert (again.case.protocol, again.case.point_roles) == (curved.case.protocol, curved.case.point_roles)
    assert again.front.best.outcomes == curved.front.best.outcomes
    assert np.array_equal(again.front.plan(7.5).dwell_times_s, curved.front.plan(7.5).dwell_times_s)
    assert 15 < share_pct(again.front.plan(7.5), "Left ovoid", "Right ovoid") < 40


def test_the_protocol_is_written_as_it_is_read(tmp_path):
    protocol = load_protocol("cervix-embrace-ii")
    (tmp_path / "own.toml").write_text(protocol_toml(protocol), encoding="utf-8")
    assert load_protocol(tmp_path / "own.toml") == protocol


@pytest.mark.parametrize("text", ["D2cc < 80 Gy EQD2 (limit 90)", "d2cc<80gy eqd2, limit < 90 Gy EQD2"])
def test_a_limit_is_read_beside_its_aim(text):
    criterion = parse_criterion("bladder", Use.SPARING, text)
    assert (criterion.limit.value, criterion.hard_limit) == (80, 90)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("bladder D2cc < 80 Gy EQD2 (limit 70)", "at or above 80"),
        ("bladder D2cc < 80 Gy EQD2 (limit 9 Gy)", "different units"),
        ("bladder TRAK < 10%", "no part of an applicator"),
        ("cylinder TRAK < 10%", "no channel"),
        ("ovoids or ring TRAK > 45%", "over 45 % and under 40 %"),
        ("Point B Dpoint < 2 Gy", "no point 'Point B'"),
        ("Point A left D2cc < 2 Gy", "is a point"),
    ],
)
def test_a_criterion_that_cannot_apply_is_refused(cervix, text, said):
    with pytest.raises(InputError, match=said):
        brachyplan.amend(cervix, criteria=[text])
