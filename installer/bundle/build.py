"""Builds dist/brachyplan/, and an archive of it with a checksum."""

import hashlib
import platform
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import PyInstaller.__main__

from installer.bundle.contents import ICON, ROOT

HERE, DIST = Path(__file__).parent, ROOT / "dist"
FOLDER = DIST / "brachyplan"


def main() -> None:
    places = ["--distpath", str(DIST), "--workpath", str(ROOT / "build")]
    PyInstaller.__main__.run([str(HERE / "brachyplan.spec"), "--noconfirm", "--clean", "--log-level=WARN", *places])
    extras = [HERE / "brachyplan.desktop", HERE / "add-to-menu", ICON] if sys.platform == "linux" else []
    for path in (ROOT / "LICENSE", FOLDER / "_internal" / "brachyplan" / "NOTICES.txt", *extras):
        shutil.copy(path, FOLDER)

    name = f"brachyplan-{version('brachyplan')}-{platform.system()}-{platform.machine()}".lower()
    kind = "zip" if sys.platform == "win32" else "gztar"
    archive = Path(shutil.make_archive(str(DIST / name), kind, DIST, FOLDER.name))
    with archive.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    Path(f"{archive}.sha256").write_bytes(f"{digest}  {archive.name}\n".encode())
    size = sum(path.lstat().st_size for path in FOLDER.rglob("*") if not path.is_dir())
    print(f"Wrote {FOLDER} ({size / 1e6:.0f} MB)")
    print(f"Wrote {archive} ({archive.stat().st_size / 1e6:.0f} MB), and its checksum")


if __name__ == "__main__":
    main()
