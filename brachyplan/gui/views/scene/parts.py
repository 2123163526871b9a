"""The parts of the 3D scene, by name."""

import numpy as np

from brachyplan.gui.session import Session
from brachyplan.gui.style import theme
from brachyplan.gui.style.appearance import dwell_radii_mm, rgb, structure_colour
from brachyplan.gui.views.scene.content import Balls, Part, Surface, Tubes
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.report.dose_display import ISODOSES_PCT, dose_volume, structure_volume

DOSE = "dose"
IMPLANT = ("needles", "dwells", "picked needle", "picked dwell")
_NEEDLE_RADIUS_MM = 0.35  # thinner than life, or the needles would hide the dwell positions


def anatomy_parts(case: Case) -> dict[str, Part]:
    """Each structure, under its ROI number."""
    return {str(structure.number): _surface(structure) for structure in case.structures if structure.slabs}


def _surface(structure: Structure) -> Surface:
    opacity = 0.7 if structure.volume_cc < 3 else 0.25
    return Surface(structure_volume(structure), 0.5, structure_colour(structure), opacity)


def plan_parts(case: Case, plan: Plan, isodose_pct: int) -> dict[str, Part]:
    """The needles, the dwell positions in use, and the isodose surface unless `isodose_pct` is 0."""
    implant, used = plan.implant, plan.dwell_times_s > 0
    paths_mm = [catheter.path_mm for catheter in implant.catheters if len(catheter.path_mm) > 1]
    parts: dict[str, Part] = {
        "needles": Tubes(paths_mm, _NEEDLE_RADIUS_MM, rgb(theme.MUTED)),
        "dwells": Balls(implant.positions_mm[used], dwell_radii_mm(plan)[used], (255, 255, 255)),
    }
    if isodose_pct:
        parts[DOSE] = Surface(
            dose_volume(case, plan), isodose_pct / 100 * case.aim_gy, rgb(ISODOSES_PCT[isodose_pct]), 0.22
        )
    return parts


def pick_parts(session: Session) -> dict[str, Part]:
    """The dwell position under the crosshair, and its needle."""
    paths_mm: list[Floats] = []
    centres_mm: Floats = np.empty((0, 3))
    if session.plan and (dwell := session.dwell) is not None:
        implant = session.plan.plan.implant
        paths_mm, centres_mm = [implant.locate(dwell)[0].path_mm], implant.positions_mm[[dwell]]
    return {
        "picked needle": Tubes(paths_mm, 2 * _NEEDLE_RADIUS_MM, rgb(theme.GOLD)),
        "picked dwell": Balls(centres_mm, np.full(len(centres_mm), 2.4), rgb(theme.GOLD)),
    }
