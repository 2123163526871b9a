"""Dose, scores and whole runs against the processor: on a mock, and on a real GPU where there is one."""

from dataclasses import replace

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose

import brachyplan
from brachyplan.catalog import load_source
from brachyplan.dose import tg43
from brachyplan.dose.device import CPU, on_host
from brachyplan.dose.gpu.kernels import count_below
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.errors import InputError
from brachyplan.model.implant.pulses import Pulses
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.run import Watcher, find_front
from brachyplan.workflow import devices
from tests.dose.gpu.mock_cupy import MockCupy
from tests.dose.gpu.problems import problem_on
from tests.few_points import FEW_POINTS, score_on
from tests.support import SOURCES, hypervolume, implant_of, objectives


@pytest.mark.parametrize(
    ("source_id", "count"), [*((SOURCES[0], count) for count in (0, 1, 128)), *((one, 5001) for one in SOURCES)]
)
def test_the_kernel_agrees_with_the_formula(device, source_id, count):
    rng, source = np.random.default_rng(0), load_source(source_id)
    directions = rng.normal(size=(7, 3))
    implant = implant_of(rng.uniform(280, 320, (7, 3)), directions / np.linalg.norm(directions, axis=1)[:, None])
    points_mm = rng.uniform(240, 360, (count, 3))
    rates = on_host(device.engine(source, implant).rate_matrix(points_mm))
    assert_allclose(rates, tg43.dose_rate_matrix(source, implant, points_mm), rtol=0.01)
    assert_allclose(rates, CPU.engine(source, implant).rate_matrix(points_mm), rtol=1e-4)


def test_the_kernel_adds_all_pulses(device):
    source, implant, points_mm = load_source(SOURCES[0]), implant_of([[0, 0, 0]], [[0, 0, 1]]), 10 * np.eye(3)
    rates = on_host(device.engine(source, replace(implant, pulses=Pulses(43, 3600))).rate_matrix(points_mm))
    assert_allclose(rates, 43 * tg43.dose_rate_matrix(source, implant, points_mm), rtol=3e-3)


def test_the_kernel_is_finite_on_the_source_and_its_axis(device):
    source, implant = load_source(SOURCES[0]), implant_of([[0, 0, 0]], [[0, 0, 1]])
    points_mm = np.array([[0, 0, z] for z in (0, 1e-4, -1, 5, -5, 1e5, -1e5)], dtype=float)
    rates = on_host(device.engine(source, implant).rate_matrix(points_mm))
    assert rates == pytest.approx(CPU.engine(source, implant).rate_matrix(points_mm), rel=1e-3, abs=1e-12)


def test_scores_agree(device, planned, monkeypatch):
    score_on(monkeypatch, FEW_POINTS)
    plans = [scored.plan for scored in planned.front.plans[::30]]
    here, there = (Scorer(planned.case, device=place).score(plans) for place in (CPU, device))
    assert objectives(there) == pytest.approx(objectives(here), abs=0.02)
    assert there[2].dvhs_pct["urethra"] == pytest.approx(here[2].dvhs_pct["urethra"], abs=0.02)


@pytest.mark.parametrize("kept_blocks", [8, 3, 0])
def test_a_search_s_doses_agree_however_many_blocks_are_kept(device, phantom, kept_blocks):
    here, there = (problem_on(place, phantom).points for place in (CPU, device))
    device.floats_kept = kept_blocks * here.block(0).size
    times_s = np.random.default_rng(0).uniform(0, 3, (5, here.positions))
    rising, rising_there = here.rising_doses(times_s, 5), there.rising_doses(times_s, 5)
    assert_allclose(np.hstack(list(map(on_host, rising_there))), np.hstack(rising), rtol=1e-3)
    assert there.goals.margins_pct(rising_there) == pytest.approx(here.goals.margins_pct(rising), abs=0.02)


def test_counting_in_sorted_rows_takes_ties_and_both_ends(device):
    rising = np.sort(np.random.default_rng(0).integers(1, 40, (9, 100)))
    levels = np.arange(42.0)
    assert np.array_equal(count_below(device.put(rising), levels), np.sum(rising[..., None] < levels, axis=1))


def test_scoring_and_checking_take_no_more_calls_for_more_plans(mock, gpu, planned, monkeypatch):
    score_on(monkeypatch, FEW_POINTS)
    case, points, counts = planned.case, problem_on(gpu, planned.case).points, []
    points.block(0)
    for plans in (planned.front.plans[:2], planned.front.plans[:40]):
        with mock.counting() as scoring:
            Scorer(case, device=gpu).score([scored.plan for scored in plans])
        with mock.counting() as checking:
            points.goals.margins_pct(points.rising_doses(np.ones((len(plans), points.positions)), blocks=8))
        counts.append((len(scoring), len(checking)))
    assert counts[0] == counts[1]
    assert len(scoring) <= 1 + 12 * len(case.roles)
    assert len(checking) <= 2 + 2 * len(points.segments) + 3 * len(points.goals.coverage + points.goals.sparing)


@pytest.mark.parametrize(("method", "kernel"), [("mo-gomea", "keep_plans"), ("bezea", "fill_margins")])
def test_a_whole_run_fits_the_device_and_finds_as_good_a_front(device, small_case, monkeypatch, method, kernel):
    score_on(monkeypatch, FEW_POINTS)
    settings = RunSettings(method, evaluations=2000, seed=1)
    here, there = (find_front(small_case, settings, Watcher(), device=place) for place in (CPU, device))
    assert (there.device, there.stages) == (device.name, here.stages)
    assert hypervolume(there.plans) == pytest.approx(hypervolume(here.plans), rel=0.02)
    if isinstance(device.arrays, MockCupy):
        assert {"weigh_figures", kernel} <= set(device.arrays.calls)


def test_the_exported_dose_grid_agrees(device, planned, tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "_trial", lambda gpu: devices.StepTimes(1, 1))
    for name in ("cpu", "gpu"):
        brachyplan.export(planned, tmp_path / name, plan=5, device=name)
    here, there = (pydicom.dcmread(tmp_path / name / "RD.5.dcm") for name in ("cpu", "gpu"))
    assert np.allclose(
        *(grid.pixel_array * float(grid.DoseGridScaling) for grid in (here, there)), rtol=1e-3, atol=0.01
    )


def test_running_out_of_memory_names_the_way_out(mock, gpu, phantom):
    mock.free_bytes = 1 << 22
    with pytest.raises(InputError, match=r"out of memory.*--device cpu"):
        find_front(phantom, RunSettings(evaluations=500), Watcher(), device=gpu)
