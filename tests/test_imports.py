"""What the contracts in pyproject.toml do not cover."""

import subprocess
import sys
from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_through_others():
    """Imports inside functions count too. A circle raises `CycleError`, which lists its modules."""
    graph = grimp.build_graph("brachyplan", cache_dir=None)
    imported = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imported).static_order())) > 200


def test_the_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "brachyplan", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "optimize" in result.stdout
    assert not [name for name in ("numpy", "pydicom", "PySide6", "brachyplan.workflow") if name in result.stderr]


def test_describing_a_case_loads_neither_numba_nor_scipy(phantom_folder):
    command = [sys.executable, "-X", "importtime", "-m", "brachyplan", "info", phantom_folder]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Prostate" in result.stdout
    assert not [name for name in ("numba", "scipy", "matplotlib", "pynetdicom") if f" {name}\n" in result.stderr]
