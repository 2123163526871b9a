"""T2-like MR series of a phantom: bright urine and peripheral zone, dark muscle, bone and needles."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from brachyplan.model.anatomy.volume import Grid, Volume
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Catheter
from brachyplan.phantom.anatomy import SLICE_MM, Anatomy, ellipsoid

_PIXELS = 176
_PIXEL_MM = 0.8
_CENTRE_MM = np.array([0.0, 3.0, 9.0])
_TEXTURE_CELLS = 48
_SERIES = {
    "T2 axial": ([(1, 0, 0), (0, 1, 0)], 18),
    "T2 sagittal": ([(0, 1, 0), (0, 0, -1)], 13),
    "T2 coronal": ([(1, 0, 0), (0, 0, -1)], 13),
}


class Canvas:
    """The MR signal at (3, n) LPS points, which starts as fat. `fine` and `coarse` are random textures."""

    def __init__(self, xyz_mm: Floats, texture: Floats) -> None:
        self.xyz_mm = xyz_mm
        self.fine, self.coarse = (
            ndimage.map_coordinates(texture, xyz_mm / mm, np.float32, 1, "grid-wrap") for mm in (1.3, 4.0)
        )
        self.signal: Floats = 600 + 30 * self.coarse + 28 * self.fine

    def paint(self, field: Floats, value: Floats | float) -> None:
        """Give the inside of a field this signal, with a soft edge."""
        self.signal += np.clip(0.5 - field / 1.2, 0, 1) * (value - self.signal)


def scan(
    paint: Callable[[Canvas], None], needles: tuple[Catheter, ...], rng: np.random.Generator
) -> tuple[Volume, ...]:
    """Three orthogonal series, as in the protocol of Maree (2021)."""
    texture = ndimage.gaussian_filter(rng.standard_normal((_TEXTURE_CELLS,) * 3), 1.0, mode="wrap")
    texture /= texture.std()
    volumes = []
    for label, (directions, either_side) in _SERIES.items():
        in_plane = np.array(directions, dtype=float)
        corner_mm = _CENTRE_MM - in_plane.sum(axis=0) * _PIXEL_MM * (_PIXELS - 1) / 2
        origins_mm = corner_mm + np.outer(np.arange(-either_side, either_side + 1) * SLICE_MM, np.cross(*in_plane))
        grid = Grid(origins_mm, in_plane, (_PIXEL_MM, _PIXEL_MM), _PIXELS, _PIXELS)
        canvas = Canvas(grid.points_mm().T.astype(np.float32, order="C"), texture)
        paint(canvas)
        canvas.paint(_needles_mm(needles, canvas.xyz_mm) - 1.1, 40)
        signal = canvas.signal
        # The magnitude of a complex signal with noise in both parts.
        noisy = np.hypot(signal + rng.normal(0, 14, signal.shape), rng.normal(0, 14, signal.shape))
        volumes.append(Volume(label, "MR", grid, noisy.reshape(grid.shape).astype(np.uint16)))
    return tuple(volumes)


def _needles_mm(needles: tuple[Catheter, ...], xyz_mm: Floats) -> Floats:
    """Each point's distance to the nearest needle, within its axial plane."""
    x, y, z = xyz_mm
    heights_mm, level = np.unique(z, return_inverse=True)
    to_needle_mm2 = np.full_like(x, np.inf)
    for needle in needles:
        path_x, path_y, path_z = needle.path_mm[::-1].T
        at_x = np.interp(heights_mm, path_z, path_x, right=np.inf).astype(np.float32)
        at_y = np.interp(heights_mm, path_z, path_y).astype(np.float32)
        np.minimum(to_needle_mm2, (x - at_x[level]) ** 2 + (y - at_y[level]) ** 2, out=to_needle_mm2)
    return np.asarray(np.sqrt(to_needle_mm2))


def paint_male_pelvis(anatomy: Anatomy, canvas: Canvas) -> None:
    (x, y, z), fine, coarse, paint = canvas.xyz_mm, canvas.fine, canvas.coarse, canvas.paint
    side, width_mm, length_mm = np.abs(x), anatomy.half_width_mm, anatomy.half_length_mm
    muscle = 170 + 16 * fine
    levator = ellipsoid(side - width_mm - 1 - 0.3 * (z + length_mm), y - 10, z + length_mm, (3.5, 34, 26))
    paint(ellipsoid(side - width_mm - 27, y - 4, z + 6, (13, 42, 52)) + 0.5 * coarse, muscle)  # obturator
    paint(levator, muscle)
    paint(ellipsoid(side - 52, y - 72, z, (42, 22, 80)) + 0.6 * coarse, muscle)  # gluteus
    pubis = ellipsoid(side - 17, y + anatomy.half_depth_mm + 25 - 0.12 * side, z + 10, (17, 8, 20))
    hip = ellipsoid(side - width_mm - 52, y + 8, z - 18, (15, 30, 40))
    paint(np.minimum(pubis, hip), 60)
    paint(np.minimum(pubis, hip) + 1.6, 470 + 30 * fine)

    bowel, bladder, prostate = anatomy.bowel(x, y, z), anatomy.bladder(x, y, z), anatomy.prostate(x, y, z)
    paint(bowel, muscle + 30)
    paint(bowel + 3.5 + 0.6 * coarse, 300 + 60 * coarse + 30 * fine)
    paint(bladder, muscle + 30)
    paint(bladder + 3, 980)
    paint(anatomy.vesicles(x, y, z), 640 + 130 * fine)
    paint(prostate, 230)  # capsule
    paint(prostate + 1, 700 + 45 * fine)  # peripheral zone
    inner_radii_mm = (0.72 * width_mm, 0.75 * anatomy.half_depth_mm, 0.9 * length_mm)
    transition_zone = ellipsoid(x, y + 0.28 * anatomy.half_depth_mm, z - 3, inner_radii_mm)
    paint(np.maximum(transition_zone, prostate), 400 + 65 * fine)
    paint(anatomy.urethra(x, y, z), 150)
    paint(anatomy.urethra(x, y, z) + 1.3, 850)
