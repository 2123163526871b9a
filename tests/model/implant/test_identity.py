from dataclasses import replace

import numpy as np
import pytest

from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.identity import ABSENT, constraints_on, rows_in, times_on_s
from brachyplan.model.implant.implant import Catheter, Implant, Plan, Position
from brachyplan.model.implant.needles import dwell_axis, nearest_rows_in
from brachyplan.model.implant.positions import names_of, positions_named


def needle(number, x_mm, relative_mm=(0, 5, 10)):
    """Along z, with its tip at z = 0."""
    relative_mm = np.array(relative_mm, dtype=float)
    positions_mm = np.array([(x_mm, 0, -mm) for mm in relative_mm])
    directions, path_mm = np.tile([0.0, 0, 1], (len(relative_mm), 1)), np.array([(x_mm, 0, 0.0), (x_mm, 0, -50)])
    return Catheter(number, "", positions_mm, directions, relative_mm, path_mm)


def implant(*needles):
    return Implant(needles, 40_000.0, "")


WHOLE = implant(needle(1, 0), needle(2, 10), needle(3, 20))
FEWER = implant(needle(1, 0), needle(3, 20, (10, 5, 0)))  # the last also steps the other way


def test_a_position_keeps_its_identity_when_a_needle_goes():
    assert WHOLE.positions[8] == FEWER.positions[3] == Position(channel=3, relative_mm=10)
    assert rows_in(WHOLE, FEWER).tolist() == [0, 1, 2, 8, 7, 6]
    assert rows_in(FEWER, WHOLE).tolist() == [0, 1, 2, ABSENT, ABSENT, ABSENT, 5, 4, 3]


def test_times_and_constraints_follow_their_positions():
    assert times_on_s(WHOLE, Plan("", FEWER, np.arange(1.0, 7))).tolist() == [1, 2, 3, 0, 0, 0, 6, 5, 4]
    constraints = Constraints(0.5, off=(0, 4, 6), locked_s=((3, 1.0), (8, 2.0)))
    carried = constraints_on(FEWER, constraints, WHOLE)
    assert replace(carried, elsewhere=()) == Constraints(0.5, off=(0, 5), locked_s=((3, 2.0),))
    back = constraints_on(WHOLE, carried, FEWER)
    assert (sorted(back.off), dict(back.locked_s), back.elsewhere) == ([0, 4, 6], {3: 1.0, 8: 2.0}, ())


def test_a_constraint_stays_off_a_needle_of_the_same_number_in_another_place():
    moved = replace(WHOLE, catheters=tuple(replace(one, positions_mm=one.positions_mm + 5) for one in WHOLE.catheters))
    waiting = constraints_on(FEWER, Constraints(off=(4,), locked_s=((8, 2.0),)), WHOLE)
    carried = constraints_on(moved, waiting, FEWER)
    assert (moved.positions, carried.off, carried.locked_s, len(carried.elsewhere)) == (WHOLE.positions, (), (), 2)


def test_a_plan_that_numbers_or_steps_otherwise_is_matched_by_place():
    theirs = implant(needle(1, 20, (0, 4, 8)), needle(2, 40))
    assert set(rows_in(WHOLE, theirs)) == {ABSENT}
    assert nearest_rows_in(WHOLE, theirs).tolist() == [6, 7, 8, ABSENT, ABSENT, ABSENT]


@pytest.mark.parametrize(("implants", "numbers"), [((WHOLE, FEWER), [1, 2, 3]), ((FEWER, WHOLE), [1, 3, 2])])
def test_plans_on_different_needles_stand_side_by_side(implants, numbers):
    axis = dwell_axis(implants)
    places = dict(zip(implants, axis.places, strict=True))
    assert axis.numbers == numbers
    assert len(set(places[WHOLE])) == 9
    assert places[FEWER] == pytest.approx(places[WHOLE][rows_in(WHOLE, FEWER)])


def test_names_count_from_the_tip_whatever_the_order_of_the_rows():
    other = replace(FEWER, catheters=(*FEWER.catheters, needle(7, 30, (0,))))
    assert positions_named(other, " 3:1-2; 1:3,7 ") == [5, 4, 2, 6]
    assert names_of(other, [0, 2, 4, 5, 6]) == "1:1, 1:3, 3:1-2, 7"
