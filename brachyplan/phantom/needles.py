"""An implant for a phantom: needles through a perineal template, mostly around the gland's edge."""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.polyline import lengths_mm, points_at, towards_start
from brachyplan.phantom.anatomy import Anatomy

_STEP_MM = 2.5
_TIP_TO_FIRST_DWELL_MM = 5.0
_TEMPLATE_BELOW_APEX_MM = 45.0


def insert_needles(anatomy: Anatomy, count: int, rng: np.random.Generator) -> tuple[Catheter, ...]:
    """`count` needles: a ring near the gland's edge, and four or six around the urethra."""
    # From 0, a textbook implant, to 1: a narrow pubic arch crowds the needles, and they stop short of the base.
    difficulty = rng.uniform()
    inner = 4 if count < 18 else 6
    outer_angles = (np.arange(count - inner) + 0.5) / (count - inner) * 2 * np.pi
    # No needle goes straight behind or in front of the urethra.
    inner_angles = np.radians([65, 135, 225, 295] if inner == 4 else [50, 100, 150, 210, 260, 310])
    angles = np.r_[outer_angles, inner_angles]
    reach = np.r_[np.full(count - inner, 0.82 - 0.18 * difficulty), np.full(inner, 0.46)]
    y_mm = -reach * np.cos(angles) * anatomy.half_depth_mm
    x_mm = reach * np.sin(angles) * anatomy.half_width_mm * (1 + 0.14 * y_mm / anatomy.half_depth_mm)
    holes_mm = np.c_[x_mm, y_mm] + rng.normal(0, 0.6 + 1.8 * difficulty, (count, 2))
    order = np.lexsort((holes_mm[:, 0], np.round(holes_mm[:, 1] / 8)))
    short_mm = rng.uniform(-2, 2 + 11 * difficulty, count)
    return tuple(
        _needle(anatomy, number, holes_mm[index], short_mm[index], rng) for number, index in enumerate(order, start=1)
    )


def _needle(anatomy: Anatomy, number: int, hole_mm: Floats, short_mm: float, rng: np.random.Generator) -> Catheter:
    """A slightly tilted and bent needle, pushed to the prostate's base, or into the vesicles where it meets them."""
    z_mm = np.arange(anatomy.half_length_mm + 20, -anatomy.half_length_mm - _TEMPLATE_BELOW_APEX_MM, -0.25)
    tilt, bend = rng.normal(0, 0.02, 2) + hole_mm * 0.002, rng.normal(0, 4e-4, 2)
    line_mm = np.c_[hole_mm + np.outer(z_mm, tilt) + np.outer(z_mm**2, bend), z_mm]
    in_target = np.minimum(anatomy.prostate(*line_mm.T), anatomy.vesicles(*line_mm.T) - 2) < 1
    top_mm = z_mm[in_target].max(initial=0) - short_mm
    line_mm = line_mm[z_mm <= top_mm + _TIP_TO_FIRST_DWELL_MM]

    return catheter_along(number, f"Needle {number}", line_mm, top_mm + anatomy.half_length_mm + 6, path_points=20)


def catheter_along(number: int, name: str, line_mm: Floats, span_mm: float, path_points: int) -> Catheter:
    """A catheter along the (n, 3) line, which starts at the tip. Its dwell positions cover `span_mm` of it."""
    from_tip_mm = np.arange(0, span_mm + 1e-6, _STEP_MM)
    along_mm = from_tip_mm + _TIP_TO_FIRST_DWELL_MM
    path_mm = points_at(line_mm, np.linspace(0, lengths_mm(line_mm)[-1], path_points))
    return Catheter(number, name, points_at(line_mm, along_mm), towards_start(line_mm, along_mm), from_tip_mm, path_mm)
