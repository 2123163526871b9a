"""Compiles kernels with Numba, and caches them on disk so that outdated machine code is never loaded.

Numba's own cache checks only the file that defines a kernel. But the machine code also holds the kernels that it calls
and the constants that it reads, which may be in other files. So the name of each cached file carries a digest of all
`kernel_sources`.
"""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import caching, event

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PACKAGE = Path(sys.modules[__name__.partition(".")[0]].__path__[0])
_KEY_DIGITS = 16  # Windows limits the length of a path


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """A decorator that makes a function a cached kernel which releases the GIL. The options are Numba's."""

    def make_kernel(function: _Function) -> _Function:
        kernel: Any = njit(nogil=True, **options)(function)
        # Without its source in the key, or without a writable folder, a kernel is compiled on each run.
        if function.__module__ in kernel_sources():
            with suppress(RuntimeError):
                kernel._cache = _KeyedCache(function)  # type: ignore[no-untyped-call]
        return cast(_Function, kernel)

    return make_kernel


@contextmanager
def noticing_compilation(on_compile: Callable[[], None]) -> Iterator[None]:
    """Inside the block, `on_compile` is called for each kernel that is not found in the cache."""
    with event.install_listener("numba:compile", _CompileListener(on_compile)):
        yield


@cache
def kernel_sources() -> dict[str, bytes]:
    """The source code, by module name, of each file with a kernel and of all that those import from the package."""
    paths = {_module_name(path): path for path in _PACKAGE.rglob("*.py") if path.stem.isidentifier()}
    sources = {name: path.read_bytes() for name, path in paths.items()}
    waiting = {name for name, source in sources.items() if b"@compiled(" in source}
    reached: dict[str, bytes] = {}
    while waiting:
        name = waiting.pop()
        reached[name] = sources[name]
        imported = _imported_names(sources[name], package=_module_name(paths[name].parent))
        waiting |= {other for other in imported if other in sources and other not in reached}
    return dict(sorted(reached.items()))


@cache
def cache_key() -> str:
    """A digest of the names and contents of the kernels' sources."""
    return hashlib.sha256(repr(kernel_sources()).encode()).hexdigest()[:_KEY_DIGITS]


def _module_name(path: Path) -> str:
    return ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """The full names of all that a source imports, whether they are modules or not."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)


class _KeyedFiles(caching.CompileResultCacheImpl):
    # The key is in the name, not in Numba's index: that is saved before the code, and a run that ends between the
    # two would leave a fresh index on old code.
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{cache_key()}"  # type: ignore[no-untyped-call]


class _KeyedCache(caching.FunctionCache):
    _impl_class = _KeyedFiles

    def save_overload(self, sig: object, data: object) -> None:
        """Save a compiled kernel, and delete the outdated ones from its folder."""
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if cache_key() not in path.name:
                    path.unlink(missing_ok=True)


class _CompileListener(event.Listener):
    def __init__(self, on_compile: Callable[[], None]) -> None:
        self._on_compile = on_compile

    def on_start(self, _: object) -> None:
        self._on_compile()

    def on_end(self, _: object) -> None:
        """Only the start is of interest."""
