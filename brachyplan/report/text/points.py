"""What is to be said beside a point's dose."""

from collections.abc import Iterable

import numpy as np

from brachyplan.model.anatomy.points import NamedPoint
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Plan

BESIDE_MM = 8.0  # nearer than this, a source's dose changes by over a quarter with each millimetre


def beside_source_note(plan: Plan, points: Iterable[NamedPoint]) -> str:
    """A sentence on those of the points that lie within `BESIDE_MM` of a loaded position; empty if none does."""
    implant, loaded, beside = plan.implant, np.flatnonzero(plan.dwell_times_s > 0), []
    for point in dict.fromkeys(points) if len(loaded) else ():
        distances_mm = np.linalg.norm(implant.positions_mm[loaded] - point.position_mm, axis=1)
        if distances_mm.min() < BESIDE_MM:
            channel = channel_name(implant, implant.catheters[implant.needles[loaded[distances_mm.argmin()]]], "needle")
            beside.append(f"{point.name} is {distances_mm.min():.1f} mm from {channel}")
    return f"Beside a loaded position, a point's dose is high and says little: {'; '.join(beside)}." if beside else ""
