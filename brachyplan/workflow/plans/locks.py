"""Constraints on single positions: locking them, and checking that a run is still possible."""

from collections.abc import Collection
from dataclasses import replace

from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.identity import ABSENT, rows_in
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.implant.positions import names_of, positions_named
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.plans.picked_plans import IMPORTED, pick_one


def locks_s(
    workspace: Workspace, names: str, plan: float | str | None, implant: Implant | None = None
) -> tuple[tuple[int, float], ...]:
    """The named positions with their times in `plan`: by default the best, or without a front the imported one.

    The positions are those of `implant`, by default the case's.
    """
    if not (dwells := positions_named(implant or workspace.case.implant, names)):
        return ()
    picked = pick_one(workspace, plan or ("best" if workspace.fronts else IMPORTED))
    return times_at_s(workspace, picked.plan, dwells, implant)


def with_positions_as_in(constraints: Constraints, other: Constraints, dwells: Collection[int]) -> Constraints:
    """`constraints`, but those positions are switched off, locked or free as they are in `other`."""
    off = (set(constraints.off) - set(dwells)) | (set(other.off) & set(dwells))
    locked_s = [pair for pair in constraints.locked_s if pair[0] not in dwells]
    locked_s += [pair for pair in other.locked_s if pair[0] in dwells]
    return replace(constraints, off=tuple(sorted(off)), locked_s=tuple(sorted(locked_s)))


def times_at_s(
    workspace: Workspace, plan: Plan, dwells: list[int], implant: Implant | None = None
) -> tuple[tuple[int, float], ...]:
    """Each of those rows of `implant`, by default the case's, with its time in `plan` to a tenth of a second."""
    implant = implant or workspace.case.implant
    rows = rows_in(plan.implant, implant)
    if absent := [dwell for dwell in dwells if rows[dwell] == ABSENT]:
        raise InputError(
            f"{plan.label} is on other positions, and has no time to lock at {names_of(implant, absent)}. Take another "
            "plan (--lock-from)."
        )
    return tuple((dwell, round(float(plan.dwell_times_s[rows[dwell]]), 1)) for dwell in dwells)


def check_constraints(case: Case, constraints: Constraints) -> None:
    """Refuse constraints that no plan of the case can meet, before a run is started with them."""
    if case.implant.catheters:  # a pre-plan has no positions to check yet
        constrained_positions(case, constraints)
