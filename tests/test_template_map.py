import numpy as np
import pytest
import shapely

from brachyplan.catalog.templates import load_template
from brachyplan.model.implant.template import PlacedTemplate
from brachyplan.report.template_map import projected_outlines_mm
from tests.support import sphere


@pytest.mark.parametrize("tilt_deg", [0, 30, 90])
def test_a_sphere_projects_to_its_great_circle_from_any_side(tilt_deg):
    sin, cos = np.sin(np.radians(tilt_deg)), np.cos(np.radians(tilt_deg))
    axes = np.array([[cos, 0, -sin], [0, -1, 0], [sin, 0, cos]])
    placed = PlacedTemplate(load_template(), np.array([1.0, 2, -60]), axes)
    [outline_mm] = projected_outlines_mm(sphere(10, (4, -3, 5), spacing_mm=1), placed)
    disc = shapely.Polygon(outline_mm)
    assert disc.area == pytest.approx(np.pi * 100, rel=0.04)
    assert disc.centroid.coords[0] == pytest.approx((3 * cos - 65 * sin, 5), abs=0.1)
