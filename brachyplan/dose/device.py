"""The device that computes: the processor, or a GPU. NumPy or CuPy is chosen here, and nowhere else.

Arrays with a value for every dose point stay on the device. Dwell times and indices are small, and stay on the host.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from brachyplan.dose import cores
from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.sorting import sort_doses
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.implant.implant import Implant
from brachyplan.model.source import SourceModel

Item = TypeVar("Item")


class Device:
    """The processor. `gpu.cuda.Gpu` is the other kind."""

    is_gpu = False
    arrays: Any = np  # or CuPy, which shares its interface
    floats_kept = 120_000_000  # the most dose rates that are kept in memory

    def __init__(self, why: str = "") -> None:
        self.name = f"CPU, {cores.CORES} cores" if cores.CORES > 1 else "CPU, 1 core"
        self.why = why  # the reason for this device, where the choice was left to the program

    def __str__(self) -> str:
        return f"{self.name} ({self.why})" if self.why else self.name

    def engine(self, source: SourceModel, implant: Implant, active: Mask | None = None) -> DoseEngine:
        return DoseEngine(source, implant, active)

    def put(self, values: Floats) -> Floats:
        """Host values as contiguous float32 on the device."""
        on_device: Floats = self.arrays.asarray(np.ascontiguousarray(values, np.float32))
        return on_device

    def for_each(self, work: Callable[[Item], object], items: Iterable[Item]) -> None:
        cores.for_each(work, items)

    def sort_rows(self, values: Floats) -> None:
        """Sort each row in place, rising. `values` must be contiguous float32 doses."""
        cores.for_each(sort_doses, values)

    def row_chunks(self, rows: int, row_length: int, most: int) -> list[slice]:
        """Slices of at most `most` rows, and of fewer where they would not fit in one working array."""
        return cores.chunks(rows, most)

    @contextmanager
    def working(self) -> Iterator[None]:
        """A block around a long piece of work, which sets the device up for it and tidies up afterwards."""
        with cores.single_threaded_blas():
            yield


CPU = Device()


def beside(values: Any, other: Floats) -> Any:
    """Host `values` on the device that holds `other`, with their type unchanged."""
    return values if isinstance(other, np.ndarray) else import_module("cupy").asarray(values)


def on_host(values: Any) -> Floats:
    """An array of any device, as NumPy's."""
    return values if isinstance(values, np.ndarray) else np.asarray(values.get())
