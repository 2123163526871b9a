"""Points that fill a structure, or cover its surface, evenly."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np
import shapely

from brachyplan.dose.outlines import Outlines
from brachyplan.dose.sobol import sobol_batches
from brachyplan.model.anatomy.structure import Slab, Structure
from brachyplan.model.arrays import Floats, Indices, Mask

_FACE_MM = 0.001
_FEW = 1024  # points, which are not worth loading a kernel for


def sample_points(structure: Structure, count: int, rng: np.random.Generator) -> Floats:
    """(count, 3) LPS points, uniform in the structure. Any run of consecutive ones is evenly spread too.

    A randomly shifted Sobol sequence fills the boxes around the slabs, and the points that miss are dropped.
    """
    slabs = structure.slabs
    contain = _by_shapely(slabs) if count <= _FEW else Outlines([slab.region for slab in slabs]).contain
    flat_mm = shapely.bounds([slab.region for slab in slabs])
    corners_mm = np.c_[flat_mm[:, :2], [slab.lower_mm for slab in slabs]]
    sizes_mm = np.c_[flat_mm[:, 2:], [slab.upper_mm for slab in slabs]] - corners_mm
    cumulative_mm3 = np.r_[0, np.cumsum(sizes_mm.prod(axis=1))]
    hit_rate = 1000 * structure.volume_cc / cumulative_mm3[-1]

    batches = sobol_batches(int(np.clip(np.log2(count / hit_rate / 8), 8, 15)), rng)
    hits: list[Floats] = []
    while sum(hit.shape[1] for hit in hits) < count:
        through, across, down = next(batches).T
        places = np.interp(through * cumulative_mm3[-1], cumulative_mm3, np.arange(len(slabs) + 1))
        rows = np.minimum(whole := places.astype(int), len(slabs) - 1)
        xyz_mm = corners_mm.T.take(rows, axis=1) + [across, down, places - whole] * sizes_mm.T.take(rows, axis=1)
        hits.append(xyz_mm.compress(contain(rows, xyz_mm[0], xyz_mm[1]), axis=1))
    return np.asarray(np.hstack(hits)[:, :count].T @ structure.axes)


def _by_shapely(slabs: tuple[Slab, ...]) -> Callable[[Indices, Floats, Floats], Mask]:
    regions = np.array([slab.searchable() for slab in slabs])
    return lambda rows, x_mm, y_mm: shapely.intersects_xy(regions[rows], x_mm, y_mm)


def surface_cm2(structure: Structure) -> float:
    """The area of the structure's surface: its slabs' walls, and the faces that no other slab covers."""
    return float(_walls_mm2(structure).sum()) / 100 + 10 * _faces(structure).volume_cc / _FACE_MM


def sample_surface(structure: Structure, count: int, rng: np.random.Generator) -> Floats:
    """(count, 3) LPS points, spread evenly over the surface that `surface_cm2` measures."""
    walls_mm2, slabs = np.r_[0, np.cumsum(_walls_mm2(structure))], structure.slabs
    on_walls = min(round(count * walls_mm2[-1] / 100 / surface_cm2(structure)), count - 1)
    spread_mm2 = (np.arange(on_walls) + rng.random()) / max(on_walls, 1) * walls_mm2[-1]
    index, shares = np.divmod(np.interp(spread_mm2, walls_mm2, range(len(slabs) + 1)), 1)
    rows = np.minimum(index.astype(int), len(slabs) - 1)
    outlines = shapely.boundary([slab.region for slab in slabs])[rows]
    flat_mm = shapely.get_coordinates(shapely.line_interpolate_point(outlines, shares, normalized=True))
    heights_mm = rng.uniform(*np.array([(slab.lower_mm, slab.upper_mm) for slab in slabs])[rows].T)
    on_faces_mm = sample_points(_faces(structure), count - on_walls, rng)
    return np.vstack([np.c_[flat_mm, heights_mm] @ structure.axes, on_faces_mm])


def _walls_mm2(structure: Structure) -> Floats:
    return np.array([slab.region.length * slab.thickness_mm for slab in structure.slabs])


def _faces(structure: Structure) -> Structure:
    """The faces that no other slab covers, as very thin slabs."""
    at_height: dict[float, list[shapely.Geometry]] = {}
    for slab in structure.slabs:
        for height_mm in (slab.lower_mm, slab.upper_mm):
            at_height.setdefault(round(height_mm, 4), []).append(slab.region)
    bare = {mm: reduce(shapely.symmetric_difference, regions) for mm, regions in at_height.items()}
    faces = (Slab(region, mm, mm, mm + _FACE_MM) for mm, region in bare.items() if region.area > 0)
    return replace(structure, slabs=tuple(faces))
