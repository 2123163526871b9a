import numpy as np
import pytest

from brachyplan.evaluation.active_positions import active_positions
from tests.support import objectives


def test_the_search_sees_the_sparing_that_fresh_points_show(planned, search_points):
    """Leaving out the cool part of an organ must not hide any dose from the search."""
    plans = planned.front.plans[::20]
    times_s = np.array([scored.plan.dwell_times_s[active_positions(planned.case)] for scored in plans])
    scale, lsi_pct = search_points.goals.scale_and_lsi(search_points.rising_doses(times_s, 32), objectives(plans)[:, 0])
    assert scale == pytest.approx(1, abs=0.01)
    assert lsi_pct == pytest.approx(objectives(plans)[:, 1], abs=1)
