"""The voxels that reach a dose, wherever they lie.

Voxel centres are the multiples of the voxel's size along the patient's axes. They come in cubic tiles of 64, so that
one 64-bit number says which voxels of a tile are meant. The search starts with the tiles around the dwell positions,
and spreads for as long as the dose is high. There is no box that could cut an isodose off.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from brachyplan.dose.cores import chunks, for_each
from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.tg43 import GY_PER_S_PER_CGY_PER_H, REFERENCE_R_MM
from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats, Indices, Mask
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.source import SourceModel

Bits = NDArray[np.uint64]  # for each tile, which of its voxels are meant

VOXEL_MM = 1.0
_MOST_RADIUS = 100  # in voxels: a larger isodose gets larger voxels
_SIDE = 4
_WITHIN = np.indices((_SIDE,) * 3).reshape(3, -1).T  # the voxels of a tile
_TILES_AT_ONCE = 32
_WARM = 0.95  # of the lowest dose: with that much on a tile's face, the search goes on behind it
_ROUNDING = 1e-4  # far more than a float32 sum is off by


def _packed(is_meant: Mask) -> Bits:
    return np.packbits(is_meant, axis=-1).view(np.uint64)


def _unpacked(bits: Bits) -> Mask:
    return np.unpackbits(np.ascontiguousarray(bits).view(np.uint8), axis=-1).view(bool)


_STEPS = np.r_[np.eye(3, dtype=int), -np.eye(3, dtype=int)]  # to the tile behind each face
_FACES = _packed(np.r_[_WITHIN.T == _SIDE - 1, _WITHIN.T == 0].ravel())


@dataclass(frozen=True, eq=False)
class Tiles:
    """Some tiles of voxels."""

    indices: Indices  # (tiles, 3): how many tiles from the origin, in LPS
    voxel_mm: float

    @property
    def voxel_cc(self) -> float:
        return self.voxel_mm**3 / 1000

    def points_mm(self, which: slice | list[int]) -> Floats:
        """The (n, 3) LPS voxel centres of some of the tiles."""
        return np.reshape(self.voxel_mm * (_SIDE * self.indices[which, None] + _WITHIN), (-1, 3))

    def volume_cc(self, bits: Bits) -> float:
        return int(np.bitwise_count(bits).sum()) * self.voxel_cc

    def inside(self, structures: Sequence[Structure]) -> Bits:
        """The voxels whose centre lies in any of the structures. A structure keeps what was found out about it."""
        bits = np.zeros(len(self.indices), np.uint64)
        for structure in structures:
            known: dict[tuple[int, ...], int] = kept_with(structure, (Tiles, self.voxel_mm), dict)
            if new := [row for row, key in enumerate(self._keys) if key not in known]:
                found = _packed(structure.contains(self.points_mm(new))).tolist()
                known.update(zip((self._keys[row] for row in new), found, strict=True))
            bits |= np.array([known[key] for key in self._keys], np.uint64)
        return bits

    def in_a_box(self, bits: Bits) -> tuple[Mask, Floats]:
        """The voxels as an array along the LPS axes, and the centre in mm of its first voxel."""
        if not len(indices := self.indices[bits != 0]):
            return np.zeros((1, 1, 1), dtype=bool), np.zeros(3)
        first = indices.min(axis=0)
        counts = indices.max(axis=0) - first + 1
        box = np.zeros((counts[0], _SIDE, counts[1], _SIDE, counts[2], _SIDE), dtype=bool)
        x, y, z = (indices - first).T
        box[x, :, y, :, z, :] = _unpacked(bits[bits != 0]).reshape(-1, _SIDE, _SIDE, _SIDE)
        return box.reshape(_SIDE * counts), self.voxel_mm * _SIDE * first

    @cached_property
    def _keys(self) -> list[tuple[int, ...]]:
        return _as_keys(self.indices)


def voxel_mm_for(source: SourceModel, plan: Plan, dose_gy: float) -> float:
    """The size of voxel for a plan's isodose: 1 mm, or a power of two if it would hold several litres."""
    at_reference_gy = source.dose_rate_constant_cgy_per_h_u * plan.implant.strength_of_all_pulses_u * plan.total_time_s
    radius_mm = REFERENCE_R_MM * np.sqrt(at_reference_gy * GY_PER_S_PER_CGY_PER_H / dose_gy)  # of one point source
    return VOXEL_MM * 2 ** float(np.ceil(np.log2(max(radius_mm / VOXEL_MM / _MOST_RADIUS, 1))))


def voxels_reaching(
    source: SourceModel, implant: Implant, times_s: Floats, doses_gy: Sequence[float], voxel_mm: float
) -> tuple[Tiles, Bits]:
    """The voxels with at least each of `doses_gy`, as (doses, plans, tiles). Times are (plans, all positions).

    A plan's voxels do not depend on the other plans.
    """
    used = np.asarray(times_s.any(axis=0))
    engine, times_s = DoseEngine(source, implant, used), times_s[:, used]
    around_mm = (source.active_length_mm / 2 + voxel_mm) * np.array(list(product((-1, 0, 1), repeat=3)))
    waiting = np.floor((implant.positions_mm[used, None] + around_mm) / voxel_mm + 0.5).astype(int) // _SIDE
    seen: set[tuple[int, ...]] = set()
    indices, found = [np.empty((0, 3), dtype=int)], [np.empty((len(doses_gy), len(times_s), 0), np.uint64)]
    while new := sorted(set(_as_keys(waiting.reshape(-1, 3))) - seen):
        seen.update(new)
        tiles = Tiles(np.array(new), voxel_mm)
        reaching, warm = _look_at(tiles, engine, times_s, doses_gy)
        indices.append(tiles.indices)
        found.append(reaching)
        waiting = (tiles.indices[:, None] + _STEPS)[warm[:, None] & _FACES != 0]
    return Tiles(np.concatenate(indices), voxel_mm), np.concatenate(found, axis=2)


def _look_at(tiles: Tiles, engine: DoseEngine, times_s: Floats, doses_gy: Sequence[float]) -> tuple[Bits, Bits]:
    """The voxels that reach each dose in each plan, and those that are warm in any plan."""
    count, rounded_s = len(tiles.indices), times_s.astype(np.float32)
    reaching, warm = np.empty((len(doses_gy), len(times_s), count), np.uint64), np.empty(count, np.uint64)

    def look(part: slice) -> None:
        rates = engine.rate_matrix(tiles.points_mm(part))
        sums_gy = rounded_s @ rates
        warm[part] = _packed(sums_gy.max(axis=0) >= _WARM * min(doses_gy))
        for row, dose_gy in enumerate(doses_gy):
            reaches = sums_gy >= dose_gy * (1 + _ROUNDING)
            # How a matrix product rounds depends on its shape, so close calls are added up again in float64.
            close = np.flatnonzero(reaches != (sums_gy >= dose_gy * (1 - _ROUNDING)))
            plans, voxels = np.divmod(close, sums_gy.shape[1])
            reaches[plans, voxels] = np.einsum("nd,dn->n", times_s[plans], rates[:, voxels]) >= dose_gy
            reaching[row, :, part] = _packed(reaches)

    for_each(look, chunks(count, _TILES_AT_ONCE))
    return reaching, warm


def _as_keys(indices: Indices) -> list[tuple[int, ...]]:
    return list(zip(*indices.T.tolist(), strict=True))
