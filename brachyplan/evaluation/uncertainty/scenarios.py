"""What may differ between the plan and the treatment: needles slip, contours shift, and the source errs."""

from dataclasses import replace

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.constraints import Uncertainty
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.polyline import lengths_mm
from brachyplan.model.implant.positions import from_the_tip

_ONWARD_MM = 50.0  # straight on from each end, further than any error


class Scenarios:
    """Draws random errors of the given sizes. Each call gives new ones."""

    def __init__(self, implant: Implant, uncertainty: Uncertainty, rng: np.random.Generator) -> None:
        self._implant, self._uncertainty, self._rng = implant, uncertainty, rng
        # All needles lie end to end on one axis, each from its tip outwards.
        self._along_mm, self._needles = np.zeros(len(implant.positions_mm)), np.zeros(len(implant.positions_mm), int)
        paths_mm, axis_mm = [], [np.zeros(1)]
        for needle, dwells in enumerate(filter(None, from_the_tip(implant))):
            at_mm, onward_mm = implant.positions_mm[dwells], _ONWARD_MM * implant.directions[dwells]
            paths_mm.append(np.vstack([at_mm[0] + onward_mm[0], at_mm, at_mm[-1] - onward_mm[-1]]))
            axis_mm.append(axis_mm[-1][-1] + 1 + lengths_mm(paths_mm[-1]))
            self._along_mm[dwells], self._needles[dwells] = axis_mm[-1][1:-1], needle
        self._axis_mm, self._path_mm = np.concatenate(axis_mm[1:]), np.vstack(paths_mm)

    def implant(self) -> Implant:
        """The implant with each needle slipped, and each dwell position off, along its path."""
        errors, rng = self._uncertainty, self._rng
        slips_mm = errors.slip_mm * rng.uniform(-1, 1, self._needles.max() + 1)[self._needles]
        along_mm = self._along_mm + slips_mm + errors.source_mm * rng.uniform(-1, 1, len(slips_mm))
        positions_mm = np.column_stack([np.interp(along_mm, self._axis_mm, axis) for axis in self._path_mm.T])
        moved = zip(self._implant.catheters, self._implant.by_catheter(positions_mm), strict=True)
        return replace(
            self._implant, catheters=tuple(replace(catheter, positions_mm=at_mm) for catheter, at_mm in moved)
        )

    def shifted_mm(self, points_mm: Floats) -> Floats:
        """One structure's (n, 3) LPS points, all shifted by one error of its contour."""
        return np.asarray(points_mm + self._uncertainty.contour_mm * self._rng.uniform(-1, 1, 3))
