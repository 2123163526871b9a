"""Where the template stands."""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.sampling import sample_points
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.template import PlacedTemplate, Template

BELOW_TARGET_MM = 50.0  # from the template's face to the nearest target; about where the perineum is
_LEFT, _ANTERIOR, _HEAD = np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, 1]])
_MOST_SHIFT_MM, _MOST_TILT_DEG = 100.0, 45.0
_POINTS = 8192


@dataclass(frozen=True)
class Placement:
    """How the template differs from its usual place. Each pair is towards the patient's left, and towards anterior."""

    shift_mm: tuple[float, float] = (0.0, 0.0)
    tilt_deg: tuple[float, float] = (0.0, 0.0)  # of the needles' tips, about the target's centre

    def __post_init__(self) -> None:
        if not all(abs(mm) <= _MOST_SHIFT_MM for mm in self.shift_mm):
            raise InputError(f"The template can be shifted by up to {_MOST_SHIFT_MM:g} mm (--template-shift-mm).")
        if not all(abs(deg) <= _MOST_TILT_DEG for deg in self.tilt_deg):
            raise InputError(f"The template can be tilted by up to {_MOST_TILT_DEG:g}° (--template-tilt-deg).")


def place_template(case: Case, implant: Implant, template: Template, placement: Placement) -> PlacedTemplate:
    """The template centred on the main target, along the implant's needles or else square to the contours."""
    if implant.catheters and len(implant.directions):
        along = implant.directions.mean(axis=0)
    else:
        along = case.main_target.axes[2]
    if abs(along @ _HEAD) < np.cos(np.radians(60)) * np.linalg.norm(along):  # the contours are not transverse
        along = _HEAD
    axes = _axes(along * np.sign(along @ _HEAD))
    axes = _axes(axes[2] + np.tan(np.radians(placement.tilt_deg)) @ axes[:2])

    rng = np.random.default_rng(0)
    local_mm = [sample_points(target, _POINTS, rng) @ axes.T for target in case.targets]
    middle_mm = (local_mm[0].min(axis=0) + local_mm[0].max(axis=0))[:2] / 2 + placement.shift_mm
    face_mm = min(points_mm[:, 2].min() for points_mm in local_mm) - BELOW_TARGET_MM
    return PlacedTemplate(template, np.r_[middle_mm, face_mm] @ axes, axes)


def _axes(along: Floats) -> Floats:
    """Unit vectors towards the left and the front that are square to `along`, and `along` itself."""
    along = along / np.linalg.norm(along)
    left = _LEFT - (_LEFT @ along) * along
    left /= np.linalg.norm(left)
    front = np.cross(left, along)
    return np.array([left, front * np.sign(front @ _ANTERIOR), along])
