"""The parts of the 3D scene, by name."""

import numpy as np

from brachyplan.gui.display import Display
from brachyplan.gui.session import Session
from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.gui.style.appearance import dwell_radii_mm
from brachyplan.gui.views.scene.content import Balls, Part, Surface, Tubes
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.report.colours.srgb import Rgb, rgb
from brachyplan.report.dose_display import dose_volume, structure_volume

DOSE = "dose"
IMPLANT = ("needles", "dwells", "proposed needles", "proposed dwells", "picked needle", "picked dwell")
_NEEDLE_RADIUS_MM = 0.35  # thinner than life, or the needles would hide the dwell positions
_DASH_MM = 2.5


def anatomy_parts(case: Case, display: Display) -> dict[str, Part]:
    """Each structure, under its ROI number."""
    return {
        str(structure.number): _surface(structure, display.colour_of(structure))
        for structure in case.structures
        if structure.slabs
    }


def _surface(structure: Structure, colour: Rgb) -> Surface:
    opacity = 0.7 if structure.volume_cc < 3 else 0.25
    return Surface(structure_volume(structure), 0.5, colour, opacity)


def plan_parts(case: Case, plan: Plan, isodose: tuple[float, str] | None) -> dict[str, Part]:
    """The needles, the dwell positions in use, and the surface of an `isodose`: percent of the aim, and a colour.

    Proposed needles are dashed, and have a colour of their own.
    """
    implant, used, radii_mm = plan.implant, plan.dwell_times_s > 0, dwell_radii_mm(plan)
    is_proposed = np.array([bool(catheter.hole) for catheter in implant.catheters])[implant.needles]
    paths_mm = [catheter.path_mm for catheter in implant.catheters if len(catheter.path_mm) > 1 and not catheter.hole]
    dashes_mm = [dash_mm for needle in implant.proposed_catheters for dash_mm in _dashes_mm(needle.path_mm)]
    real, proposed = used & ~is_proposed, used & is_proposed
    parts: dict[str, Part] = {
        "needles": Tubes(paths_mm, _NEEDLE_RADIUS_MM, rgb(theme.MUTED)),
        "dwells": Balls(implant.positions_mm[real], radii_mm[real], (255, 255, 255)),
        "proposed needles": Tubes(dashes_mm, _NEEDLE_RADIUS_MM, rgb(theme.PROPOSED)),
        "proposed dwells": Balls(implant.positions_mm[proposed], radii_mm[proposed], rgb(theme.PROPOSED)),
    }
    if isodose:
        level_pct, colour = isodose
        parts[DOSE] = Surface(dose_volume(case, plan, level_pct), level_pct / 100 * case.aim_gy, rgb(colour), 0.22)
    return parts


def _dashes_mm(path_mm: Floats) -> list[Floats]:
    """The two ends of each dash along a straight needle."""
    dashes = int(np.linalg.norm(path_mm[-1] - path_mm[0]) / (2 * _DASH_MM)) + 1
    return list(np.linspace(path_mm[0], path_mm[-1], 2 * dashes).reshape(dashes, 2, 3))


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
