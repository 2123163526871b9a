"""Tries the archive as a hospital would get it: .venv/bin/python -m installer.bundle.check [--picture FILE.png]

It is unpacked elsewhere and made read-only, and runs with an empty PATH and a new home. Root ignores permissions, so
as root it runs as the user nobody. Linux only; it needs Xvfb, xdotool, DCMTK and sha256sum.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import ImageGrab

from installer.screen import virtual_screen

DIST = Path(__file__).resolve().parents[2] / "dist"
_NOBODY = 65534
_PATIENCE_S = 120


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAIL: {what}")
    print(f"ok: {what}", flush=True)


def wait_for(condition: Callable[[], object], what: str) -> float:
    began = time.perf_counter()
    while not (holds := condition()) and time.perf_counter() - began < _PATIENCE_S:
        time.sleep(0.05)
    seconds = time.perf_counter() - began
    require(holds, f"{what} ({seconds:.1f} s)")
    return seconds


def stamps(folder: Path) -> dict[Path, int]:
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}


class Hospital:
    def __init__(self, archive: Path, place: Path) -> None:
        shutil.unpack_archive(archive, place / "Prögram Files", filter="tar")
        self.folder, self.home = place / "Prögram Files" / "brachyplan", place / "home"
        self.home.mkdir()
        place.chmod(0o755)
        subprocess.run(["chmod", "-R", "a-w,a+rX", self.folder.parent], check=True)
        self._how: dict[str, Any] = {"cwd": self.home, "env": {"PATH": "", "HOME": str(self.home), "LANG": "C.UTF-8"}}
        if os.geteuid() == 0:
            os.chown(self.home, _NOBODY, _NOBODY)
            self._how |= {"user": _NOBODY, "group": _NOBODY, "extra_groups": []}

    def run(self, *words: str) -> subprocess.CompletedProcess[str]:
        began = time.perf_counter()
        done = subprocess.run([self.folder / "brachyplan", *words], capture_output=True, text=True, **self._how)
        seconds = time.perf_counter() - began
        errors = f"\n{done.stderr}" if done.returncode else ""
        require(not done.returncode, f"{' '.join(words)} ({seconds:.1f} s){errors}")
        return done

    def open_window(self, *words: str) -> subprocess.Popen[bytes]:
        how = self._how | {"env": self._how["env"] | {"DISPLAY": os.environ["DISPLAY"]}}
        return subprocess.Popen([self.folder / "brachyplan", *words], **how)


def try_the_commands(hospital: Hospital) -> None:
    require("Compiling" in hospital.run("demo", "--no-window", "--out", "demo").stderr, "the first run compiles")
    kernels = stamps(hospital.home / ".cache" / "brachyplan" / "kernels")
    hospital.run("optimize", "demo/dicom", "--out", "cohort/case.h5", "--seconds", "1")
    require(kernels and kernels == stamps(hospital.home / ".cache" / "brachyplan" / "kernels"), "the next has a cache")
    plans = json.loads(hospital.run("evaluate", "demo/demo.h5", "--json").stdout)["plans"]
    require(any(plan["satisfactory"] for plan in plans), "the demo has satisfactory plans")
    hospital.run("export", "demo/demo.h5", "--plan", "best", "--out", "export")
    (exported,) = json.loads(hospital.run("evaluate", "export", "--json").stdout)["plans"]
    alike = (plan for plan in plans if plan["label"] == exported["label"])
    require(abs(next(alike)["lsi_pct"] - exported["lsi_pct"]) < 0.01, "the export reads back to its plan's figures")
    require(json.loads(hospital.run("commission", "--json", "--out", "commission.pdf").stdout)["passed"], "it passes")
    hospital.run("report", "demo/demo.h5", "--out", "plan.pdf")
    hospital.run("alternatives", "demo/demo.h5", "--plan", "best")
    hospital.run("cohort", "cohort", "--out", "study", "--seconds", "1")
    require((hospital.home / "study" / "P001.csv").is_file(), "a cohort's worker plans its patient")


def try_compressed_images(hospital: Hospital) -> None:
    """Their decoders are found by name, so the build cannot see that they are needed."""
    images = sorted((hospital.home / "demo" / "dicom").glob("MR*"))
    before = json.loads(hospital.run("info", "demo/dicom", "--json").stdout)
    for tool, path in zip(("dcmcjpeg", "dcmcjpls", "dcmcrle"), images, strict=False):
        subprocess.run([tool, path, path], check=True)
    require(json.loads(hospital.run("info", "demo/dicom", "--json").stdout) == before, "compressed images are read")


def try_the_window(hospital: Hospital, picture: Path | None) -> None:
    def xdotool(*words: str) -> str:
        return subprocess.run(["xdotool", *words], capture_output=True, text=True, check=False).stdout

    def is_open(title: str) -> bool:
        return bool(xdotool("search", "--onlyvisible", "--name", title))

    def has_renderer(window: subprocess.Popen[bytes]) -> bool:
        threads = Path(f"/proc/{window.pid}/task").glob("*/children")
        children = [child for thread in threads for child in thread.read_text().split()]
        return any("RenderingOpenGL2" in Path(f"/proc/{child}/maps").read_text() for child in children)

    with virtual_screen(), hospital.open_window("demo/demo.h5") as window:
        try:
            wait_for(lambda: is_open("BrachyPlan$"), "the first window")
            wait_for(lambda: is_open("demo.h5"), "the case in it")
            wait_for(lambda: has_renderer(window), "the 3D view's process")
            time.sleep(4)
            require(has_renderer(window), "it lives on")
            loaded = Path(f"/proc/{window.pid}/maps").read_text()
            outside = (DIST.parent, Path(sys.prefix, "lib", "python"), Path(sys.base_prefix, "lib", "python"))
            require(
                not any(f" {place}" in loaded for place in outside), "nothing is loaded from a checkout or a Python"
            )
            if picture:
                ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save(picture)
            xdotool("search", "--onlyvisible", "--name", "demo.h5", "windowfocus", "--sync", "key", "F1")
            wait_for(lambda: is_open("manual"), "the manual")
            xdotool("search", "--onlyvisible", "--name", "demo.h5", "windowfocus", "--sync", "key", "ctrl+q")
            require(window.wait(_PATIENCE_S) == 0, "the window closes")
        finally:
            window.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="save one of the window")
    picture = parser.parse_args().picture
    if missing := [tool for tool in ("Xvfb", "xdotool", "dcmcjpeg", "sha256sum") if not shutil.which(tool)]:
        sys.exit(f"This needs {' and '.join(missing)}. On Debian: sudo apt-get install xvfb xdotool dcmtk")
    if not (archives := sorted(DIST.glob("brachyplan-*.tar.gz"), key=os.path.getmtime)):
        sys.exit("There is no archive in dist/. Build it with: python3 installer/start.py --bundle")
    require(
        not subprocess.call(["sha256sum", "--quiet", "-c", f"{archives[-1].name}.sha256"], cwd=DIST), "the checksum"
    )
    with tempfile.TemporaryDirectory() as place:
        hospital = Hospital(archives[-1], Path(place))
        before = stamps(hospital.folder)
        try_the_commands(hospital)
        try_compressed_images(hospital)
        try_the_window(hospital, picture)
        require(stamps(hospital.folder) == before, "nothing in the bundle has changed")


if __name__ == "__main__":
    main()
