"""The standard loading of an applicator, which gives the pear-shaped dose.

No published dwell pattern was found, so the even times are our own choice. The ovoids or ring held 51 % of the time on
average in the standard plans of Mohamed et al., Radiother. Oncol. 120 (2016) 480.
"""

import numpy as np

from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.implant.applicator.point_a import Applicator
from brachyplan.model.implant.applicator.shapes import is_distal, ring_circle
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.polyline import project

_VAGINAL_SHARE = 0.5
_LATERAL_SHARE = 0.7  # of a ring's half width; its front and back face the bladder and the rectum, and stay empty


def standard_loading(implant: Implant) -> Floats:
    """Each position's share of the time: even in the tandem above the vagina, even in the vaginal part, no needles."""
    applicator = Applicator.of(implant)

    def loaded(catheter: Catheter) -> Mask:
        if catheter.part is Part.RING and len(x_mm := catheter.positions_mm[:, 0]):
            circle = ring_circle(catheter)
            is_lateral = np.abs(x_mm - (x_mm.min() + x_mm.max()) / 2) >= _LATERAL_SHARE * np.ptp(x_mm) / 2
            return np.asarray(is_lateral & (circle.holds(catheter.positions_mm) if circle else True))
        if catheter.part is Part.OVOID:
            return is_distal(catheter)
        if applicator and catheter is applicator.tandem:
            return project(catheter.positions_mm, applicator.path_mm)[0] <= applicator.surface_mm
        return np.full(len(catheter.positions_mm), catheter.part is not Part.NEEDLE)

    is_loaded = np.concatenate(list(map(loaded, implant.catheters)))
    is_vaginal = implant.is_in([Part.OVOID, Part.RING])
    vaginal, others = is_loaded & is_vaginal, is_loaded & ~is_vaginal
    shares = _VAGINAL_SHARE * vaginal / max(vaginal.sum(), 1) + (1 - _VAGINAL_SHARE) * others / max(others.sum(), 1)
    return np.asarray(shares / (shares.sum() or 1))
