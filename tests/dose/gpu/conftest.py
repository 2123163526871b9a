import sys
from dataclasses import replace

import pytest

from brachyplan.dose.cores import single_threaded_blas
from brachyplan.dose.gpu import detection
from brachyplan.dose.gpu.cuda import LEAST_FREE_BYTES
from brachyplan.workflow import devices
from tests.dose.gpu.mock_cupy import MockCupy


@pytest.fixture
def cupy():
    return pytest.importorskip("cupy", reason="CuPy has no wheel for this system")


@pytest.fixture(autouse=True)
def _fresh_choice(monkeypatch, tmp_path):
    monkeypatch.setattr(devices, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    devices.tried_gpu.cache_clear()
    yield
    devices.tried_gpu.cache_clear()


@pytest.fixture(autouse=True)
def _one_blas_thread():
    """As in a run. On a busy machine, BLAS's threads would wait for each other at each small product."""
    with single_threaded_blas():
        yield


@pytest.fixture
def mock(monkeypatch, cupy):
    """A machine with a driver and the smallest GPU that is accepted."""
    monkeypatch.setitem(sys.modules, "cupy", stand_in := MockCupy(cupy, LEAST_FREE_BYTES))
    monkeypatch.setattr(detection, "has_driver", lambda: True)
    return stand_in


@pytest.fixture
def gpu(mock):
    """The mock as a device."""
    return _sound_gpu()


@pytest.fixture(params=["mock", "real"] if detection.has_driver() else ["mock"])
def device(request):
    """The mock, and then a real GPU where there is one."""
    return request.getfixturevalue("gpu") if request.param == "mock" else _sound_gpu()


@pytest.fixture(scope="session")
def small_case(phantom):
    """The phantom's prostate and urethra alone, since the mock is slow."""
    return replace(phantom, roles={role: phantom.roles[role] for role in ("prostate", "urethra")})


def _sound_gpu():
    device = detection.sound_gpu()
    assert device.is_gpu, device.why
    return device
