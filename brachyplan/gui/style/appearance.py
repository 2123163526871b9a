"""How dose and dwell times look, in every view. Doses are in percent of the aim."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.report.colours.srgb import rgb
from brachyplan.report.dose_display import DIFFERENCE_PCT, FADED_SHARE

COLD = "#2f6bff"
DIFFERENCES_PCT: dict[float, str] = {-DIFFERENCE_PCT: "#2f6bff", 0: "#ffffff", DIFFERENCE_PCT: "#ff3b30"}
HOT_PCT = {150: "#ffb432", 200: "#ff4d4d"}
_HEATMAP_ROWS = 1024


def dwell_radii_mm(plan: Plan) -> Floats:
    """The radius with which each position is drawn. Its area follows time × source strength, to suit any source."""
    return np.asarray(np.clip(0.55 * np.sqrt(plan.dwell_times_s * plan.implant.air_kerma_strength_u / 4e4), 0.4, 3.5))


def heatmap_rgba(dose_pct: Floats, colours_by_pct: dict[float, str]) -> NDArray[np.uint8]:
    """The colour of each dose. It runs through the isodose lines' colours, and fades out around the lowest line."""
    rows = np.minimum(dose_pct / max(colours_by_pct), 1) * (_HEATMAP_ROWS - 1)
    return np.asarray(_heatmap_rows(tuple(colours_by_pct.items()))[rows.astype(int)])


@lru_cache(maxsize=2)
def _heatmap_rows(levels_pct: tuple[tuple[float, str], ...]) -> NDArray[np.uint8]:
    lowest_pct, highest_pct = levels_pct[0][0], levels_pct[-1][0]
    alphas = {FADED_SHARE * lowest_pct: 0, min(1.2 * lowest_pct, highest_pct): 255}
    return _heatmap(np.linspace(0, highest_pct, _HEATMAP_ROWS), dict(levels_pct), alphas)


def _heatmap(doses_pct: Floats | range, colours: Mapping[float, str], alphas: Mapping[float, int]) -> NDArray[np.uint8]:
    stops = np.array([rgb(colour) for colour in colours.values()])
    channels = [np.interp(doses_pct, list(colours), channel) for channel in stops.T]
    return np.column_stack([*channels, np.interp(doses_pct, list(alphas), list(alphas.values()))]).astype(np.uint8)


# A row for each whole percent.
DIFFERENCE_RGBA = _heatmap(range(-DIFFERENCE_PCT, DIFFERENCE_PCT + 1), DIFFERENCES_PCT, {-12: 255, 0: 0, 12: 255})
