"""Which device `--device` takes, and why."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from brachyplan.dose.gpu import detection
from brachyplan.dose.gpu import kernels as of_dose
from brachyplan.planning.gpu import kernels as of_planning
from brachyplan.planning.gpu.trial import Trial
from brachyplan.workflow import devices
from brachyplan.workflow.devices import StepTimes, choose_device, trials_path


@pytest.fixture
def trials(mock, monkeypatch):
    """The results that the next trials will have, last first."""
    results = []
    monkeypatch.setattr(devices, "_trial", lambda gpu: results.pop())
    return results


def after_a_new_start(wanted="auto"):
    devices.tried_gpu.cache_clear()
    return choose_device(wanted)


def test_auto_times_fused_steps_and_follows_the_times(mock, monkeypatch):
    timed = Trial.on

    def slow_processor(device, case):
        trial = timed(device, case)
        assert trial.step_s > 0
        return replace(trial, step_s=0.001 if device.is_gpu else 0.004)

    monkeypatch.setattr(Trial, "on", slow_processor)
    assert str(choose_device("auto")) == "GPU, Mock (a trial step took 1.00 ms, and 4.00 ms on the processor)"
    assert "move_x" in mock.calls


def test_info_shows_the_faster_device_and_why(trials, run, phantom_folder):
    trials.append(StepTimes(gpu_s=0.002, cpu_s=0.001))
    shown = json.loads(run("info", phantom_folder, "--json").out)["device"]
    assert (shown["kind"], shown["why"]) == ("cpu", "a trial step took 1.00 ms, and 2.00 ms on the GPU, Mock")
    assert str(choose_device("gpu")) == "GPU, Mock"


@pytest.mark.parametrize(
    "change",
    [
        lambda patch, mock: patch.setattr(mock.cuda.runtime, "getDeviceProperties", lambda _: {"name": b"Other"}),
        lambda patch, mock: patch.setattr(mock.cuda.runtime, "driverGetVersion", lambda: 13000),
        lambda patch, mock: patch.setattr(devices.CPU, "name", "CPU, 999 cores"),
        lambda patch, mock: patch.setattr(devices, "version", lambda _: "99"),
    ],
)
def test_a_trial_is_remembered_for_its_machine_and_version(trials, mock, monkeypatch, change):
    trials += [StepTimes(2, 1), StepTimes(1, 2)]
    assert after_a_new_start().is_gpu
    assert after_a_new_start().is_gpu
    with monkeypatch.context() as patch:
        change(patch, mock)
        assert not after_a_new_start().is_gpu
    assert after_a_new_start().is_gpu


@pytest.mark.parametrize("times", ["[1, 2", "null", "[1]", '["a", 1]', "[NaN, 1]", "[-1, 1]", "[[], 1]", "\udcff"])
def test_a_damaged_memory_is_replaced(trials, times):
    trials += [StepTimes(2, 1), StepTimes(1, 2)]
    after_a_new_start()
    (key,) = json.loads(trials_path().read_text())
    trials_path().write_bytes(f'{{"{key}": {times}}}'.encode(errors="surrogateescape"))
    assert not after_a_new_start().is_gpu
    assert json.loads(trials_path().read_text()) == {key: [2, 1]}


def test_those_who_start_together_share_one_trial(mock, monkeypatch):
    results = [StepTimes(2, 1), StepTimes(1, 2)]

    def slow_trial(gpu):
        time.sleep(0.2)
        return results.pop()

    monkeypatch.setattr(devices, "_trial", slow_trial)
    with ThreadPoolExecutor(2) as pool:
        assert [device.is_gpu for device in pool.map(choose_device, ["auto", "auto"])] == [True, True]


def test_a_cache_folder_that_cannot_be_written_does_no_harm(trials):
    trials_path().parent.touch()  # a file in the folder's place stops root too
    trials.append(StepTimes(1, 2))
    assert choose_device("auto").is_gpu


def test_without_a_driver_nothing_is_timed_read_or_imported(monkeypatch):
    monkeypatch.setattr(detection, "has_driver", lambda: False)
    monkeypatch.delattr(detection, "import_module")
    monkeypatch.delattr(devices, "_remembered")
    assert choose_device("auto").why == "no NVIDIA driver was found"


def spoil(program, right, wrong):
    def in_the_text(patch, mock):
        assert right in program.text
        patch.setitem(vars(program), "text", program.text.replace(right, wrong))

    return in_the_text


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda patch, mock: patch.setattr(detection, "has_driver", lambda: False), "no NVIDIA driver"),
        (lambda patch, mock: patch.setitem(sys.modules, "cupy", None), "[gpu]"),
        (lambda patch, mock: patch.setattr(mock, "free_bytes", 1 << 27), "less than 512 MB"),
        (lambda patch, mock: patch.setattr(mock.cuda.runtime, "getDevice", lambda: 1 / 0), "did not answer: division"),
        (lambda patch, mock: patch.setattr(devices, "_trial", lambda gpu: 1 / 0), "did not answer: division"),
        (spoil(of_dose.KERNELS, "along / m", "-along / m"), "other doses than the processor"),
        (spoil(of_planning.KERNELS, "*= -by_scale", "*= -0.5f * by_scale"), "other steps than the processor"),
    ],
)
def test_an_unsound_gpu_is_passed_over_with_the_reason(mock, monkeypatch, run, phantom_folder, tmp_path, fault, reason):
    fault(monkeypatch, mock)
    assert not choose_device("auto").is_gpu
    assert reason in run("info", phantom_folder).out
    refused = run("optimize", phantom_folder, "--out", tmp_path / "case.h5", "--device", "gpu")
    assert (refused.code, len(refused.err.splitlines())) == (2, 1)
    assert reason in refused.err
    assert "--device cpu" in refused.err
    assert not trials_path().exists()
