"""The GPU path against the processor: on a mock everywhere, and on a real device where there is one."""

import json
import sys

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose

import brachyplan
from brachyplan.catalog import load_source
from brachyplan.dose import tg43
from brachyplan.dose.device import CPU, on_host
from brachyplan.dose.gpu import cuda as gpu
from brachyplan.dose.gpu import detection
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.errors import InputError
from brachyplan.planning.evolution.dwell_problem import DwellProblem
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.planning.run import Watcher, find_front
from tests.dose.gpu.mock_cupy import MockCupy
from tests.few_points import FEW_POINTS, score_on
from tests.support import SOURCES, hypervolume, implant_of, objectives

cupy = pytest.importorskip("cupy", reason="CuPy has no wheel for this system")


@pytest.fixture(autouse=True)
def _fresh_detection():
    detection.best_device.cache_clear()
    yield
    detection.best_device.cache_clear()


@pytest.fixture
def mock(monkeypatch):
    """A machine with a driver and the smallest GPU that is accepted."""
    monkeypatch.setitem(sys.modules, "cupy", stand_in := MockCupy(cupy, gpu.LEAST_FREE_BYTES))
    monkeypatch.setattr(detection, "has_driver", lambda: True)
    return stand_in


@pytest.fixture(params=["mock", "real"] if detection.has_driver() else ["mock"])
def device(request):
    if request.param == "mock":
        request.getfixturevalue("mock")
    return detection.choose_device("gpu")


def test_nvrtc_compiles_the_kernel():
    nvrtc = cupy.cuda.nvrtc
    program = nvrtc.createProgram(gpu.kernel_text(), "dose_rates.cu", [], [])
    nvrtc.compileProgram(program, ["--gpu-architecture=compute_75"])
    assert f".entry {gpu.KERNEL_NAME}(".encode() in nvrtc.getPTX(program)
    assert not nvrtc.getProgramLog(program).strip("\0 \n")
    nvrtc.destroyProgram(program)


@pytest.mark.parametrize("source_id", SOURCES)
@pytest.mark.parametrize("count", [0, 1, 128, 5001])
def test_the_kernel_agrees_with_the_formula(device, source_id, count):
    rng, source = np.random.default_rng(0), load_source(source_id)
    directions = rng.normal(size=(7, 3))
    implant = implant_of(rng.uniform(280, 320, (7, 3)), directions / np.linalg.norm(directions, axis=1)[:, None])
    points_mm = rng.uniform(240, 360, (count, 3))
    rates = on_host(device.engine(source, implant).rate_matrix(points_mm))
    assert_allclose(rates, tg43.dose_rate_matrix(source, implant, points_mm), rtol=0.01)
    assert_allclose(rates, CPU.engine(source, implant).rate_matrix(points_mm), rtol=1e-4)


def test_the_kernel_is_finite_on_the_source_and_its_axis(device):
    source, implant = load_source(SOURCES[0]), implant_of([[0, 0, 0]], [[0, 0, 1]])
    points_mm = np.array([[0, 0, z] for z in (0, 1e-4, -1, 5, -5, 1e5, -1e5)], dtype=float)
    rates = on_host(device.engine(source, implant).rate_matrix(points_mm))
    assert rates == pytest.approx(CPU.engine(source, implant).rate_matrix(points_mm), rel=1e-3, abs=1e-12)


def test_scores_agree(device, planned):
    plans = planned.front.plans[::12]
    there = Scorer(planned.case, device=device).score([scored.plan for scored in plans])
    assert objectives(there) == pytest.approx(objectives(plans), abs=0.005)
    assert there[3].dvhs_pct["urethra"] == pytest.approx(plans[3].dvhs_pct["urethra"], abs=0.01)


def problem_on(device, case):
    return Problem(case, active_positions(case), DwellLimits(8), np.random.default_rng(0), 8, device)


def test_gradient_steps_agree(device, phantom):
    descents = [Descent(Objective(problem_on(place, phantom))) for place in (CPU, device)]
    start = np.random.default_rng(1).uniform(0.5, 1.5, descents[0].relative_times.shape)
    for descent in descents:
        descent.resume(start)
        for _ in range(3):
            descent.step(1)
    here, there = (descent.relative_times - start / start.mean(axis=1, keepdims=True) for descent in descents)
    assert np.linalg.norm(there - here) < 0.05 * np.linalg.norm(here)


def test_whole_and_partial_evaluations_of_a_population_agree(device, phantom):
    results = []
    for place in (CPU, device):
        points, rng = problem_on(place, phantom).points, np.random.default_rng(0)
        problem, x = DwellProblem(points, DwellLimits(8), rng), rng.uniform(0, 1.6, (12, points.positions))
        whole, rows, variables = problem.adopt(x), np.array([7, 2, 5]), np.arange(10, 40)
        x[2] = x[3]
        problem.remember(rows[1:2], x[2:3])
        first = problem.evaluate_change(rows, x, variables, values := rng.uniform(0, 1.6, (3, 30)))
        problem.keep_change(np.array([True, False, True]))
        x[rows[::2, None], variables] = values[::2]
        results.append(np.r_[whole, first, problem.evaluate_change(rows, x, variables + 30, values)])
    assert results[1] == pytest.approx(results[0], abs=0.05)


def test_a_whole_run_fits_the_device_and_finds_as_good_a_front(device, planned):
    front = find_front(planned.case, RunSettings(evaluations=2000, seed=1), Watcher(), device=device)
    assert front.device == device.name
    assert hypervolume(front.plans) == pytest.approx(hypervolume(planned.front.plans), rel=0.03)


def test_bezea_finds_as_good_a_curve(device, phantom, monkeypatch):
    score_on(monkeypatch, FEW_POINTS)
    settings = RunSettings("bezea", evaluations=600, seed=1)
    here, there = (find_front(phantom, settings, Watcher(), device=place) for place in (CPU, device))
    assert there.device == device.name
    assert hypervolume(there.plans) == pytest.approx(hypervolume(here.plans), rel=0.03)


def test_the_exported_dose_grid_agrees(device, planned, tmp_path):
    for name in ("cpu", "gpu"):
        brachyplan.export(planned, tmp_path / name, plan=5, device=name)
    here, there = (pydicom.dcmread(tmp_path / name / "RD.5.dcm") for name in ("cpu", "gpu"))
    assert np.allclose(
        *(grid.pixel_array * float(grid.DoseGridScaling) for grid in (here, there)), rtol=1e-3, atol=0.01
    )


def test_auto_takes_a_sound_gpu_and_info_shows_it(mock, run, phantom_folder):
    info = json.loads(run("info", phantom_folder, "--json").out)
    assert info["device"] == {"kind": "gpu", "name": "GPU, Mock", "why": None}
    assert mock.launches
    assert "CPU" in run("info", phantom_folder, "--device", "cpu").out


def spoil_kernel(monkeypatch, mock):
    reversed_source = gpu.kernel_text().replace("along / m", "-along / m")
    monkeypatch.setattr(gpu, "kernel_text", lambda: reversed_source)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda patch, mock: patch.setattr(detection, "has_driver", lambda: False), "no NVIDIA driver"),
        (lambda patch, mock: patch.setitem(sys.modules, "cupy", None), "[gpu]"),
        (lambda patch, mock: patch.setattr(mock, "free_bytes", 1 << 27), "less than 512 MB"),
        (lambda patch, mock: patch.setattr(mock.cuda.runtime, "getDevice", lambda: 1 / 0), "did not answer: division"),
        (spoil_kernel, "other doses than the processor"),
    ],
)
def test_an_unsound_gpu_is_passed_over_with_the_reason(mock, monkeypatch, run, phantom_folder, tmp_path, spoil, reason):
    spoil(monkeypatch, mock)
    assert not detection.choose_device("auto").is_gpu
    assert reason in run("info", phantom_folder).out
    refused = run("optimize", phantom_folder, "--out", tmp_path / "case.h5", "--device", "gpu")
    assert (refused.code, len(refused.err.splitlines())) == (2, 1)
    assert reason in refused.err
    assert "--device cpu" in refused.err


def test_running_out_of_memory_names_the_way_out(mock, phantom):
    device = detection.choose_device("gpu")
    mock.free_bytes = 1 << 22
    with pytest.raises(InputError, match=r"out of memory.*--device cpu"):
        find_front(phantom, RunSettings(evaluations=500), Watcher(), device=device)
