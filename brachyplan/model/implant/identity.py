"""Carrying dwell times and constraints from one implant to another, by each position's identity."""

from dataclasses import replace

import numpy as np

from brachyplan.model.arrays import Floats, Indices
from brachyplan.model.implant.constraints import Constraints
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
    """The constraints with their switched-off and locked positions as rows of `implant`, less those that it lacks."""
    rows = rows_in(implant, stated_on).tolist()
    off = tuple(rows[dwell] for dwell in constraints.off if rows[dwell] != ABSENT)
    locked_s = tuple((rows[dwell], time_s) for dwell, time_s in constraints.locked_s if rows[dwell] != ABSENT)
    return replace(constraints, off=off, locked_s=locked_s)
