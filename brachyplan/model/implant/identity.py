"""Carrying dwell times and constraints from one implant to another, by each position's identity."""

from dataclasses import replace

import numpy as np

from brachyplan.model.arrays import Floats, Indices
from brachyplan.model.implant.constraints import Constraints, HeldPosition
from brachyplan.model.implant.implant import Implant, Plan

ABSENT = -1  # in place of a row
SAME_PLACE_MM = 1.0


def rows_in(implant: Implant, other: Implant) -> Indices:
    """For each position of `other`, its row in `implant`, or `ABSENT`.

    A position with the same identity in another place is absent: its needle was moved, or is numbered otherwise.
    """
    if other.is_same_as(implant):
        return np.arange(len(implant.positions))
    if not implant.positions:
        return np.full(len(other.positions), ABSENT)
    row_of = {position: row for row, position in enumerate(implant.positions)}
    rows = np.array([row_of.get(position, ABSENT) for position in other.positions], dtype=int)
    is_in_place = np.linalg.norm(implant.positions_mm[rows] - other.positions_mm, axis=1) <= SAME_PLACE_MM
    return np.where(is_in_place, rows, ABSENT)


def times_on_s(implant: Implant, plan: Plan) -> Floats:
    """The plan's dwell time at each position of `implant`; 0 where its own implant has no such position."""
    rows = rows_in(plan.implant, implant)
    return np.where(rows == ABSENT, 0.0, plan.dwell_times_s[rows])


def constraints_on(implant: Implant, constraints: Constraints, stated_on: Implant) -> Constraints:
    """The constraints with their switched-off and locked positions as rows of `implant`.

    Those that it lacks go to `elsewhere`, so carrying the result back loses nothing.
    """
    rows = rows_in(implant, stated_on).tolist()
    stated = [*((dwell, None) for dwell in constraints.off), *constraints.locked_s]
    found = [(rows[dwell], _held(stated_on, dwell, time_s)) for dwell, time_s in stated]
    found += [(_row_of(implant, held), held) for held in constraints.elsewhere]
    return replace(
        constraints,
        off=tuple(row for row, held in found if row != ABSENT and held.time_s is None),
        locked_s=tuple((row, held.time_s) for row, held in found if row != ABSENT and held.time_s is not None),
        elsewhere=tuple(sorted((held for row, held in found if row == ABSENT), key=lambda held: held.place_mm)),
    )


def _held(implant: Implant, dwell: int, time_s: float | None) -> HeldPosition:
    return HeldPosition(implant.positions[dwell], tuple(implant.positions_mm[dwell].tolist()), time_s)


def _row_of(implant: Implant, held: HeldPosition) -> int:
    near = np.flatnonzero(np.linalg.norm(implant.positions_mm - held.place_mm, axis=1) <= SAME_PLACE_MM).tolist()
    return next((row for row in near if implant.positions[row] == held.position), ABSENT)
