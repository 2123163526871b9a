"""Constraints on single positions: locking them, and checking that a run is still possible."""

from collections.abc import Collection
from dataclasses import replace

from brachyplan.evaluation.active_positions import constrained_positions
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.workspace import Workspace
from brachyplan.workflow.plans.picked_plans import IMPORTED, pick_one


def locks_s(workspace: Workspace, names: str, plan: float | str | None) -> tuple[tuple[int, float], ...]:
    """The named positions with their times in `plan`: by default the best, or without a front the imported one."""
    if not (dwells := positions_named(workspace.case.implant, names)):
        return ()
    return times_at_s(workspace, pick_one(workspace, plan or ("best" if workspace.fronts else IMPORTED)).plan, dwells)


def with_positions_as_in(constraints: Constraints, other: Constraints, dwells: Collection[int]) -> Constraints:
    """`constraints`, but those positions are switched off, locked or free as they are in `other`."""
    off = (set(constraints.off) - set(dwells)) | (set(other.off) & set(dwells))
    locked_s = [pair for pair in constraints.locked_s if pair[0] not in dwells]
    locked_s += [pair for pair in other.locked_s if pair[0] in dwells]
    return replace(constraints, off=tuple(sorted(off)), locked_s=tuple(sorted(locked_s)))


def times_at_s(workspace: Workspace, plan: Plan, dwells: list[int]) -> tuple[tuple[int, float], ...]:
    """Each of the positions with its time in `plan`, to a tenth of a second."""
    if not plan.implant.is_same_as(workspace.case.implant):
        raise InputError(
            f"{plan.label} uses other positions than the case's, so its times cannot be locked. Take another plan."
        )
    return tuple((dwell, round(float(plan.dwell_times_s[dwell]), 1)) for dwell in dwells)


def check_constraints(case: Case, constraints: Constraints) -> None:
    """Refuse constraints that no plan of the case can meet, before a run is started with them."""
    constrained_positions(case, constraints)
