"""Compiles kernels with Numba, and caches them on disk so that outdated machine code is never loaded.

Numba is slow to import, so that waits until the first kernel is called.
"""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import update_wrapper
from typing import Any, TypeVar, cast

from brachyplan.compiling.sources import cache_key, kernel_sources

__all__ = ["Kernel", "cache_key", "compiled", "kernel_sources", "noticing_compilation"]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_lock = threading.Lock()  # a kernel's first calls may come from several threads at once


class Kernel:
    """A function that is loaded from the cache, or compiled, when it is first called. It releases the GIL."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options
        self._dispatcher: Any = None

    @property
    def dispatcher(self) -> Any:
        """Numba's own object for it."""
        if self._dispatcher is None:
            with _lock:
                from brachyplan.compiling.dispatchers import cached_dispatcher

                self._dispatcher = self._dispatcher or cached_dispatcher(self._function, self._options)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """By this, Numba lets one kernel call another."""
        return self.dispatcher._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(*arguments, **keywords)


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """A decorator that makes a function a `Kernel`. The options are Numba's."""

    def make_kernel(function: _Function) -> _Function:
        return cast(_Function, Kernel(function, options))

    return make_kernel


def noticing_compilation(on_compile: Callable[[], None]) -> AbstractContextManager[object]:
    """Inside the block, `on_compile` is called for each kernel that is not found in the cache."""
    from brachyplan.compiling.dispatchers import listening

    return listening(on_compile)
