"""A male pelvis from a seed. Each organ is a field over LPS: roughly the mm to its surface, negative inside."""

from collections.abc import Callable
from dataclasses import dataclass

import contourpy
import numpy as np

from brachyplan.model.anatomy.contours import stack_contours
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats

Field = Callable[[Floats, Floats, Floats], Floats]

SLICE_MM = 3.0
_URETHRA_RADIUS_MM = 2.7  # around a urinary catheter


def ellipsoid(x: Floats, y: Floats, z: Floats, radii_mm: tuple[float, float, float]) -> Floats:
    """The field of an ellipsoid around the origin."""
    reach = np.sqrt((x / radii_mm[0]) ** 2 + (y / radii_mm[1]) ** 2 + (z / radii_mm[2]) ** 2)
    return np.asarray((reach - 1) * min(radii_mm))


@dataclass(frozen=True)
class Anatomy:
    """A male pelvis, with the prostate on the origin. Sizes follow the cohort of Maree (2021), section 3.2.1."""

    half_width_mm: float
    half_depth_mm: float
    half_length_mm: float
    skew: float  # how much larger the left lobe is
    rectum_gap_mm: float
    rectum_radius_mm: float
    bladder_gap_mm: float
    bladder_radius_mm: float
    urethra_bend_mm: float
    vesicle_radius_mm: float

    @classmethod
    def draw(cls, rng: np.random.Generator, prostate_cc: float) -> "Anatomy":
        proportions = np.array([1.15, 0.88, 1.02]) * rng.uniform(0.94, 1.06, 3)
        width, depth, length = proportions * (prostate_cc * 1000 / (4 / 3 * np.pi * proportions.prod())) ** (1 / 3)
        return cls(
            half_width_mm=width,
            half_depth_mm=depth,
            half_length_mm=length,
            skew=rng.uniform(-0.06, 0.06),
            rectum_gap_mm=rng.uniform(0.5, 3.0),
            rectum_radius_mm=rng.uniform(12, 17),
            bladder_gap_mm=rng.uniform(0, 1.5),
            bladder_radius_mm=rng.uniform(25, 33),
            urethra_bend_mm=rng.uniform(3, 7),
            vesicle_radius_mm=rng.uniform(5.5, 7),
        )

    def prostate(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """Broad at the base and at the back, and narrowing to the apex."""
        taper = 1 + 0.14 * np.tanh(z / self.half_length_mm)
        width = taper * (1 + 0.16 * np.tanh(y / self.half_depth_mm) + self.skew * np.tanh(x / 10))
        groove_mm = 1.2 * np.exp(-((x / 9) ** 2)) * (1 + np.tanh(y / 6)) / 2
        radii_mm = (self.half_width_mm, self.half_depth_mm, self.half_length_mm)
        return ellipsoid(x / width, y / taper + groove_mm, z, radii_mm)

    def urethra_y_mm(self, z: Floats) -> Floats:
        """The urethra's y at height z: forward at the bladder neck and at the apex, furthest back in between."""
        height = np.clip(z / self.half_length_mm, -1.2, 1.2)
        return np.asarray(self.urethra_bend_mm * (0.1 - (height + 0.15) ** 2 * 0.8))

    def urethra(self, x: Floats, y: Floats, z: Floats) -> Floats:
        around_mm = np.hypot(x, y - self.urethra_y_mm(z)) - _URETHRA_RADIUS_MM
        return np.asarray(np.maximum(around_mm, np.abs(z + 4) - self.half_length_mm - 6))

    def vesicles(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The base of the seminal vesicles, as it is delineated: two lobes that rise outwards behind the bladder."""
        radius_mm = self.vesicle_radius_mm
        rise_mm = z - self.half_length_mm + 1
        across_mm = np.abs(x) - 1.45 * radius_mm - 0.3 * rise_mm
        back_mm = y - 0.55 * self.half_depth_mm - 0.15 * rise_mm
        lobes = ellipsoid(across_mm, back_mm, rise_mm, (1.35 * radius_mm, radius_mm, 1.5 * radius_mm))
        return np.asarray(np.maximum(lobes, -self.prostate(x, y, z)))

    def bladder(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The bladder rests on the prostate's base, which dents it."""
        radius_mm = self.bladder_radius_mm
        radii_mm = (1.15 * radius_mm, radius_mm, 0.85 * radius_mm)
        whole = ellipsoid(x, y + 0.4 * radius_mm, z - self.half_length_mm - 0.62 * radius_mm, radii_mm)
        clear_mm = np.minimum(self.prostate(x, y, z) - self.bladder_gap_mm, self.vesicles(x, y, z) - 1.5)
        return np.asarray(np.maximum(whole, -clear_mm))

    def bowel(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The rectum at any height. It follows the back of the prostate, and swings away above and below."""
        radius_mm = self.rectum_radius_mm * (1 + 0.2 * np.tanh(z / 30))
        swing_mm = 14 * np.tanh((z / 45) ** 2)
        front_mm = self.half_depth_mm - 2 + self.rectum_gap_mm + swing_mm + 0.07 * np.clip(z, -30, 30)
        tube_mm = np.hypot(x / 1.15, y - front_mm - radius_mm) - radius_mm
        clear_mm = np.minimum(self.prostate(x, y, z), self.vesicles(x, y, z)) - self.rectum_gap_mm
        return np.asarray(np.maximum(tube_mm, -clear_mm))

    def rectum(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return np.asarray(np.maximum(self.bowel(x, y, z), np.abs(z) - self.half_length_mm - 16))

    def structures(self) -> tuple[Structure, ...]:
        organs = [
            ("Prostate", (255, 99, 99), self.prostate),
            ("Seminal vesicles", (235, 140, 255), self.vesicles),
            ("Bladder", (80, 160, 255), self.bladder),
            ("Rectum", (110, 210, 120), self.rectum),
            ("Urethra", (255, 220, 80), self.urethra),
        ]
        return tuple(delineate(number, *organ) for number, organ in enumerate(organs, start=1))


def delineate(number: int, name: str, colour_rgb: tuple[int, int, int], field: Field) -> Structure:
    """Contour a field on the axial slices."""
    coarse = np.meshgrid(*[np.arange(-30, 31) * SLICE_MM] * 3, indexing="ij")
    near = field(*coarse) < SLICE_MM
    (x0, x1), (y0, y1), (z0, z1) = ((axis[near].min() - SLICE_MM, axis[near].max() + SLICE_MM) for axis in coarse)
    x, y = np.meshgrid(np.arange(x0, x1, 0.8), np.arange(y0, y1, 0.8))
    contours_mm = [
        np.c_[line[:-1], np.full(len(line) - 1, z)].round(3)
        for z in np.arange(z0, z1, SLICE_MM)
        for line in map(np.asarray, contourpy.contour_generator(x, y, field(x, y, np.full_like(x, z))).lines(0))
        if len(line) > 12
    ]
    stack = stack_contours(name, contours_mm)
    return Structure(number, name, colour_rgb, stack.axes, stack.slabs(SLICE_MM))
