"""How dose, dwell times and structures look, in every view. Doses are in percent of the aim."""

import numpy as np
from numpy.typing import NDArray

from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.report.dose_display import DIFFERENCE_PCT, ISODOSES_PCT

LOWEST_PCT, HIGHEST_PCT = 40, 220  # of the heatmap
COLD = "#2f6bff"
DIFFERENCES_PCT = {-DIFFERENCE_PCT: "#2f6bff", 0: "#ffffff", DIFFERENCE_PCT: "#ff3b30"}
HOT_PCT = (150, 200)
_LEAST_BRIGHTNESS = 115


def rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return red, green, blue


def structure_colour(structure: Structure) -> tuple[int, int, int]:
    """The planning system's colour, lightened if it would be lost on a dark ground."""
    colour = np.array(structure.colour_rgb)
    brightness = colour @ [0.3, 0.59, 0.11]
    red, green, blue = colour + (255 - colour) * max(_LEAST_BRIGHTNESS - brightness, 0) / max(255 - brightness, 1)
    return round(red), round(green), round(blue)


def dwell_radii_mm(plan: Plan) -> Floats:
    """The radius with which each position is drawn. Its area follows time × source strength, to suit any source."""
    return np.asarray(np.clip(0.55 * np.sqrt(plan.dwell_times_s * plan.implant.air_kerma_strength_u / 4e4), 0.4, 3.5))


def _heatmap(doses_pct: range, colours: dict[int, str], alphas: dict[int, int]) -> NDArray[np.uint8]:
    stops = np.array([rgb(colour) for colour in colours.values()])
    channels = [np.interp(doses_pct, list(colours), channel) for channel in stops.T]
    return np.column_stack([*channels, np.interp(doses_pct, list(alphas), list(alphas.values()))]).astype(np.uint8)


# A row for each whole percent.
HEATMAP_RGBA = _heatmap(range(HIGHEST_PCT + 1), ISODOSES_PCT, {LOWEST_PCT: 0, 60: 255})
DIFFERENCE_RGBA = _heatmap(range(-DIFFERENCE_PCT, DIFFERENCE_PCT + 1), DIFFERENCES_PCT, {-12: 255, 0: 0, 12: 255})
