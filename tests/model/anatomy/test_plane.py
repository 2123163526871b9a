import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

from brachyplan.model.anatomy.plane import Plane
from tests.support import circle, structure_of


@pytest.mark.parametrize("tilt_deg", [0, 3, 45, 80, 90])
def test_any_cut_through_a_hollow_ball_is_a_ring_of_the_right_size(tilt_deg):
    centre_mm = np.array([5.0, -30, 12])
    shells = [circle(np.sqrt(r**2 - z**2), z) for r in (20, 10) for z in np.arange(-19.75, 20, 0.5) if abs(z) < r]
    rotation = Rotation.from_euler("xz", [tilt_deg, 25], degrees=True)
    structure = structure_of([rotation.apply(shell) + centre_mm for shell in shells])
    rings = Plane.through(np.eye(3)[:2], centre_mm + np.array([0, 0, 6.1])).outlines_mm(structure)
    outer, inner = sorted(map(shapely.Polygon, rings), key=lambda ring: -ring.area)[:2]
    assert (outer.area, inner.area) == pytest.approx(np.pi * (np.array([400, 100]) - 6.1**2), rel=0.04)
    assert outer.centroid.coords[0] == pytest.approx(centre_mm[:2], abs=0.1)


@pytest.mark.parametrize("axes", [[0, 1], [1, 2]])
def test_a_plane_that_misses_shows_nothing(axes):
    structure = structure_of([circle(5, z) for z in (0, 2)])
    assert Plane.through(np.eye(3)[axes], np.full(3, 50.0)).outlines_mm(structure) == []
