"""Changing one plan by hand. Each change gives a new draft, so that undoing is going back to an earlier one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brachyplan.dose.tg43 import dose_rate_matrix
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.indices import dose_of
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.implant.positions import names_of, needle_of
from brachyplan.model.names import capitalised
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.planning.problem.dwell_limits import DwellLimits

EDITED = ", edited"
LONGEST_S = 3600.0
_PULLED_POSITIONS = 8


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan that is being edited. `dwells` are indices of the implant's positions."""

    plan: Plan
    constraints: Constraints  # of the run that it came from, with the positions that are now off or locked
    max_dwell_ratio: float
    slack_pct: float = 0.0  # of LSI, that a repair gives up for the second level
    touched: frozenset[int] = frozenset()  # the positions that were set one by one
    base: Plan | None = None  # as it was before those were

    def with_times(self, dwells: Sequence[int], times_s: Floats | float, what: str) -> "Draft":
        """The draft with new times at `dwells`, and `what` among its edits. Only the least and most time still bind."""
        new_s = np.broadcast_to(times_s, len(dwells))
        if not np.all((new_s >= 0) & (new_s <= LONGEST_S)):
            raise InputError(f"{what} would give an impossible dwell time. Keep times from 0 to {LONGEST_S:g} s.")
        limits = DwellLimits(constraints=Constraints(self.constraints.min_dwell_s, self.constraints.max_dwell_s))
        all_s = limits.deliverable(self.plan.dwell_times_s[None])[0]
        all_s[list(dwells)] = limits.deliverable(new_s[None])[0]
        label = self.plan.label if self.plan.edits else self.plan.label + EDITED
        plan = Plan(label, self.plan.implant, all_s, edits=(*self.plan.edits, what))
        return replace(self, plan=plan, touched=self.touched | set(dwells), base=self.base or self.plan)

    def with_time(self, dwells: Sequence[int], time_s: float) -> "Draft":
        """The draft with the same time at each of `dwells`."""
        return self.with_times(dwells, time_s, f"{names_of(self.plan.implant, dwells)} set to {time_s:.1f} s")

    def switched_off(self, dwells: Sequence[int]) -> "Draft":
        """The draft with no time at `dwells`. A plan that has none there stays as it is."""
        if not self.plan.dwell_times_s[list(dwells)].any():
            return self
        return self.with_times(dwells, 0, f"{positions_title(self.plan.implant, dwells)} switched off")

    def free_among(self, dwells: Sequence[int]) -> list[int]:
        """Those of `dwells` that are neither switched off nor locked. It is an error if there is none."""
        held = {*self.constraints.off, *dict(self.constraints.locked_s)}
        if not (free := [dwell for dwell in dwells if dwell not in held]):
            title = capitalised(positions_title(self.plan.implant, dwells))
            raise InputError(f"{title} is switched off or locked. Free it first.")
        return free

    def scaled(self, dwells: Sequence[int], factor: float) -> "Draft":
        """The draft with the times at `dwells` multiplied by `factor`."""
        what = f"{names_of(self.plan.implant, dwells)} scaled by {factor:.3g}"
        return self.with_times(dwells, factor * self.plan.dwell_times_s[list(dwells)], what)

    def scaled_whole(self, factor: float, what: str = "") -> "Draft":
        """The draft with all times multiplied. That sets the coverage which a repair keeps to, and pins no time."""
        times_s = factor * self.plan.dwell_times_s
        plan = self.with_times(range(len(times_s)), times_s, what or f"all scaled by {factor:.3g}").plan
        base = self.base and replace(self.base, dwell_times_s=factor * self.base.dwell_times_s)
        return replace(self, plan=plan, base=base)

    def normalised(self, case: Case, goal: Criterion, rising_gy: Floats, name: str = "") -> "Draft":
        """The draft scaled until an index equals `goal`'s limit. `rising_gy` are its sorted doses in that structure.

        For `Dpoint` they are the doses at one or more points, whose mean counts. `name` stands in for the role's.
        """
        volume_cc = case.roles[goal.role].volume_cc if goal.is_of_structure else np.nan
        now_gy = dose_of(goal.dose_index, rising_gy[None], volume_cc)[0]
        what = f"normalised to {name or goal.role} {goal.index} = {goal.limit}"
        if now_gy <= 0:
            raise InputError(f"The plan gives no dose, so it cannot be {what}. Give a position some time first.")
        return self.scaled_whole(case.in_pulses_of(self.plan).dose_gy(goal) / now_gy, what)

    def pulled(self, case: Case, point_mm: Floats, dose_pct: float) -> "Draft":
        """The draft with an isodose line through an LPS point. The nearest free positions change, the nearer more."""
        implant, times_s = self.plan.implant, self.plan.dwell_times_s
        rates = dose_rate_matrix(case.source, implant, point_mm[None])[:, 0]
        missing_gy = dose_pct / 100 * case.aim_gy - rates @ times_s
        usable = times_s > 0 if missing_gy < 0 else active_positions(case.with_implant(implant), self.constraints)
        usable[[*self.constraints.off, *dict(self.constraints.locked_s)]] = False
        near = np.argsort(-rates * usable)[: min(_PULLED_POSITIONS, usable.sum())]
        what = f"{dose_pct:g} % pulled to ({', '.join(f'{mm:.1f}' for mm in point_mm)})"
        if not rates[near].any():
            raise InputError(
                f"No position can give a dose there, so it cannot be {what}. Choose a point near the needles."
            )

        changed_s, free = times_s[near], rates[near]
        while free.any():  # the least change that does it; a time that reaches zero leaves the rest to the others
            changed_s = changed_s + free * (missing_gy - rates[near] @ (changed_s - times_s[near])) / (free @ free)
            if changed_s.min() >= 0:
                break
            changed_s, free = changed_s.clip(min=0), free * (changed_s > 0)
        return self.with_times(near.tolist(), changed_s, what)


def positions_title(implant: Implant, dwells: Sequence[int]) -> str:
    """The name of some positions in a message, such as "needle 4", "left ovoid" or "position 4:2"."""
    if set(dwells) == set(needle_of(implant, dwells[0])):
        return channel_name(implant, implant.locate(dwells[0])[0], "needle")
    return f"position {names_of(implant, dwells)}"
