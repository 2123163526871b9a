"""EQD2 of pulses, between which repair is incomplete."""

import numpy as np
import pytest

from brachyplan.model.implant.pulses import Pulses
from brachyplan.model.protocol.course import Course, Eqd2


@pytest.mark.parametrize(("alpha_beta_gy", "expected_gy"), [(10, 25.01), (3, 26.42)])
def test_forty_hourly_pulses_of_0_6_gy(alpha_beta_gy, expected_gy):
    pulses = Pulses(40, 3600)
    assert pulses.unrepaired(1.5) == pytest.approx(3.175, abs=5e-4)
    assert Eqd2(Course(fractions=1), alpha_beta_gy, 0, pulses).total_gy(24.0) == pytest.approx(expected_gy, abs=5e-3)


@pytest.mark.parametrize(("count", "hours", "half_time_h"), [(1, 1, 1.5), (2, 0.5, 4), (43, 1, 1.5), (20, 3, 0.5)])
def test_it_is_the_sum_over_all_pairs_of_pulses_and_the_closed_form(count, hours, half_time_h):
    pulses, pulse_gy, starts_h = Pulses(count, hours * 3600), 0.7, hours * np.arange(count)
    pairs_gy2 = pulse_gy**2 * (0.5 ** (abs(starts_h[:, None] - starts_h) / half_time_h)).sum()
    of_one_gy = (3 * count * pulse_gy + pairs_gy2) / (2 + 3)
    eqd2 = Eqd2(Course(45, 25, 2, repair_half_time_h=half_time_h), 3, 4.0, pulses)
    assert eqd2.total_gy(count * pulse_gy) == pytest.approx(43.2 + 4 + 2 * of_one_gy)
    assert eqd2.fraction_gy(43.2 + 4 + 2 * of_one_gy) == pytest.approx(count * pulse_gy)

    left = 2 ** (-hours / half_time_h)
    closed = 2 / count * left / (1 - left) * (count - (1 - left**count) / (1 - left))
    assert pulses.unrepaired(half_time_h) == pytest.approx(closed)
