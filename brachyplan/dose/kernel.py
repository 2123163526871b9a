"""The compiled dose-rate kernel, and the table that it reads. Its plain twin is `tg43.dose_rate_matrix`.

The table's coordinates need no arctangent. With m = |along| + away, they are
    angle = along / m, from −1 at the cable to 1 at the tip, and close to linear in θ near the axis;
    nearness = c / (m + c), from 0 at infinity to 1 at the source, so cells are small where the dose is steep.
It holds dose rate ÷ nearness², which the inverse square law makes nearly flat.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from brachyplan.compiling import compiled
from brachyplan.dose.tg43 import dose_rate_per_u
from brachyplan.model.arrays import Floats
from brachyplan.model.source import SourceModel

SCALE_MM = 6.0
ANGLE_CELLS = 512
NEARNESS_CELLS = 192
ROW = ANGLE_CELLS + 2  # one spare node, so that the last cell needs no test
_LANES = 512  # points whose cells are worked out together, in the first-level cache


@lru_cache(maxsize=8)
def tabulate(source: SourceModel) -> NDArray[np.uint64]:
    """The source's lookup table of dose rate ÷ nearness², in cGy/(h U), flattened with the angle running fastest.

    Each entry packs a node and the next as two float32, which halves the scattered reads.
    """
    nearness = np.clip(np.arange(NEARNESS_CELLS + 2) / NEARNESS_CELLS, 1e-6, 1)[:, None]
    angle = np.minimum(2 * np.arange(ROW) / ANGLE_CELLS - 1, 1)
    m_mm = SCALE_MM * (1 / nearness - 1)
    nodes = (dose_rate_per_u(source, m_mm * angle, m_mm * (1 - np.abs(angle))) / nearness**2).ravel()
    return np.column_stack([nodes, np.roll(nodes, -1)]).astype(np.float32).view(np.uint64).ravel()


@compiled(fastmath=True, error_model="numpy")
def fill_dose_rates(
    table: NDArray[np.uint64],
    dwells: Floats,
    strength: float,
    xyz_mm: Floats,
    rates: Floats,
    first_column: int,
) -> None:
    """Write the dose rates in Gy/s into `rates` (positions, points), from `first_column` on. All arrays are float32.

    `dwells` is (positions, 6): the position in mm and the unit direction. `xyz_mm` is (3, points). `strength` turns
    cGy/(h U) into Gy/s. Each inner loop is free of branches, so that the compiler can vectorise it.
    """
    one, scale_mm = np.float32(1), np.float32(SCALE_MM)
    cells = np.empty(_LANES, np.uint32)
    across, down, weights = (
        np.empty(_LANES, np.float32),
        np.empty(_LANES, np.float32),
        np.empty(_LANES, np.float32),
    )
    corners = np.empty((2, _LANES), np.uint64)
    pairs = corners.view(np.float32)
    for start in range(0, xyz_mm.shape[1], _LANES):
        count = min(_LANES, xyz_mm.shape[1] - start)
        xs, ys, zs = xyz_mm[0, start:], xyz_mm[1, start:], xyz_mm[2, start:]
        for dwell in range(len(dwells)):
            x0, y0, z0, ux, uy, uz = dwells[dwell]
            for i in range(count):
                x, y, z = xs[i] - x0, ys[i] - y0, zs[i] - z0
                along = x * ux + y * uy + z * uz
                x, y, z = x - along * ux, y - along * uy, z - along * uz
                m = abs(along) + np.sqrt(x * x + y * y + z * z) + np.float32(1e-6)
                nearness = scale_mm / (m + scale_mm)
                column = max(along / m + one, np.float32(0)) * np.float32(ANGLE_CELLS / 2)
                row = nearness * np.float32(NEARNESS_CELLS)
                cells[i] = np.int32(row) * np.int32(ROW) + np.int32(column)
                across[i] = column - np.float32(np.int32(column))
                down[i] = row - np.float32(np.int32(row))
                weights[i] = np.float32(strength) * nearness * nearness
            out = rates[dwell, first_column + start :]
            for i in range(count):
                cell = np.uint64(cells[i])
                corners[0, i] = table[cell]
                corners[1, i] = table[cell + np.uint64(ROW)]
            for i in range(count):
                far = pairs[0, 2 * i] + across[i] * (pairs[0, 2 * i + 1] - pairs[0, 2 * i])
                near = pairs[1, 2 * i] + across[i] * (pairs[1, 2 * i + 1] - pairs[1, 2 * i])
                out[i] = weights[i] * (far + down[i] * (near - far))
