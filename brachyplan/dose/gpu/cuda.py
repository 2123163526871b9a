"""Dose on an NVIDIA GPU, through CuPy."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import numpy as np

from brachyplan.dose import kernel
from brachyplan.dose.cores import chunks
from brachyplan.dose.device import Device, Item
from brachyplan.dose.engine import DoseEngine
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant
from brachyplan.model.source import SourceModel

KERNEL_NAME = "fill_dose_rates"
LEAST_FREE_BYTES = 512 << 20  # CuPy's sort alone takes up to about 100 MB
_THREADS = 128


def kernel_text() -> str:
    """The CUDA source of the dose-rate kernel, with the constants that it shares with the processor's."""
    constants = {
        "SCALE_MM": f"{kernel.SCALE_MM}f",
        "ANGLE_CELLS": kernel.ANGLE_CELLS,
        "NEARNESS_CELLS": kernel.NEARNESS_CELLS,
        "ROW": kernel.ROW,
    }
    text = files("brachyplan.dose.gpu").joinpath("dose_rates.cu").read_text(encoding="utf-8")
    return "".join(f"#define {name} {value}\n" for name, value in constants.items()) + text


class Gpu(Device):
    """CuPy's current device. `CUDA_VISIBLE_DEVICES` chooses among several."""

    is_gpu = True

    def __init__(self, cupy: Any) -> None:
        super().__init__()
        runtime = cupy.cuda.runtime
        self.arrays = cupy
        self.name = f"GPU, {runtime.getDeviceProperties(runtime.getDevice())['name'].decode()}"
        self.free_bytes: int = runtime.memGetInfo()[0]
        # A working array takes at most a sixteenth of the memory, and the kept rates a third.
        self._floats_at_once = min(self.free_bytes // 4 // 16, 1 << 26)
        self.floats_kept = self.free_bytes // 4 // 3
        self.kernel = cupy.RawKernel(kernel_text(), KERNEL_NAME)

    def engine(self, source: SourceModel, implant: Implant, active: Mask | None = None) -> DoseEngine:
        return _GpuEngine(self, source, implant, active)

    def for_each(self, work: Callable[[Item], object], items: Iterable[Item]) -> None:
        for item in items:
            work(item)

    def sort_rows(self, values: Floats) -> None:
        values.sort(axis=1)

    def row_chunks(self, rows: int, row_length: int, most: int) -> list[slice]:
        return chunks(rows, max(min(self._floats_at_once // row_length, most), 1))

    @contextmanager
    def working(self) -> Iterator[None]:
        try:
            with super().working():
                yield
        except self.arrays.cuda.memory.OutOfMemoryError as error:
            raise InputError(
                f"The {self.name} ran out of memory. Close other programs that use it, or give --device cpu."
            ) from error
        finally:
            self.arrays.get_default_memory_pool().free_all_blocks()


class _GpuEngine(DoseEngine):
    """A `DoseEngine` whose results stay on the GPU."""

    def __init__(self, gpu: Gpu, source: SourceModel, implant: Implant, active: Mask | None) -> None:
        super().__init__(source, implant, active)
        self._gpu = gpu
        self._nodes, self._dwells_there = gpu.put(self._table.view(np.float32)), gpu.put(self._dwells)

    def rate_matrix(self, points_mm: Floats) -> Floats:
        dwells, points = len(self._dwells), len(points_mm)
        rates: Floats = self._gpu.arrays.empty((dwells, points), np.float32)
        if points:  # CUDA refuses an empty grid
            xyz_mm = self._gpu.put(self._centred(points_mm))
            # A raw kernel gets its scalars' bytes as they are, so their types must be those of its parameters.
            counts, strength = np.array([dwells, points], np.int32), np.float32(self._strength)
            arguments = (self._nodes, self._dwells_there, counts[0], strength, xyz_mm, counts[1], rates)
            self._gpu.kernel((-(-points // _THREADS),), (_THREADS,), arguments)
        return rates

    def doses_gy(self, dwell_times_s: Floats, points_mm: Floats) -> Floats:
        times_s = self._gpu.put(dwell_times_s)
        doses_gy: Floats = self._gpu.arrays.empty((len(times_s), len(points_mm)), np.float32)
        for part in self._gpu.row_chunks(len(points_mm), max(times_s.shape), len(points_mm)):
            doses_gy[:, part] = times_s @ self.rate_matrix(points_mm[part])
        return doses_gy
