from dataclasses import replace

import numpy as np
import pydicom
import pytest
from scipy import sparse
from scipy.optimize import linprog

import brachyplan
from brachyplan.catalog import load_parameter_set, parameter_set_names, parameter_set_toml
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.protocol.penalties import Penalty, class_solution
from brachyplan.planning.penalty.kernels import penalty_and_gradient, plain_penalty
from brachyplan.planning.penalty.planner import PenaltyPlanner
from brachyplan.planning.penalty.points import penalty_points_mm
from tests.support import hypervolume


def least_penalty(rates, limits):
    """The model is a linear programme, which HiGHS solves exactly."""
    lower, lower_weight, upper, upper_weight = limits.astype(float)
    low, high = lower_weight > 0, upper_weight > 0.01 / len(upper)
    doses = np.r_[-rates.T[low], rates.T[high]]
    costs = np.r_[np.zeros(len(rates)), lower_weight[low], upper_weight[high]]
    return linprog(costs, sparse.hstack([doses, -sparse.eye(len(doses))]), np.r_[-lower[low], upper[high]]).fun


@pytest.mark.parametrize("name", ["hipo-l", "ipsa-l"])
def test_a_planner_comes_close_to_the_exact_least_penalty(phantom, name):
    parameters = load_parameter_set(name)
    strict = [replace(penalty, upper_pct=0.85 * penalty.upper_pct) for penalty in parameters.penalties]
    parameters = replace(parameters, penalties=tuple(strict))
    planner = PenaltyPlanner(phantom, parameters)
    limits = planner.limits(parameters)
    reached, least = (
        plain_penalty(planner.solve(parameters) @ planner.rates, limits),
        least_penalty(planner.rates, limits),
    )
    assert least <= reached < 1.1 * least


def test_the_compiled_penalty_is_the_plain_one_and_its_gradient_the_slope(phantom):
    planner = PenaltyPlanner(phantom, parameters := load_parameter_set("hipo-m"))
    limits, rng = planner.limits(parameters), np.random.default_rng(0)
    times, step = rng.uniform(0, 2, (2, len(planner.rates))) * [[1], [1e-3]]
    gradient = np.empty(len(times), np.float32)
    value = penalty_and_gradient(planner.rates.T.copy(), limits, times.astype(np.float32), gradient)
    less, plain, more = (plain_penalty((times + sign * step) @ planner.rates, limits) for sign in (-1, 0, 1))
    assert value == pytest.approx(plain, rel=1e-3)
    assert gradient @ step == pytest.approx((more - less) / 2, rel=0.02)


@pytest.mark.parametrize("planner", ["hipo", "ipsa"])
def test_the_class_solutions_rise_in_coverage_and_repeat(phantom, planner):
    sets = [load_parameter_set(f"{planner}-{level}") for level in "lmrr"]
    plans = [PenaltyPlanner(phantom, parameters).plan(parameters) for parameters in sets]
    left, _, right = Scorer(phantom).score(plans[:3])
    assert left.lci_pct < right.lci_pct
    assert left.lsi_pct > right.lsi_pct
    assert np.array_equal(plans[2].dwell_times_s, plans[3].dwell_times_s)
    assert not plans[0].dwell_times_s[~active_positions(phantom)].any()


@pytest.mark.parametrize("name", ["hipo-m", "ipsa-m"])
def test_evenness_evens_the_times_in_a_needle(phantom, name):
    planner = PenaltyPlanner(phantom, parameters := load_parameter_set(name))
    active = phantom.implant.by_catheter(active_positions(phantom))

    def roughness(evenness):
        times_s = phantom.implant.by_catheter(planner.plan(replace(parameters, evenness=evenness)).dwell_times_s)
        return np.concatenate([np.diff(needle_s[used]) for needle_s, used in zip(times_s, active, strict=True)]).std()

    free, half, full = map(roughness, (0, 0.5, 1))
    assert free > half > full
    assert full < (0.1 if name == "ipsa-m" else 0.3 * free)


def test_for_hipo_the_urethra_is_no_part_of_the_prostate(phantom):
    hipo, ipsa = (penalty_points_mm(phantom, planner, "prostate", "volume") for planner in ("hipo", "ipsa"))
    assert not phantom.roles["urethra"].contains(hipo).any()
    assert phantom.roles["urethra"].contains(ipsa).any()


@pytest.mark.parametrize("name", parameter_set_names())
def test_a_parameter_set_reads_back_as_written(name, tmp_path):
    parameters = replace(load_parameter_set(name), name='Ünal\'s "own"', evenness=0.25)
    (tmp_path / "own.toml").write_text(parameter_set_toml(parameters), encoding="utf-8")
    assert load_parameter_set(tmp_path / "own.toml") == parameters


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ("prostate = { lower_pct = 100 }", "lower_pct and lower_weight together"),
        ("prostate = { lower_pct = 100, lower_weight = -1 }", "lower_weight"),
        ("prostata = { lower_pct = 100, lower_weight = 1 }", "role 'prostata'"),
        ("rectum = { upper_pct = 70, upper_weight = 1 }", "asks for no dose"),
    ],
)
def test_a_faulty_parameter_set_is_named(planned, tmp_path, roles, message):
    (tmp_path / "own.toml").write_text(f'name = "Own"\nplanner = "hipo"\n[roles]\n{roles}')
    with pytest.raises(brachyplan.InputError, match=message):
        brachyplan.add_plan(planned, tmp_path / "own.toml")


def test_a_class_solution_is_the_mean_over_the_patients_that_have_the_role():
    first = replace(load_parameter_set("hipo-m"), penalties=(Penalty("rectum", upper_pct=70, upper_weight=1),))
    other = replace(first, penalties=(Penalty("rectum", upper_pct=80, upper_weight=2), Penalty("bladder", upper_pct=9)))
    assert class_solution("", [first, other]).penalties == (
        Penalty("rectum", upper_pct=75, upper_weight=1.5),
        Penalty("bladder", upper_pct=9),
    )


def test_a_tuned_front_carries_parameters_that_give_its_plans_again(run, planned, phantom_folder, tmp_path):
    saved, table = tmp_path / "tuned.h5", tmp_path / "tuned.csv"
    result = run(
        "tune", phantom_folder, "--planner", "hipo", "--evaluations", 130, "--seed", 1, "--out", saved, "--csv", table
    )
    front = brachyplan.open_case(saved).front
    assert (result.code, front.evaluations) == (0, 130)
    assert 0.6 < hypervolume(front.plans) / hypervolume(planned.front.plans) < 1
    assert "urethra_upper_pct" in table.read_text().partition("\n")[0]

    plan = front.plans[2].plan
    assert np.array_equal(
        PenaltyPlanner(planned.case, plan.parameters).plan(plan.parameters).dwell_times_s, plan.dwell_times_s
    )
    run("export", saved, "--plan", 3, "--no-dose", "--out", tmp_path / "out")
    assert str(plan.parameters) in pydicom.dcmread(tmp_path / "out" / "RP.3.dcm").RTPlanDescription


def test_random_parameters_stay_in_the_thesis_s_ranges(planned):
    front = brachyplan.tune(planned, "ipsa", random=12, seed=0).front
    assert front.evaluations == 12
    for scored in front.plans:
        bladder, rectum, urethra = scored.plan.parameters.penalties[2:]
        assert 59.9 <= min(bladder.upper_pct, rectum.upper_pct) <= max(bladder.upper_pct, rectum.upper_pct) <= 100
        assert 100 <= urethra.upper_pct <= 110
        assert bladder.upper_weight == rectum.upper_weight == urethra.upper_weight <= 2
