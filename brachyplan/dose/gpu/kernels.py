"""The CUDA kernels of dose."""

from importlib import import_module
from typing import Any

import numpy as np

from brachyplan.dose.gpu.program import Program, blocks_for
from brachyplan.dose.kernel import ANGLE_CELLS, NEARNESS_CELLS, ROW, SCALE_MM
from brachyplan.model.arrays import Floats, Indices

KERNELS = Program(
    "brachyplan.dose.gpu",
    ("dose_rates.cu", "count_below.cu"),
    {"SCALE_MM": SCALE_MM, "ANGLE_CELLS": ANGLE_CELLS, "NEARNESS_CELLS": NEARNESS_CELLS, "ROW": ROW},
)


def count_below(rising_doses: Any, levels: Floats) -> Indices:
    """How many doses in each sorted row on the GPU are under each of the host's levels, as (rows, levels)."""
    cupy = import_module("cupy")
    counts = cupy.empty((len(rising_doses), len(levels)), np.int32)
    doses, there = cupy.ascontiguousarray(rising_doses), cupy.asarray(np.ascontiguousarray(levels, np.float32))
    KERNELS.launch("count_below", blocks_for(counts.size), doses, *doses.shape, there, len(levels), counts)
    return np.asarray(counts.get())
