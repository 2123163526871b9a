"""Named points, such as point A."""

from dataclasses import dataclass
from enum import StrEnum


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
