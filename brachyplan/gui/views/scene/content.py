"""What the window asks the renderer for. These values cross between the two processes."""

from dataclasses import dataclass

from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats

Colour = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Surface:
    """Where a volume on an even axial grid has the value `level`."""

    volume: Volume
    level: float
    colour_rgb: Colour
    opacity: float


@dataclass(frozen=True, eq=False)
class Tubes:
    paths_mm: list[Floats]
    radius_mm: float
    colour_rgb: Colour


@dataclass(frozen=True, eq=False)
class Balls:
    centres_mm: Floats
    radii_mm: Floats
    colour_rgb: Colour


Part = Surface | Tubes | Balls


@dataclass(frozen=True, eq=False)
class Camera:
    """A parallel projection. The rows of `axes` are, in LPS, the screen's right, its up, and towards the viewer."""

    centre_mm: Floats
    axes: Floats
    half_height_mm: float


@dataclass(frozen=True, eq=False)
class Request:
    changed: dict[str, Part]  # the renderer keeps each part under its name
    shown: frozenset[str]
    camera: Camera
    width_px: int
    height_px: int
    is_new_case: bool
