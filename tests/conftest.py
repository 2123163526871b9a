import os
import threading
from dataclasses import dataclass

import pytest
from hypothesis import settings

import brachyplan
from brachyplan.cli import main
from brachyplan.dose.cores import THREAD_NAME
from brachyplan.workflow.case.demo import write_phantom
from tests.support import ROOT, copy_folder

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_collection_modifyitems(items):
    """The slow folders first, so that both workers end together."""
    order = ["gui", "test_docs.py", "workflow", "planning", "dicom", "released", "cli", "dose", "installer"]
    places = {name: place for place, name in enumerate(order)}
    items.sort(key=lambda item: places.get(item.path.relative_to(ROOT / "tests").parts[0], len(order)))


@pytest.fixture(scope="session", autouse=True)
def _private_user_folders(tmp_path_factory):
    """The developer's own sources, protocols and settings stay out of the tests, and untouched."""
    for kind in ("DATA", "CONFIG", "CACHE", "STATE"):
        os.environ[f"XDG_{kind}_HOME"] = str(tmp_path_factory.mktemp(kind.lower()))


@pytest.fixture(autouse=True)
def _no_leaked_thread():
    before = set(threading.enumerate())
    yield
    started = set(threading.enumerate()) - before
    assert not [thread.name for thread in started if not thread.name.startswith(THREAD_NAME)]


@pytest.fixture(scope="session")
def phantom_folder(tmp_path_factory):
    """A small synthetic patient without images. Shared, so not to be changed."""
    folder = tmp_path_factory.mktemp("phantom")
    write_phantom(folder, seed=8, with_images=False)
    return folder


@pytest.fixture(scope="session")
def imaged_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imaged")
    write_phantom(folder, seed=1)
    return folder


@pytest.fixture
def folder(phantom_folder, tmp_path):
    """A copy of the phantom that a test may spoil."""
    return copy_folder(phantom_folder, tmp_path / "case")


@pytest.fixture(scope="session")
def phantom(phantom_folder):
    return brachyplan.open_case(phantom_folder).case


@pytest.fixture(scope="session")
def planned(phantom_folder):
    return brachyplan.optimize(brachyplan.open_case(phantom_folder), evaluations=5000, seed=1)


@pytest.fixture(scope="session")
def curved(phantom_folder):
    """The phantom with a BezEA front."""
    return brachyplan.optimize(brachyplan.open_case(phantom_folder), method="bezea", evaluations=8000, seed=1)


@pytest.fixture(scope="session")
def cervix_folder(tmp_path_factory):
    """The cervix demo without images. Shared, so not to be changed."""
    folder = tmp_path_factory.mktemp("cervix")
    write_phantom(folder, with_images=False, site="cervix")
    return folder


@pytest.fixture(scope="session")
def cervix(cervix_folder):
    """The cervix demo with its default front."""
    return brachyplan.optimize(brachyplan.open_case(cervix_folder, protocol="cervix-embrace-ii"))


@pytest.fixture(scope="session")
def workspace_file(planned, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "case.h5"
    brachyplan.save(planned, path)
    return path


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Run the command line in this process."""

    def run_command(*words):
        with pytest.raises(SystemExit) as ending:
            main([str(word) for word in words])
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return run_command
