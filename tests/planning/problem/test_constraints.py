import json
from dataclasses import replace

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brachyplan
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.evaluation.spatial.hot_spots import HotSpotFinder
from brachyplan.evaluation.uncertainty.robustness import robustness_of
from brachyplan.evaluation.uncertainty.scenarios import Scenarios
from brachyplan.model.arrays import everywhere
from brachyplan.model.implant.constraints import Constraints, Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import names_of, positions_named
from brachyplan.planning.gradient.nominal_loss import robust_weight
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_points import SearchPoints
from tests.support import implant_of, objectives


@pytest.fixture(scope="module")
def planned(phantom_folder, tmp_path_factory):
    """A front for three of the phantom's five structures, which are quicker to search and to score."""
    protocol = tmp_path_factory.mktemp("protocol") / "three.toml"
    protocol.write_text(
        'name = "Three"\naim_gy = 13\n[roles.prostate]\nactivate_within_mm = 5\ncoverage = ["V100% > 95%"]\n'
        '[roles.vesicles]\nnames = ["seminal vesicles"]\nactivate_within_mm = 5\ncoverage = ["V80% > 95%"]\n'
        '[roles.urethra]\ndeactivate_within_mm = 1\nsparing = ["D0.1cc < 110%"]'
    )
    workspace = brachyplan.open_case(phantom_folder, protocol=protocol)
    return brachyplan.optimize(workspace, method="gradient", evaluations=2400, seed=1)


@pytest.fixture(scope="module")
def workspace_file(planned, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "case.h5"
    brachyplan.save(planned, path)
    return path


def optimised(run, case, tmp_path, *words):
    result = run("optimize", case, "--out", tmp_path / "constrained.h5", "--seed", 1, *words)
    assert result.code == 0, result.err
    return brachyplan.open_case(tmp_path / "constrained.h5")


def assert_within(implant, times_s, free, constraints):
    needles_s = [implant.by_catheter(row) for row in times_s]
    totals_s = times_s.sum(axis=1)
    assert times_s * 10 == pytest.approx(np.rint(times_s * 10), abs=1e-9)
    assert not np.any((times_s > 0) & (times_s < constraints.min_dwell_s - 1e-9))
    assert times_s.max() <= (constraints.max_dwell_s or np.inf)
    assert np.all(times_s.max(axis=1) <= (constraints.max_position_share_pct or 100) / 100 * totals_s + 1e-6)
    assert np.all(
        [max(map(sum, row)) for row in needles_s] <= (constraints.max_needle_share_pct or 100) / 100 * totals_s + 1e-6
    )
    for needle, is_free in enumerate(implant.by_catheter(free)):
        steps_s = np.abs(np.diff([row[needle] for row in needles_s]))[:, is_free[1:] & is_free[:-1]]
        assert steps_s.max(initial=0) <= (constraints.max_step_s or np.inf) + 1e-9


@given(
    st.sampled_from([0, 0.35]),
    st.sampled_from([0, 6]),
    st.sampled_from([0, 0.45, 2]),
    st.sampled_from([0, 1.5]),
    st.sampled_from([0, 9, 20]),
    st.integers(0, 99),
)
def test_deliverable_times_keep_any_mix_of_limits(phantom, least, most, step, position, needle, seed):
    constraints, active = Constraints(least, most, step, position, needle), active_positions(phantom)
    times_s = np.zeros((3, len(active)))
    wanted_s = np.random.default_rng(seed).exponential(1.5, (3, active.sum())) ** 2
    times_s[:, active] = DwellLimits.of(phantom.implant, active, 8, constraints).deliverable(wanted_s)
    assert_within(phantom.implant, times_s, active, constraints)
    assert times_s.sum() > 0.3 * wanted_s.sum()


@given(st.sets(st.integers(0, 60)))
def test_positions_come_back_from_their_names(phantom, dwells):
    assert set(positions_named(phantom.implant, names_of(phantom.implant, dwells))) == dwells


@pytest.mark.parametrize("method", ["mo-gomea", "bezea"])
def test_positions_stay_off_or_locked_and_shares_and_steps_hold(run, workspace_file, planned, tmp_path, method):
    words = ["--off", 2, "--off", "5:3-6", "--lock", "7,9", "--lock-from", 40, "--max-step-s", 2.5]
    words += ["--max-needle-share", 14, "--max-position-share", 4, "--method", method, "--evaluations", 1800]
    workspace = optimised(run, workspace_file, tmp_path, *words)
    implant, constraints = workspace.case.implant, workspace.front.settings.constraints
    times_s = np.r_[
        brachyplan.dwell_times(workspace), brachyplan.dwell_times(workspace, 7.5 if method == "bezea" else 7)
    ]
    by_needle_s = implant.by_catheter(times_s.T)
    assert not by_needle_s[1].any()
    assert not by_needle_s[4][2:6].any()
    for needle in (6, 8):
        assert np.all(implant.by_catheter(planned.front.plan(40).dwell_times_s)[needle] == by_needle_s[needle].T)
    free = active_positions(workspace.case, constraints)
    free[[dwell for dwell, _ in constraints.locked_s]] = False
    assert_within(implant, times_s, free, constraints)
    assert len(workspace.fronts) == 2
    assert objectives(workspace.front.plans)[[0, -1], 0] == pytest.approx([-4, 4.9], abs=0.7)
    assert "off: 2, 5:3-6; locked: 7, 9" in run("info", tmp_path / "constrained.h5").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--off", ",".join(map(str, range(1, 15)))], "Every position that a plan could use is switched off"),
        (["--lock", ",".join(map(str, range(1, 15)))], "nothing is left to optimise"),
        (["--lock", "7", "--off", "7"], "both switched off and locked"),
        (["--lock", "7", "--max-dwell-s", "0.5"], "locked at a time beyond"),
        (["--off", "99"], "Their numbers are: 1, 2"),
        (["--off", "1:99"], "no position 1:99"),
        (["--max-needle-share", "5"], "14 needles with at most 5 % each"),
        (["--max-position-share", "0.1"], "--max-position-share"),
        (["--min-dwell-s", "2", "--max-step-s", "1"], "--max-step-s"),
        (["--hot-spot", "big"], "200% < 1cc"),
        (["--hot-spot", "100% < 0.01cc", "--evaluations", "12"], "with hot spots 'anywhere 100% < 0.01cc'"),
        (["--robust", "--start", "random"], "--start random"),
        (["--slip-mm", "2"], "--robust"),
    ],
)
def test_an_impossible_constraint_is_named_and_the_plans_stay(run, workspace_file, words, message):
    before = workspace_file.read_bytes()
    result = run("optimize", workspace_file, "--out", workspace_file, *words)
    assert (result.code, workspace_file.read_bytes() == before) == (2, True)
    assert message in result.err


def test_hot_spots_are_the_balls_around_point_sources(phantom):
    """Far apart, each is a ball of radius 10 mm × √(dose at 10 mm ÷ threshold)."""
    ends = np.array([1.0, 180])
    flat = {"radial_r_mm": ends, "radial_dose": np.ones(2), "anisotropy_r_mm": ends, "anisotropy_theta_deg": ends}
    case = replace(
        phantom,
        source=replace(
            phantom.source, dose_rate_constant_cgy_per_h_u=1, active_length_mm=0.05, anisotropy=np.ones((2, 2)), **flat
        ),
    )
    implant = implant_of([[0.3, 0.2, 0.1], [110, 0.4, 0.3]], [[0, 0, 1]] * 2, strength_u=360_000)
    radii_mm = np.array([7.0, 5.0])
    spots = HotSpotFinder(case, implant).find(Plan("", implant, 26 * (radii_mm / 10) ** 2), 200, "anywhere")
    assert [spot.volume_cc for spot in spots] == pytest.approx(4 / 3 * np.pi * radii_mm**3 / 1000, rel=0.03)
    assert [(spot.is_inside, spot.structures[:1]) for spot in spots] == [(True, ("Prostate",)), (False, ())]
    assert np.array([spot.position_mm for spot in spots]) == pytest.approx(implant.positions_mm, abs=1)


def test_hot_spots_add_up_to_the_dvh_and_a_limit_on_them_holds(run, workspace_file, planned, tmp_path):
    def volumes_cc(case, plan, *words):
        return [
            spot["volume_cc"]
            for spot in json.loads(run("hotspots", case, "--plan", plan, "--json", *words).out)["hot_spots"]
        ]

    scored = planned.front.plans[79]
    over_cc = sum(
        scored.dvhs_pct[role][150] / 100 * planned.case.roles[role].volume_cc for role in ("prostate", "vesicles")
    )
    assert sum(volumes_cc(workspace_file, 80, "--threshold", 150, "--where", "inside")) == pytest.approx(
        over_cc, rel=0.04
    )
    most_cc = round(volumes_cc(workspace_file, 80, "--where", "inside")[0] / 2, 2)
    constrained = optimised(
        run, workspace_file, tmp_path, "--hot-spot", f"inside 200% < {most_cc}cc", "--evaluations", 3600
    )
    finder = HotSpotFinder(constrained.case, constrained.case.implant)
    assert (
        max(finder.find(scored.plan, 200, "inside")[0].volume_cc for scored in constrained.front.plans[::6]) <= most_cc
    )
    assert constrained.front.plans[-1].lci_pct > 4
    assert len(constrained.front.plans) > 75


def test_needles_slip_along_their_path_each_as_a_whole(phantom):
    implant, scenarios = phantom.implant, Scenarios(phantom.implant, Uncertainty(3, 0, 0), np.random.default_rng(0))
    moves_mm = np.array([scenarios.implant().positions_mm - implant.positions_mm for _ in range(200)])
    along_mm = np.sum(moves_mm * implant.directions, axis=2)
    assert np.abs(moves_mm - along_mm[..., None] * implant.directions).max() < 0.02
    assert (np.abs(along_mm).max(), along_mm.std()) == pytest.approx((3, 3**0.5), rel=0.03)
    first, second, *_ = implant.by_catheter(along_mm.T)
    assert np.ptp(first, axis=0).max() < 0.01
    assert abs(np.corrcoef(first[0], second[0])[0, 1]) < 0.2


def test_without_errors_every_scenario_is_the_plan(run, workspace_file, planned, tmp_path):
    def band(*words):
        return json.loads(run("robustness", workspace_file, "--plan", 60, "--scenarios", 12, "--json", *words).out)

    still = band("--slip-mm", 0, "--contour-mm", 0, "--source-mm", 0)
    assert still["lci_band_pct"] == pytest.approx([planned.front.plans[59].lci_pct] * 2, abs=0.3)
    clear = [
        index
        for index, outcome in zip(still["indices"], planned.front.plans[59].outcomes, strict=True)
        if abs(outcome.margin_pct) > 2
    ]
    assert {index["holds_pct"] for index in clear} <= {0, 100}
    assert band("--png", tmp_path / "spread.png")["lci_band_pct"][0] < still["lci_band_pct"][0] - 1
    assert (tmp_path / "spread.png").is_file()


def test_a_robust_run_does_better_in_scenarios_that_it_never_saw(run, workspace_file, planned, tmp_path):
    robust = optimised(run, workspace_file, tmp_path, "--robust", "--evaluations", 3600).front

    def bad_case(front):
        spreads = robustness_of(planned.case, [scored.plan for scored in front.plans[::8]], Uncertainty(), 20)
        tenth_pct = [np.percentile(spread.margins_pct, 10, axis=0) for spread in spreads]
        return moocore.hypervolume(tenth_pct, ref=(-4, -20), maximise=True)

    assert robust.settings.constraints.robust == Uncertainty()
    assert bad_case(robust) > 1.1 * bad_case(planned.front)


def test_a_robust_front_gives_up_half_a_percent_of_sparing_and_no_more(planned):
    case, active = planned.case, active_positions(planned.case)
    points = SearchPoints(case, active, np.random.default_rng(0), blocks=16)
    plans = planned.front.plans[:70:10]
    levels_pct = np.array([scored.lci_pct for scored in plans])
    nominal = np.array([scored.plan.dwell_times_s[active] for scored in plans])
    even = np.ones_like(nominal) * nominal.mean(axis=1, keepdims=True)

    def mean_lsi_pct(relative):
        times_s = everywhere(
            relative * points.goals.scale_and_lsi(points.rising_doses(relative, 16), levels_pct)[0][:, None], active
        )
        return np.mean(
            [scored.lsi_pct for scored in Scorer(case).score([Plan("", case.implant, row) for row in times_s])]
        )

    far, near = (nominal + share * (even - nominal) for share in (0.3, 0.005))
    assert mean_lsi_pct(nominal) - mean_lsi_pct(far) > 2
    blend = nominal + robust_weight(points, levels_pct, nominal, far) * (far - nominal)
    assert mean_lsi_pct(nominal) - mean_lsi_pct(blend) == pytest.approx(0.5, abs=0.2)
    assert robust_weight(points, levels_pct, nominal, near) == 1
