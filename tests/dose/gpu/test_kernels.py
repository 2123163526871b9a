"""That the kernels compile for a GPU and have no race, and that the emulation would show one."""

import numpy as np
import pytest

from brachyplan.dose.gpu import kernels as of_dose
from brachyplan.planning.gpu import kernels as of_planning
from brachyplan.planning.gpu.dwell_problem import GpuDwellProblem
from tests.dose.gpu import emulator
from tests.dose.gpu.problems import problem_on, slack_descent
from tests.support import ROOT

PROGRAMS = (of_dose.KERNELS, of_planning.KERNELS)


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.package)
def test_nvrtc_compiles_every_kernel_without_a_warning(cupy, program):
    nvrtc = cupy.cuda.nvrtc
    built = nvrtc.createProgram(program.text, "kernels.cu", [], [])
    nvrtc.compileProgram(built, ["--gpu-architecture=compute_75"])
    ptx, log = nvrtc.getPTX(built).decode(), nvrtc.getProgramLog(built)
    nvrtc.destroyProgram(built)
    assert not log.strip("\0 \n")
    assert ptx.count(".entry ") == len(names := emulator.kernel_names(program.text))
    assert all(f".entry {name}(" in ptx for name in names)
    assert not [line for line in ptx.splitlines() if line.strip().startswith(("atom.", "red.")) and ".f" in line]
    assert set(program.file_names) == {path.name for path in ROOT.joinpath(*program.package.split(".")).glob("*.cu")}


@pytest.fixture
def launches(mock, gpu, small_case, monkeypatch):
    """The last launch of each kernel in a step and a change, with its arguments as they were before it."""
    recorded, launch = {}, emulator.launch

    def record(code, name, blocks, threads, arguments):
        recorded[name] = code, name, blocks, threads, [argument.copy() for argument in arguments]
        launch(code, name, blocks, threads, arguments)

    problem = problem_on(gpu, small_case, max_ratio=1.5)
    descent = slack_descent(problem, control_points=3)
    with monkeypatch.context() as patch:
        patch.setattr(emulator, "launch", record)
        descent.step(0)
        gpu.engine(small_case.source, small_case.implant).rate_matrix(np.arange(900.0).reshape(300, 3))
        problem.points.goals.lci_pct(problem.points.rising_doses(x := descent.relative_times, 1))
        population = GpuDwellProblem(problem.points, problem.limits, problem.rng)
        population.adopt(x)
        population.evaluate_change(np.array([2, 0]), x, np.arange(9), np.ones((2, 9)))
        population.keep_change(np.ones(2, dtype=bool))
    return recorded


def test_no_kernel_has_a_race_or_leaves_its_arrays_and_every_barrier_is_needed(launches):
    assert set(launches) == {name for program in PROGRAMS for name in emulator.kernel_names(program.text)}
    assert {name: emulator.first_fault(*launch) for name, launch in launches.items()} == dict.fromkeys(launches)

    lines = of_planning.KERNELS.text.splitlines()
    barriers = [number for number, line in enumerate(lines, 1) if "__syncthreads()" in line]
    users = launches["weigh_points"], launches["find_quantiles"]
    assert barriers
    assert not [line for line in barriers if not any(emulator.first_fault(*launch, line) for launch in users)]


FAULTY = {
    "shared[0] = 0;": "race",
    "if (threadIdx.x == 0) shared[0] = 0; __syncthreads(); shared[0] += 1;": "race",
    "if (threadIdx.x == 0) shared[0] = 0; atomicAdd(shared, 1u);": "race",
    "values[threadIdx.x] = 1;": "race",  # between the blocks
    "values[own] = values[own ^ 1];": "race",
    "values[own + 1] = 1;": "outside an array",
    "values[own] = shared[0];": "never written",
    "if (threadIdx.x) __syncthreads();": "divided at a barrier",
    "if (threadIdx.x == 0) shared[0] = 0; __syncthreads(); atomicAdd(shared, 1u); __syncthreads(); "
    "values[own] = shared[0];": None,
}


def test_the_emulation_notices_each_kind_of_fault():
    start = "__shared__ unsigned shared[1]; const int own = 4 * blockIdx.x + threadIdx.x;"
    code = "".join(f"__global__ void k{n}(float* values) {{ {start} {body} }}\n" for n, body in enumerate(FAULTY))
    faults = [emulator.first_fault(code, f"k{n}", 2, 4, [np.zeros(8, np.float32)]) for n in range(len(FAULTY))]
    assert faults == list(FAULTY.values())
    assert emulator.first_fault(code, "k0", 2, 4, [np.zeros(8, np.int32)]) == "wrong arguments"
