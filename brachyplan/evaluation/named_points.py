"""The dose at each of a case's named points, with or without a criterion."""

import numpy as np

from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan


def named_point_doses_gy(case: Case, plan: Plan) -> list[float]:
    """The dose of one fraction at each of `case.points`, straight from the TG-43 formula."""
    if not case.points:
        return []
    positions_mm = np.array([point.position_mm for point in case.points])
    return list(map(float, point_doses_gy(case.source, plan, positions_mm)))
