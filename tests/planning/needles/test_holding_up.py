from dataclasses import replace

import numpy as np
import pytest

from brachyplan.dose.sampling import sample_points
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.needles import holding_up
from brachyplan.planning.needles.holding_up import DisplacedChoice
from brachyplan.planning.needles.layouts import Layouts, Trial
from brachyplan.planning.needles.request import pool_for
from brachyplan.workflow.plans.needles import needle_request


class Hills:
    """Layouts of one needle, whose LSI is a peak, less a curvature times the squared shift, on a steep slope.

    Over a disc of radius r, its mean is peak - curvature × r² / 2.
    """

    def __init__(self, pool, hills):
        self.pool, self._hills = pool, hills

    def tried(self, layout, start=None, seed=0, shifts_mm=None):
        peak_pct, curvature = self._hills[layout[0]]
        shift_mm = shifts_mm[layout[0]] if shifts_mm else np.zeros(3)
        return Trial(layout, np.ones(1), peak_pct - curvature * shift_mm @ shift_mm + 50 * shift_mm[0])


@pytest.fixture(scope="module")
def pool(two_roles):
    return pool_for(two_roles, two_roles.implant, needle_request(1)).implant


def winner_among(layouts, count, most_mm, seed=0, **options):
    plain, *rivals = (layouts.tried((needle,)) for needle in range(count))
    return DisplacedChoice(layouts, (), most_mm, np.random.default_rng(seed), **options).winner(plain, rivals).layout


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("most_mm", "best"), [(0.3, 0), (2, 8), (10, 9)])
def test_the_further_needles_miss_the_flatter_is_the_layout_that_wins(pool, most_mm, best, seed):
    hills = Hills(pool, [(5, 1), *[(4.8, 1)] * 7, (4.5, 0.1), (3, 0)])
    assert winner_among(hills, 10, most_mm, seed) == (best,)


def test_a_race_that_is_stopped_keeps_the_plain_winner(pool):
    hills, answers = Hills(pool, [(5, 1), (4.5, 0.1)]), iter([False] * 40)
    assert winner_among(hills, 2, 2) == (1,)
    assert winner_among(hills, 2, 2, should_stop=lambda: next(answers, True)) == (0,)


def test_needles_that_are_in_beat_the_same_needles_that_have_yet_to_land(two_roles, pool, monkeypatch):
    monkeypatch.setattr(holding_up, "FINAL_PAIRS", 3)
    proposed = [needle for needle in pool.catheters if needle.hole in ("C3", "E3", "C5", "E5", "D3")]
    landed = [replace(needle, hole="", number=100 + needle.number) for needle in proposed]
    case, rng = two_roles.with_implant(replace(pool, catheters=(*proposed, *landed))), np.random.default_rng(0)
    layouts = Layouts(case, RunSettings(), rng)
    moving, fixed = (layouts.tried(half.tolist(), None, 0) for half in np.arange(2 * len(landed)).reshape(2, -1))
    assert moving.lsi_pct == pytest.approx(fixed.lsi_pct)
    choice = DisplacedChoice(layouts, (), 5, rng)
    assert choice.winner(moving, [fixed]).layout == fixed.layout
    assert choice.winner(fixed, [moving]) is fixed


def test_a_position_that_lands_in_the_urethra_gets_no_time(two_roles, pool):
    rng, urethra = np.random.default_rng(0), two_roles.roles["urethra"]
    pool = replace(pool, catheters=pool.catheters[::8])
    layouts, needle = Layouts(two_roles.with_implant(pool), RunSettings(), rng), pool.catheters[3]
    shift_mm = np.median(sample_points(urethra, 200, rng), axis=0) - needle.positions_mm.mean(axis=0)
    is_inside = urethra.contains(needle.positions_mm + shift_mm)
    planned = layouts.tried(range(len(pool.catheters)), None, 0)
    moved = layouts.tried(planned.layout, planned, 0, {3: shift_mm})
    planned_times, moved_times = (pool.by_catheter(trial.times[0])[3][is_inside] for trial in (planned, moved))
    assert planned_times.any()
    assert not moved_times.any()
