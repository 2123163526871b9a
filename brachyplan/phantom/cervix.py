"""A female pelvis from a seed, with a tandem, ovoids or a ring, and needles. The cervical os is the origin."""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.applicator.recognition import with_parts
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.records import DosePoint
from brachyplan.phantom.anatomy import delineate, ellipsoid
from brachyplan.phantom.imaging import Canvas
from brachyplan.phantom.needles import catheter_along

_OVOID_MM = (13.0, 0.0, -9.0)  # the left one's centre
_OVOID_RADII_MM = (10.0, 15.0, 10.0)
_RING_MM, _RING_Z_MM, _RING_TUBE_MM = (
    15.0,
    -5.0,
    6.0,
)  # the radius of its source path, its height, and half its thickness


@dataclass(frozen=True)
class Cervix:
    """A female pelvis. Its organs are fields, as in `anatomy.py`."""

    half_width_mm: float
    half_height_mm: float
    spread_mm: float  # of the tumour into the left parametrium, which the needles are for
    gap_mm: float  # between the target and the organs
    bend: float  # of the uterus forwards, in mm a mm²
    has_ring: bool = False  # in place of the ovoids

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Cervix":
        return cls(*rng.uniform((21, 18, 7, 1, 0.004), (24, 22, 11, 2.5, 0.008)))

    def canal_y_mm(self, z: Floats) -> Floats:
        return np.asarray(-self.bend * np.maximum(z, 0) ** 2)

    def ovoids(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The two ovoids, or the ring in their place."""
        if self.has_ring:
            return np.asarray(np.hypot(np.hypot(x, y) - _RING_MM, z - _RING_Z_MM) - _RING_TUBE_MM)
        return ellipsoid(np.abs(x) - _OVOID_MM[0], y, z - _OVOID_MM[2], _OVOID_RADII_MM)

    def high_risk(self, x: Floats, y: Floats, z: Floats) -> Floats:
        radii_mm = (self.half_width_mm + self.spread_mm / 2, 18, self.half_height_mm)
        whole = ellipsoid(x - self.spread_mm / 2, y - self.canal_y_mm(z), z - self.half_height_mm + 5, radii_mm)
        return np.asarray(np.maximum(whole, -self.ovoids(x, y, z)))

    def residual(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return np.asarray(np.maximum(ellipsoid(x - 6, y, z - 10, (12, 9, 10)), self.high_risk(x, y, z)))

    def intermediate_risk(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """A margin that is narrower towards the bladder and the rectum, and stops at them."""
        margin_mm = 6 - 3 * np.tanh(np.abs(y) / 15)
        clear = np.min([self.bladder(x, y, z), self.rectum(x, y, z), self.ovoids(x, y, z)], axis=0)
        return np.asarray(np.maximum(self.high_risk(x, y, z) - margin_mm, -clear))

    def uterus(self, x: Floats, y: Floats, z: Floats) -> Floats:
        corpus = ellipsoid(x, y - self.canal_y_mm(z), z - 40, (23, 17, 30))
        return np.asarray(np.minimum(corpus, self.high_risk(x, y, z)))

    def _beside(self, organ: Floats, x: Floats, y: Floats, z: Floats) -> Floats:
        """An organ's field, less whatever comes too near the uterus or the ovoids."""
        clear_mm = np.minimum(self.uterus(x, y, z), self.ovoids(x, y, z) - 2) - self.gap_mm
        return np.asarray(np.maximum(organ, -clear_mm))

    def bladder(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return self._beside(ellipsoid(x, y + 38, z - 2, (36, 25, 27)), x, y, z)

    def rectum(self, x: Floats, y: Floats, z: Floats) -> Floats:
        tube_mm = np.hypot(x / 1.2, y - 30 - 0.12 * z) - 13
        return self._beside(np.maximum(tube_mm, np.abs(z + 12) - 38), x, y, z)

    def sigmoid(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return self._beside(ellipsoid(x - 0.5 * (z - 42), y - 24 + 0.4 * (z - 42), z - 42, (24, 11, 17)), x, y, z)

    def bowel(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return self._beside(ellipsoid(x + 30, y + 22, z - 56, (17, 14, 10)), x, y, z)

    def reference_points(self) -> tuple[DosePoint, ...]:
        """The recto-vaginal and the lateral vaginal points, 5 mm deep in the wall beside the vaginal sources."""
        half_width_mm, half_depth_mm, z_mm = _OVOID_MM[0] + _OVOID_RADII_MM[0], _OVOID_RADII_MM[1], _OVOID_MM[2]
        if self.has_ring:
            half_width_mm, half_depth_mm, z_mm = _RING_MM + _RING_TUBE_MM, _RING_MM + _RING_TUBE_MM, _RING_Z_MM
        positions_mm = {
            "Recto-vaginal point": (0, half_depth_mm + 5, z_mm),
            "Vagina 5 mm left": (half_width_mm + 5, 0, z_mm),
            "Vagina 5 mm right": (-half_width_mm - 5, 0, z_mm),
        }
        return tuple(DosePoint(name, np.array(mm, float), None, False) for name, mm in positions_mm.items())

    def structures(self) -> tuple[Structure, ...]:
        organs = [
            ("CTV_HR", (255, 99, 99), self.high_risk),
            ("GTV_res", (255, 170, 60), self.residual),
            ("CTV_IR", (235, 140, 255), self.intermediate_risk),
            ("Bladder", (80, 160, 255), self.bladder),
            ("Rectum", (110, 210, 120), self.rectum),
            ("Sigmoid", (255, 220, 80), self.sigmoid),
            ("Bowel", (190, 150, 110), self.bowel),
        ]
        return tuple(delineate(number, *organ) for number, organ in enumerate(organs, start=1))

    def applicators(self, rng: np.random.Generator) -> tuple[Catheter, ...]:
        """The tandem, the two ovoids or the ring, and three needles, in that order."""
        z_mm = np.arange(62.0, -60, -1)
        lines = [("Tandem", np.c_[0 * z_mm, self.canal_y_mm(z_mm), z_mm], 60.0)]
        lines += self._ring() if self.has_ring else self._two_ovoids()
        reach_mm = self.half_width_mm + self.spread_mm - 8
        holes_mm = np.array([(reach_mm, -6), (reach_mm, 6), (7 - self.half_width_mm, 0)]) + rng.normal(0, 1, (3, 2))
        for number, hole_mm in enumerate(holes_mm, start=len(lines) + 1):
            ends_mm = np.c_[[hole_mm * 1.05, hole_mm * 0.9], [2 * self.half_height_mm - 5, -60]]
            lines.append((f"Needle {number}", ends_mm, 2 * self.half_height_mm - 10))
        return with_parts([catheter_along(number, *line, path_points=60) for number, line in enumerate(lines, start=1)])

    @staticmethod
    def _two_ovoids() -> list[tuple[str, Floats, float]]:
        turn = np.linspace(0, np.pi / 2, 10)
        bend_mm = np.c_[-8 - 8 * np.sin(turn), _OVOID_MM[2] - 8 + 8 * np.cos(turn)]
        profile_mm = np.vstack([(13, _OVOID_MM[2]), bend_mm, (-16, -60)])
        return [
            (name, np.c_[np.full(len(profile_mm), side * _OVOID_MM[0]), profile_mm], 15.0)
            for name, side in (("Right ovoid", -1), ("Left ovoid", 1))
        ]

    @staticmethod
    def _ring() -> list[tuple[str, Floats, float]]:
        turn = np.radians(np.linspace(10, 350, 60))
        circle_mm = np.c_[_RING_MM * np.sin(turn), -_RING_MM * np.cos(turn), np.full(len(turn), _RING_Z_MM)]
        return [("Ring", np.vstack([circle_mm, (0, -_RING_MM, -15), (0, -_RING_MM, -60)]), 75.0)]

    def paint(self, canvas: Canvas) -> None:
        xyz, muscle = canvas.xyz_mm, 200 + 16 * canvas.fine
        x, y, z = xyz
        canvas.paint(ellipsoid(np.abs(x) - 62, y, z, (12, 45, 60)) + 0.5 * canvas.coarse, muscle - 30)
        for bowel in (self.rectum(*xyz), self.sigmoid(*xyz), self.bowel(*xyz)):
            canvas.paint(bowel, muscle)
            canvas.paint(bowel + 3.5 + 0.6 * canvas.coarse, 300 + 60 * canvas.coarse)
        canvas.paint(bladder := self.bladder(*xyz), muscle)
        canvas.paint(bladder + 3, 980)
        canvas.paint(self.uterus(*xyz), 380 + 35 * canvas.fine)
        canvas.paint(self.high_risk(*xyz), 260 + 30 * canvas.fine)
        canvas.paint(self.residual(*xyz), 520 + 40 * canvas.fine)
        canvas.paint(self.ovoids(*xyz), 40)
        canvas.paint(np.maximum(np.hypot(x, y - self.canal_y_mm(z)) - 2.5, z - 62), 40)
