"""CUDA source files, and launching their kernels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from importlib import import_module
from importlib.resources import files
from typing import Any

import numpy as np

THREADS = 256  # in every block


@dataclass(frozen=True, eq=False)
class Program:
    """The `.cu` files of a package, which CuPy compiles as one text when a kernel is first launched."""

    package: str
    file_names: tuple[str, ...]
    constants: Mapping[str, int | float] = field(default_factory=dict)  # those that the kernels share with Python

    @cached_property
    def text(self) -> str:
        """The source, after a definition of `THREADS` and of each constant."""
        constants = {"THREADS": THREADS, **self.constants}
        defined = [f"#define {name} {value}{'f' * isinstance(value, float)}\n" for name, value in constants.items()]
        sources = [files(self.package).joinpath(name).read_text(encoding="utf-8") for name in self.file_names]
        return "".join(defined + sources)

    def launch(self, kernel: str, blocks: int, *arguments: Any) -> None:
        """Start a kernel without waiting for it. Arrays must be contiguous float32 or int32 on the device."""
        if blocks:  # CUDA refuses an empty grid
            _kernel(import_module("cupy"), self.text, kernel)((blocks,), (THREADS,), tuple(map(_narrowed, arguments)))


def blocks_for(threads: int) -> int:
    """How many blocks hold that many threads."""
    return -(-threads // THREADS)


@lru_cache(maxsize=32)
def _kernel(cupy: Any, text: str, name: str) -> Any:
    return cupy.RawKernel(text, name)


def _narrowed(argument: Any) -> Any:
    """A number as C's `int` or `float`, since a kernel gets its bytes as they are. An array stays as it is."""
    if isinstance(argument, int | np.integer):
        return np.int32(argument)
    return np.float32(argument) if isinstance(argument, float | np.floating) else argument
