# PyInstaller's recipe. It is run by `python3 installer/start.py --bundle`.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

sys.path.insert(0, str(Path(SPECPATH).parents[1]))
from brachyplan.compiling import kernel_sources
from installer.bundle import contents, notices

found = Analysis(
    ["program.py"],
    pathex=[str(contents.ROOT)],
    datas=[
        *contents.own_files(),
        *copy_metadata("brachyplan", recursive=True),
        *collect_data_files("distributed", includes=["**/*.yaml", "**/*.html", "**/*.j2"]),
    ],
    hiddenimports=[*collect_submodules("brachyplan"), *contents.FOUND_BY_NAME],
    excludes=contents.UNUSED_MODULES,
    hookspath=[str(Path(SPECPATH, "hooks"))],
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    module_collection_mode=dict.fromkeys(kernel_sources(), "py"),  # the cache of kernels is keyed on these files
)
files = contents.needed(found.binaries + found.datas)
Path(workpath, "NOTICES.txt").write_text(notices.text([source for _, source, _ in files + found.pure]), encoding="utf-8")
files.append(("brachyplan/NOTICES.txt", str(Path(workpath, "NOTICES.txt")), "DATA"))

program = EXE(
    PYZ(found.pure),
    found.scripts,
    exclude_binaries=True,
    name="brachyplan",
    icon=str(contents.icon(Path(workpath))) if sys.platform == "win32" else None,
    hide_console="hide-early" if sys.platform == "win32" else None,  # only a console that it opened itself
    upx=False,
)
COLLECT(program, files, name="brachyplan", upx=False)
