"""How an RT Plan marks proposed needles and their template, for its reader and its writer."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from pydicom import Dataset

from brachyplan.dicom.elements import text
from brachyplan.dicom.plan_layout import MANUFACTURER, PRIVATE_GROUP
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.template import PlacedTemplate, Template

PROPOSED_NAME = "Proposed by BrachyPlan"  # as a Source Applicator Name; the Source Applicator ID is then the hole
# The standard names a template, but has no attribute for its holes or for where it stands.
_TEMPLATE_ELEMENT = 0x01
_IN_LINE_MM = 0.05


def hole_of(channel: Dataset) -> str:
    """The hole of a proposed needle; empty for a reconstructed one."""
    if text(channel, "SourceApplicatorName") != PROPOSED_NAME:
        return ""
    return text(channel, "SourceApplicatorID") or "unknown"


def write_template(plan: Dataset, placed: PlacedTemplate) -> None:
    """Keep the template's holes and place in a private attribute of the plan."""
    fields = [asdict(placed.template), placed.centre_mm.tolist(), placed.axes.tolist()]
    plan.private_block(PRIVATE_GROUP, MANUFACTURER, create=True).add_new(_TEMPLATE_ELEMENT, "UT", json.dumps(fields))


def read_template(plan: Dataset, proposed: Sequence[Catheter]) -> PlacedTemplate | None:
    """The template of the proposed needles. None if it or their tips are lost, or they are not behind their holes."""
    try:
        fields, centre_mm, axes = json.loads(plan.private_block(PRIVATE_GROUP, MANUFACTURER)[_TEMPLATE_ELEMENT].value)
        labels = {key: tuple(map(str, fields.pop(key))) for key in ("columns", "rows")}
        name, lengths_mm = str(fields.pop("name")), {key: float(mm) for key, mm in fields.items()}
        template = Template(name, labels["columns"], labels["rows"], **lengths_mm)
        placed = PlacedTemplate(template, np.array(centre_mm, float).reshape(3), np.array(axes, float).reshape(3, 3))
        return placed if proposed and all(_is_behind_its_hole(needle, placed) for needle in proposed) else None
    except (LookupError, ValueError, TypeError, AttributeError):
        return None


def _is_behind_its_hole(needle: Catheter, placed: PlacedTemplate) -> bool:
    depths_mm = placed.local_mm(needle.path_mm[:1])[0, 2] - needle.from_tip_mm
    return np.allclose(placed.points_mm(needle.hole, depths_mm), needle.positions_mm, rtol=0, atol=_IN_LINE_MM)
