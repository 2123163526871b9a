"""The TG-43 2D line-source formalism in plain NumPy: the definition that the fast kernel is tested against.

Rivard et al., Med. Phys. 31 (2004) 633; Perez-Calatayud et al., Med. Phys. 39 (2012) 2904.
"""

import numpy as np

from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.source import SourceModel

REFERENCE_R_MM = 10.0
GY_PER_S_PER_CGY_PER_H = 0.01 / 3600
# The formula is singular on the active core. Inside the capsule, the dose is that on its surface.
CAPSULE_RADIUS_MM = 0.45
_ENTRIES_AT_ONCE = 1 << 16


def dose_rate_per_u(source: SourceModel, along_mm: Floats, away_mm: Floats) -> Floats:
    """The dose rate in cGy/(h U) at a distance along the source's axis (towards its tip) and away from it."""
    length_mm = source.active_length_mm
    beyond_core_mm = np.maximum(np.abs(along_mm) - length_mm / 2, 0)
    away_mm = np.maximum(away_mm, np.sqrt(np.maximum(CAPSULE_RADIUS_MM**2 - beyond_core_mm**2, 1e-12)))
    r_mm = np.hypot(along_mm, away_mm)
    theta_deg = np.degrees(np.arctan2(away_mm, along_mm))
    geometry = _geometry(along_mm, away_mm, length_mm) / _geometry(np.array(0.0), np.array(REFERENCE_R_MM), length_mm)
    return (
        source.dose_rate_constant_cgy_per_h_u * geometry * _radial(source, r_mm) * _anisotropy(source, r_mm, theta_deg)
    )


def dose_rate_matrix(source: SourceModel, implant: Implant, points_mm: Floats) -> Floats:
    """The dose rates in Gy/s, as (dwell positions, points), at (n, 3) LPS points. In PDR they add all pulses."""
    rates = np.empty((len(implant.positions_mm), len(points_mm)))
    step = max(_ENTRIES_AT_ONCE // len(rates), 1)
    for first in range(0, len(points_mm), step):
        offsets_mm = points_mm[first : first + step] - implant.positions_mm[:, None]
        along_mm = np.einsum("dpk,dk->dp", offsets_mm, implant.directions)
        away_mm = np.sqrt(np.maximum(np.einsum("dpk,dpk->dp", offsets_mm, offsets_mm) - along_mm**2, 0))
        rates[:, first : first + step] = dose_rate_per_u(source, along_mm, away_mm)
    rates *= implant.strength_of_all_pulses_u * GY_PER_S_PER_CGY_PER_H
    return rates


def point_doses_gy(source: SourceModel, plan: Plan, points_mm: Floats) -> Floats:
    """The plan's dose at each of (n, 3) LPS points, straight from the formula."""
    parts = np.array_split(points_mm, len(points_mm) // 4096 + 1)
    return np.concatenate([plan.dwell_times_s @ dose_rate_matrix(source, plan.implant, part) for part in parts])


def _geometry(along_mm: Floats, away_mm: Floats, length_mm: float) -> Floats:
    """G_L = β / (L r sin θ), with β the angle that the core subtends. On the axis it tends to 1 / (r² − L²/4)."""
    beta = np.arctan2(length_mm * away_mm, along_mm**2 + away_mm**2 - length_mm**2 / 4)
    return np.asarray(beta / (length_mm * away_mm))


def _radial(source: SourceModel, r_mm: Floats) -> Floats:
    """The radial dose function g_L: linear between its radii, constant below them, extrapolated above them."""
    radii_mm, values = source.radial_r_mm, source.radial_dose
    slope = (values[-1] - values[-2]) / (radii_mm[-1] - radii_mm[-2])
    return np.asarray(np.maximum(np.interp(r_mm, radii_mm, values) + slope * np.maximum(r_mm - radii_mm[-1], 0), 0))


def _anisotropy(source: SourceModel, r_mm: Floats, theta_deg: Floats) -> Floats:
    """The 2D anisotropy function F: bilinear inside the table, and the nearest value outside it."""
    table = source.anisotropy
    row = np.interp(theta_deg, source.anisotropy_theta_deg, np.arange(table.shape[0]))
    column = np.interp(r_mm, source.anisotropy_r_mm, np.arange(table.shape[1]))
    i, j = np.minimum(row.astype(int), table.shape[0] - 2), np.minimum(column.astype(int), table.shape[1] - 2)
    down, right = row - i, column - j
    near = table[i, j] * (1 - right) + table[i, j + 1] * right
    far = table[i + 1, j] * (1 - right) + table[i + 1, j + 1] * right
    return np.asarray(near * (1 - down) + far * down)
