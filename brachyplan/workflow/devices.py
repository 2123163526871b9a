"""Choosing the device: a GPU must be sound, and for `auto` also faster than the processor."""

import json
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from copy import copy
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from brachyplan.dose.device import CPU, Device
from brachyplan.dose.gpu.cuda import Gpu
from brachyplan.dose.gpu.detection import did_not_answer, sound_gpu
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.workflow.files.output import write_files

DEVICES = ("auto", "cpu", "gpu")
_TRIAL_SOURCE, _TRIAL_SEED = "ir192-flexisource", 1
_LONGEST_WAIT_S = 120  # a first trial compiles kernels


class StepTimes(NamedTuple):
    """How long a gradient step took in the trial."""

    gpu_s: float
    cpu_s: float


def choose_device(wanted: str) -> Device:
    """The device for one of `DEVICES`. Raises `InputError` if a GPU is demanded and cannot be used."""
    if wanted not in DEVICES:
        raise InputError(f"There is no device '{wanted}'. Give --device one of: {', '.join(DEVICES)}.")
    if wanted == "cpu":
        return CPU
    device, times = tried_gpu()
    if times is None and wanted == "gpu":
        raise InputError(f"The GPU cannot be used: {device.why}. Start on the CPU (--device cpu).")
    if times is None or wanted == "gpu":
        return device
    gpu_ms, cpu_ms = (f"{1000 * time_s:.2f} ms" for time_s in times)
    if times.cpu_s <= times.gpu_s:
        return Device(f"a trial step took {cpu_ms}, and {gpu_ms} on the {device.name}")
    device = copy(device)
    device.why = f"a trial step took {gpu_ms}, and {cpu_ms} on the processor"
    return device


@cache
def tried_gpu() -> tuple[Device, StepTimes | None]:
    """A GPU that has passed every check, with its trial's times. Or else the processor, with the reason."""
    gpu = sound_gpu()
    if not isinstance(gpu, Gpu):
        return gpu, None
    key = f"{gpu.name}; {gpu.software}; {CPU.name}; BrachyPlan {version('brachyplan')}"
    with _alone():
        remembered = _remembered()
        if key not in remembered:
            try:
                times = _trial(gpu)
            except Exception as error:  # the driver, the compiler and cuBLAS each have errors of their own
                return did_not_answer(error), None
            if times is None:
                return Device(f"the {gpu.name} took other steps than the processor"), None
            remembered[key] = times
            with suppress(InputError, OSError):  # the trial is then made again next time
                write_files([(trials_path(), json.dumps(remembered, indent=1).encode())])
    return gpu, remembered[key]


@contextmanager
def _alone() -> Iterator[None]:
    """Wait for any other thread's or process's trial. A cohort's workers start together, and must choose alike."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # a folder that cannot be written or locked, or a wait in vain
            trials_path().parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(trials_path().with_suffix(".lock"), timeout=_LONGEST_WAIT_S))
        yield


def trials_path() -> Path:
    """The file that remembers the trials. Machines that share a home folder each have an entry."""
    return user_cache_path("brachyplan", appauthor=False) / "devices.json"


def _remembered() -> dict[str, StepTimes]:
    """The earlier trials that can be read."""
    try:
        stored = json.loads(trials_path().read_bytes())
        trials = {key: StepTimes(*map(float, times)) for key, times in stored.items() if isinstance(times, list)}
    except (OSError, ValueError, TypeError, AttributeError, OverflowError):
        return {}
    return {key: times for key, times in trials.items() if all(0 < time_s < math.inf for time_s in times)}


def _trial(gpu: Gpu) -> StepTimes | None:
    """Time both devices on a phantom. `None` if they disagree."""
    from brachyplan.catalog import DEFAULT_PROTOCOL, load_protocol, load_source
    from brachyplan.phantom import make_patient
    from brachyplan.planning.gpu.trial import Trial
    from brachyplan.workflow.case.roles import assign_roles

    source, protocol = load_source(_TRIAL_SOURCE), load_protocol(DEFAULT_PROTOCOL)
    records = make_patient(_TRIAL_SEED, source, with_images=False)
    case = Case(records, source, protocol.aim_gy, protocol, roles=assign_roles(records, protocol, {}, None)[0])
    there, here = Trial.on(gpu, case), Trial.on(CPU, case)
    return StepTimes(there.step_s, here.step_s) if there.agrees_with(here) else None
