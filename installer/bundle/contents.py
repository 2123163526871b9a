"""What goes into the bundle, and what stays out."""

import re
from pathlib import Path, PurePath

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_submodules

Entry = tuple[str, str, str]  # PyInstaller's: the name in the bundle, the source, and the kind

ROOT = Path(__file__).resolve().parents[2]
ICON = ROOT / "resources" / "icons" / "brachyplan.svg"

FOUND_BY_NAME = ["PySide6.QtSvg", "numba._devicearray", *collect_submodules("distributed.http")]
UNUSED_MODULES = [
    *("cupy", "cupyx", "cupy_backends", "cuda", "nvmath", "numba.cuda", "numba.np.ufunc.tbbpool"),
    *("IPython", "hypothesis", "mypy", "pytest", "_pytest", "pyinstrument", "setuptools", "tkinter", "readline"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "scipy.io", "scipy.datasets"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "Sql", "Test", "Xml", "PrintSupport", "DBus")),
]
_UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?(translations|plugins/(egl|generic|imageformats/(lib)?q(?!svg)|networkinformation|tls"
    r"|platforminputcontexts/(lib)?qtvirtual|platformthemes/libqgtk|platforms/libq(eglfs|linuxfb|minimal|vk|vnc)))"
    r"|pydicom/data/(test|charset)_files|matplotlib/mpl-data/(sample_data|fonts/(afm|pdfcorefonts))"
    r"|\.dist-info/(RECORD|direct_url\.json)"
    # The graphics driver needs the system's own, which is never older.
    r"|^lib(stdc\+\+|gcc_s|gbm)\.so"
)
_LOADED_BY_NAME = re.compile(r"/plugins/|libpython|llvmlite|\.dll$")


def own_files() -> list[tuple[str, str]]:
    """Where a wheel has them."""
    folders = [(str(ROOT / name), f"brachyplan/{name}") for name in ("resources", "docs")]
    kernels = [(str(path), path.parent.relative_to(ROOT).as_posix()) for path in (ROOT / "brachyplan").rglob("*.cu")]
    return [*folders, *kernels, *((str(ROOT / name), "brachyplan") for name in ("README.md", "LICENSE"))]


def needed(entries: list[Entry]) -> list[Entry]:
    """Without the unused files, and the libraries that only those needed."""
    entries = [entry for entry in entries if not _UNUSED_FILES.search(PurePath(entry[0]).as_posix())]
    libraries: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry[2] in ("BINARY", "SYMLINK") and not _LOADED_BY_NAME.search(PurePath(entry[0]).as_posix()):
            libraries.setdefault(PurePath(entry[0]).name, []).append(entry)
    optional = {entry for alike in libraries.values() for entry in alike}
    kept = [entry for entry in entries if entry not in optional]
    for _, source, kind in kept:  # it grows
        if kind in ("BINARY", "EXTENSION"):
            for name, _ in get_imports(source):
                kept += libraries.pop(PurePath(name).name, [])
    return kept


def icon(folder: Path) -> Path:
    """For Windows."""
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    reader = QImageReader(str(ICON))
    reader.setScaledSize(QSize(256, 256))
    if not reader.read().save(str(path := folder / "brachyplan.ico")):
        raise OSError(f"{path} could not be made from {ICON.name}")
    return path
