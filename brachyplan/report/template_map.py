"""Structures and needles as they are seen through a template. Points are in mm, as in `Template.offsets_mm`."""

import numpy as np
import shapely

from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.template import PlacedTemplate

_STEP_MM = 0.5  # the most by which a slab's projection moves from one sampled height to the next


def projected_outlines_mm(structure: Structure, placed: PlacedTemplate) -> list[Floats]:
    """The closed (n, 2) outlines of a structure's projection along the needles, those of its holes among them."""
    to_template = structure.axes @ placed.axes[:2].T
    origin_mm, drift = -placed.axes[:2] @ placed.centre_mm, np.linalg.norm(to_template[2])
    parts = []
    for slab in structure.slabs:
        heights = 1 + int(np.ceil(drift * slab.thickness_mm / _STEP_MM - 1e-6))
        for height_mm in np.linspace(slab.lower_mm, slab.upper_mm, heights):
            shift_mm = origin_mm + height_mm * to_template[2]
            parts.append(shapely.transform(slab.region, lambda flat_mm, by=shift_mm: flat_mm @ to_template[:2] + by))
    # Grown and shrunk again, so that contours seen from their edge close up too.
    grown = shapely.buffer(shapely.make_valid(parts), _STEP_MM, quad_segs=2)
    shadow = shapely.union_all(grown).buffer(-_STEP_MM)
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shadow))]


def projected_needle_mm(catheter: Catheter, placed: PlacedTemplate) -> Floats:
    """The (n, 2) projections of a needle's dwell positions. They coincide if it is parallel to the template's."""
    return placed.local_mm(catheter.positions_mm)[:, :2]
