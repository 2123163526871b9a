"""The cache of compiled kernels, on a small package that is changed between runs."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from brachyplan import compiling
from tests.support import ROOT

IMPORT = f"from {compiling.__name__} import compiled\n"
FILES = {
    "caller.py": f"{IMPORT}from brachyplan.inner.callee import scaled\n@compiled()\ndef dose(x): return scaled(x) + 1",
    "inner/__init__.py": "",
    "inner/callee.py": f"{IMPORT}from . import factors\n@compiled()\ndef scaled(x): return x * factors.FACTOR",
    "inner/factors.py": "from brachyplan.base import BASE\nFACTOR = 2 * BASE",
    "base.py": "BASE = 5",
    "unrelated.py": "TITLE = 'one'",
}
RUN = """
import sys
sys.modules["scipy"] = None  # Numba compiles much sooner without it
from brachyplan.caller import dose
print(dose(3), "cached" if dose.dispatcher.stats.cache_hits else "compiled")
"""
EVERY_KERNEL = """
from brachyplan.optim import cluster, mo_hillvallea
from brachyplan.planning import kernels
kernels.prepare_kernels()
kernels.prepare_planner_kernels()
mo_hillvallea(lambda x: x**2 * [1, -1], [0, 0], [1, 1], size=5, budget=500, seed=0)
cluster(lambda x: x[:, 0] ** 2, [[0], [1], [2], [3]], clustering="gaussian-mixture")
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "brachyplan"
    shutil.copytree(*compiling.__path__, package / "compiling", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in {**FILES, "__init__.py": ""}.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    return package


def run_kernel(package):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(package.parent / "user-cache")
    command = [sys.executable, "-B", "-c", RUN]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).strip()


def change(path, old, new):
    """Keeps the file's time, as an installer may."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_change_in_a_callee_or_a_constant_of_another_file_gives_the_new_result(package):
    assert run_kernel(package) == "31 compiled"
    count = len(list(package.rglob("*.nb?")))
    change(package / "unrelated.py", "one", "two")
    assert run_kernel(package) == "31 cached"
    change(package / "inner" / "callee.py", "x *", "x +")
    assert run_kernel(package) == "14 compiled"
    change(package / "base.py", "5", "7")
    assert run_kernel(package) == "18 compiled"
    assert len(list(package.rglob("*.nb?"))) == count


def test_a_read_only_install_caches_in_the_user_s_folder_or_not_at_all(package):
    for folder in (package, package / "inner"):
        (folder / "__pycache__").touch()  # a file in the folder's place stops root too
    assert [run_kernel(package) for _ in range(2)] == ["31 compiled", "31 cached"]
    change(package / "inner" / "callee.py", "x *", "x +")
    assert run_kernel(package) == "14 compiled"
    shutil.rmtree(user_cache := package.parent / "user-cache")
    user_cache.touch()
    assert run_kernel(package) == "14 compiled"


def test_every_kernel_is_cached_under_the_key():
    modules = map(import_module, compiling.kernel_sources())
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, compiling.Kernel)}
    assert {"fill_dose_rates", "anneal", "dominates"} <= {kernel.__name__ for kernel in kernels}
    assert all(compiling.cache_key() in kernel.dispatcher._cache._impl.filename_base for kernel in kernels)


def test_the_cached_kernels_run_in_a_process_that_never_imports_numba_s_compiler():
    """Their machine code could name a function that only the compiler's modules announce."""
    exec(EVERY_KERNEL, {})  # so that all are in the cache
    script = f"{EVERY_KERNEL}\nimport sys\nprint('numba.misc.gdb_hook' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "False"


def test_a_kernel_that_is_made_with_numba_itself_fails_the_check_of_imports(tmp_path):
    shutil.copytree(ROOT / "brachyplan", tmp_path / "brachyplan", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "brachyplan" / "dose" / "newcomer.py").write_text("from numba import njit")
    checked = subprocess.run([Path(sys.executable).with_name("lint-imports")], cwd=tmp_path, capture_output=True)
    assert checked.returncode == 1
    assert b"brachyplan.dose.newcomer -> numba" in checked.stdout
