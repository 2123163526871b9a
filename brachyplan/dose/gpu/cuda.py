"""Dose on an NVIDIA GPU, through CuPy."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from brachyplan.dose.cores import chunks
from brachyplan.dose.device import Device, Item
from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.gpu.kernels import KERNELS
from brachyplan.dose.gpu.program import blocks_for
from brachyplan.dose.kernel import tabulate
from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant
from brachyplan.model.source import SourceModel

LEAST_FREE_BYTES = 512 << 20  # CuPy's sort alone takes up to about 100 MB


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
        self.software = f"CUDA driver {runtime.driverGetVersion()}, CuPy {cupy.__version__}"
        self._tables: dict[bytes, Floats] = {}

    def engine(self, source: SourceModel, implant: Implant, active: Mask | None = None) -> DoseEngine:
        return _GpuEngine(self, source, implant, active)

    def table_of(self, source: SourceModel) -> Floats:
        """The source's table on the device. It is copied once, since each step of a robust run makes an engine."""
        if source.fingerprint not in self._tables:
            self._tables[source.fingerprint] = self.put(tabulate(source).view(np.float32))
        return self._tables[source.fingerprint]

    def for_each(self, work: Callable[[Item], object], items: Iterable[Item]) -> None:
        for item in items:
            work(item)

    def sort_rows(self, values: Floats) -> None:
        values.sort(axis=1)

    def row_chunks(self, rows: int, row_length: int, most: int) -> list[slice]:
        return chunks(rows, max(min(self._floats_at_once // max(row_length, 1), most), 1))

    @contextmanager
    def working(self) -> Iterator[None]:
        try:
            with super().working():
                yield
        except self.arrays.cuda.memory.OutOfMemoryError as error:
            raise InputError(
                f"The {self.name} ran out of memory. Close other programs on it, or use the CPU (--device cpu)."
            ) from error
        finally:
            self.arrays.get_default_memory_pool().free_all_blocks()


class _GpuEngine(DoseEngine):
    """A `DoseEngine` whose results stay on the GPU."""

    def __init__(self, gpu: Gpu, source: SourceModel, implant: Implant, active: Mask | None) -> None:
        super().__init__(source, implant, active)
        self._gpu = gpu
        self._nodes, self._dwells_there = gpu.table_of(source), gpu.put(self._dwells)

    def rate_matrix(self, points_mm: Floats) -> Floats:
        dwells, points = len(self._dwells), len(points_mm)
        rates: Floats = self._gpu.arrays.empty((dwells, points), np.float32)
        of_dwells, xyz_mm = (self._dwells_there, dwells, float(self._strength)), self._gpu.put(self._centred(points_mm))
        KERNELS.launch("fill_dose_rates", blocks_for(points), self._nodes, *of_dwells, xyz_mm, points, rates)
        return rates

    def doses_gy(self, dwell_times_s: Floats, points_mm: Floats) -> Floats:
        times_s = self._gpu.put(dwell_times_s)
        doses_gy: Floats = self._gpu.arrays.empty((len(times_s), len(points_mm)), np.float32)
        for part in self._gpu.row_chunks(len(points_mm), max(times_s.shape), len(points_mm)):
            doses_gy[:, part] = times_s @ self.rate_matrix(points_mm[part])
        return doses_gy
