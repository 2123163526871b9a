import numpy as np
import pytest

from brachyplan.planning.problem.dwell_limits import DwellLimits, capped


@pytest.mark.parametrize("ratio", [1, 2.5, 8])
def test_the_cap_holds_before_and_after_rounding(ratio):
    times_s = np.random.default_rng(0).lognormal(0, 2, (20, 100))
    cut_s = capped(times_s, ratio)
    assert cut_s.max(axis=1) == pytest.approx(ratio * cut_s.mean(axis=1))
    rounded_s = DwellLimits(ratio).deliverable(cut_s * 5 / cut_s.mean(axis=1, keepdims=True))
    assert np.all(rounded_s.max(axis=1) <= ratio * rounded_s.mean(axis=1) + 1e-6)
    assert rounded_s.mean(axis=1) == pytest.approx(5, abs=0.11)
