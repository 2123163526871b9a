"""The licences of everything in the bundle that is not ours, as their authors ship them."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.metadata import Distribution, distribution, distributions
from pathlib import Path

_LICENCE_FILE = re.compile(r"(?i)(^|/)[^/]*(licen[cs]e|copying|copyright|notice)(?!.*\.(pyc?|pyi|h|so)$)")
_COMMON = Path("/usr/share/common-licenses")  # Debian's notices refer to these
_OF_QT = Path(__file__).parent / "licences"  # PySide6's wheels do not carry them


def text(sources: Iterable[str]) -> str:
    """`sources` are the files that the bundle was made from."""
    used = {Path(source).resolve() for source in sources if source and Path(source).is_absolute()}
    sections = dict([*_python(), *_packages(used), *_system_libraries(used)])
    cited = [_COMMON / name for name in re.findall(r"common-licenses/([\w.-]*\w)", "".join(sections.values()))]
    paths = sorted({*cited, *_OF_QT.iterdir()}, key=lambda path: path.name)
    texts = {f"Licence text: {path.name}": _read(path) for path in paths if path.is_file()}
    head = (
        "BrachyPlan's bundle holds the following, each under its own licence. Qt and PySide6 are used under the\n"
        "LGPL 3.0: they are separate files that may be replaced, and their source is at https://download.qt.io.\n\n"
    )
    bodies = (f"\n\n{'=' * 100}\n{title}\n{'=' * 100}\n\n{body}" for title, body in (sections | texts).items())
    return head + "".join(f"  {title}\n" for title in sections) + "".join(bodies)


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _python() -> Iterator[tuple[str, str]]:
    places = (Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), Path(sys.base_prefix, "LICENSE.txt"))
    yield f"Python {platform.python_version()}", _read(next(path for path in places if path.is_file()))


def _packages(used: set[Path]) -> Iterator[tuple[str, str]]:
    found = {package.name: package for package in distributions() if used & set(map(Path.resolve, _files(package)))}
    found.pop("brachyplan", None)
    found["pyinstaller"] = distribution("pyinstaller")  # its launcher is the program
    for name, package in sorted(found.items(), key=lambda pair: pair[0].casefold()):
        fields = ("License-Expression", "License", "Author", "Author-email", "Home-page", "Project-URL")
        stated = [f"{field}: {value}" for field in fields for value in package.metadata.get_all(field) or ()]
        files = [file for file in package.files or () if _LICENCE_FILE.search(file.as_posix())]
        texts = [f"--- {file.as_posix()}\n\n{_read(Path(file.locate()))}" for file in files]
        yield f"{name} {package.version}", "\n\n".join(["\n".join(stated), *texts])


def _files(package: Distribution) -> list[Path]:
    return [Path(file.locate()) for file in package.files or () if file.suffix != ".pyc"]


def _system_libraries(used: set[Path]) -> Iterator[tuple[str, str]]:
    if not shutil.which("dpkg-query"):
        return
    names = [f"*/{path.name}" for path in used if path.is_relative_to("/usr/lib") or path.is_relative_to("/lib")]
    listing = subprocess.run(["dpkg-query", "-S", *names], capture_output=True, text=True, check=False).stdout
    for package in sorted({line.split(":")[0] for line in listing.splitlines()}):
        if (notice := Path("/usr/share/doc", package, "copyright")).is_file():
            yield package, _read(notice)
