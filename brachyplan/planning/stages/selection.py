"""Choosing among a run's candidates, on many more points than a search sees at once, so that luck does not decide."""

from collections.abc import Sequence

import moocore
import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.planning.front.curve import along
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.goals import LEAST_LCI_PCT
from brachyplan.planning.problem.search_points import SearchPoints

_CLEAR_GAIN_PCT = 0.05  # of LSI; a smaller one is noise, and not worth a jump between neighbouring plans
_TURNS = 3
_BROKEN_PCT = 100.0
_PLANS_OF_A_CURVE = 24
_LSI_SPAN_PCT = 30.0  # below the best, over which curves are compared


def best_at_levels(
    points: SearchPoints, blocks: int, levels_pct: Floats, shapes: Floats | None, rivals: Floats, limits: DwellLimits
) -> Floats:
    """For each level its own row of `shapes`, scaled to it, unless one of the `rivals` then spares clearly more."""
    goals = points.goals
    times_s: Floats = np.empty((len(levels_pct), points.positions))
    lsi_pct: Floats = np.full(len(levels_pct), -np.inf)
    if shapes is not None:
        scale, lsi_pct = goals.scale_and_lsi(points.rising_doses(shapes, blocks), levels_pct)
        times_s = (
            at_levels_s(points, limits, shapes, levels_pct, blocks) if limits.is_absolute else shapes * scale[:, None]
        )
    if len(rivals):
        scale, rival_lsi_pct = goals.scale_and_lsi(points.rising_doses(rivals, blocks), levels_pct[:, None])
        if limits.is_absolute:  # a rival that breaks them once it is scaled is the last resort
            rival_lsi_pct -= _BROKEN_PCT * np.array([limits.violation(rivals * row[:, None]) for row in scale])
        best = rival_lsi_pct.argmax(axis=1)
        wins = np.flatnonzero(rival_lsi_pct.max(axis=1) > lsi_pct + _CLEAR_GAIN_PCT)
        times_s[wins] = rivals[best[wins]] * scale[wins, best[wins], None]
    return times_s


def at_levels_s(points: SearchPoints, limits: DwellLimits, shapes: Floats, levels_pct: Floats, blocks: int) -> Floats:
    """Scaling breaks limits in seconds, and mending those changes the level, so the two take turns."""
    for _ in range(_TURNS):
        scale = points.goals.scale_and_lsi(points.rising_doses(shapes, blocks), levels_pct)[0]
        shapes = limits.within(shapes * scale[:, None])
    return shapes


def best_curve(points: SearchPoints, blocks: int, curves: Sequence[Floats], limits: DwellLimits) -> Floats:
    """The control points whose plans have the largest hypervolume. The first keep their place unless clearly beaten."""
    if len(curves) == 1:
        return curves[0]
    places = np.linspace(0, 1, _PLANS_OF_A_CURVE)
    fronts = [
        points.goals.margins_pct(points.rising_doses(limits.within(along(curve, places)), blocks)) for curve in curves
    ]
    reference = (LEAST_LCI_PCT, max(front[:, 1].max() for front in fronts) - _LSI_SPAN_PCT)
    hypervolumes = [moocore.hypervolume(front, ref=reference, maximise=True) for front in fronts]
    hypervolumes[0] += _CLEAR_GAIN_PCT * np.ptp(fronts[0][:, 0])
    return curves[int(np.argmax(hypervolumes))]
