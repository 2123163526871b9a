"""Spreading work over the processor's cores.

The kernels release the GIL and run on one shared pool of threads. Unlike numba's default thread pool it may be
entered by the window and a background worker at once. BLAS is held to one thread meanwhile, because its idle
threads spin and would take the cores from ours, and because its rounding depends on their number.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREAD_NAME = "brachyplan-core"

_lock = threading.Lock()
_blas_limits: list[Any] = []


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(CORES - 1, 1), thread_name_prefix=THREAD_NAME)


@cache
def _blas_thread() -> ThreadPoolExecutor:
    """The one thread that sets and lifts BLAS's limit. Once one thread has set it, threadpoolctl ignores all others."""
    return ThreadPoolExecutor(1, thread_name_prefix=THREAD_NAME)


@cache
def _blas(with_scipy: bool) -> Any:
    """The BLAS libraries that are loaded. SciPy brings its own, and may be imported late."""
    return ThreadpoolController().select(user_api="blas")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a forked child has none of the threads
    os.register_at_fork(after_in_child=_blas_thread.cache_clear)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread inside the block.

    It may be nested, and entered from several threads: the last to leave restores the user's setting.
    """
    with _lock:
        blas = _blas("scipy.linalg" in sys.modules)
        _blas_limits.append(None if _blas_limits else _blas_thread().submit(blas.limit, limits=1).result())
    try:
        yield
    finally:
        with _lock:
            if limit := _blas_limits.pop():
                _blas_thread().submit(limit.restore_original_limits).result()


def for_each(work: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Do `work` on every item, on all cores. The caller works too, so it never waits for a busy pool."""
    pending = list(items)[::-1]

    def drain() -> None:
        while True:
            try:
                item = pending.pop()
            except IndexError:
                return
            work(item)

    with single_threaded_blas():
        futures = [_pool().submit(drain) for _ in range(min(CORES, len(pending)) - 1)]
        try:
            drain()
        finally:
            pending.clear()
            for future in futures:
                if not future.cancel():
                    future.result()


def chunks(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` items."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def for_each_core(count: int) -> list[slice]:
    """Slices of about equal size, one for each core, that cover `count` items."""
    return chunks(count, max(-(-count // CORES), 1))
