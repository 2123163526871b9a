"""Checks of the way from contours to indices, on shapes and doses whose DVH is known in closed form."""

import numpy as np

from brachyplan.dose.device import Device
from brachyplan.evaluation.dvh import DoseAt, dose_of_plan, structure_indices
from brachyplan.evaluation.verification.source_tables import Check, single_source
from brachyplan.model.anatomy.contours import stack_contours
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.anatomy.volume import Volume, axial_grid
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Plan
from brachyplan.model.protocol.index import parse_indices
from brachyplan.model.source import SourceModel

_TOLERANCE_PCT = 0.5
_SPACING_MM = 0.5
_CENTRE_MM = np.array([7.0, -31, 54])
_ASKEW = np.array([[1, 2, 0] / np.sqrt(5), [-4, 2, 5] / np.sqrt(45), [2 / 3, -1 / 3, 2 / 3]])
_HOTTEST = (0.05, 0.2, 0.5, 0.9, 0.95)


def closed_form_checks(device: Device) -> list[Check]:
    """The volumes and indices of three solids against their closed forms."""
    return [_shell_around_a_point_source(device), _sphere_in_a_gradient(), _askew_cone_in_a_gradient()]


def _shell_around_a_point_source(device: Device) -> Check:
    """D = Λ S t (10 mm / r)², between two spheres. The inner one is a hole in each contour."""
    inner_mm, outer_mm, strength_u, time_s, ends = 10.0, 25.0, 36_000.0, 150.0, np.array([1.0, 180.0])
    source = SourceModel("point", "", "", 1, "", (), 1.0, 0.05, ends, np.ones(2), ends, ends, np.ones((2, 2)))
    at_10_mm_gy = strength_u * time_s / 3600 / 100
    plan = Plan("", single_source(_CENTRE_MM, _ASKEW[2], strength_u), np.array([time_s]))
    volume_cc = 4 / 3 * np.pi * (outer_mm**3 - inner_mm**3) / 1000

    def dose_gy(share: float) -> float:
        return float(at_10_mm_gy * 100 / (inner_mm**3 + share * (outer_mm**3 - inner_mm**3)) ** (2 / 3))

    expected = {f"D{100 * share:g}%": dose_gy(share) for share in _HOTTEST} | {
        "D2cc": dose_gy(2 / volume_cc),
        "Dmean": at_10_mm_gy * 100 * 3 * (outer_mm - inner_mm) / (outer_mm**3 - inner_mm**3),
        "V5Gy[cc]": 4 / 3 * np.pi * ((100 * at_10_mm_gy / 5) ** 1.5 - inner_mm**3) / 1000,
    }
    shell = _structure(_sphere_mm(outer_mm) + _sphere_mm(inner_mm), np.eye(3))
    return _check(
        "A hollow sphere around a point source", shell, dose_of_plan(source, plan, device), volume_cc, expected
    )


def _sphere_in_a_gradient() -> Check:
    """The cap above the height h R holds a share (1 − h)² (2 + h) / 4 of a sphere."""
    radius_mm = 12.0
    heights = {share: 2 * np.sin(np.arcsin(1 - 2 * share) / 3) for share in _HOTTEST}
    expected = {f"D{100 * share:g}%": 20 + radius_mm * height for share, height in heights.items()}
    sphere, volume_cc = _structure(_sphere_mm(radius_mm), np.eye(3)), 4 / 3 * np.pi * radius_mm**3 / 1000
    return _check("A sphere in a dose grid", sphere, _gradient(_ASKEW[0]), volume_cc, expected | {"Dmean": 20})


def _askew_cone_in_a_gradient() -> Check:
    """Contoured on oblique planes, with the dose rising to its apex. The top h of its height holds h³ of it."""
    radius_mm, height_mm = 12.0, 24.0
    rings_mm = [_ring_mm(radius_mm * (0.5 - z_mm / height_mm), z_mm) for z_mm in _planes_mm(height_mm / 2)]
    expected = {f"D{100 * share:g}%": 20 + height_mm * (0.5 - share ** (1 / 3)) for share in _HOTTEST}
    cone, volume_cc = _structure(rings_mm, _ASKEW), np.pi * radius_mm**2 * height_mm / 3000
    expected |= {"Dmean": 20 - height_mm / 4, "V20Gy": 12.5}
    return _check("An oblique cone in a dose grid", cone, _gradient(_ASKEW[2]), volume_cc, expected)


def _check(subject: str, structure: Structure, dose_at: DoseAt, volume_cc: float, expected: dict[str, float]) -> Check:
    values = structure_indices(structure, dose_at, parse_indices(";".join(expected)), aim_gy=1).values
    labels, computed = ("Volume", *expected), np.array([structure.volume_cc, *values.values()], dtype=float)
    exact = np.array([volume_cc, *expected.values()])
    return Check(subject, "its closed form", labels, exact, computed, _TOLERANCE_PCT)


def _gradient(direction: Floats) -> DoseAt:
    """20 Gy at the centre, rising by 1 Gy a mm, on a grid of 2 mm."""
    grid = axial_grid(_CENTRE_MM + np.array([[-20], [20]]), 2.0)
    doses_gy = 20 + (grid.points_mm() - _CENTRE_MM) @ direction
    return Volume("", "RTDOSE", grid, doses_gy.reshape(grid.shape)).values_at


def _planes_mm(half_height_mm: float) -> Floats:
    return np.arange(-half_height_mm + _SPACING_MM / 2, half_height_mm, _SPACING_MM)


def _ring_mm(radius_mm: float, z_mm: float) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    return np.column_stack([radius_mm * np.cos(angles), radius_mm * np.sin(angles), np.full(len(angles), z_mm)])


def _sphere_mm(radius_mm: float) -> list[Floats]:
    return [_ring_mm((radius_mm**2 - z_mm**2) ** 0.5, z_mm) for z_mm in _planes_mm(radius_mm)]


def _structure(rings_mm: list[Floats], axes: Floats) -> Structure:
    stack = stack_contours("", [_CENTRE_MM + ring_mm @ axes for ring_mm in rings_mm])
    return Structure(0, "", (0, 0, 0), stack.axes, stack.slabs(_SPACING_MM))
