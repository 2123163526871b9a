"""Numba's side of a kernel: its dispatcher, with a cache that is keyed on all `kernel_sources`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import caching, event
from numba.core.runtime.nrt import rtsys

from brachyplan.compiling.sources import cache_key, kernel_sources


def cached_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """What `numba.njit` makes of the function, with our cache."""
    dispatcher: Any = njit(nogil=True, **options)(function)
    # Without its source in the key, or without a writable folder, a kernel is compiled on each run.
    if function.__module__ in kernel_sources():
        with suppress(RuntimeError):
            dispatcher._cache = _KeyedCache(function)  # type: ignore[no-untyped-call]
    return dispatcher


@contextmanager
def listening(on_compile: Callable[[], None]) -> Iterator[None]:
    with event.install_listener("numba:compile", _CompileListener(on_compile)):
        yield


class _KeyedFiles(caching.CompileResultCacheImpl):
    # The key is in the name, not in Numba's index: that is saved before the code, and a run that ends between the
    # two would leave a fresh index on old code.
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{cache_key()}"  # type: ignore[no-untyped-call]


class _KeyedCache(caching.FunctionCache):
    _impl_class = _KeyedFiles

    def load_overload(self, sig: object, target_context: object) -> object:
        """Load a compiled kernel, or return None.

        Numba's own first imports its whole compiler, which takes half a second. Machine code needs only the runtime.
        """
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]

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
