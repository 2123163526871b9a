import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from installer import start
from tests.support import ROOT


def write_program(environment, name, exit_code=0):
    path = Path(start.program(environment, name))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\nexit {exit_code}\n")
    path.chmod(0o755)


def test_a_wheel_works_in_any_folder_with_its_resources(phantom_folder, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = "import sys; from brachyplan import catalog, cli; print(catalog.resource_path()); cli.main(sys.argv[1:])"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, "info", phantom_folder],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert printed.startswith(str(tmp_path / "site" / "brachyplan" / "resources"))
    assert "ir192-flexisource" in printed
    shipped, written = (
        {path.relative_to(root) for path in (root / "brachyplan").rglob("*.cu")} for root in (tmp_path / "site", ROOT)
    )
    assert shipped == written != set()
    assert all(
        (tmp_path / "site" / "brachyplan" / name).is_file() for name in ("README.md", "LICENSE", "docs/window.png")
    )


@pytest.mark.parametrize("failing", ["", "pytest", "mypy"])
def test_any_check_that_fails_fails_the_test_command(monkeypatch, tmp_path, failing):
    for name in ("ruff", "mypy", "lint-imports", "pytest"):
        write_program(tmp_path, name, exit_code=int(name == failing))
    monkeypatch.setattr(start, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(start, "install_for_tests", bool)
    assert start.test([]) == bool(failing)


def test_the_floors_are_installed_exactly_in_an_environment_of_their_own(monkeypatch, tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        """
        [project]
        dependencies = ["one>=2.0", "two-b<4,>=3.0.1"]
        optional-dependencies = { test = ["three[x]~=0.17.8; python_version >= '3'"], bundle = ["four>=1"] }
        """
    )
    commands, floors = [], tmp_path / "floors"
    write_program(floors, "pytest", exit_code=1)
    monkeypatch.setattr(start, "ROOT", tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(start, "FLOORS_ENVIRONMENT", floors)
    monkeypatch.setattr(start, "LEAST_PYTHON", sys.version_info[:2])
    monkeypatch.setattr(start, "install_packages", bool)
    monkeypatch.setattr(start, "has_nvidia_driver", bool)
    monkeypatch.setattr(start, "succeeds", lambda command: commands.append(command) or True)
    assert start.main(["--test-floors"]) == 1
    [pip] = [command for command in commands if "pip" in command]
    assert pip[0] == start.program(floors, "python")
    assert pip[-5:] == ["one==2.0", "two-b==3.0.1", "three==0.17.8; python_version >= '3'", "--editable", ".[test]"]


def test_every_requirement_needs_a_floor(monkeypatch, tmp_path):
    assert any(pin.startswith("numpy==") for pin in start.floor_pins())
    (tmp_path / "pyproject.toml").write_text('[project]\ndependencies = ["one<2"]\noptional-dependencies.test = []')
    monkeypatch.setattr(start, "ROOT", tmp_path)
    with pytest.raises(SystemExit, match=r"'one<2' in pyproject\.toml has no lowest version"):
        start.floor_pins()


@pytest.mark.parametrize(("has_driver", "installed"), [(False, ["."]), (True, [".", ".[gpu]"])])
def test_the_gpu_extra_comes_with_a_driver_and_only_once(monkeypatch, tmp_path, has_driver, installed):
    commands = []
    write_program(tmp_path, "python")
    monkeypatch.setattr(start, "has_nvidia_driver", lambda: has_driver)
    monkeypatch.setattr(start, "succeeds", lambda command: commands.append(command) or True)
    start.install(tmp_path)
    start.install(tmp_path)
    assert [command[-1] for command in commands if "pip" in command] == installed
    assert commands[-1][-1] == start.COMPILE


def test_without_rights_the_one_command_is_printed(monkeypatch, capsys):
    listing = b"ii libglib2.0-0t64, libglib2.0-0 (= 2.84)\nrc xvfb, \nii libgl1, \n"
    monkeypatch.setattr(start.subprocess, "check_output", lambda command: listing)
    monkeypatch.setattr(start.shutil, "which", lambda name: name == "dpkg-query")
    monkeypatch.setattr(start.os, "geteuid", lambda: 1000)
    assert start.install_packages(("libglib2.0-0", "libgl1"))
    assert not start.install_packages(("libglib2.0-0", "libgl1", "xvfb", "libegl1"))
    assert "sudo apt-get install xvfb libegl1\n" in capsys.readouterr().err
