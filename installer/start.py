"""Set BrachyPlan up in a virtual environment beside this checkout, and run it.

    python3 installer/start.py                      the demo
    python3 installer/start.py ARGUMENTS...         brachyplan ARGUMENTS...
    python3 installer/start.py --test [...]         every check and test; further arguments go to pytest
    python3 installer/start.py --test-floors [...]  the tests, on the lowest versions that pyproject.toml allows
    python3 installer/start.py --bundle             the stand-alone application, in dist/

It needs nothing but Python's own library.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
FLOORS_ENVIRONMENT = ROOT / ".venv-floors"
LEAST_PYTHON = (3, 11)

WINDOW_PACKAGES = (
    "fonts-dejavu-core",
    "libdbus-1-3",
    "libegl1",
    "libfontconfig1",
    "libgl1",
    "libgl1-mesa-dri",
    "libglib2.0-0",
    "libxcb-cursor0",
    "libxcb-icccm4",
    "libxcb-image0",
    "libxcb-keysyms1",
    "libxcb-render-util0",
    "libxcb-shape0",
    "libxcb-xinerama0",
    "libxkbcommon-x11-0",
)
TEST_PACKAGES = (*WINDOW_PACKAGES, "dcmtk", "dicom3tools", "g++", "plastimatch", "poppler-utils", "xvfb")
COMPILE = "from brachyplan.planning import kernels; kernels.prepare_kernels(); kernels.prepare_planner_kernels()"
IN_PARALLEL = ("--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder")
CHECKS = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(command: list[str]) -> bool:
    """Set-up talks on stderr, so that stdout carries the program's results alone."""
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr, stdin=subprocess.DEVNULL) == 0


def missing_packages(wanted: tuple[str, ...]) -> list[str]:
    """The Debian packages that are neither installed nor provided by a renamed one."""
    if not shutil.which("dpkg-query"):
        return []
    listing = subprocess.check_output(["dpkg-query", "-W", "-f", "${db:Status-Abbrev}${Package}, ${Provides}\n"])
    installed = [line[3:] for line in listing.decode().splitlines() if line[1:2] == "i"]
    present = {name.split()[0] for line in installed for name in line.split(",") if name.strip()}
    return [name for name in wanted if name not in present]


def install_packages(wanted: tuple[str, ...]) -> bool:
    """Install what is missing if that needs no password, and otherwise print the command."""
    missing = missing_packages(wanted)
    if not missing:
        return True
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not sudo or (shutil.which("sudo") and subprocess.call([*sudo, "true"], stderr=subprocess.DEVNULL) == 0):
        say(f"Installing {' '.join(missing)}")
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        succeeds([*apt, "update"])
        if succeeds([*apt, "install", "-y", "--no-install-recommends", *missing]):
            return True
    say(f"Some system packages are missing. Install them with:\n\n    sudo apt-get install {' '.join(missing)}\n")
    return False


def has_nvidia_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


def floor_pins() -> list[str]:
    """The lowest version that pyproject.toml allows of each library and test tool, as requirements for pip."""
    import tomllib  # here, so that a Python without it gets as far as being told that it is too old

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = []
    for requirement in (*project["dependencies"], *project["optional-dependencies"]["test"]):
        versions, semicolon, marker = requirement.partition(";")
        name, floor = re.match(r"[\w.-]+", versions), re.search(r"[>~=]=\s*([\w.]+)", versions)
        if not name or not floor:
            sys.exit(f"'{requirement}' in pyproject.toml has no lowest version. Give it one with >=.")
        pins.append(f"{name[0]}=={floor[1]}{semicolon}{marker}")
    return pins


def program(environment: Path, name: str) -> str:
    """The path of a program in a virtual environment."""
    return str(environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name)


def pip_install(environment: Path, extras: set[str], pins: Sequence[str]) -> bool:
    command = [program(environment, "python"), "-m", "pip", "install", "--quiet"]
    if "PYTHONDONTWRITEBYTECODE" not in os.environ:
        command.append("--no-compile")  # most of the libraries is never imported
    return succeeds([*command, *pins, "--editable", f".[{','.join(sorted(extras))}]".removesuffix("[]")])


def install(environment: Path, *named: str, pins: Sequence[str] = ()) -> None:
    """Install BrachyPlan with these extras, and the GPU's where there is a driver, unless that is done already."""
    python = program(environment, "python")
    extras = {*named, "gpu"} if has_nvidia_driver() else set(named)
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = environment / "brachyplan-installed.txt"
    stamped = set(stamp.read_text().split()) if stamp.is_file() else set()
    if Path(python).exists() and stamped >= {wanted, *extras}:
        return
    say(f"Installing BrachyPlan into {environment}. This takes a few minutes, once.")
    if not succeeds([sys.executable, "-m", "venv", str(environment)]):
        sys.exit("Python could not make a virtual environment. On Debian or Ubuntu: sudo apt-get install python3-venv")
    if not pip_install(environment, set(named), pins):
        sys.exit("The installation failed; pip's reason stands above. Check the network, and start again.")
    if "gpu" in extras:
        say("An NVIDIA driver was found. Installing CuPy and CUDA's libraries, a large download.")
        if not pip_install(environment, extras, pins):
            say(f"That failed, so BrachyPlan will use the processor. To try again, delete {environment}.")
    say("Compiling the kernels.")
    if not succeeds([python, "-c", COMPILE]):
        sys.exit(f"The kernels did not compile; the reason stands above. Delete {environment}, and start again.")
    stamp.write_text(" ".join([wanted, *sorted(extras)]))


def check(words: list[str]) -> subprocess.CompletedProcess[str]:
    command = [program(ENVIRONMENT, words[0]), *words[1:]]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")


def install_for_tests(environment: Path, pins: Sequence[str] = ()) -> None:
    if not install_packages(TEST_PACKAGES):
        sys.exit(1)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start the program many times
    install(environment, "test", pins=pins)


def run_pytest(environment: Path, arguments: list[str]) -> int:
    return subprocess.call([program(environment, "pytest"), *IN_PARALLEL, *arguments], cwd=ROOT)


def test(pytest_arguments: list[str]) -> int:
    """Run every check and test, and return the exit code."""
    install_for_tests(ENVIRONMENT)
    with ThreadPoolExecutor(1) as beside:  # the checks use the time in which the tests wait
        checks = beside.map(check, CHECKS)
        failed = ["pytest"] if run_pytest(ENVIRONMENT, pytest_arguments) else []
    for words, done in zip(CHECKS, checks, strict=True):
        say(done.stdout if done.returncode else f"Passed: {' '.join(words)}")
        if done.returncode:
            failed.append(" ".join(words))
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return int(bool(failed))


def test_floors(pytest_arguments: list[str]) -> int:
    """Run the tests on the lowest versions allowed, and return the exit code."""
    if sys.version_info[:2] != LEAST_PYTHON:
        sys.exit("The lowest versions have no wheels for every later Python. Start this command with python3.11.")
    os.environ["NUMBA_CACHE_DIR"] = str(FLOORS_ENVIRONMENT / "kernels")  # two Numbas would overwrite each other's
    install_for_tests(FLOORS_ENVIRONMENT, floor_pins())
    return run_pytest(FLOORS_ENVIRONMENT, pytest_arguments)


def bundle() -> int:
    if not install_packages((*WINDOW_PACKAGES, "binutils")):  # the window's libraries go into it
        return 1
    install(ENVIRONMENT, "bundle")
    return subprocess.call([program(ENVIRONMENT, "python"), "-m", "installer.bundle.build"], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if sys.version_info[:2] < LEAST_PYTHON:
        sys.exit(f"BrachyPlan needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["--test"]:
        return test(arguments[1:])
    if arguments[:1] == ["--test-floors"]:
        return test_floors(arguments[1:])
    if arguments == ["--bundle"]:
        return bundle()
    if not arguments and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        install_packages(WINDOW_PACKAGES)
    install(ENVIRONMENT)
    command = [program(ENVIRONMENT, "python"), "-m", "brachyplan", *(arguments or ["demo"])]
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the program, which keeps its front
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
