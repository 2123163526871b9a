"""Named points, such as point A."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

_SAME_PLACE_MM = 0.2  # files round coordinates differently


class PointOrigin(StrEnum):
    """Where a point comes from. The values stand in workspaces."""

    PLAN = "RT Plan"
    CONTOUR = "structure set"
    CONSTRUCTED = "constructed"  # from the applicator
    USER = "user"


@dataclass(frozen=True)
class NamedPoint:
    """A point in the patient, whose dose can be reported or be a criterion."""

    name: str
    position_mm: tuple[float, float, float]  # LPS
    origin: PointOrigin

    def is_at(self, position_mm: Iterable[float]) -> bool:
        """Whether it lies at an LPS position, as far as files can tell."""
        return math.dist(self.position_mm, tuple(position_mm)) <= _SAME_PLACE_MM
