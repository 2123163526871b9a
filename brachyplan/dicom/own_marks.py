"""How an exported RT Plan records what the standard has no attribute for: parts, and points' origins and roles."""

import json
from collections.abc import Mapping

from pydicom import Dataset

from brachyplan.dicom.elements import text
from brachyplan.dicom.plan_layout import MANUFACTURER, PRIVATE_GROUP
from brachyplan.model.anatomy.points import PointOrigin
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.parts import Part

_PART_ELEMENT, _POINT_ROLES_ELEMENT = 0x02, 0x03
# After a point's name in its Dose Reference Description, where every system shows it.
ORIGIN_MARKS = {
    PointOrigin.CONSTRUCTED: " [constructed]",
    PointOrigin.USER: " [user's point]",
    PointOrigin.CONTOUR: " [POINT contour]",
}


def name_and_origin(reference: Dataset) -> tuple[str, PointOrigin]:
    """A dose reference's description without our mark, and the origin that the mark states."""
    description = text(reference, "DoseReferenceDescription")
    origin = next((origin for origin, mark in ORIGIN_MARKS.items() if description.endswith(mark)), PointOrigin.PLAN)
    return description.removesuffix(ORIGIN_MARKS.get(origin, "")), origin


def write_part(channel: Dataset, catheter: Catheter) -> None:
    """Record the channel's part if the user chose it."""
    _write(channel, _PART_ELEMENT, catheter.part.value if catheter.is_part_chosen else None)


def chosen_part(channel: Dataset) -> Part | None:
    """The part that an export recorded for a channel."""
    recorded = _read(channel, _PART_ELEMENT)
    return next((part for part in Part if part == recorded), None)


def write_point_roles(plan: Dataset, names: Mapping[str, str]) -> None:
    """Record the name of the point in each role; an empty one for a role that was left empty."""
    _write(plan, _POINT_ROLES_ELEMENT, names)


def read_point_roles(plan: Dataset) -> dict[str, str]:
    recorded = _read(plan, _POINT_ROLES_ELEMENT)
    return {role: str(name) for role, name in recorded.items()} if isinstance(recorded, dict) else {}


def _write(dataset: Dataset, element: int, value: object) -> None:
    """Set a private attribute to a value as JSON. An empty value is left out."""
    if value:
        dataset.private_block(PRIVATE_GROUP, MANUFACTURER, create=True).add_new(element, "UT", json.dumps(value))


def _read(dataset: Dataset, element: int) -> object:
    try:
        return json.loads(dataset.private_block(PRIVATE_GROUP, MANUFACTURER)[element].value)
    except (LookupError, ValueError, TypeError, RecursionError):
        return None
