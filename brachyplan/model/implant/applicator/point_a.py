"""Point A of the Manchester system: 2 cm up the tandem from the surface of the ovoids or ring, then 2 cm sideways.

The definition is as in Dumane et al., J. Contemp. Brachytherapy 9 (2017) 279.
"""

from dataclasses import dataclass

import numpy as np

from brachyplan.model.arrays import Floats, unit_vectors
from brachyplan.model.implant.applicator.shapes import (
    crossing_mm,
    distal_centre_mm,
    extended_path_mm,
    ring_circle,
    tip_direction,
)
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.polyline import points_at, towards_start

POINTS_A = ("Point A left", "Point A right")
# From the source's path to the surface. An RT Plan does not state it, so these are usual sizes of our own choice.
SURFACE_MM = {Part.OVOID: 10.0, Part.RING: 6.0}
_UP_MM = _SIDEWAYS_MM = 20.0
_LEFT = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True, eq=False)
class Applicator:
    """A tandem with ovoids or a ring. Vectors are LPS."""

    tandem: Catheter
    vaginal_part: Part
    path_mm: Floats  # of the tandem, from beyond its tip outwards
    surface_mm: float  # how far along that path the surface of the ovoids or ring lies
    leftwards: Floats

    @classmethod
    def of(cls, implant: Implant) -> "Applicator | None":
        """The implant's applicator; None unless it has one tandem, and two ovoids or a ring."""
        tandems, ovoids, rings = (
            [catheter for catheter in implant.used_catheters if catheter.part is part]
            for part in (Part.TANDEM, Part.OVOID, Part.RING)
        )
        if len(tandems) != 1 or not (len(ovoids) == 2 or rings):
            return None
        path_mm, leftwards = extended_path_mm(tandems[0]), _LEFT
        if rings:
            circle = ring_circle(rings[0])
            centre_mm = circle.centre_mm if circle else np.vstack([ring.positions_mm for ring in rings]).mean(axis=0)
            normal = circle.normal if circle else None
        else:
            right_mm, left_mm = sorted(map(distal_centre_mm, ovoids), key=lambda mm: mm[0])
            centre_mm, leftwards = (right_mm + left_mm) / 2, unit_vectors((left_mm - right_mm)[None])[0]
            normal = np.cross(leftwards, sum(map(tip_direction, ovoids)) / 2)
            if abs(normal @ tip_direction(tandems[0])) < 0.5:  # ovoids that lie along the tandem span no such plane
                normal = None
        part = Part.RING if rings else Part.OVOID
        return cls(tandems[0], part, path_mm, crossing_mm(path_mm, centre_mm, normal) - SURFACE_MM[part], leftwards)

    @property
    def points_a_mm(self) -> Floats:
        """The left and the right point A, (2, 3)."""
        along_mm = np.array([self.surface_mm - _UP_MM])
        upwards = towards_start(self.path_mm, along_mm, half_chord_mm=5)[0]
        sideways = unit_vectors((self.leftwards - (self.leftwards @ upwards) * upwards)[None])
        return np.asarray(points_at(self.path_mm, along_mm) + np.array([[1], [-1]]) * _SIDEWAYS_MM * sideways)
