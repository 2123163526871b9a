"""Time and memory from start to finish, as ratios to the first release: python -m benchmarks.speed

Git writes the release into a temporary folder. The two run in turn, each time in a new process, after a first round
that compiles their kernels. It needs Linux or macOS.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.common import ROOT, clinical_cases, machine, print_table

RELEASE = "c365312"
OPTIMIZE = ("-m", "brachyplan", "optimize", "{case}", "--source", "ir192-flexisource", "--out", "out/case.h5")
NEEDLES = (*OPTIMIZE[:2], "needles", *OPTIMIZE[3:], "--count")
EXPORT = ("-m", "brachyplan", "export", "case.h5", "--plan", "all", "--no-dose", "--out", "out")
# It prints the seconds of the last call alone, on a case that is open and has been optimised.
IN_PYTHON = """
import sys, time, brachyplan
planned = brachyplan.optimize(brachyplan.open_case(sys.argv[1], source="ir192-flexisource"), {first})
began = time.perf_counter(), time.process_time()
brachyplan.optimize({then})
print(time.perf_counter() - began[0], time.process_time() - began[1])
"""
AMENDED = 'brachyplan.amend(planned, criteria=["urethra D0.1cc < 106%"]), start="front"'
SAVE = """
import sys, brachyplan
opened = brachyplan.open_case(sys.argv[1], source="ir192-flexisource")
brachyplan.save(brachyplan.optimize(opened, seconds=1, seed=0), "planned.h5", overwrite=True)
"""


@dataclass(frozen=True)
class Task:
    """Python's arguments for the same job, now and in the release."""

    title: str
    goal: float | None
    now: tuple[str, ...]
    released: tuple[str, ...]


TASKS = {
    "default": Task("The default command", 0.6, OPTIMIZE, OPTIMIZE),
    "gradient": Task(
        "`--method gradient`, to `--seconds 1`", 0.5, (*OPTIMIZE, "--method", "gradient"), (*OPTIMIZE, "--seconds", "1")
    ),
    "criterion": Task(
        "A changed criterion, to `optimize(seconds=1)`",
        0.4,
        ("-c", IN_PYTHON.format(first="", then=AMENDED), "{case}"),
        ("-c", IN_PYTHON.format(first="seconds=1", then="planned, seconds=1"), "{case}"),
    ),
    "export": Task("`export --plan all --no-dose`", 0.15, EXPORT, EXPORT),
    "count": Task("`needles --count 14`, to the default command", 5, (*NEEDLES, "14"), OPTIMIZE),
    "counts": Task("`needles --count 8-20`, to the same", 15, (*NEEDLES, "8-20"), OPTIMIZE),
    "info": Task("`info`", None, *[("-m", "brachyplan", "info", "{case}", "--source", "ir192-flexisource")] * 2),
}


@dataclass(frozen=True)
class Cost:
    wall_s: float
    processor_s: float
    peak_mb: float


def check_out_release(folder):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"Git does not find commit {RELEASE}. Run this in a clone with its whole history.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def run(checkout, arguments, scratch):
    """The cost of one Python process that imports that checkout. Both keep their bytecode, as an installation does."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPATH": str(checkout), "PYTHONPYCACHEPREFIX": str(scratch / "bytecode")}
    with tempfile.TemporaryFile("w+") as printed:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=scratch, env=environment, stdout=printed, stderr=printed
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        printed.seek(0)
        output = printed.read()
    if process.returncode:
        sys.exit(f"This failed in {checkout}: {' '.join(arguments)}\n{output}")
    is_timed_inside = any("perf_counter" in argument for argument in arguments)
    times_s = map(float, output.split()[-2:]) if is_timed_inside else (wall_s, usage.ru_utime + usage.ru_stime)
    return Cost(*times_s, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def rows(name, case, tasks, release, scratch, repeats):
    def cost(checkout, arguments):
        shutil.rmtree(scratch / "out", ignore_errors=True)
        shutil.copy(scratch / "planned.h5", scratch / "case.h5")  # an export adds its record
        return run(checkout, [argument.replace("{case}", str(case)) for argument in arguments], scratch)

    run(release, ["-c", SAVE, str(case)], scratch)  # so both export the same plans
    for task in tasks:
        pairs = [(cost(ROOT, task.now), cost(release, task.released)) for _ in range(repeats)]
        now, released = zip(*pairs, strict=True)
        yield (
            name,
            task.title,
            *(f"{median(one.wall_s for one in costs):.2f}" for costs in (released, now)),
            f"{median(ours.wall_s / theirs.wall_s for ours, theirs in pairs):.2f}",
            task.goal or "",
            f"{median(ours.processor_s / theirs.processor_s for ours, theirs in pairs):.2f}",
            *(f"{max(one.peak_mb for one in costs):.0f}" for costs in (released, now)),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--phantoms", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    options = parser.parse_args()
    tasks = [TASKS[name] for name in options.tasks]
    print(f"{machine()}. Medians of {options.repeats} runs; the release is commit {RELEASE}.")
    with tempfile.TemporaryDirectory() as folder:
        scratch, cases = Path(folder), clinical_cases("oncentra-prostate")
        release = check_out_release(scratch / "release")
        for seed in range(1, max(options.phantoms, not cases) + 1):
            demo = ["-m", "brachyplan", "demo", "--no-window", "--seed", str(seed), "--out", f"phantom-{seed}"]
            run(ROOT, demo, scratch)
            cases[f"phantom {seed}"] = scratch / f"phantom-{seed}" / "dicom"
        for checkout in (ROOT, release):
            first = [word.replace("{case}", str(next(iter(cases.values())))) for word in OPTIMIZE]
            run(checkout, [*first, "--seconds", "1", "--overwrite"], scratch)
            shutil.rmtree(scratch / "out")
        header = ["Case", "Task", "Release (s)", "Now (s)", "Ratio", "Goal", "Ratio of processor time"]
        measured = (
            row for name, case in cases.items() for row in rows(name, case, tasks, release, scratch, options.repeats)
        )
        print_table([*header, "Release (MB)", "Now (MB)"], measured)


if __name__ == "__main__":
    main()
